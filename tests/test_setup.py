"""scripts/setup.sh, with a stand-in for pip."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
PIP = """\
import pathlib, sysconfig
pathlib.Path(sysconfig.get_path("purelib"), "installed.py").write_text("answer = 42")
"""
LISTENING_PIP = """\
import importlib.metadata, sys
if sys.argv[1] == "show":
    importlib.metadata.version(sys.argv[-1])
else:
    print("installs", sys.argv[-1])
"""


def test_what_is_installed_is_compiled_once_even_where_python_writes_no_bytecode(tmp_path):
    shutil.copytree(CHECKOUT / "scripts", tmp_path / "scripts")
    (tmp_path / "pyproject.toml").touch()
    (tmp_path / "src").mkdir()
    (tmp_path / "src/own.py").touch()
    (tmp_path / "pip.py").write_text(PIP)
    venv.create(tmp_path / ".venv", symlinks=True)
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    subprocess.run(["bash", "-c", "source scripts/setup.sh"], cwd=tmp_path, env=environment, check=True)
    compiled = {path.name for path in tmp_path.rglob("*.pyc")}
    assert compiled >= {f"{name}.{sys.implementation.cache_tag}.pyc" for name in ("installed", "own")}


@pytest.mark.parametrize(("version", "kept"), [("2.6.0+cu118", True), ("2.10.0", True), ("2.5.1", False)])
def test_the_torch_of_the_machines_python_is_kept_if_it_is_new_enough(version, kept, tmp_path):
    shutil.copytree(CHECKOUT / "scripts", tmp_path / "scripts")
    shutil.copy(CHECKOUT / "pyproject.toml", tmp_path)
    (tmp_path / "pip.py").write_text(LISTENING_PIP)
    python = tmp_path / "python"  # spares the new venv the time that its own pip takes to install
    base = Path(sys.executable).resolve()
    python.write_text(f'#!/bin/sh\n[ "$2" = venv ] && set -- "$@" --without-pip\nexec "{base}" "$@"\n')
    python.chmod(0o755)
    user = {"userbase": tmp_path / "own"}  # a venv sees these packages only if it shares the machine's
    torch = Path(sysconfig.get_path("purelib", "posix_user", user), f"torch-{version}.dist-info")
    torch.mkdir(parents=True)
    (torch / "METADATA").write_text(f"Name: torch\nVersion: {version}\n")
    environment = {"PATH": os.environ["PATH"], "PYTHON": python, "PYTHONUSERBASE": tmp_path / "own"}
    said = subprocess.check_output(["bash", "-c", "source scripts/setup.sh"], cwd=tmp_path, env=environment)
    assert said.decode().splitlines() == ["installs torch==2.13.0"] * (not kept) + ["installs ."]
