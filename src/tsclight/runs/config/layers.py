"""Settings laid over one another: a checkpoint's, then config files, then the command line.

A class is written as its name, or as ``{class_path: ..., init_args: {...}}``. A layer that names another
class than the one below starts from that class's own defaults, unless it is a subclass.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

from tsclight.errors import TsclightError
from tsclight.runs.config.classes import FAMILIES, SEVERAL, is_same, swap
from tsclight.runs.config.classes import same_class as same_class
from tsclight.runs.config.files import CONFIG_FORMAT, parse_yaml

Settings = dict[str, Any]
_Loss = tuple[str, str | None, str, Settings]
"""A dotted key, the class that it had, the one that it has now, and the settings that were dropped."""

COMMAND_LINE = "the command line"
SCENARIO_KEYS = ("scenario", "roadnet", "flow", "stand_in")
TRAINING_KEYS = ("episodes", "variation", "training_horizon", "dataset")
"""The settings of ``data`` that choose what is trained on, and that no evaluation reads."""
_CLASS_KEYS = ("class_path", "init_args", "dict_kwargs")
_TEXT_KEYS = {"method", "run_dir", "ckpt_path", "init_from", "data.scenario", "data.roadnet", "data.flow"}
_TEXT_KEYS |= {"data.dataset", "wandb.project", "wandb.entity", "wandb.name", "wandb.group"}
_NAME_LISTS = "data.scenario", "data.held_out"
_DECIMAL = re.compile(r"\d+(\.\d+|(\.\d+)?[eE][-+]?\d+)")


@dataclass(frozen=True)
class Layer:
    """Settings from one source. Its top-level keys may be dotted, as on the command line."""

    source: str
    settings: Mapping[str, Any]
    version: int = CONFIG_FORMAT
    """Of the config's format."""

    @property
    def flat(self) -> Settings:
        """Its own settings by their dotted keys."""
        return flatten(merge([self]))


def flag_pairs(argv: list[str]) -> Iterator[tuple[str, str]]:
    """A command line's keys and their values, in order."""
    words = iter(argv)
    for word in words:
        flag, equals, given = word.partition("=")
        if not flag.startswith("--") and flag != "-c":
            raise TsclightError(f"Unexpected {word!r}: settings are given as '--config NAME --key value'.")
        text = given if equals else next(words, "--")
        if text.startswith("--") and not equals:
            raise TsclightError(f"{flag} needs a value.")
        yield flag.lstrip("-"), text


def split_arguments(argv: list[str]) -> tuple[list[str], Settings]:
    """A command line's ``--config`` files, and its other ``--key value`` pairs."""
    configs: list[str] = []
    overrides: Settings = {}
    for key, text in flag_pairs(argv):
        if key in ("c", "config"):
            configs.append(text)
        elif text == "null" or (text == "None" and key not in _TEXT_KEYS):  # as a W&B sweep spells it
            overrides[key] = None
        elif key in _NAME_LISTS and text.startswith("[") and text.endswith("]") and "{" not in text:
            overrides[key] = [name.strip(" '\"") for name in text[1:-1].split(",") if name.strip()]
        elif key not in _TEXT_KEYS and (text.startswith(("{", "[")) or _DECIMAL.fullmatch(text)):
            overrides[key] = parse_yaml(text, f"--{key}")
        elif key not in _TEXT_KEYS and text in (".inf", "inf", "Infinity"):
            overrides[key] = float("inf")
        else:
            overrides[key] = text  # the parser converts it, knowing the type
    return configs, overrides


def merge(layers: Iterable[Layer]) -> Settings:
    """One nested mapping, in which later layers win.

    A class that takes another's place may be imported, but never one of the first layer, which may be a
    stranger's.
    """
    return _merge(layers, [])


def dropped(layers: Iterable[Layer]) -> list[str]:
    """A line for each change of class that loses settings which no layer gives again."""
    losses: list[_Loss] = []
    left, lines = flatten(_merge(layers, losses)), []
    for key, old, new, settings in losses:
        lost = [f"{x} {value}" for x, value in flatten(settings, key).items() if x not in left]
        if lost:
            cause = f"takes the place of {old.rpartition('.')[2]}, and drops" if old else "does not take"
            lines.append(f"{key}: {new} {cause} these settings: {', '.join(lost)}.")
    return lines


