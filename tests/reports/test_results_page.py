"""docs/results.md, and the script that makes it."""

import runpy
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

import tsclight
from tsclight.bench.run import Run, describe_timing
from tsclight.bench.stored import Subject

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def script():
    return SimpleNamespace(**runpy.run_path(str(ROOT / "scripts/maintainers/make_results.py")))


def run(method, scenario, time, finished=100, seed=0):
    figures = dict.fromkeys(("travel_time", "approach_time", "xlight_time"), time) | {"finished": finished}
    timing = describe_timing("xlight")
    return Run(Subject(method, scenario), seed, "", "xlight", timing, "builtin", 5, 10, 90.0, "", figures)


def test_the_page_is_what_the_csv_generates(script):
    page = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    made = script.render(script.read_runs(ROOT / "docs" / "results.csv"))
    assert page == made, "run python scripts/maintainers/make_results.py"


def test_losses_misses_and_gaps_are_shown_as_plainly_as_wins(script):
    played = run("denselight", "jinan1", 200)
    large = run("denselight", "ny196-rebuilt", 810)
    large = replace(large, subject=large.subject._replace(settings="data.reward.neighbour_weight=0"))
    on = {"": 200, "data.simulator=cityflow": 201}
    page = script.render(
        [
            *(run("best", "jinan1", 220, 99), run("best", "jinan2", 214), run("best", "hangzhou1", 250)),
            *(run("denselight", "jinan1", 240), run("advanced_mp", "jinan1", 230)),
            *(large, run("advanced_mp", "ny196-rebuilt", 1000)),
            *(run("pretrained", "jinan1", 253), run("pretrained", "ny196-rebuilt", 900)),
            *(
                replace(run("denselight", "jinan1", time), subject=played.subject._replace(evaluation=where))
                for where, time in on.items()
            ),
        ]
    )
    for expected in [
        "| jinan1 | 1 | 5 | 10 | 1.5 | 220.00 | 226.97 | −3.1% | win |",
        "| 214.00 | 215.82 | −0.8% | win, by under 2% |",
        "| 250.00 | 248.43 | +0.6% | **LOSS** |",
        "| not run | 156.30 |",
        "| jinan1 | 1 | 5 | 10 | 220.00 | 240.00 | −8.3% | 99 | 100 | **LOSS in throughput** |",
        "| jinan1 | 253.00 | 230.00 | +10.0% | 100 | 100 | **LOSS in travel time** |",
        "| ny196-rebuilt | 900.00 | 1000.00 | −10.0% | 100 | 100 | win |",
        "| 240.00 | 226.97 | +5.7% | **MISS: over 2%** |",
        "| jinan1 | advanced_mp | +4.3% | −6.0% | **NOT AHEAD** |",
        "It is at −19.0%: **MISS**.",
        "| DenseLight | its own methods | 0 | **1** | 1 | 6 |",
        "| denselight | 200.00 | 201.00 (+0.50%) | not run |",
        "three travel times is 0.500%",
    ]:
        assert expected in page


def test_an_empty_folder_does_not_wipe_the_csv(script, tmp_path):
    (tmp_path / "results.csv").write_text("kept")
    with pytest.raises(script.TsclightError, match="no finished run"):
        script.main(["--runs", str(tmp_path), "--docs", str(tmp_path)])
    assert (tmp_path / "results.csv").read_text() == "kept"


def test_added_runs_join_the_csv_and_a_repeat_replaces_its_row(script, tmp_path):
    table, runs = tmp_path / "results.csv", tmp_path / "runs"
    settings = {"data.scenario": "grid1x1", "data.protocol.horizon": 60, "wandb.enabled": False}
    measured = tsclight.test("max_pressure", settings, run_dir=runs / "one").result["travel_time"]
    (new,) = script.collect_runs([runs])
    stale = replace(new, figures={"travel_time": 1.0})
    table.write_text(script.runs_as_csv([run("best", "jinan1", 220), stale]))
    assert script.main(["--add", str(runs), "--docs", str(tmp_path)]) == 0
    times = {row.subject.method: row.figures["travel_time"] for row in script.read_runs(table)}
    assert times == {"best": 220, "max_pressure": pytest.approx(measured, abs=1e-4)}
    assert len(script.read_runs(table)) == 2
