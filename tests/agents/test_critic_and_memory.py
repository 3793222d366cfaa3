"""PPO with a critic of its own, and with torch's recurrent modules."""

import numpy as np
import pytest
import torch
from tiny_runs import TINY, assert_same_run, checkpoint, rows
from torch import nn

import tsclight
from tsclight.agents import PPO
from tsclight.env import Detectors, Encoder, Env, Reward, VehicleCount
from tsclight.errors import TsclightError
from tsclight.networks import FRAP, MLP, Memory, RecurrentNetwork
from tsclight.scenarios import load_scenario

pytestmark = pytest.mark.usefixtures("beside_the_examples")


def fit(settings, run_dir="run"):
    return tsclight.fit({}, TINY | {"model": PPO} | settings, run_dir=run_dir)


def test_the_critic_reads_the_truth_and_the_actor_the_detectors():
    parts = {"encoder": VehicleCount(), "critic_encoder": VehicleCount()}
    short = Env(load_scenario("grid1x2"), detectors=Detectors(reach=20), **parts)
    whole = Env(load_scenario("grid1x2"), **parts)
    for env in short, whole:
        for _ in range(8):
            env.step(np.zeros((1, 2), dtype=int))
    assert np.array_equal(short.observe_for_critic(), whole.observe())
    assert short.observe().sum() < whole.observe().sum()


def test_the_critic_has_its_own_network_and_encoder_and_is_never_used_to_act():
    settings = {"model.network": FRAP, "model.critic": MLP, "data.critic_encoder": "WaitAndSpeed"}
    fit(settings)
    run = tsclight.load_run("run")
    actor, critic = run.agent.actor, run.agent.critic
    assert (type(actor), type(critic)) == (FRAP, MLP)
    assert critic.spec.features != actor.spec.features
    critic.register_forward_pre_hook(lambda *_: pytest.fail("the critic acts"))
    assert run.agent.evaluate(run.data.evaluation_env)["finished"] > 0


@pytest.mark.parametrize("still", ["actor", "critic"])
def test_the_actor_and_the_critic_each_have_their_learning_rate(still):
    rates = {"model.learning_rate": 0.01 * (still != "actor"), "model.critic_learning_rate": 0.01}
    rates["model.critic_learning_rate"] *= still != "critic"
    first = fit({"model.learning_rate": 0, "trainer.max_epochs": 1}, "first").agent
    trained = fit(rates).agent
    for name in "actor", "critic":
        before, after = (
            nn.utils.parameters_to_vector(getattr(x, name).parameters()) for x in (first, trained)
        )
        assert before.equal(after) == (name == still)


def test_both_learning_rates_fall_and_a_resume_keeps_them():
    rates = {"model.learning_rate": 0.001, "model.critic_learning_rate": 0.004}
    fit(rates | {"model.final_learning_rate": 0.5})
    groups = checkpoint("run")["optimizer_states"][0]["param_groups"]
    assert groups[1]["lr"] == pytest.approx(4 * groups[0]["lr"]) and groups[0]["lr"] < 0.001
    for run_dir, rounds in ("whole", 4), ("cut", 2):
        fit(rates | {"model.final_learning_rate": 1.0, "trainer.max_epochs": rounds}, run_dir)
    with pytest.raises(TsclightError, match="learning"):
        tsclight.fit(
            ckpt_path="cut", trainer={"max_epochs": 4}, overrides={"model.critic_learning_rate": 1.0}
        )
    tsclight.fit(ckpt_path="cut", trainer={"max_epochs": 4})
    assert_same_run("cut", "whole")


def test_the_last_actions_are_features():
    encoder = VehicleCount(last_action=True, neighbour_actions=True)
    env = Env(load_scenario("grid1x2"), encoder=encoder)
    env.step(np.array([[1, 3]]))
    lanes = dict(zip(env.spec.features, env.observe()[0].sum(1).T.tolist(), strict=True))
    assert [lanes[f"last_action[{phase}]"] for phase in range(4)] == [[0, 0], [12, 0], [0, 0], [0, 12]]
    # Each has one road of three lanes from the other.
    assert [lanes[f"neighbour_action[{phase}]"] for phase in range(4)] == [[0, 0], [0, 3], [0, 0], [3, 0]]