def _merge(layers: Iterable[Layer], losses: list[_Loss]) -> Settings:
    merged: Settings = {}
    for number, layer in enumerate(layers):
        own: Settings = {}
        below = merged.get("data")
        for key in sorted(layer.settings, key=lambda key: key.count(".")):  # a class before its arguments
            value = layer.settings[key]
            for part in reversed(key.split(".")):
                value = {part: value}
            merged, own = _lay_over(merged, value, "", losses if number else None), _lay_over(own, value)
        if isinstance(below, dict) and isinstance(own.get("data"), dict):
            stale = _stale_scenario_keys(below, own["data"])
            merged["data"] = {key: value for key, value in merged["data"].items() if key not in stale}
    return merged


def flatten(settings: Mapping[str, Any], prefix: str = "") -> Settings:
    """The leaves by the dotted keys that the command line gives them, such as ``model.network.hidden``."""
    flat: Settings = {}
    for key, value in settings.items():
        name = prefix if key in _CLASS_KEYS else f"{prefix}.{key}".lstrip(".")
        flat |= flatten(value, name) if isinstance(value, Mapping) else {name: value}
    return flat


def is_under(key: str, sections: Iterable[str]) -> bool:
    """Whether a dotted key is one of these, or is inside one."""
    return any(f"{key}.".startswith(f"{section}.") for section in sections)


def listed(value: Any) -> list[Any]:
    """A setting that takes one thing, several or none, as a list."""
    return list(value) if isinstance(value, list) else [] if value is None else [value]


def _stale_scenario_keys(below: Settings, above: Settings) -> set[str]:
    """A scenario is a name or a pair of files, so giving one withdraws the other."""
    if above.get("scenario") not in (None, below.get("scenario")):
        return set(SCENARIO_KEYS) - set(above)
    if above.get("roadnet") or above.get("flow"):
        return {"scenario", "stand_in"} - set(above)
    return set()


def _lay_over(below: Any, above: Any, key: str = "", losses: list[_Loss] | None = None) -> Any:
    """With no list for ``losses``, no class is looked at, and so none keeps another's settings."""
    if isinstance(below, str) and isinstance(above, Mapping) and below:
        below = {"class_path": below}
    if isinstance(below, Mapping) and isinstance(above, str) and ("class_path" in below or key in FAMILIES):
        above = {"class_path": above}
    if key in SEVERAL and isinstance(above, list):  # their settings too may stand beside class_path
        return [_lay_over(None, x) if isinstance(x, Mapping) and _beside_class(x) else x for x in above]
    if not isinstance(above, Mapping):
        return above
    if not isinstance(below, Mapping):
        below = {}
    if "class_path" not in below and "class_path" not in above:
        laid = {name: x for name, x in below.items() if not name.endswith("+") or name[:-1] not in above}
        for name, value in above.items():
            if name.endswith("+"):  # Lightning's "key+" adds to a list
                laid[name] = listed(laid.get(name)) + listed(value)
            else:
                inner = key if name == "init_args" else f"{key}.{name}".lstrip(".")
                laid[name] = _lay_over(below.get(name), value, inner, losses)
        return laid
    name = above.get("class_path", below.get("class_path"))
    if is_same(key, name, below.get("class_path")):
        name = max(name, below["class_path"], key=len)
    else:
        below = {} if losses is None else _kept(below, name, key, losses)
    arguments = _lay_over(below.get("init_args"), above.get("init_args") or {}, key, losses)
    if not isinstance(arguments, Mapping):  # a mistake, which the parser will name
        return above
    arguments = _lay_over(arguments, _beside_class(above), key, losses)
    extra = _lay_over(below.get("dict_kwargs"), above.get("dict_kwargs") or {})
    return {"class_path": name, "init_args": arguments} | ({"dict_kwargs": extra} if extra else {})


def _beside_class(spelled: Mapping[str, Any]) -> Settings:
    """The arguments that are given as on the command line, with no ``init_args``."""
    return {name: value for name, value in spelled.items() if name not in _CLASS_KEYS}


def _kept(below: Mapping[str, Any], new: Any, key: str, losses: list[_Loss]) -> Settings:
    """What is left of ``below`` for another class. The rest is added to ``losses``."""
    old = below.get("class_path")
    parts = [x for x in (below.get("dict_kwargs"), below.get("init_args")) if isinstance(x, Mapping)]
    settings = reduce(_lay_over, [*parts, _beside_class(below)])
    if not settings or not isinstance(new, str):
        return {}
    kept, lost = swap(key, None if old is None else str(old), new, settings)
    losses.append((key, old and str(old), new, {name: settings[name] for name in lost}))
    return {"init_args": {name: settings[name] for name in kept}}
