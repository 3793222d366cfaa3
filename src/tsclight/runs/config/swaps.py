"""Which settings stay when a layer names another class than the one below it."""

import pkgutil
from collections.abc import Mapping
from functools import cache
from inspect import Parameter
from typing import Any

from tsclight.runs.config import index
from tsclight.runs.config.imports import loaded, same_class


def is_same(key: str, first: Any, second: Any) -> bool:
    """As ``same_class``, but the bare name of one of our classes never stands for a user's namesake."""
    if not same_class(first, second):
        return False
    return first == second or bool(_ours(key, first)) == bool(_ours(key, second))


def inherits(key: str, new: str, old: Any) -> bool:
    """Whether ``new`` is ``old`` or a subclass of it. Only ``new`` is imported, unless it is ours."""
    if not isinstance(old, str):
        return False
    if described := _ours(key, new):
        return any(is_same(key, node.name, old) for node in described.line)
    line = getattr(_class(key, new), "__mro__", ())
    return any(cls is loaded(old) or is_same(key, f"{cls.__module__}.{cls.__name__}", old) for cls in line)


def swap(key: str, old: str | None, new: str, settings: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """The names of the settings that ``new`` keeps, and of those whose value it loses.

    It keeps those that it takes, if it is a subclass of ``old`` or they were given for no class.
    """
    described = _ours(key, new)
    cls = None if described else _class(key, new)
    known = described.parameters if described else _parameters(cls) if cls else {}
    kept = [name for name in settings if name in known] if old is None or inherits(key, new, old) else []
    if key == "model" and "network" in kept:  # a subclass may need another kind, as RecurrentPPO does
        network = settings["network"]
        network = str(network.get("class_path") if isinstance(network, Mapping) else network)
        kind = described.attribute("network_kind") if described else getattr(cls, "network_kind", None)
        kind = getattr(kind, "__name__", kind)
        if kind and _ours("model.network", network) and not inherits("model.network", network, kind):
            kept.remove("network")
    defaults = {
        name: list(x.default) if isinstance(x.default, tuple) else x.default for name, x in known.items()
    }
    return kept, [name for name, x in settings.items() if name not in kept and x != defaults.get(name)]


def _ours(key: str, name: str) -> index.Described | None:
    return index.ours(key, name) if key in index.FAMILIES else None


def _class(key: str, name: str) -> type | None:
    """A user's class. If there is none, the parser will say why."""
    if "." in name:
        try:
            found = pkgutil.resolve_name(name)
        except Exception:  # a user's module can fail in any way
            return None
        return found if isinstance(found, type) else None
    base, place = index.FAMILIES.get(key, ("", ""))
    family = list(filter(None, [loaded(f"tsclight.{place.partition('/')[0]}.{base}")]))
    for cls in family:
        family += cls.__subclasses__()
    return next((cls for cls in family if cls.__name__ == name), None)


@cache
def _parameters(cls: type) -> dict[str, Parameter]:
    """Those that the parser accepts: not one that the constructor itself gives to its parent's."""
    from jsonargparse import ArgumentParser

    found = index.parameters(cls)
    try:
        accepted = ArgumentParser().add_class_arguments(cls, fail_untyped=False, skip={"spec"})
    except (ValueError, TypeError):
        return found
    return {name: x for name, x in found.items() if any(f"{y}.".startswith(f"{name}.") for y in accepted)}
