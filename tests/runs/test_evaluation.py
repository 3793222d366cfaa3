"""Draws of the traffic, their intervals, who pays, and what an evaluation is called."""

import csv
import sys
from pathlib import Path
from statistics import fmean, stdev
from types import SimpleNamespace

import numpy as np
import pytest
from tiny_runs import TINY, fit_command, result, rows, words

import tsclight
from tsclight.cli import main
from tsclight.env import METRICS, Env, Protocol, evaluation
from tsclight.env.evaluation.draws import DRAWS, choose_draws, training_seeds
from tsclight.env.evaluation.metrics import episode_metrics
from tsclight.runs.output.intervals import half_width
from tsclight.scenarios import load_scenario
from tsclight.simulators.base import FIRST_DRAW, Journeys

SHORT = {"data.scenario": "grid1x2", "data.protocol.horizon": 200, "wandb.enabled": False}
OWN_PARTS = """\
from tsclight import env, networks
class MostVehicles(env.MaxQueue): pass
class Random(env.MaxQueue): pass
class Mine(env.Queue): pass
class Seen(env.QueueLength): pass
class Wide(networks.MLP): pass
"""


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def column(folder, name):
    return [float(row[name]) for row in table(f"{folder}/episodes.csv")]


def evaluate(config, folder, settings=None):
    assert main(["test", "--config", config, *words(SHORT | {"run_dir": folder} | (settings or {}))]) == 0
    return result(folder)


def test_the_half_width_is_students():
    assert half_width([1, 2, 3]) == pytest.approx(4.302653 / 3**0.5)
    assert half_width([5, 5]) == 0
    with pytest.raises(ValueError, match="at least 2"):
        half_width([1])


@pytest.mark.parametrize("count", [2, 5, 30])
def test_intervals_cover_a_known_mean_95_times_in_100(count):
    samples = np.random.default_rng(count).normal(300, 7, (2000, count))
    assert fmean(abs(x.mean() - 300) <= half_width(x) for x in samples) == pytest.approx(0.95, abs=0.015)


def test_no_seed_of_training_is_a_draws_even_in_31_bits():
    draws = np.array(choose_draws(DRAWS, seed=0)) + FIRST_DRAW
    assert len(set(draws)) == DRAWS - 1
    seeds = np.array(training_seeds(np.random.default_rng(0), 500_000))  # 15 would be, by chance
    assert not np.isin(seeds % 2**31, draws % 2**31).any()


def test_the_result_has_the_mean_and_the_interval_of_the_draws(capsys):
    figures = evaluate("max_pressure", "run", {"repeats": 5})
    assert (figures["repeats"], figures["draw_seed"]) == (5, 0)
    assert len(set(column("run", "travel_time"))) == 5
    for name in METRICS:
        assert figures[name] == pytest.approx(fmean(column("run", name)))
        expected = 2.776445 * stdev(column("run", name)) / 5**0.5
        assert figures[f"ci95/{name}"] == pytest.approx(expected, abs=1e-4)
    assert f"± {figures['ci95/travel_time']:.2f}" in capsys.readouterr().out
    assert "ci95/travel_time" not in evaluate("max_pressure", "one", {"repeats": 1})
    assert "repeats" not in evaluate("max_pressure", "own")
    assert [row["draw"] for row in table("own/episodes.csv")] == [""]


def test_a_draw_is_the_same_in_any_batch_under_any_seed_and_through_lightning(monkeypatch):
    faulty = {"data.detectors.missed": 0.3, "repeats": 5}
    evaluate("max_pressure", "first", faulty | {"seed_everything": 3})
    evaluate("max_pressure", "other", faulty | {"seed_everything": 4})
    assert not set(column("first", "draw")) & set(column("other", "draw"))
    monkeypatch.setattr(evaluation, "MOST_AT_ONCE", 2)
    pinned = {"seed_everything": 4, "draw_seed": 3, "repeats": 3}
    tsclight.test("max_pressure", SHORT | faulty | pinned, run_dir="pinned")
    assert table("pinned/episodes.csv") == table("first/episodes.csv")[:3]


def test_a_compared_rule_meets_the_same_draws_and_none_is_ahead_of_itself(capsys):
    beside = evaluate("max_queue", "beside", {"repeats": 4, "compare": "max_queue,fixed_time"})
    said = " ".join(capsys.readouterr().out.split())
    assert "is level with max_queue" in said
    assert "ahead of fixed_time" in said
    assert (
        evaluate("fixed_time", "alone", {"repeats": 4})["travel_time"]
        == beside["compare/fixed_time/travel_time"]
    )
    paired = np.subtract(column("beside", "travel_time"), column("alone", "travel_time"))
    assert beside["ci95/compare/fixed_time/travel_time_difference"] == pytest.approx(
        half_width(paired), abs=1e-4
    )
    evaluate("max_queue", "close", {"repeats": 2, "compare": "max_pressure"})
    assert "not distinguishable from max_pressure" in " ".join(capsys.readouterr().out.split())


def test_fit_ends_on_the_draws_that_test_meets_and_trains_as_without_them(trained):
    assert main(fit_command("recurrent_ppo", "run", {"repeats": 3})) == 0
    plain = trained("recurrent_ppo")
    assert [row["travel_time"] for row in rows("run")] == [row["travel_time"] for row in rows(plain)]
    tested = tsclight.test(ckpt_path=plain, repeats=3, run_dir="tested").result
    assert table("tested/episodes.csv") == table("run/episodes.csv")
    assert result("run")["travel_time"] == tested["travel_time"] != result(plain)["travel_time"]
    assert "repeats" not in tsclight.test(ckpt_path="run").result


