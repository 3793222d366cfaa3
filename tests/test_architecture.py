"""Data flows one way: a package imports only from those above it."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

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
