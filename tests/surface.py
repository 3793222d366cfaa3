"""What a program can use of tsclight: names and their arguments, flags, and config keys."""

import ast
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


def _defined(body):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.Assign) or (isinstance(node, ast.AnnAssign) and node.value):
            for target in getattr(node, "targets", None) or [node.target]:
                yield from ((name.id, node) for name in ast.walk(target) if isinstance(name, ast.Name))


def names():
    """By module, every name that it defines or exports with no underscore, and the members of its classes."""
    package, found = Path(tsclight.__file__).parent, {}
    for path in sorted(package.rglob("*.py")):
        name = ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__")
        module = importlib.import_module(name)
        own = found[name] = dict.fromkeys(getattr(module, "__all__", ()))
        for key, node in _defined(ast.parse(path.read_text("utf-8")).body):
            if key.startswith("_") or key == "logger" or not hasattr(module, key):
                continue
            value = getattr(module, key)
            own[key] = arguments(value) if isinstance(node, ast.FunctionDef | ast.ClassDef) else None
            for member, inner in _defined(node.body if isinstance(node, ast.ClassDef) else ()):
                if not member.startswith("_") and hasattr(value, member):
                    is_method = isinstance(inner, ast.FunctionDef)
                    own[f"{key}.{member}"] = arguments(getattr(value, member)) if is_method else None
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
