"""No policy breaks a limit. The lights that were shown are checked second by second."""

import numpy as np
import pytest

from tsclight import env as parts
from tsclight.env import Detectors, Env, Protocol
from tsclight.env.wrappers import SingleSignal
from tsclight.errors import TsclightError
from tsclight.scenarios import load_scenario, random_scenario

POLICIES = {
    "never changes": lambda env, rng: env.traffic.phase,
    "wants the first": lambda env, rng: 0 * env.traffic.phase,
    "wants two": lambda env, rng: (env.traffic.phase == 0) * (env.layout.phase_mask.sum(-1) - 1),
    "any": lambda env, rng: rng.integers(env.layout.phase_mask.sum(-1), size=env.due.shape),
    "any allowed": lambda env, rng: (env.allowed * (1 + rng.random(env.allowed.shape))).argmax(-1),
}
TIMERS = [
    None,
    None,
    parts.FixedGreen(1),
    parts.FixedGreen(70),
    parts.Monitor(alpha=-1),
    parts.CountedGreen(),
]


class Inspector:
    """Reads the greens and the waits at red off the lights and the true queues."""

    def __init__(self, env):
        self.greens, self.shown, self.longest_red = [[] for _ in env.layout.junctions], None, 0
        self.waited = np.zeros(env.layout.incoming.shape)

    def __call__(self, env):
        layout = env.layout
        matches = layout.greens == env.lights[0, layout.junctions, None]
        phases = np.where(matches.any(-1), matches.argmax(-1), -1)
        for signal, phase in enumerate(phases):
            if phase >= 0 and (self.shown is None or self.shown[signal] != phase):
                self.greens[signal].append([phase, 0])
            if phase >= 0:
                self.greens[signal][-1][1] += 1
        self.shown = phases
        red = layout.serves.any(1) & ~(layout.serves * matches[..., None]).any(1)
        waits = (env.simulator.lanes().queue[0, layout.incoming] > 0) | (self.waited > 0)
        self.waited = (self.waited + 1) * (red & waits)
        self.longest_red = max(self.longest_red, self.waited.max())


def limited_env(seed):
    """Limits drawn at random, and loosened until they can hold."""
    rng = np.random.default_rng(seed)
    scenario = load_scenario("grid1x2") if seed % 3 == 0 else random_scenario(seed)
    kind, timer = (
        (Protocol, parts.ESTFProtocol, parts.MonitorLightProtocol)[seed // 3 % 3],
        TIMERS[rng.integers(6)],
    )
    detectors = [None, Detectors(dead=0.5), Detectors(reach=20), Detectors(missed=0.5, noise=5)][
        rng.integers(4)
    ]
    least = int(rng.choice([1, 7, 18]))
    limits = {"min_green": least, "max_green": least + 15 + int(rng.integers(40)), "cyclic": bool(seed % 2)}
    if seed % 5 == 0:
        del limits["max_green"]
    for max_red in range(10, 600, 1 + seed % 4 * 20):
        try:
            protocol = kind(horizon=400, phases=[4, None][seed % 2], max_red=max_red, **limits)
            return Env(scenario, protocol, timer=timer, detectors=detectors)
        except TsclightError as error:
            if "one green" in str(error):
                del limits["max_green"]
    raise AssertionError("no max_red holds")


@pytest.mark.parametrize("seed", range(30))
def test_no_policy_breaks_a_limit(seed):
    env, rng = limited_env(seed), np.random.default_rng(seed)
    protocol = env.protocol
    for name in list(POLICIES)[seed % 2 :: 2]:

        def policy(env, name=name):
            assert env.allowed.any(-1).all()
            return POLICIES[name](env, rng)

        reported = env.run(policy, inspector := Inspector(env))["max_red_time"][0]
        assert inspector.longest_red <= protocol.max_red, name
        if not env.scenario.name.startswith("random"):  # whose odd movements may be green in no phase
            assert reported <= protocol.max_red, name
        for signal, greens in enumerate(inspector.greens):
            phases, seconds = np.array(greens).T
            assert seconds[:-1].min(initial=400) >= protocol.min_green, name
            assert seconds.max() <= (protocol.max_green or 400), name
            cycle = sorted(green for green in env.layout.greens[signal] if green >= 0)
            places = [cycle.index(env.layout.greens[signal, phase]) for phase in phases]
            assert not protocol.cyclic or set(np.diff(places) % len(cycle)) <= {1}, name


def test_the_tightest_max_red_makes_four_phases_take_turns():
    env = Env(load_scenario("grid1x1"), Protocol(horizon=300, max_red=50), detectors=Detectors(dead=1))
    env.run(lambda env: env.traffic.phase, inspector := Inspector(env))
    assert inspector.greens[0][:6] == [[0, 15], [1, 10], [2, 10], [3, 10], [0, 10], [1, 10]]


def test_a_lane_that_is_seen_to_be_empty_is_not_served():
    scenario = load_scenario("grid1x1")
    env = Env(scenario, Protocol(horizon=300, max_red=50))
    env.reset(
        demand=type(scenario.demand)(
            **vars(scenario.demand) | {"start_time": scenario.demand.start_time + 900}
        )
    )
    while not env.done:
        assert env.allowed.all()
        env.step(env.traffic.phase)


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        ({"max_red": 49}, "may have to wait 50 s: for 3 other phases of at least 15 s"),
        ({"max_red": 90, "min_green": 11}, "may have to wait 95 s"),
        ({"max_red": 49, "cyclic": True}, "may have to wait 50 s"),
        ({"max_green": 9}, "the shortest green lasts 10 s"),
        ({"min_green": 12, "max_green": 20}, "the shortest green lasts 25 s"),
        ({"min_green": 30, "max_green": 20}, "above max_green"),
        ({"max_red": 0}, "at least 1"),
        ({"max_red": 99, "green_phases": {"intersection_1_1": [1, 2]}}, "none of its green_phases serves"),
    ],
)
def test_limits_that_cannot_hold_are_refused(limits, reason):
    with pytest.raises(TsclightError, match=reason):
        Env(load_scenario("grid1x1"), Protocol(**limits))


