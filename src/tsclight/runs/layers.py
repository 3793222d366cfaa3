"""Settings laid over one another: a checkpoint's, then config files, then the command line.

A class is written as its name, or as ``{class_path: ..., init_args: {...}}``. A layer that names another
class than the one below starts from that class's own defaults.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from tsclight.errors import TsclightError
from tsclight.runs.configs import CONFIG_FORMAT, parse_yaml

Settings = dict[str, Any]

COMMAND_LINE = "the command line"
SCENARIO_KEYS = ("scenario", "roadnet", "flow", "stand_in")
_CLASS_KEYS = ("class_path", "init_args", "dict_kwargs")
_TEXT_KEYS = {"method", "run_dir", "ckpt_path", "init_from", "data.scenario", "data.roadnet", "data.flow"}
_TEXT_KEYS |= {"wandb.project", "wandb.entity", "wandb.name", "wandb.group"}
_NAME_LISTS = "data.scenario", "data.held_out"
_DECIMAL = re.compile(r"\d+(\.\d+|(\.\d+)?[eE][-+]?\d+)")


@dataclass(frozen=True)
class Layer:
    """Settings from one source. Its top-level keys may be dotted, as on the command line."""

    source: str
    settings: Mapping[str, Any]
    version: int = CONFIG_FORMAT
    """Of the config's format."""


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
        elif key in _NAME_LISTS and text.startswith("[") and text.endswith("]"):
            overrides[key] = [name.strip(" '\"") for name in text[1:-1].split(",") if name.strip()]
        elif key not in _TEXT_KEYS and (text.startswith(("{", "[")) or _DECIMAL.fullmatch(text)):
            overrides[key] = parse_yaml(text, f"--{key}")
        elif key not in _TEXT_KEYS and text in (".inf", "inf", "Infinity"):
            overrides[key] = float("inf")
        else:
            overrides[key] = text  # the parser converts it, knowing the type
    return configs, overrides


def merge(layers: Iterable[Layer]) -> Settings:
    """One nested mapping, in which later layers win."""
    merged: Settings = {}
    for layer in layers:
        own: Settings = {}
        below = merged.get("data")
        for key in sorted(layer.settings, key=lambda key: key.count(".")):  # a class before its arguments
            value = layer.settings[key]
            for part in reversed(key.split(".")):
                value = {part: value}
            merged, own = _lay_over(merged, value), _lay_over(own, value)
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


def same_class(first: Any, second: Any) -> bool:
    """Whether two spellings name one class: ``FRAP``, and its path through our package or its module."""
    if not isinstance(first, str) or not isinstance(second, str):
        return False
    ours = [name.startswith("tsclight.") for name in (first, second)]
    loose = all(ours) or "." not in first or "." not in second
    return first == second or (loose and first.rpartition(".")[2] == second.rpartition(".")[2])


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


def _lay_over(below: Any, above: Any) -> Any:
    if isinstance(below, str) and isinstance(above, Mapping) and below:
        below = {"class_path": below}
    if isinstance(below, Mapping) and "class_path" in below and isinstance(above, str):
        above = {"class_path": above}
    if not isinstance(above, Mapping):
        return above
    if not isinstance(below, Mapping):
        below = {}
    if "class_path" not in below and "class_path" not in above:
        laid = {key: value for key, value in below.items() if not key.endswith("+") or key[:-1] not in above}
        for key, value in above.items():  # Lightning's "key+" adds to a list
            adds = key.endswith("+")
            laid[key] = listed(laid.get(key)) + listed(value) if adds else _lay_over(below.get(key), value)
        return laid
    name = above.get("class_path", below.get("class_path"))
    if same_class(name, below.get("class_path")):
        name = max(name, below["class_path"], key=len)
    else:
        below = {}
    arguments = _lay_over(below.get("init_args"), above.get("init_args") or {})
    if not isinstance(arguments, Mapping):  # a mistake, which the parser will name
        return above
    arguments = _lay_over(arguments, {key: value for key, value in above.items() if key not in _CLASS_KEYS})
    extra = _lay_over(below.get("dict_kwargs"), above.get("dict_kwargs") or {})
    return {"class_path": name, "init_args": arguments} | ({"dict_kwargs": extra} if extra else {})
