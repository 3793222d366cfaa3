"""Data flows one way: a package imports only from those above it. Torch is used by its public names."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest
import torch

import tsclight

SOURCE = Path(tsclight.__file__).parent
ORDER = [
    *(
        "moved",
        "errors",
        "paths",
        "files",
        "csvs",
        "console",
        "arrays",
        "scenarios",
        "simulators",
        "cityflow",
        "env",
        "networks",
        "data",
        "agents",
    ),
    *("runs", "replay", "bench", "reports", "commands", "cli", "__main__"),
]


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{name}" for name in names]
        for name in names:
            if name.startswith("tsclight.") and name != "tsclight.__version__":
                package = name.split(".")[1]
                yield "runs" if package in tsclight.__all__ else package


def test_each_package_imports_only_from_those_above_it():
    files = [path for path in SOURCE.rglob("*.py") if path != SOURCE / "__init__.py"]
    assert len(files) > 100
    upward = [
        (str(path.relative_to(SOURCE)), package)
        for path in files
        for package in imported_packages(path)
        if ORDER.index(package) > ORDER.index(path.relative_to(SOURCE).with_suffix("").parts[0])
    ]
    assert upward == []


@pytest.mark.parametrize(
    ("modules", "heavy"),
    [
        ("tsclight.cli", "numpy"),
        ("tsclight.scenarios, tsclight.env", "sumolib"),
        ("tsclight.scenarios, tsclight.env, tsclight.cityflow", "torch"),
    ],
)
def test_light_packages_stay_light(modules, heavy):
    program = f"import sys, {modules}; print({heavy!r} in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"


def private_names_of_torch(source):
    """Those in imports, attributes and strings, and any private attribute that a ``Module`` has."""
    nodes, meanings, names = list(ast.walk(ast.parse(source))), {}, set()
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            meanings |= {alias.asname or alias.name: prefix + alias.name for alias in node.names}
    for node in nodes:
        if isinstance(node, ast.Attribute):
            first, _, rest = ast.unparse(node).partition(".")
            names |= {node.attr, f"{meanings.get(first, first)}.{rest}"}
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            names.add(node.value)
    of_modules = {name for name in dir(torch.nn.Module()) if re.match(r"_[^_]", name)}
    names |= set(meanings.values())
    return {name for name in names if name in of_modules or re.match(r"torch(\.\w+)*\._[^_]", name)}


@pytest.mark.parametrize(
    "source",
    [
        "torch._foreach_add_(a, b)",
        "torch.distributed.distributed_c10d._abort_process_group()",
        "import torch._dynamo",
        "from torch.utils._pytree import tree_leaves",
        "from torch import _C as inside",
        "from torch.nn import functional as F; F._threshold(x)",
        "import_module('torch._dynamo')",
        "self.network._modules",
        "layer._parameters",
        "vars(layer)['_buffers']",
    ],
)
def test_a_private_name_of_torch_is_noticed(source):
    assert private_names_of_torch(source)


def test_the_source_uses_no_private_name_of_torch():
    used = {str(path): private_names_of_torch(path.read_text("utf-8")) for path in SOURCE.rglob("*.py")}
    assert {path: names for path, names in used.items() if names} == {}
