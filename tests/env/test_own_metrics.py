"""Metrics of the user and of the simulator, in one environment."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from frozen_traffic import frozen

from tsclight.env import Env, Metric, XLightProtocol
from tsclight.env.evaluation.episodes import by_key, evaluate
from tsclight.env.setting import Setting
from tsclight.errors import TsclightError
from tsclight.scenarios import load_scenario
from tsclight.simulators import MetricKind
from tsclight.simulators.builtin import BuiltinSimulator

Fairness = runpy.run_path(str(Path(__file__).parents[2] / "examples/fairness.py"))["Fairness"]
MINUTE = XLightProtocol(horizon=60)


class StepTimes(Metric):
    """It has no ``reset``, so only a fresh copy makes it start again."""

    def __init__(self):
        self.times = []

    def update(self, env):
        self.times.append(env.time)

    def value(self, env):
        return np.full(env.episodes, sum(self.times))


def metric(name="Mine", value=lambda env: np.zeros(env.episodes), **members):
    return type(name, (Metric,), {"value": lambda self, env: value(env), **members})()


def make(*metrics, **arguments):
    return Env(load_scenario("grid1x2"), MINUTE, metrics=metrics, **arguments)


def play(env, seed=0):
    return env.run(lambda env: env.traffic.phase)


def test_fairness_is_jains_index_of_the_waiting_at_each_signal():
    layout = make().layout
    (first, second, *_), (third, *_) = layout.incoming.tolist()

    def fairness(seconds):
        return Fairness().value(SimpleNamespace(episodes=1, truth=frozen(layout, queue_seconds=seconds)))

    assert fairness({first: 30, second: 10, third: 10}) == pytest.approx([50**2 / (2 * (40**2 + 10**2))])
    assert [fairness(x)[0] for x in ({first: 7}, {first: 7, third: 7}, {})] == [0.5, 1, 1]


@pytest.mark.parametrize(
    ("name", "key"), [("Fairness", "fairness"), ("CO2PerTrip", "co2_per_trip"), ("WaitP90", "wait_p90")]
)
def test_the_key_is_the_name_in_snake_case(name, key):
    assert metric(name).key == key


def test_every_step_is_seen_and_no_state_is_shared():
    shared = StepTimes()
    one, other = make(shared), make(shared, episodes=2)
    other.step(other.traffic.phase)
    assert "step_times" not in other.metrics()
    assert [play(env)["step_times"].tolist() for env in (one, one, other)] == [[150], [150], [150, 150]]
    assert shared.times == []  # and 150 is 15 + 30 + 45 + 60


def test_value_is_called_once_an_episode_and_never_in_training():
    calls = []
    counted = metric(value=lambda env: calls.append(env.time) or [1])
    env = make(counted)
    assert play(env)["mine"] == env.metrics()["mine"] == [1]
    assert "mine" not in play(make(counted, training=True))
    assert calls == [60]


@pytest.mark.parametrize(
    ("metrics", "expected"),
    [
        ([metric("TravelTime")], "TravelTime has the key 'travel_time', which another metric has already"),
        ([metric("Delay")], "'delay', which another metric has already"),
        ([metric("Jumpstart")], "'jumpstart', which another metric has already"),
        ([metric(), metric("Other", key="mine")], "Other has the key 'mine', which another metric has"),
        ([metric("Seconds")], "'seconds', which has another meaning in a run's files"),
        ([metric(key="train/loss")], "which has another meaning"),
        ([metric(key="a, b")], "but a key has only letters"),
        ([metric(better="more")], "better is 'more', but must be 'lower', 'higher' or None"),
        ([metric(digits=-1)], "digits is -1"),
        ([metric(unit=None)], "unit is None"),
        ([StepTimes], "not an instance of a Metric"),
    ],
)
def test_a_bad_metric_is_refused_before_any_episode(metrics, expected):
    with pytest.raises(TsclightError, match=expected):
        make(*metrics)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (lambda env: 0.5, r"Mine.value gives a single number, .* shape \(2,\)"),
        (lambda env: env.traffic.phase, r"gives the shape \(2, 2\)"),
        (lambda env: None, "gives None"),
        (lambda env: ["1", "2"], "gives a list that is not an array of numbers"),
        (lambda env: [[1], [1, 2]], "gives a list that is not an array of numbers"),
        (lambda env: env.metrics()["finished"], r"Mine.value calls env.metrics\(\)"),
    ],
)
def test_a_bad_value_is_refused(value, expected):
    with pytest.raises(TsclightError, match=expected):
        play(make(metric(value=value), episodes=2))


def test_what_is_not_finite_in_float32_is_no_value():
    figures = play(make(metric(value=lambda env: [2, np.inf, np.nan, -1e39]), episodes=4))
    np.testing.assert_array_equal(figures["mine"], [2, np.nan, np.nan, np.nan])


def test_a_simulators_keys_may_differ_between_cities_and_batches_of_draws(monkeypatch):
    def own_metrics(simulator):
        is_last_batch, is_small = simulator.episodes == 1, simulator.scenario.name == "grid1x1"
        return {"by_class/bus/delay": [7]} if is_last_batch else {"fuel": [1, 3]} if is_small else {}

    monkeypatch.setattr(BuiltinSimulator, "own_metrics", own_metrics)
    monkeypatch.setattr(BuiltinSimulator, "batch_limit", 2)
    data = Setting(["grid1x1", "grid1x2"], protocol=MINUTE)
    data.draws = [1, 2, 3]
    small, _ = played = evaluate(data, play)
    figures = by_key(played)
    np.testing.assert_array_equal(figures[""]["by_class/bus/delay"], [np.nan, np.nan, 7])
    np.testing.assert_array_equal(figures["scenario/grid1x1/"]["fuel"], [1, 3, np.nan])
    assert "fuel" not in {*figures[""], *figures["scenario/grid1x2/"]} and "fuel" in data.metric_names
    assert "The metric fuel has no finite value in 1 of 3 episodes." in small.warnings[0]


def test_a_simulators_keys_and_the_users_cannot_clash(monkeypatch):
    monkeypatch.setattr(BuiltinSimulator, "metric_kinds", {"by_class/*/delay": MetricKind("lower")})
    with pytest.raises(TsclightError, match="another metric has already"):
        make(metric(key="by_class/bus/delay"))
    for key in "mine", "finished":
        monkeypatch.setattr(BuiltinSimulator, "own_metrics", lambda _, key=key: {key: [1]})
        with pytest.raises(TsclightError, match=f"A metric of BuiltinSimulator has the key '{key}'"):
            play(make(metric()))
