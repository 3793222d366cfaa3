import json
import shutil
import sys
from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
RUNS = [run for release in RELEASES for run in sorted(release.glob("runs/*"))]


def label(run):
    return f"{run.parents[1].name}-{run.name}"


@pytest.fixture
def enter(tmp_path, monkeypatch):
    """The working folder is a copy of what a release stored. scripts/maintainers/pin_release.py makes it."""

    def copy(release):
        shutil.copytree(release, tmp_path, dirs_exist_ok=True)
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "path", list(sys.path))

    return copy


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, enter):
    enter(request.param)


def _name_of(run, enter):
    if json.loads((run / "result.json").read_text("utf-8"))["simulator"] == "sumo":
        pytest.importorskip("libsumo", reason="needs the extra sumo")
    enter(run.parents[1])
    return run.name


@pytest.fixture(params=RUNS, ids=label)
def name(request, enter):
    """Each run that a release stored."""
    return _name_of(request.param, enter)


@pytest.fixture(params=[run for run in RUNS if (run / "checkpoints").exists()], ids=label)
def trained(request, enter):
    """Each of those that has a checkpoint."""
    return _name_of(request.param, enter)
