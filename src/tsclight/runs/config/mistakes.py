"""Say in one line what is wrong with settings, with the nearest name."""

import pkgutil
import re
import sys
from collections.abc import Collection, Iterator, Mapping
from inspect import Parameter
from typing import Any

from tsclight.errors import suggest
from tsclight.runs.config import classes
from tsclight.runs.config.layers import Settings, listed

Mistake = tuple[str, str]
"""A dotted key, and what is wrong with it."""

_EMPTY = "it needs a value, and is null or empty."
_LINKED = "it follows seed_everything: set that."
_UNKNOWN = "there is no "


def explain(settings: Settings, top_level: list[str], refusal: str) -> Mistake:
    """The first wrong name in ``settings``, or else the parser's own ``refusal`` made short."""
    return next(_wrong_keys("", settings, top_level), None) or _shorten(refusal)


def overlooked(settings: Settings, top_level: list[str]) -> Mistake | None:
    """The first mistake that is certain without the parser: a wrong name, or a kind that it lets through."""
    found = _wrong_keys("", settings, top_level)
    return next((m for m in found if m[1].startswith((_EMPTY, _LINKED, _UNKNOWN))), None)


def _wrong_keys(place: str, section: Mapping[str, Any], known: Collection[str]) -> Iterator[Mistake]:
    for name, value in section.items():
        key = f"{place}.{name}".lstrip(".")
        if key == "data.seed":
            yield key, _LINKED
        elif (name := name.removesuffix("+")) not in known:
            yield key, f"{_UNKNOWN}such setting.{_nearest_key(place, name, section, known)}"
        elif value is None:
            if isinstance(known, Mapping) and not _may_be_null(known[name]):
                yield key, _EMPTY
        elif (family := key.removesuffix("+")) in classes.SEVERAL:
            for item in listed(value):
                yield from _wrong_class(family, item)
        elif key in classes.FAMILIES:
            yield from _wrong_class(key, value)
        elif key in classes.SECTIONS and isinstance(value, Mapping):
            yield from _wrong_keys(key, value, classes.section(key).parameters)
        elif key in classes.SECTIONS:
            yield key, f"it holds settings, such as {key}.{next(iter(classes.section(key).parameters))}."


def _may_be_null(parameter: Parameter) -> bool:
    unknown = parameter.annotation in (Parameter.empty, Any, "Any")
    return unknown or parameter.default is None or bool(re.search("None|Optional", str(parameter.annotation)))


def _nearest_key(place: str, name: str, section: Mapping[str, Any], known: Collection[str]) -> str:
    if name == "seed" and not place:
        return " Did you mean 'seed_everything'?"
    defaults = (
        {key: parameter.default for key, parameter in known.items()} if isinstance(known, Mapping) else {}
    )
    elsewhere = [*_keys_below(place, defaults | dict(section))]
    elsewhere += [f"{key}.{own}" for key in classes.SECTIONS for own in classes.section(key).parameters]
    for key in elsewhere:
        if key.endswith(f".{name}") and name != "seed":
            return f" Did you mean {key!r}?"
    return suggest(name, known) or f" There are: {', '.join(known) or 'none'}."


def _keys_below(place: str, section: Mapping[str, Any]) -> Iterator[str]:
    """The keys of the classes that a section names, and of those that they name."""
    for name, value in section.items():
        spelled = value if isinstance(value, Mapping) else {"class_path": value}
        key, chosen = f"{place}.{name}".lstrip("."), spelled.get("class_path")
        if key in classes.FAMILIES and isinstance(chosen, str) and (cls := classes.ours(key, chosen)):
            yield from (f"{key}.{own}" for own in cls.parameters)
            spelled = spelled.get("init_args", {})
        if (key in classes.FAMILIES or key in classes.SECTIONS) and isinstance(spelled, Mapping):
            yield from _keys_below(key, spelled)


def _wrong_class(key: str, value: Any) -> Iterator[Mistake]:
    spelled = value if isinstance(value, Mapping) else {"class_path": value}
    name = spelled.get("class_path")
    if not isinstance(name, str):
        yield key, f"it needs the name of a class, alone or as class_path.{_there_are(key)}"
        return
    if described := classes.ours(key, name):
        settings: dict[str, Parameter] | str = described.parameters
    elif base := classes.loaded_base(key):
        settings = _settings_of_own_class(key, name, base)
    elif name.isidentifier() and "tsclight.env" not in sys.modules:  # so nobody has made a subclass
        settings = _no_such_class(key, name)
    else:
        return  # only an import could tell
    if isinstance(settings, str):
        yield key, settings
    elif isinstance(arguments := spelled.get("init_args", {}), Mapping):
        yield from _wrong_keys(key, arguments, settings)
    else:
        yield key, f"init_args holds settings by name, and not {arguments!r}."


def _settings_of_own_class(key: str, name: str, base: type) -> dict[str, Parameter] | str:
    """Or else what is wrong with it."""
    try:
        cls = pkgutil.resolve_name(name) if "." in name else classes.choices(key).get(name)
    except Exception as error:  # a user's module can fail in any way
        hint = suggest(name.rpartition(".")[2], classes.family(key)) if name.startswith("tsclight.") else ""
        return f"cannot import {name}: {type(error).__name__}: {error}.{hint}"
    if cls is None:
        return _no_such_class(key, name)
    if not (isinstance(cls, type) and issubclass(cls, base)):
        return f"{name} is not a subclass of {base.__name__}."
    return classes.parameters(cls)


def _no_such_class(key: str, name: str) -> str:
    hint = suggest(name, classes.family(key)) or _there_are(key)
    return f"{_UNKNOWN}{classes.FAMILIES[key][0].lower()} {name!r}.{hint} Name your own as module.Class."


def _there_are(key: str) -> str:
    return f" There are: {', '.join(known)}." if (known := classes.family(key)) else ""


def _shorten(refusal: str) -> Mistake:
    """The parser nests a paragraph for each level of keys, and for each type that it tried."""
    keys = re.findall(r'Parser key "([^"]+)"', refusal)
    key = ".".join(part for part in ".".join(keys).split(".") if part != "init_args")
    innermost = refusal.rpartition("Parser key")[2]
    expected = re.findall(
        r"Expected an? (?:<class '|typing\.)?(.+?)(?:'>)?(?:\. Got value|$)", innermost, re.M
    )
    given = re.search(r"(?:Got|Given) value: (.*)", innermost)
    if nested := re.search(r"NestedArg\(key='(.*?)'", innermost):
        return key, f"name its class first, and then its setting {nested[1]!r}."
    if key and expected and given:
        kinds = " or ".join(dict.fromkeys(kind for kind in expected if kind != "NoneType"))
        return key, f"expected {kinds}, but got {given[1][:200]!r}."
    return key, " ".join(re.sub(r'^ "[^"]+":', "", innermost).split())[:500]
