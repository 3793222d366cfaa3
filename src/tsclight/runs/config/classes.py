"""The classes that a config can name: their names, their ancestors and their settings.

Ours are read from the source and not imported, because torch is slow to import.
"""

import ast
import pkgutil
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from inspect import Parameter, isabstract, signature
from pathlib import Path
from typing import Any

from tsclight.moved import present_name

FAMILIES = {
    "model": ("Agent", "agents"),
    "model.network": ("Network", "networks"),
    "model.critic": ("Network", "networks"),
    "model.predictor": ("Predictor", "networks"),
    "model.rule": ("Rule", "env/rules"),
    "data.protocol": ("Protocol", "env/signals/protocols.py"),
    "data.encoder": ("Encoder", "env/encoders"),
    "data.critic_encoder": ("Encoder", "env/encoders"),
    "data.reward": ("Reward", "env/rewards"),
    "data.timer": ("Timer", "env/timers"),
    "data.metrics": ("Metric", "env/evaluation/metric.py"),
    "data.events": ("Event", "env/events"),
    "data.reward.rewards": ("Reward", "env/rewards"),
}
"""The settings that take a class: its base, and where the family is written."""
SEVERAL = {"data.metrics", "data.events", "data.reward.rewards"}
"""Those of them that take a list of classes."""
SECTIONS = {
    "data": ("Setting", "env/setting.py"),
    "data.variation": ("Variation", "env/setting.py"),
    "data.detectors": ("Detectors", "env/sensing/detectors.py"),
    "wandb": ("WandbSettings", "runs/output/wandb_run.py"),
    "trainer": ("Trainer", "pytorch/trainer/trainer.py"),
}
"""The settings that hold a fixed class's."""
UNFINISHED = {"Agent", "Learner", "Network", "PhaseScorer", "RecurrentNetwork", "Predictor", "LearningTimer"}
UNFINISHED |= {"Acting", "Building", "Updating", "PerSignalMemory", "Encoder", "Reward", "Rule", "Metric"}
UNFINISHED |= {"Event"}
"""Parents to subclass, which do nothing by themselves."""


@dataclass(frozen=True)
class Described:
    """A class, by its own syntax tree and then those of its ancestors."""

    line: tuple[ast.ClassDef, ...]

    @property
    def summary(self) -> str:
        """The first paragraph of its docstring."""
        return _plain((ast.get_docstring(self.line[0]) or "").split("\n\n")[0])

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Its settings, with those that it passes on to its parents. Annotations are text."""
        found: dict[str, Parameter] = {}
        for node in self.line:
            init = next(
                (x for x in node.body if isinstance(x, ast.FunctionDef) and x.name == "__init__"), None
            )
            if init is None:
                fields = (x for x in node.body if isinstance(x, ast.AnnAssign) and node.decorator_list)
                own = [(ast.unparse(x.target), x.annotation, x.value) for x in fields]
            else:
                given = init.args
                defaults = [None] * (len(given.args) - len(given.defaults)) + [
                    *given.defaults,
                    *given.kw_defaults,
                ]
                named = zip([*given.args, *given.kwonlyargs], defaults, strict=True)
                own = [(x.arg, x.annotation or ast.Name("Any"), default) for x, default in named]
            found |= {
                name: _parameter(name, *rest) for name, *rest in own if name not in {*found, "self", "spec"}
            }
            if init is not None and init.args.kwarg is None:
                break
        return found

    def attribute(self, name: str) -> str | None:
        """The source of the value that it or its nearest ancestor gives a class attribute."""
        assigned = (x for node in self.line for x in node.body if isinstance(x, ast.Assign))
        return next((ast.unparse(x.value) for x in assigned if ast.unparse(x.targets[0]) == name), None)

    def about(self, setting: str) -> str:
        """What the docstrings say of a setting."""
        text = "\n".join(ast.get_docstring(node) or "" for node in self.line)
        said = re.search(rf"^    {setting}: (.*(\n {{8}}.*)*)", text, re.MULTILINE)
        return _plain(said[1]) if said else ""


def family(key: str) -> dict[str, Described]:
    """Our classes for a key of ``FAMILIES``, by name."""
    root, place = FAMILIES[key]
    return {
        name: described
        for name, described in sorted(_classes(Path(__file__).parents[2] / place).items())
        if name not in UNFINISHED and name[0] != "_" and any(node.name == root for node in described.line)
    }


def ours(key: str, name: str) -> Described | None:
    """The class of that family that a name, alone or with its module, stands for."""
    module, _, bare = present_name(name).rpartition(".")
    return (
        family(key).get(bare)
        if key in FAMILIES and f"{module or 'tsclight'}.".startswith("tsclight.")
        else None
    )


def section(key: str) -> Described:
    """The class behind a key of ``SECTIONS``."""
    name, place = SECTIONS[key]
    package = find_spec("lightning" if key == "trainer" else "tsclight")
    assert package and package.origin
    return _classes(Path(package.origin).parent / place)[name]


def base(key: str) -> type:
    """The class that all of a family derive from. It is imported, which may need torch."""
    return getattr(import_module(_package(key)), FAMILIES[key][0])


def loaded_base(key: str) -> type | None:
    """The same if it is imported already. Otherwise nobody has made a subclass of it."""
    return loaded(f"{_package(key)}.{FAMILIES[key][0]}") if key in FAMILIES else None


def subclasses(bases: Iterable[type]) -> dict[str, type]:
    """These classes and their descendants by name. Of two namesakes, the nearer descendant is kept."""
    found = list(bases)
    for cls in found:
        found += cls.__subclasses__()
    return {cls.__name__: cls for cls in reversed(found)}


def choices(key: str) -> dict[str, type]:
    """The public classes that a setting can name alone, without their module."""
    return {
        name: cls
        for name, cls in sorted(subclasses([base(key)]).items())
        if name not in UNFINISHED and name[0] != "_" and not isabstract(cls)
    }


def parameters(cls: type) -> dict[str, Parameter]:
    """The settings of a class that is imported, with those that it passes on to its parents."""
    found: dict[str, Parameter] = {}
    for ancestor in cls.__mro__[:-1]:
        if "__init__" in vars(ancestor):
            own = list(signature(vars(ancestor)["__init__"]).parameters.values())[1:]
            found = {p.name: p for p in own if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)} | found
            if not any(p.kind is p.VAR_KEYWORD for p in own):
                break
    return {name: parameter for name, parameter in found.items() if name != "spec"}


def same_class(first: Any, second: Any) -> bool:
    """Whether two spellings name one class: ``FRAP``, and its path through our package or its module."""
    if not isinstance(first, str) or not isinstance(second, str):
        return False
    ours = [name.startswith("tsclight.") for name in (first, second)]
    loose = all(ours) or "." not in first or "." not in second
    return first == second or (loose and first.rpartition(".")[2] == second.rpartition(".")[2])


def loaded(name: str) -> Any:
    """What ``module.Name`` stands for if it is imported already, else None."""
    module, _, defined = name.rpartition(".")
    return getattr(sys.modules.get(module), "__dict__", {}).get(defined)


def is_same(key: str, first: Any, second: Any) -> bool:
    """As ``same_class``, but the bare name of one of our classes never stands for a user's namesake."""
    if not same_class(first, second):
        return False
    return first == second or bool(ours(key, first)) == bool(ours(key, second))


