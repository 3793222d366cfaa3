"""Metrics of the user and of the simulator, from the command line to the tables."""

import csv
import json
import math
import os
import pickle
import re
import shlex
import shutil
import sys
from itertools import count
from pathlib import Path
from statistics import fmean, stdev

import numpy as np
import pytest
from tiny_runs import assert_same_run, checkpoint, during_round, fit_command, result, rows, two_nodes

from tsclight.agents import EpisodeMetrics
from tsclight.bench.collect import collect_runs
from tsclight.cli import main
from tsclight.env.evaluation.keys import RESERVED, STANDARD
from tsclight.errors import TsclightError
from tsclight.reports.results_csv import read_runs
from tsclight.simulators import MetricKind
from tsclight.simulators.builtin import BuiltinSimulator

ROOT = Path(__file__).parents[2]
SHORT = ["--data.scenario=grid1x2", "--data.protocol.horizon=120", "--wandb.enabled=false"]
FAIR = {"data.metrics": "[fairness.Fairness]"}
CODE = """
import numpy as np
from tsclight.env import Metric

class Patchy(Metric):
    def value(self, env):
        return [1, np.nan, 3, np.inf]

class Never(Metric):
    def value(self, env):
        return np.full(env.episodes, np.nan)

class Finished(Metric):
    def value(self, env):
        return np.zeros(env.episodes)
"""


@pytest.fixture(autouse=True)
def own_files(empty_folder):
    shutil.copy(ROOT / "examples/fairness.py", ".")
    Path("odd_metrics.py").write_text(CODE)
    yield
    for name in "fairness", "odd_metrics", "my_metrics":
        sys.modules.pop(name, None)


