import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    """An empty working folder, but for the example as ``my_sim.py``. Its modules are forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [path for path in sys.path if path])
    Path("my_sim.py").write_text((ROOT / "examples/queue_simulator.py").read_text("utf-8"))
    yield tmp_path
    for file in tmp_path.glob("*.py"):
        sys.modules.pop(file.stem, None)
