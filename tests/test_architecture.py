"""Data flows one way: a package imports only from those above it. Private parts of libraries are shunned."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import lightning
import pytest
import torch

import tsclight

SOURCE = Path(tsclight.__file__).parent
ORDER = [
    *(
        "version",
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
        "lightning_internals",
        "networks",
        "data",
        "agents",
    ),
    *("runs", "replay", "bench", "reports", "commands", "cli", "__main__"),
]


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{name}" for name in names]
        yield from names


def imported_packages(path):
    packages = (name.split(".")[1] for name in imported_names(path) if name.startswith("tsclight."))
    return ["runs" if package in tsclight.__all__ else package for package in packages]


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


def ring_in(package):
    """Modules that import each other, or None. Imports in functions and under TYPE_CHECKING count."""
    files = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for path in package.rglob("*.py")
    }
    graph = {module: set() for module in files}
    for module, path in files.items():
        for name in imported_names(path):
            graph[module] |= {name if name in files else name.rpartition(".")[0]} & files.keys()
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return set(error.args[1])
    return None


@pytest.mark.parametrize(
    "last",
    ["import p.a", "from p import a", "def f():\n from p.a import x", "if TYPE_CHECKING:\n import p.a"],
)
def test_a_ring_is_noticed(last, tmp_path):
    (tmp_path / "p/b").mkdir(parents=True)
    for name, text in {"a": "from p.b import x", "b/__init__": "from p.c import x", "c": ""}.items():
        (tmp_path / f"p/{name}.py").write_text(text)
    assert ring_in(tmp_path / "p") is None
    (tmp_path / "p/c.py").write_text(last)
    assert ring_in(tmp_path / "p") == {"p.a", "p.b", "p.c"}


def test_no_files_import_each_other():
    assert ring_in(SOURCE) is None


def test_the_beam_search_needs_nothing_of_the_exhaustive_one():
    names = {name for path in (SOURCE / "env/planning/beam").glob("*.py") for name in imported_names(path)}
    assert names
    assert [name for name in names if ".exhaustive" in name] == []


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


LOOPS = {"fit_loop", "epoch_loop", "validate_loop", "test_loop", "predict_loop", "val_check_batch"}


@pytest.fixture(scope="module")
def lightnings_private_names():
    text = "".join(path.read_text("utf-8") for path in Path(lightning.__file__).parent.rglob("*.py"))
    return set(re.findall(r"(?:self\.|def |class )(_[A-Za-z]\w*)", text))


def private_parts_of_lightning(source, private):
    """Its loops, private imports from it, and its private attributes that the file does not define itself."""
    used, own, imported = set(), set(), set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            imported |= {f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".") for alias in node.names}
        elif isinstance(node, ast.Attribute):
            is_set_on_self = isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
            (own if is_set_on_self else used).add(node.attr)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "setattr", "hasattr"):
            used.add(getattr(node.args[1], "value", None))
        elif isinstance(node, ast.FunctionDef):
            own.add(node.name)
    hidden = {
        name
        for name in imported
        if re.match(r"lightning\..*(\b_[^_]|\b(loops|connectors|launchers)\b)", name)
    }
    return hidden | (used & LOOPS) | ((used - own) & private)


@pytest.mark.parametrize(
    "source",
    [
        "trainer.fit_loop.max_batches",
        "trainer._signal_connector",
        "self._trainer.world_size",
        "callback._duration = 3",
        "getattr(strategy, '_ddp_kwargs')",
        "from lightning.fabric.loggers.logger import _DummyExperiment",
        "from lightning.pytorch.strategies.launchers import subprocess_script",
        "import lightning.pytorch.loops",
    ],
)
def test_a_private_part_of_lightning_is_noticed(source, lightnings_private_names):
    assert private_parts_of_lightning(source, lightnings_private_names)


def test_one_file_touches_the_private_parts_of_lightning(lightnings_private_names):
    above = ORDER[: ORDER.index("lightning_internals")]  # which run with no Lightning
    inherited = set(re.findall(r"def (_\w+)", (SOURCE / "agents/base.py").read_text("utf-8")))
    used = {
        name.as_posix(): private_parts_of_lightning(path.read_text("utf-8"), lightnings_private_names)
        - inherited
        for path in SOURCE.rglob("*.py")
        if (name := path.relative_to(SOURCE)).parts[0] not in above
    }
    assert used.pop("lightning_internals.py")
    assert {path: names for path, names in used.items() if names} == {}
