"""scripts/setup.sh, with a stand-in for pip."""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

CHECKOUT = Path(__file__).parents[1]
PIP = """\
import pathlib, sysconfig
pathlib.Path(sysconfig.get_path("purelib"), "installed.py").write_text("answer = 42")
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