def inherits(key: str, new: str, old: Any) -> bool:
    """Whether ``new`` is ``old`` or a subclass of it. Only ``new`` is imported, unless it is ours."""
    if not isinstance(old, str):
        return False
    if described := ours(key, new):
        return any(is_same(key, node.name, old) for node in described.line)
    line = getattr(_own_class(key, new), "__mro__", ())
    return any(cls is loaded(old) or is_same(key, f"{cls.__module__}.{cls.__name__}", old) for cls in line)


def swap(key: str, old: str | None, new: str, settings: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """The names of the settings that ``new`` keeps, and of those whose value it loses.

    It keeps those that it takes, if it is a subclass of ``old`` or they were given for no class.
    """
    described = ours(key, new)
    cls = None if described else _own_class(key, new)
    known = described.parameters if described else _accepted(cls) if cls else {}
    kept = [name for name in settings if name in known] if old is None or inherits(key, new, old) else []
    if key == "model" and "network" in kept:  # a subclass may need another kind, as RecurrentPPO does
        network = settings["network"]
        network = str(network.get("class_path") if isinstance(network, Mapping) else network)
        kind = described.attribute("network_kind") if described else getattr(cls, "network_kind", None)
        kind = getattr(kind, "__name__", kind)
        if kind and ours("model.network", network) and not inherits("model.network", network, kind):
            kept.remove("network")
    defaults = {
        name: list(x.default) if isinstance(x.default, tuple) else x.default for name, x in known.items()
    }
    return kept, [name for name, x in settings.items() if name not in kept and x != defaults.get(name)]


def _own_class(key: str, name: str) -> type | None:
    """A user's class. If there is none, the parser will say why."""
    if "." in name:
        try:
            found = pkgutil.resolve_name(name)
        except Exception:  # a user's module can fail in any way
            return None
        return found if isinstance(found, type) else None
    return subclasses(filter(None, [loaded_base(key)])).get(name)


@cache
def _accepted(cls: type) -> dict[str, Parameter]:
    """Those that the parser accepts: not one that the constructor itself gives to its parent's."""
    from jsonargparse import ArgumentParser

    found = parameters(cls)
    try:
        accepted = ArgumentParser().add_class_arguments(cls, fail_untyped=False, skip={"spec"})
    except (ValueError, TypeError):
        return found
    return {name: x for name, x in found.items() if any(f"{y}.".startswith(f"{name}.") for y in accepted)}


def _package(key: str) -> str:
    return f"tsclight.{FAMILIES[key][1].partition('/')[0]}"


@cache
def _classes(place: Path) -> dict[str, Described]:
    trees = [ast.parse(file.read_bytes()) for file in (sorted(place.rglob("*.py")) or [place])]
    nodes = {node.name: node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)}

    def line(node: ast.ClassDef) -> tuple[ast.ClassDef, ...]:
        parents = [nodes[name] for name in map(ast.unparse, node.bases) if name in nodes]
        return (node, *(ancestor for parent in parents for ancestor in line(parent)))

    return {name: Described(line(node)) for name, node in nodes.items()}


def _parameter(name: str, annotation: ast.expr | None, default: ast.expr | None) -> Parameter:
    value: object = Parameter.empty if default is None else ast.unparse(default)
    with suppress(ValueError):
        value = value if default is None else ast.literal_eval(default)
    return Parameter(
        name, Parameter.KEYWORD_ONLY, default=value, annotation=annotation and ast.unparse(annotation)
    )


def _plain(text: str) -> str:
    return " ".join(text.replace("``", "").split())


def __getattr__(name: str) -> dict[str, type]:
    if name != "BASES":  # a released name, which needs torch
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return {key: base(key) for key in FAMILIES}
