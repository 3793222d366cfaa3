"""The guard against a standstill, on observations written by hand."""

from dataclasses import replace

import numpy as np
import pytest

from tsclight.agents import PPO
from tsclight.agents.support.stalls import StallGuard
from tsclight.env import ApproachProfile, Env, QueueLength
from tsclight.errors import TsclightError
from tsclight.scenarios import load_scenario

DUE = np.ones((1, 1), dtype=bool)
ANY = [0, 1, 2]


@pytest.fixture(scope="module")
def env():
    return Env(load_scenario("grid1x1"), encoder=ApproachProfile())


@pytest.fixture
def guard(env):
    """Phase k serves lane k, and lane 3 turns freely."""
    return StallGuard(
        replace(env.spec, features=("green", "queue", "moving_0"), serves=np.eye(3, 4)[None]), 2
    )


def allowed(guard, phase, queue, moving=(0, 0, 0, 0), due=DUE):
    observation = np.stack([np.eye(3, 4)[phase], queue, moving], -1)[None, None]
    return np.flatnonzero(guard.allowed(observation, due)).tolist()


def test_in_a_standstill_each_queue_gets_green_in_turn(guard):
    assert allowed(guard, 0, [0, 0, 5, 0]) == ANY
    assert allowed(guard, 0, [0, 9, 5, 0]) == ANY
    assert allowed(guard, 0, [0, 9, 5, 0]) == [2]  # the shorter queue, which has waited longer
    assert allowed(guard, 2, [0, 9, 5, 0]) == [1]
    assert allowed(guard, 1, [0, 4, 5, 0]) == ANY


@pytest.mark.parametrize(
    ("queue", "moving", "choices"),
    [
        ([0, 0, 5, 0], [1, 0, 0, 0], ANY),  # the green is in use
        ([3, 0, 0, 0], [0, 0, 0, 0], ANY),  # nobody waits at red
        ([0, 0, 0, 7], [0, 0, 0, 0], ANY),  # no phase would help
        ([0, 0, 5, 0], [0, 1, 0, 1], [2]),  # driving up to a red light, or turning freely, changes nothing
    ],
)
def test_what_counts_as_a_standstill(guard, queue, moving, choices):
    assert [allowed(guard, 0, queue, moving) for _ in range(3)] == [ANY, ANY, choices]


def test_only_a_signals_own_decisions_count_and_only_in_this_episode(guard):
    assert [allowed(guard, 0, [0, 0, 5, 0], due=~DUE) for _ in range(5)] == [ANY] * 5
    assert [allowed(guard, 0, [0, 0, 5, 0]) for _ in range(3)][-1] == [2]
    guard.forget()
    assert allowed(guard, 0, [0, 0, 5, 0]) == ANY


def test_an_agent_follows_it_unless_exploring(env):
    agent = PPO(patience=1)
    agent.prepare(env)
    observation = np.zeros_like(env.observe())
    for phase, lanes in enumerate(env.spec.serves[0]):
        observation[0, 0, :, env.spec.features.index("queue")] = lanes
        agent.forget()
        assert [agent.act(observation).item() for _ in range(2)][-1] == phase
    rng = np.random.default_rng(0)
    assert {agent.act(observation, rng=rng).item() for _ in range(50)} == {0, 1, 2, 3}


def test_another_encoder_gets_a_warning_and_no_patience_an_error(caplog):
    PPO(patience=3).prepare(Env(load_scenario("grid1x1"), encoder=QueueLength()))
    assert "model.patience does nothing" in caplog.text
    with pytest.raises(TsclightError, match="patience"):
        PPO(patience=0)