MODULES = {
    "gru": lambda: nn.GRU(5, 7, num_layers=2),
    "lstm": lambda: nn.LSTM(5, 7, num_layers=2, batch_first=True),
    "projected lstm": lambda: nn.LSTM(5, 7, proj_size=3),
    "rnn": lambda: nn.RNN(5, 7),
}


@pytest.mark.filterwarnings("ignore:LSTM with projections")
@pytest.mark.parametrize("kind", MODULES)
def test_a_memory_step_by_step_equals_the_module_on_the_whole_sequence(kind):
    torch.manual_seed(0)
    module, inputs = MODULES[kind](), torch.randn(6, 2, 3, 5)
    sequences = inputs.flatten(1, 2)
    wanted = (
        module(sequences.transpose(0, 1))[0].transpose(0, 1) if module.batch_first else module(sequences)[0]
    )
    memory = Memory(module)
    state = torch.zeros(2, 3, memory.state_size)
    for step, expected in zip(inputs, wanted, strict=True):
        output, state = memory(step, state)
        torch.testing.assert_close(output.flatten(0, 1), expected)


class Remembering(RecurrentNetwork):
    """It reads the other signals too."""

    def __init__(self, spec):
        super().__init__(spec)
        self.memory, self.head = Memory(nn.LSTM(spec.inputs, 8, num_layers=2)), nn.Linear(8, spec.outputs)
        self.state_size = self.memory.state_size

    def step(self, observation, state):
        output, state = self.memory((observation + observation.mean(1, keepdim=True)).flatten(2), state)
        return 10 * self.head(output), state


class Replaying(PPO):
    """Keeps the logits with which it played, and those that it then works out for learning."""

    def explore(self, scores, rng):
        self.acted = [*getattr(self, "acted", []), scores]
        return super().explore(scores, rng)

    def compute_targets(self, played):
        rows = np.stack(self.acted)
        self.mean_played = np.take_along_axis(
            torch.tensor(rows).log_softmax(-1).numpy(), self.whole.action[:-1, ..., None], -1
        )[..., 0][self.whole.decided[:-1]].mean()
        self.acted = []
        return {}

    def samples(self, played):
        self.whole = played
        pool = super().samples(played)
        self.mean_replayed = pool["log_prob"][pool["decided"]].mean()
        return pool


@pytest.mark.parametrize(
    "settings",
    [
        {"model.network": Remembering},
        {"model.network": Remembering, "data.timer": "CountedGreen", "model.critic": MLP},
        {"model.network": "RecurrentMLP", "data.timer": "CountedGreen", "model.shared": False},
    ],
)
def test_the_update_sees_the_memory_that_the_agent_played_with(settings):
    frozen = {"model.learning_rate": 0, "model.stretch": 40, "data.protocol.horizon": 200}
    agent = fit(settings | frozen | {"model": Replaying, "trainer.max_epochs": 2}).agent
    assert agent.mean_replayed == pytest.approx(agent.mean_played, abs=1e-5)
    assert abs(float(rows("run")[-1]["train/kl"])) < 1e-7


class Blind(Encoder):
    def features(self, traffic):
        return {"nothing": 0.0 * traffic.green}


class PaysForTheClock(Reward):
    """Phase 0 at the first decision, 1 at the second, and so on in turn."""

    def value(self, traffic):
        return (traffic.phase == (traffic.time // 15 - 1) % 2) * 1.0


@pytest.mark.parametrize(("network", "learns"), [("RecurrentMLP", True), ("MLP", False)])
def test_only_a_network_with_a_memory_learns_to_count(network, learns):
    task = {"data.encoder": Blind, "data.encoder.phase": False, "data.reward": PaysForTheClock}
    brisk = {"model.learning_rate": 0.01, "model.gamma": 0.0, "model.passes": 8, "evaluate_every": 100}
    size = {"data.protocol.horizon": 60, "data.episodes": 32, "trainer.max_epochs": 20}
    fit(task | brisk | size | {"model.network": network})
    assert (float(rows("run")[-1]["train/reward"]) > 0.7) == learns
