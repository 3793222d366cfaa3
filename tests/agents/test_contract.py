"""An agent written on the hooks of Learner alone, and what it is told when it breaks them."""

import numpy as np
import pytest
import torch
from tiny_runs import TINY, assert_same_run, rows
from torch import nn

import tsclight
from tsclight.agents import PPO, Learner, epsilon_greedy
from tsclight.env import Reward
from tsclight.errors import TsclightError

pytestmark = pytest.mark.usefixtures("beside_the_examples")


def fit(agent, settings=None, run_dir="run"):
    return tsclight.fit({}, TINY | {"model": agent} | (settings or {}), run_dir=run_dir)


def taken(values, chosen):
    return values.gather(-1, chosen[..., None])[..., 0]


class Bandit(Learner):
    def build(self, spec):
        self.network = self.make_network(spec)

    def scores(self, observation, due):
        return self.network(observation)

    def explore(self, scores, rng):
        return epsilon_greedy(scores, 1.0, rng)

    def losses(self, batch):
        error = taken(self.network(batch["observation"]), batch["action"]) - batch["reward"]
        return {"error": error.abs(), "loss": error.square()}


class Empty(Learner):
    pass


def test_all_missing_hooks_are_named_at_once():
    with pytest.raises(TsclightError, match=r"Empty must define build\(.*scores\(.*explore\(.*losses\("):
        fit(Empty)


BROKEN = {
    "scores": (lambda self, seen, due: self.network(seen)[..., 0], r"scores has the shape \(2, 2\), but"),
    "explore": (lambda self, scores, rng: scores.argmax(), r"explore has the shape \(\), but"),
    "losses": (lambda self, batch: self.network(batch["observation"]).sum(), "losses must return a dict"),
    "compute_targets": (lambda self, played: {"x": np.zeros(3)}, r"gives 'x' the shape \(3,\), but"),
    "collect_extras": (lambda self, env: {"x": np.zeros(3)}, r"gives 'x' the shape \(3,\), but"),
    "duration_scores": (lambda self, seen, phases: seen, "so data.timer must be ChosenDuration"),
    "build": (lambda self, spec: None, "has no weights to train"),
}


@pytest.mark.parametrize("hook", BROKEN)
def test_a_broken_hook_is_named(hook, monkeypatch):
    method, message = BROKEN[hook]
    monkeypatch.setattr(Bandit, hook, method)
    with pytest.raises(TsclightError, match=message):
        fit(Bandit)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"data.critic_encoder": "VehicleCount"}, "Bandit has no critic"),
        ({"data.timer": "ChosenDuration"}, "Bandit must define duration_scores"),
        ({"model.network": "RecurrentMLP"}, "needs the agent PPO"),
    ],
)
def test_a_setting_that_the_agent_would_pass_over_is_refused(settings, message):
    with pytest.raises(TsclightError, match=message):
        fit(Bandit, settings)


class OwnLayers(Bandit):
    def build(self, spec):
        self.network = nn.Sequential(nn.Flatten(2), nn.Linear(spec.inputs, spec.phases))


@pytest.mark.parametrize(
    ("settings", "unused"),
    [
        ({}, None),
        ({"model.network": "FRAP"}, "model.network"),
        ({"model.network.hidden": [8]}, "model.network"),
        ({"model.shared": False}, "model.shared"),
    ],
)
def test_an_agent_with_its_own_layers_says_which_settings_do_nothing(settings, unused, caplog):
    fit(OwnLayers, settings | {"trainer.max_epochs": 1})
    assert f"do nothing: {unused}." in caplog.text if unused else "do nothing" not in caplog.text


class Checked(Bandit):
    """Keeps the clock and the batch, and its first figure is not the loss."""

    def collect_extras(self, env):
        return {"clock": np.full(env.due.shape, float(env.time))}

    def compute_targets(self, played):
        self.clocks = played.extras["clock"][:, 0, 0].tolist()
        self.log_mean(rows=len(played.action))
        return {"next_clock": played.next(played.extras["clock"])}

    def losses(self, batch):
        self.batch = batch
        self.log("own", 3.0)
        return super().losses(batch)


def test_extras_have_the_last_step_and_reach_the_batch_with_the_targets():
    agent = fit(Checked).agent
    assert agent.clocks == [0, 15, 30, 45, 60, 75, 90]
    assert sorted(agent.batch["clock"][:, 0].tolist()) == sorted(agent.clocks[:-1] * 2)
    assert agent.batch["next_clock"].equal(agent.batch["clock"] + 15)
    assert [float(rows("run")[-1][key]) for key in ("train/rows", "own")] == [7, 3]


def test_a_loss_by_signal_is_averaged_over_the_real_decisions_only():
    batch = {"decided": torch.tensor([[True, False], [True, True]])}
    values = torch.tensor([[1.0, torch.nan], [2.0, 6.0]])
    assert Bandit().mean_over_decisions(values, batch) == 3


class PaysFor20Seconds(Reward):
    def value(self, traffic):
        return (traffic.elapsed == 20) * 1.0


class Timing(Bandit):
    passes = 8

    def build(self, spec):
        super().build(spec)
        self.duration_values = nn.Parameter(torch.zeros(len(spec.durations)))

    def duration_scores(self, observation, phases):
        return self.duration_values.expand(*phases.shape, -1)

    def losses(self, batch):
        error = self.duration_values[batch["duration"]] - batch["reward"]
        return {"loss": super().losses(batch)["loss"] + error.square()}


def test_an_agent_learns_the_duration_that_pays():
    timer = {"data.timer": "ChosenDuration", "data.timer.seconds": [10, 20, 30]}
    run = fit(Timing, timer | {"data.reward": PaysFor20Seconds, "data.protocol.horizon": 300})
    env, times = run.reset(), []
    while not env.done:
        env.step(run.act(env.observe(), env.due))
        times.append(env.time)
    assert times == list(range(20, 301, 20))


class OldNames(PPO):
    def judge(self, played, logits, values):
        fields = super().judge(played, logits, values)
        self.note(chance=float(fields["log_chance"].mean()))
        return fields | {"advantage": 2 * fields["advantage"] + 1}


class NewNames(PPO):
    def estimate_advantages(self, played, logits, values):
        fields = super().estimate_advantages(played, logits, values)
        self.log_mean(chance=float(fields["log_prob"].mean()))
        return fields | {"advantage": 2 * fields["advantage"] + 1}


def test_hooks_are_called_under_their_released_names_too():
    fit(OldNames, {"method": "mine"}, "old")
    fit(NewNames, {"method": "mine"}, "new")
    assert_same_run("old", "new")
    assert float(rows("old")[0]["train/chance"]) < 0
