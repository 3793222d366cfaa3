"""Fixtures for every test: no network, no home folder, and the optional reference material."""

import gc
import getpass
import os
import tempfile
from pathlib import Path

import pytest

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["TSCLIGHT_OFFLINE"] = "1"
os.environ["TSCLIGHT_CACHE"] = str(Path(tempfile.gettempdir(), f"tsclight-tests-{getpass.getuser()}"))
os.environ["WANDB_MODE"] = "offline"
os.environ["WANDB_ERROR_REPORTING"] = "false"
gc.set_threshold(20_000)  # as the command does: collections would take 5% of the time

SHARED = Path(os.environ.get("TSCLIGHT_SHARED", Path(__file__).resolve().parents[2] / "shared"))


@pytest.fixture(scope="session")
def shared():
    """The folder with the public scenarios (data/) and CityFlow's results on them (reference/)."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("needs the public scenarios and CityFlow's results on them: set TSCLIGHT_SHARED")
    return SHARED


@pytest.fixture
def public_data(shared, monkeypatch):
    monkeypatch.setenv("TSCLIGHT_DATA", str(shared / "data"))
    return shared / "data"