def table(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


def watching(kind, key, mode="min"):
    return {"class_path": kind, "init_args": {"monitor": key, "mode": mode}}


def test_a_rule_and_its_rival_get_the_figure_that_the_signals_give(capsys):
    argv = ["test", "--config=max_pressure", *SHORT, "--data.metrics=[fairness.Fairness]"]
    assert main([*argv, "--compare=fixed_time", "--run_dir=run"]) == 0
    one, other = (float(row["mean_queue"]) for row in table("run/signals.csv"))
    found = result("run")
    assert found["fairness"] == pytest.approx((one + other) ** 2 / (2 * (one**2 + other**2)))
    assert found["metric_kinds"]["fairness"] == {"better": "higher", "unit": "", "digits": 3}
    ours, theirs = found["fairness"], found["compare/fixed_time/fairness"]
    assert ours != theirs
    assert re.search(
        rf"fairness\nmax_pressure +{ours:.3f}\nfixed_time +{theirs:.3f}", capsys.readouterr().out
    )


def test_training_on_several_cities_is_watched_resumed_and_reported(monkeypatch, capsys):
    def fail(_):
        raise TsclightError("cut off")

    watched = "held_out/grid1x3/fairness"
    settings = FAIR | {"data.scenario": "[grid1x2,grid2x1]", "data.held_out": "[grid1x3]", "repeats": 3}
    settings |= {"trainer.max_epochs": 3, "model.updates": 2}
    best = {"trainer.callbacks": json.dumps([watching("ModelCheckpoint", watched, "max")])}
    assert main(fit_command("dqn", "best", settings | best)) == 0
    history, found = rows("best"), result("best")
    assert f", fairness {float(history[-1]['fairness']):.4g}," in capsys.readouterr().err
    (state,) = [x for name, x in checkpoint("best")["callbacks"].items() if watched in name]
    assert float(state["best_model_score"]) == pytest.approx(max(float(row[watched]) for row in history))
    for row in *history, found:
        each = [float(row[f"scenario/{city}/fairness"]) for city in ("grid1x2", "grid2x1")]
        assert float(row["fairness"]) == pytest.approx(fmean(each))
    draws = [float(row["fairness"]) for row in table("best/episodes.csv") if row["scenario"] == "grid1x3"]
    assert found[watched] == pytest.approx(fmean(draws))
    assert found[f"ci95/{watched}"] == pytest.approx(4.3027 * stdev(draws) / 3**0.5, rel=1e-3)

    assert main(fit_command("dqn", "whole", settings)) == 0
    with monkeypatch.context() as patch:
        during_round(2, fail, patch.setattr)
        assert main(fit_command("dqn", "cut", settings)) == 1
    assert main(["fit", "--ckpt_path=cut"]) == 0
    assert_same_run("cut", "whole")

    assert main(["report", "best", "--no_plots"]) == 0
    lines = {(row["column"], row["metric"]): row for row in table("best/report/tables.csv")}
    assert float(lines["grid1x3", "fairness"]["mean"]) == pytest.approx(found[watched])
    keys = {*found, *history[0], *table("best/episodes.csv")[0], *table("best/report/runs.csv")[0]}
    assert {key.partition("/")[0] for key in keys} - RESERVED - STANDARD.keys() == {"fairness", "by_class"}


def test_episodes_with_no_value_are_left_out_with_a_warning():
    metrics = "--data.metrics=[odd_metrics.Patchy, odd_metrics.Never]"
    assert main(["test", "--config=max_pressure", *SHORT, metrics, "--repeats=4", "--run_dir=run"]) == 0
    found = json.loads(Path("run/result.json").read_text(), parse_constant=pytest.fail)
    assert (found["patchy"], found["ci95/patchy"]) == (2, pytest.approx(12.706, abs=1e-3))
    assert "never" not in found and found["warnings"][-2:] == [
        "The metric patchy has no finite value in 2 of 4 episodes. Its mean is of the others.",
        "The metric never has no finite value, so it is left out.",
    ]
    assert [row["patchy"] for row in table("run/episodes.csv")] == ["1", "", "3", ""]
    assert main(["report", "run", "--no_plots"]) == 0
    (run,) = read_runs(Path("run/report/runs.csv"))
    assert [figures.get("patchy") for figures in run.draws.values()] == [1, None, 3, None]


def test_a_clash_is_one_line_and_leaves_no_run(refusal):
    said = refusal(*fit_command("dqn", "run", {"data.metrics": "[odd_metrics.Finished]"}))
    assert "The metric Finished has the key 'finished'" in said and not Path("run").exists()


def test_a_figure_is_only_in_the_rounds_that_measured_it_and_patience_counts_those(monkeypatch):
    evaluation = count(1)

    def own_metrics(_):
        number = next(evaluation)
        return {"by_class/bus/delay": [number]} | ({"fuel": [number]} if number != 2 else {})

    monkeypatch.setattr(BuiltinSimulator, "own_metrics", own_metrics)
    monkeypatch.setattr(BuiltinSimulator, "metric_kinds", {"by_class/*/delay": MetricKind("lower", "s", 1)})
    stopper = watching("EarlyStopping", "by_class/bus/delay")
    stopper["init_args"]["patience"] = 2
    settings = {"evaluate_every": 3, "trainer.max_epochs": 30, "model.updates": 1}
    assert main(fit_command("dqn", "run", settings | {"trainer.callbacks": json.dumps([stopper])})) == 0
    assert [row["by_class/bus/delay"] for row in rows("run")] == ["1", "", "2", "", "", "3"]
    assert [row["fuel"] for row in rows("run")] == ["1", "", "", "", "", "3"]
    assert result("run")["metric_kinds"] == {
        "by_class/bus/delay": {"better": "lower", "unit": "s", "digits": 1},
        "fuel": {"better": None, "unit": "", "digits": 3},
    }


def test_ranks_may_have_different_keys_and_rounds_may_lack_a_value(monkeypatch):
    evaluation = count(1)

    def own_metrics(_):
        first = {"both": [1], "patchy": [4 if next(evaluation) == 1 else np.nan]}
        return {"by_class/tram/delay": [5], "both": [2]} if os.environ["NODE_RANK"] == "1" else first

    monkeypatch.setattr(BuiltinSimulator, "own_metrics", own_metrics)
    settings = FAIR | {"trainer.max_epochs": 2, "model.updates": 2}
    statuses, outputs = two_nodes(fit_command("dqn", "run", settings), "node")
    assert statuses == [0, 0], outputs
    found = result("run")
    assert (found["both"], found["patchy"], found["by_class/tram/delay"]) == (1.5, 4, 5)
    assert found["fairness"] == pytest.approx(fmean(float(row["fairness"]) for row in rows("run")))
    assert "patchy has no finite value in 1 of the last 2 evaluations" in found["warnings"][-1]


def test_the_mean_of_episodes_takes_any_keys():
    mean = pickle.loads(pickle.dumps(EpisodeMetrics()))
    assert mean({"a": 1.0, "c": math.nan})["a"] == 1
    mean.update({"a": 4.0, "b/é": 7.0})
    assert mean.compute() == pytest.approx({"a": 2.5, "b/é": 7, "c": math.nan}, nan_ok=True)


def test_a_benchmark_is_reported_and_compared_without_the_class(refusal, capsys):
    study = {
        "scenario": "grid1x2",
        "repeats": 3,
        "runs": ["max_pressure", "fixed_time"],
        "metrics": "fairness",
    }
    study |= {"settings": {"data.protocol.horizon": 120}, "against": "fixed_time", "plots": []}

    def bench(**changes):
        Path("study.yaml").write_text(json.dumps(study | changes))
        return "bench", "study.yaml", "--out=out", "--jobs=1"

    assert "there is no metric 'fairness', and no run has data.metrics." in refusal(*bench())
    study["settings"]["data.metrics"] = ["fairness.Fairness"]
    assert refusal(*bench(metrics="fairnes")).endswith("has the metric 'fairnes'. Did you mean 'fairness'?")
    assert main(list(bench())) == 0
    ours, theirs = (result(next(Path("out").glob(f"{name}-*")))["fairness"] for name in study["runs"])
    assert re.search(rf"max_pressure .* {ours:.3f} ±", capsys.readouterr().out)

    Path("fairness.py").unlink()
    sys.modules.pop("fairness", None)
    assert main(["compare", "out", "--format=csv"]) == 0
    *_, gap = csv.DictReader(capsys.readouterr().out.splitlines())
    assert (gap["metric"], float(gap["mean"])) == ("fairness", pytest.approx(ours - theirs, abs=1e-6))
    assert main(["report", "out"]) == 0
    stored, runs = read_runs(Path("out/report/runs.csv")), collect_runs([Path("out")])
    assert {run.figures["fairness"] for run in stored} == {ours, theirs}
    assert [run.kinds for run in stored] == [run.kinds for run in runs]
    assert [run.kinds["fairness"] for run in runs] == [("higher", "", 3)] * 2


def test_the_manuals_metric_runs_as_shown(capsys):
    page = (ROOT / "docs/guides/own-metric.md").read_text("utf-8")
    code, commands = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)
    Path("my_metrics.py").write_text(code)
    *tests, compare = (shlex.split(line)[1:] for line in commands.splitlines())
    assert [main([*words, *SHORT]) for words in tests] == [0, 0]
    assert (own := result("runs/long_queue"))["mean_queue"] / 12 < own["longest_queue"]  # of 12 lanes
    assert main(compare) == 0
    assert "Differences in longest_queue (vehicles)" in capsys.readouterr().out
