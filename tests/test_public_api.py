"""The manual and the examples use only the public API, as docs/reference/api.md declares it."""

import ast
import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DECLARED = (ROOT / "docs/reference/api.md").read_text("utf-8")
PUBLIC = re.findall(r"^\| `(tsclight[\w.]*)` \|", DECLARED, re.MULTILINE)
SOURCES = [*sorted((ROOT / "examples").glob("*.py")), ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def internal_imports(code):
    found = []
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            found += [x.name for x in node.names if x.name.startswith("tsclight") and x.name not in PUBLIC]
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("tsclight"):
            offered = importlib.import_module(node.module).__all__ if node.module in PUBLIC else ()
            found += [f"{node.module}.{x.name}" for x in node.names if x.name not in offered]
    return found


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_module_has_all_that_it_lists(name):
    module = importlib.import_module(name)
    assert module.__all__ and [x for x in module.__all__ if not hasattr(module, x)] == []


def test_the_examples_and_the_manual_import_only_public_names():
    found = {}
    for path in SOURCES:
        text = path.read_text("utf-8")
        blocks = [text] if path.suffix == ".py" else re.findall(r"```python\n(.*?)```", text, re.DOTALL)
        found[path.name] = [name for code in blocks for name in internal_imports(code)]
    assert {name: names for name, names in found.items() if names} == {}


def test_an_internal_import_is_found():
    code = "import tsclight.files\nfrom tsclight.env import Env, names_from"
    assert internal_imports(code) == ["tsclight.files", "tsclight.env.names_from"]