@pytest.mark.parametrize(
    ("flags", "said"),
    [("--repeats 0", "repeats is 0, but must be from 1"), ("--draw_seed 1", "it needs --repeats")],
)
def test_senseless_draws_are_refused(flags, said, refusal):
    assert said in refusal("test", "--config", "max_pressure", *flags.split())


def test_the_tail_of_delay_and_the_stops_by_hand():
    env = Env(load_scenario("grid1x1"), episodes=3)
    journeys = Journeys(np.array([0] * 21 + [2, 2]), np.r_[0:210:10.0, 0, 100], np.r_[[1] * 21, 0, 3])
    metrics = episode_metrics(env.truth, env.simulator.totals(), np.ones(3), journeys=journeys)
    assert metrics["delay_p95"] == pytest.approx([190, 0, 95])
    assert metrics["mean_stops"] == pytest.approx([1, 0, 1.5])


def test_the_signals_add_up_to_the_city():
    figures = evaluate("fixed_time", "run", {"data.scenario": "grid2x2", "repeats": 1})
    signals = [SimpleNamespace(**row) for row in table("run/signals.csv")]
    junctions = {
        x.id: (x.point.x, x.point.y) for x in load_scenario("grid2x2").roadnet.intersections if not x.virtual
    }
    assert {x.signal: (float(x.x), float(x.y)) for x in signals} == junctions
    assert fmean(float(x.mean_queue) for x in signals) == pytest.approx(figures["mean_queue"])
    assert max(float(x.max_red_time) for x in signals) == figures["max_red_time"]
    for x in signals:
        assert float(x.mean_delay) == pytest.approx(float(x.delay) / float(x.vehicles))


def test_a_signal_counts_the_vehicles_that_passed_and_their_delay():
    env = Env(load_scenario("grid1x1"), Protocol(horizon=900))
    city = env.run(lambda env: 0 * env.traffic.phase + env.time // 30 % 4)
    signal = env.signal_metrics()
    assert city["finished"] < signal["vehicles"].item() < city["admitted"]
    assert signal["delay"].item() == pytest.approx(
        (city["mean_delay"] * env.simulator.totals().approached).item()
    )


@pytest.mark.parametrize(
    "flag",
    [
        *("data.episodes=3", "data.variation.jitter=9", "data.training_horizon=9", "data.reward=Pressure"),
        *(
            "evaluate_every=2",
            "trainer.max_epochs=3",
            "model.gamma=0.5",
            "optimizer=SGD",
            "seed_everything=1",
        ),
    ],
)
def test_a_setting_that_cannot_change_an_evaluation_is_named(flag, trained, capsys):
    folder = trained("dqn")
    capsys.readouterr()
    assert main(["test", "--ckpt_path", str(folder), f"--{flag}"]) == 0
    assert f"warning: {flag.partition('=')[0]} " in capsys.readouterr().err
    assert column(next(Path("runs").iterdir()), "travel_time") == [float(rows(folder)[-1]["travel_time"])]


def test_settings_that_count_are_not_warned_of(trained, capsys):
    assert main(["test", "--ckpt_path", str(trained("dqn")), "--seed_everything=1", "--repeats=2"]) == 0
    evaluate("max_pressure", "run", {"trainer.accelerator": "cpu", "model.rule": "MaxQueue"})
    said = capsys.readouterr().err
    assert "no effect" not in said
    assert "seed_everything" not in said
    evaluate("max_pressure", "rule", {"data.encoder": "QueueLength"})
    assert "data.encoder has no effect" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("config", "settings", "name"),
    [
        ("max_pressure", {"model.rule": "parts.MostVehicles"}, "most_vehicles"),
        ("max_pressure", {"model.rule": "parts.Random"}, "own_random"),
        ("max_pressure", {"model.rule": "MaxQueue"}, "max_queue"),
        ("max_pressure", {"model.rule": "MaxPressure"}, "max_pressure"),
        ("max_pressure", {"model.rule": "parts.MostVehicles", "method": "mine"}, "mine"),
        ("ql_dqn", {"data.reward": "parts.Mine"}, "ql_dqn+Mine"),
        ("ql_dqn", {"data.encoder": "parts.Seen", "model.network": "parts.Wide"}, "ql_dqn+Wide+Seen"),
    ],
)
def test_a_part_of_ones_own_is_never_passed_off_as_a_shipped_method(config, settings, name, monkeypatch):
    monkeypatch.delitem(sys.modules, "parts", raising=False)
    Path("parts.py").write_text(OWN_PARTS)
    brief = {"trainer.max_epochs": 1, "model.updates": 1} if config == "ql_dqn" else {}
    assert main(["fit", "--config", config, *words(TINY | brief | settings | {"run_dir": "run"})]) == 0
    assert result("run")["method"] == tsclight.load_run("run").config["method"] == name


def test_python_and_the_shell_evaluate_a_rule_in_the_same_way(monkeypatch):
    monkeypatch.setattr("lightning.pytorch.Trainer.__init__", None)  # neither needs one
    settings = {"data.scenario": "grid1x1", "data.protocol.horizon": 90, "wandb.enabled": False}
    settings |= {"repeats": 2, "compare+": "fixed_time"}
    run = tsclight.test("sotl", settings, run_dir="python")
    assert (
        main(["test", "--config=sotl", "--run_dir=shell", *(f"--{k}={x}" for k, x in settings.items())]) == 0
    )
    for name in "config.yaml", "metrics.csv", "episodes.csv", "signals.csv":
        assert Path("python", name).read_bytes() == Path("shell", name).read_bytes()
    assert run.result | {"seconds": 0} == result("shell") | {"seconds": 0}
    assert "compare/fixed_time/travel_time" in run.result
    assert run.agent.evaluate(run.reset())["finished"] > 0
