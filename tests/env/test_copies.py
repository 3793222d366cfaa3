"""A copy of an environment plays on exactly like the original, and independently of it."""

import pickle
from contextlib import closing
from copy import deepcopy

import gymnasium
import numpy as np
import pytest

from tsclight import env as parts
from tsclight.env import Detectors, Env, Protocol
from tsclight.env.wrappers import ParallelSignals, SingleSignal
from tsclight.errors import TsclightError
from tsclight.scenarios import load_scenario
from tsclight.simulators.cityflow import is_installed

COPIERS = {"deepcopy": deepcopy, "pickle": lambda x: pickle.loads(pickle.dumps(x))}
CASES = {
    "plain": ({"encoder": parts.AdvancedState(previous=True)}, parts.MaxPressure()),
    "limits": ({"protocol": parts.ESTFProtocol(horizon=300, max_red=80, min_green=12)}, parts.SOTL()),
    "detectors": (
        {"detectors": Detectors(reach=90, missed=0.2, noise=2, dead=0.1)},
        parts.Webster(window=40),
    ),
    "timer": ({"timer": parts.Monitor(), "reward": parts.Delay(spillback=True)}, parts.MaxMixedPressure()),
    "tracking": ({"encoder": parts.TrackedLookahead()}, parts.BeamSearch()),
}


@pytest.fixture(params=COPIERS)
def copy(request):
    return COPIERS[request.param]


def play(env, rule, until=np.inf):
    seen = []
    while not env.done and env.time < until:
        env.step(rule.choose(env.traffic, None))
        seen.append([env.time, env.observe(), env.rewards(), env.allowed, env.due])
    return [*seen, env.metrics()] if env.done else seen


@pytest.mark.parametrize("case", CASES)
def test_a_copy_in_mid_episode_plays_on_like_the_original(case, copy, monkeypatch):
    monkeypatch.setenv("TSCLIGHT_THREADS", "2")
    settings, rule = CASES[case]
    env = Env(load_scenario("grid2x2"), **{"protocol": Protocol(horizon=300), "episodes": 2} | settings)
    expected = play(env, rule)
    env.reset()
    start = play(env, rule, until=140)
    twin, astray = copy((env, rule)), copy(env)
    play(astray, parts.FixedTime())
    np.testing.assert_equal(start + play(*twin), expected)
    np.testing.assert_equal(start + play(env, rule), expected)
    twin[0].reset()
    np.testing.assert_equal(play(*twin), expected)


def test_the_wrappers_are_copied_with_their_seeds(copy):
    env = SingleSignal(protocol=Protocol(horizon=150))
    env.reset(seed=3)
    env.step(1)

    def rest(env):
        return [env.step(i % 4) for i in range(9)], env.reset(), [env.step(2) for _ in range(10)]

    np.testing.assert_equal(rest(copy(env)), rest(env))


@pytest.mark.parametrize("simulator", ["sumo", "cityflow"])
def test_another_makers_simulator_is_copied_only_between_episodes(simulator, copy, tmp_path, monkeypatch):
    if simulator == "sumo":
        pytest.importorskip("sumo")
    elif not is_installed():
        (tmp_path / "cityflow.py").write_text("from tsclight.cityflow import Engine")
        monkeypatch.syspath_prepend(tmp_path)
    rule = parts.MaxPressure()
    with closing(Env(load_scenario("grid1x1"), Protocol(horizon=90), simulator=simulator)) as env:
        env.reset([5])
        with closing(copy(env)) as twin:
            expected = play(twin, rule)
        start = play(env, rule, until=30)
        with pytest.raises(TsclightError, match="cannot be copied or pickled in mid-episode"):
            copy(env)
        np.testing.assert_equal(start + play(env, rule), expected)
        with closing(copy(env)) as twin:
            twin.reset([5])
            np.testing.assert_equal(play(twin, rule), expected)


def test_supersuit_plays_copies_side_by_side():
    supersuit = pytest.importorskip("supersuit")
    signals = ParallelSignals("grid1x2", protocol=Protocol(horizon=90))
    both = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(signals), 2)
    both.reset(seed=0)
    signals.reset(seed=1)
    for step in range(8):  # into the next episode
        rewards = both.step(np.array([0, 0, step % 4, 1]))[1]
        if signals.agents:
            alone = signals.step(dict(zip(signals.agents, (step % 4, 1), strict=True)))[1]
            assert rewards[2:].tolist() == list(alone.values())
    assert min(alone.values()) < 0


@pytest.mark.filterwarnings("ignore:.*(infinity|render_mode|unconventional)")
@pytest.mark.parametrize("mode", [None, "rgb_array"])
def test_gymnasium_makes_it_with_a_render_mode(mode, caplog):
    spec = gymnasium.envs.registration.EnvSpec("Signal-v0", SingleSignal)
    env = gymnasium.make(spec, render_mode=mode)
    assert env.reset(seed=0)[0] in env.observation_space and env.render_mode is None
    assert ("has no effect" in caplog.text) == bool(mode)
