"""What a program can use of tsclight: names and their arguments, flags, and config keys."""

import contextlib
import importlib
import inspect
import io
import re
from pathlib import Path

import yaml

import tsclight
from tsclight.cli import COMMANDS, main

PLAIN = bool, int, float, str, type(None)


def arguments(function):
    """Each as ``name``, ``name=default``, ``*name`` or ``**name``, with ``:`` before a keyword-only one."""
    try:
        found = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    except (TypeError, ValueError):
        return None
    marks = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**", "KEYWORD_ONLY": ":"}
    return [marks.get(p.kind.name, "") + p.name + _default(p) for p in found]


def _default(parameter):
    value = parameter.default
    return "" if value is parameter.empty else f"={value!r}" if isinstance(value, PLAIN) else "=..."


def _modules():
    package = Path(tsclight.__file__).parent
    for path in sorted(package.rglob("*.py")):
        parts = path.relative_to(package.parent).with_suffix("").parts
        yield importlib.import_module(".".join(parts).removesuffix(".__init__"))


def _shown(module, manual):
    """The names of a module that the manual imports, or gives in full."""
    path = re.escape(module.__name__)
    imported = ", ".join(re.findall(rf"from {path} import (.*)", manual))
    found = re.findall(r"\w+", imported) + re.findall(rf"(?<![\w.]){path}\.(\w+)", manual)
    return [name for name in found if not inspect.ismodule(getattr(module, name, module))]


def _members(cls):
    """Those with no underscore, of the class and of its parents in tsclight."""
    parents = [parent for parent in cls.__mro__ if parent.__module__.startswith("tsclight.")]
    return sorted({name for parent in parents for name in vars(parent) if not name.startswith("_")})


def names(manual):
    """By module, every name in its ``__all__`` or in the text of the manual, and the members of classes."""
    found = {}
    for module in _modules():
        for name in sorted({*getattr(module, "__all__", ()), *_shown(module, manual)}):
            value, own = getattr(module, name), found.setdefault(module.__name__, {})
            own[name] = arguments(value) if inspect.isclass(value) or inspect.isfunction(value) else None
            for member in _members(value) if inspect.isclass(value) else ():
                inner = getattr(value, member)
                own[f"{name}.{member}"] = arguments(inner) if inspect.isroutine(inner) else None
    return found


def printed(*argv):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        main(list(argv))
    return output.getvalue()


def flags():
    """By command, those in its help. ``fit`` and ``test`` take the config's keys."""
    commands = [[name] for name in COMMANDS if name not in ("fit", "test", "validate")]
    kinds = re.findall(r"^    (\w+) {2,}", printed("generate", "--help"), re.MULTILINE)
    return {
        " ".join(words): sorted(set(re.findall(r"(?<![\w-])--[a-z_]+(?![\w.])", printed(*words, "--help"))))
        for words in [*commands, *(["generate", kind] for kind in kinds)]
    }


def settings(config):
    """Every key of a shipped config, with its value."""
    return yaml.safe_load(printed("fit", "--config", config, "--print_config"))
