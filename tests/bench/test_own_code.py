"""Benchmarks and reports of runs that use the user's own classes."""

import os
from pathlib import Path

import pytest

from tsclight.bench.collect import collect_runs
from tsclight.bench.finished_run import timings_clash
from tsclight.cli import main

CODE = "from tsclight.env import XLightProtocol\nclass Quick(XLightProtocol):\n    default_interval = 10\n"
STUDY = """
scenario: grid1x2
settings: {data.protocol.horizon: 90}
runs:
  - max_pressure
  - {method: max_pressure, label: quick, settings: {data.protocol: own_timing.Quick}}
"""
BENCH = ["bench", "study.yaml", "--out=out", "--jobs=1"]


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own_timing.py").write_text(CODE)
    Path("study.yaml").write_text(STUDY)
    assert main(BENCH) == 0


def test_a_subclass_of_a_protocol_is_not_ranked_under_its_parents_timing():
    timings = sorted(run.timing for run in collect_runs([Path("out")]))
    assert timings_clash(*timings) and [text.split(",")[0] for text in timings] == [
        "15 s a decision",
        "Quick",
    ]


def test_runs_that_finished_before_an_edit_are_warned_of(capsys):
    assert main(BENCH) == 0
    assert "was edited" not in capsys.readouterr().err
    later = max(path.stat().st_mtime for path in Path("out").glob("*/result.json")) + 1
    os.utime("own_timing.py", (later, later))
    assert main(BENCH) == 0
    said = capsys.readouterr().err
    assert "own_timing.py was edited after finished runs that use it, and they are not run again: 1." in said