RULES = [kind for kind in map(vars(parts).get, parts.__all__) if getattr(kind, "choose", None)]
RULES.remove(parts.Rule)
RULES.remove(parts.LanguageModel)  # it needs a server, which test_language_model.py has


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("kind", RULES)
def test_every_rule_chooses_an_allowed_phase(kind, cyclic):
    protocol = Protocol(horizon=400, min_green=20, max_green=45, max_red=100, cyclic=cyclic)
    env, rule, rng = Env(load_scenario("grid1x2"), protocol), kind(), np.random.default_rng(0)
    while not env.done:
        phases = rule.choose(env.traffic, rng)
        assert np.take_along_axis(env.allowed, phases[..., None], -1).all()
        env.step(phases)


def test_gymnasium_users_get_the_mask():
    env = SingleSignal(protocol=Protocol(min_green=20, cyclic=True))
    assert env.reset(seed=0)[1]["action_mask"].tolist() == [1, 1, 0, 0]
    info = env.step(3)[-1]  # which stands for moving on
    assert info["action_mask"].tolist() == env.action_masks().tolist() == [0, 1, 0, 0]
    assert env.action_space.sample(info["action_mask"]) == 1


def test_max_red_time_is_the_wait_that_the_lights_show():
    env = Env(load_scenario("grid1x2"), Protocol(horizon=900))
    metrics = env.run(lambda env: 0 * env.traffic.phase + env.time // 210 % 4, inspector := Inspector(env))
    assert metrics["max_red_time"] == inspector.longest_red > 300
    assert env.warnings()[0].startswith("Starvation: lane 'road_")


def test_vehicles_that_stand_at_a_light_that_changes_are_in_gridlock():
    env = Env(load_scenario("grid1x2"), Protocol(horizon=3000))
    env.run(lambda env: np.array([[1, env.time // 30 % 4]]))  # the first signal blocks the second
    starvation, gridlock = env.warnings()
    assert repr(env.layout.signal_ids[0]) in starvation
    assert 0 < int(gridlock.split()[-3]) < int(gridlock.split()[5]) == env.metrics()["gridlocked"]
