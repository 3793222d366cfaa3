"""Check each class that a stored run names, before the parser imports or builds any."""

import inspect
import os
import pkgutil
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from lightning.pytorch import Trainer
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler

from tsclight.agents import Agent
from tsclight.data import TrafficData
from tsclight.errors import TsclightError
from tsclight.runs.config.classes import FAMILIES, base, loaded, parameters, subclasses
from tsclight.runs.config.layers import Settings, listed
from tsclight.runs.config.request import Request
from tsclight.runs.config.trust import DOTTED, make_importable, own_names, why_not_imported
from tsclight.simulators import Simulator, SimulatorName

_SECTIONS = {"data": TrafficData, "trainer": Trainer}
_BASES = {key: base(key) for key in FAMILIES} | {"data.simulator": Simulator}
_CLASSES = {"model": Agent, "optimizer": Optimizer, "lr_scheduler": LRScheduler}
_WORDS = re.compile(r"[\w ,:+-]*(\.\d+)?")
"""Text in which the parser can find no module, though it reads it as YAML: ``ddp``, or ``0:00:01.5``."""


def vet(request: Request, settings: Settings) -> None:
    """Refuse a class in ``settings`` that only the stored run names, unless its key asks for it."""
    vetter = _Vetter(request)
    for key, cls in _CLASSES.items():
        vetter.value(key, settings.get(key), cls)
    for key, cls in _SECTIONS.items():
        vetter.arguments(key, settings.get(key, {}), cls)


class _Vetter:
    def __init__(self, request: Request) -> None:
        self.request, self.unasked = request, request.unasked

    def arguments(self, key: str, given: Any, cls: type) -> None:
        if isinstance(given, str) and given in self.unasked:  # the parser would read it as a config file
            raise self._refusal(key, given, "a run's settings name no other files")
        known = parameters(cls)
        for name, value in given.items() if isinstance(given, Mapping) else ():
            parameter = known.get(name.removesuffix("+"))
            self.value(f"{key}.{name}", value, parameter.annotation if parameter else Any)

    def value(self, key: str, value: Any, annotation: Any) -> None:
        kinds = {*_kinds(annotation), *([_BASES[key]] if key in _BASES else [])}  # even if it has no type
        for item in listed(value):
            if isinstance(item, Mapping) and "class_path" in item:
                cls = self._resolve(key, str(item["class_path"]), kinds)
                for part in "init_args", "dict_kwargs":
                    self.arguments(key, item.get(part), cls)
            elif isinstance(item, Mapping | list):
                for inner in item.values() if isinstance(item, Mapping) else item:
                    self.value(key, inner, annotation)
            elif isinstance(item, str) and item in self.unasked:
                self._text(key, item, kinds)

    def _text(self, key: str, text: str, kinds: set[Any]) -> None:
        """The parser takes text for a class's name, for YAML or for a file to read, unless it wants text."""
        is_text = kinds <= {str, Path, Any, type(None)}
        if key == "data.simulator":  # the parser leaves it alone, and the environment imports it
            if text not in get_args(SimulatorName):
                self._resolve(key, self._dotted(key, text), kinds)
        elif DOTTED.fullmatch(text) and not is_text:
            self._resolve(key, text, kinds)
        elif (
            "class_path" in text
            or (not is_text and text.endswith((".yaml", ".yml", ".json")))
            or (set(_bases(kinds)) - {Path} and (not _WORDS.fullmatch(text) or os.path.isfile(text)))  # noqa: PTH113
        ):
            raise self._refusal(key, text, "it is no plain value")

    def _resolve(self, key: str, name: str, kinds: set[Any]) -> type:
        """The class, or ``object`` for one whose arguments are not known, and so may name no classes."""
        bases = _bases(kinds)
        unasked = name in self.unasked
        if unasked and not bases:
            raise self._refusal(key, name, "this setting asks for no kind of class")
        if "." not in name:
            return subclasses(bases).get(name, object)
        if unasked and loaded(name) is None:
            self._permit(key, name)
        try:
            found = loaded(name) or pkgutil.resolve_name(name)
        except Exception as error:  # a user's module can fail in any way
            raise TsclightError(f"{key}: cannot import {name}: {type(error).__name__}: {error}.") from None
        fits = issubclass(found if isinstance(found, type) else _returns(found), bases)
        if unasked and not fits:
            raise self._refusal(
                key, name, f"it is not a subclass of {' or '.join(b.__name__ for b in bases)}"
            )
        return found if isinstance(found, type) else object

    def _permit(self, key: str, name: str) -> None:
        """Let the class's module be found, if the user has used it here or trusts it."""
        request = self.request
        if reason := why_not_imported(self._dotted(key, name), request.trust, request.folders):
            raise TsclightError(f"{request.stored}: {key} names {name[:200]}, which is not loaded: {reason}")
        make_importable(own_names({key: name}), request.folders)

    def _dotted(self, key: str, name: str) -> str:
        if not DOTTED.fullmatch(name):
            raise self._refusal(key, name, "it is not the name of a class")
        return name

    def _refusal(self, key: str, name: str, reason: str) -> TsclightError:
        return TsclightError(
            f"{self.request.stored}: {key} names {name[:200]}, which is not loaded: {reason}. "
            "If you trust it, name it yourself on the command line."
        )


def _bases(kinds: set[Any]) -> tuple[type, ...]:
    """Those of which a setting may name a subclass."""
    classes = (kind for kind in kinds if isinstance(kind, type) and kind.__module__ != "builtins")
    return tuple(cls for cls in classes if cls not in (Any, Callable))


def _kinds(annotation: Any) -> Iterator[Any]:
    """The classes in a type, such as ``Callable`` and ``Network`` for a function that returns a network."""
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Callable or annotation is Callable:
        yield Callable
        inner = inner[-1:]
    elif origin is None:
        plain = annotation is inspect.Parameter.empty
        yield Any if plain else annotation if isinstance(annotation, type) or annotation is Any else object
    for part in inner:
        yield from _kinds(part)


def _returns(function: Any) -> type:
    """The class that a function says it makes. ``model.network`` may name such a function."""
    made = get_type_hints(function).get("return") if inspect.isfunction(function) else None
    return made if isinstance(made, type) else object
