"""What a benchmark checks before its first run, and evaluating on files of one's own."""

from itertools import product
from pathlib import Path

import pytest

import tsclight
from tsclight.bench.benchmark_file import read_benchmark
from tsclight.cli import main

SHORT = "data.protocol.horizon: 90, trainer.max_epochs: 1"


@pytest.fixture(autouse=True)
def _outside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "rest",
    [
        f"settings: {{{SHORT}, data.held_out: [grid2x2]}}",
        f"settings: {{{SHORT}}}\nevaluate: {{there: {{data.scenario: grid2x2}}}}",
    ],
)
def test_a_network_that_is_tied_to_one_city_is_refused_before_any_run(rest, capsys):
    Path("study.yaml").write_text(f"scenario: grid1x2\nruns: [max_pressure, denselight]\n{rest}")
    assert main(["bench", "study.yaml", "--out=out"]) == 1
    error = capsys.readouterr().err
    assert "denselight on grid1x2" in error and "No run was started." in error
    assert not list(Path().glob("out/*-seed0-*"))


def test_a_learners_setting_for_a_rule_is_refused_before_any_run(capsys):
    Path("study.yaml").write_text(
        "scenario: grid1x2\nruns: [ippo, max_queue]\nvariants: {a: {model.gamma: 0.5}}"
    )
    assert main(["bench", "study.yaml", "--out=out"]) == 1
    assert "max_queue is a rule, so it has no setting model.gamma" in capsys.readouterr().err
    assert not list(Path().glob("out/*-seed0-*"))


def test_a_rule_beside_a_sweep_is_in_each_of_its_columns():
    Path("study.yaml").write_text(
        "scenario: grid1x2\naxis: gamma\nagainst: [max_queue]\n"
        "runs: [max_queue, {method: ippo, variants: {low: {model.gamma: 0.5}, high: {model.gamma: 0.95}}}]"
    )
    cells = read_benchmark(Path("study.yaml")).outline.cells
    assert {(x.row, x.column) for x in cells} == set(product(["max_queue", "ippo"], ["low", "high"]))
    assert len({x.subject for x in cells}) == 3


def test_ones_own_files_can_be_held_out_and_evaluated_on():
    assert main(["generate", "grid", "1", "1", "--out", "study/city"]) == 0
    files = "roadnet: city/roadnet.json, flow: city/flow.json"
    Path("study/study.yaml").write_text(
        f"scenario: grid1x2\nruns: [max_pressure, ippo]\n"
        f"settings: {{{SHORT}, data.held_out: [{{{files}, name: mine}}]}}\n"
        "evaluate: {home: run, files: {data.roadnet: city/roadnet.json, data.flow: city/flow.json}}"
    )
    assert main(["bench", "study/study.yaml", "--out=out", "--jobs=1"]) == 0
    runs = tsclight.load_results("out", "study")
    for method in "max_pressure", "ippo":
        times = runs[runs["row"] == method].set_index("column")["travel_time"].to_dict()
        assert times["files"] == pytest.approx(times["mine, held out from home"]) != times["home"]
