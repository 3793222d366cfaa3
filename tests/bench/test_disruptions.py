"""``tsclight bench disruptions``, which evaluates finished runs under events."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tsclight.bench.collect import collect_runs
from tsclight.cli import main

SMALL = ["--data.scenario=grid1x2", "--data.protocol.horizon=240", "--wandb.enabled=false"]


@pytest.fixture(autouse=True)
def _outside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_it_trains_nothing_and_gives_each_methods_paired_loss(capsys):
    assert main(["test", "--config=max_pressure", *SMALL, "--run_dir=runs/rule"]) == 0
    assert main(["fit", "--config=ippo", *SMALL, "--trainer.max_epochs=1", "--run_dir=runs/learner"]) == 0
    before = {path: path.read_bytes() for path in Path("runs").rglob("*") if path.is_file()}
    capsys.readouterr()
    assert main(["bench", "disruptions", "--repeats=3", "--jobs=1"]) == 0
    printed = capsys.readouterr().out
    assert "12 runs" in printed and "12 done." in printed
    assert {path: path.read_bytes() for path in before} == before and not list(
        Path("runs/bench").rglob("*.ckpt")
    )

    runs = [run for run in collect_runs([Path("runs/bench")]) if run.subject.method == "max_pressure"]
    (usual,) = (run for run in runs if run.subject.evaluation.startswith("data.events=[];"))
    (slowed,) = (run for run in runs if "Slowdown" in run.subject.evaluation)
    gaps = [slowed.draws[draw]["travel_time"] - own["travel_time"] for draw, own in usual.draws.items()]
    cell = f"+{np.mean(gaps):.2f} ± {stats.t.ppf(0.975, 2) * stats.sem(gaps):.2f}"
    assert cell in next(line for line in printed.splitlines() if line.startswith("max_pressure"))
    assert any(line.startswith("ippo") for line in printed.splitlines())
    plots = Path("runs/bench/report/disruptions/plots")
    assert [path.name for path in plots.glob("*.png")] == ["disruptions-losses.png"]

    assert main(["bench", "disruptions", "runs/rule", "--repeats=3"]) == 0
    assert "6 done before." in capsys.readouterr().out
    result = Path("runs/rule/result.json")
    result.write_text(json.dumps(json.loads(result.read_text()) | {"seconds": 1234}))
    assert main(["bench", "disruptions", "--method=max_pressure", "--repeats=3", "--list"]) == 0
    assert capsys.readouterr().out.count("0/1") == 6


def test_a_comparison_names_a_runs_events_briefly(capsys):
    surge = "--data.events=[{class_path: Surge, factor: 1.5}]"
    for folder, more in ("usual", []), ("busy", [surge]):
        assert main(["test", "--config=max_pressure", *SMALL, *more, f"--run_dir=runs/{folder}"]) == 0
    capsys.readouterr()
    assert main(["compare", "runs"]) == 0
    assert "max_pressure, data.events=Surge(factor=1.5, start=0, during=both)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        (["disruptions"], "There is no finished run"),
        (["disruptions", "--add", "ippo"], "takes finished runs"),
        (["disruptions", "--rounds", "3"], "trains nothing"),
        (["rules", "."], "takes no finished runs"),
    ],
)
def test_what_it_cannot_do_is_refused(argv, message, capsys):
    assert main(["bench", *argv]) == 1
    assert message in capsys.readouterr().err
