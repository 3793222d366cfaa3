"""A controller gets what the detectors see, and nothing else."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from cuts import cut

from tsclight import env as parts
from tsclight.env import Detectors, Env, Protocol, Traffic
from tsclight.env.sensing.approaches import Approaches
from tsclight.env.sensing.sight import Sight
from tsclight.errors import TsclightError
from tsclight.scenarios import load_scenario, random_scenario
from tsclight.simulators.base import Simulator, Vehicles

ENCODERS = [kind for kind in map(vars(parts).get, parts.__all__) if getattr(kind, "features", None)]
ENCODERS.remove(parts.Encoder)


def in_turn(env):
    return (env.traffic.phase + (env.time % 30 == 0)) % env.layout.phase_mask.sum(-1)


def played(scenario="grid2x2", seconds=300, **settings):
    scenario = load_scenario(scenario) if isinstance(scenario, str) else scenario
    env = Env(scenario, Protocol(horizon=seconds), **settings)
    env.run(in_turn)
    return env


class Meddled:
    """A simulator in which whatever is out of sight is elsewhere, and every sum of the truth is wrong."""

    def __init__(self, env, hidden, rng):
        self.env, self.hidden, self.rng = env, hidden, rng
        self.vehicle_numbers = env.simulator.vehicle_numbers

    def vehicles(self):
        true = self.env.simulator.vehicles()
        hidden, share = self.hidden(true), self.rng.random(len(true.lane))
        changed = true.position * share, true.speed * (1 + share), true.top_speed, share, 100 * share
        return Vehicles(
            true.lane, *(np.where(hidden, new, old) for new, old in zip(changed, true[1:], strict=True))
        )

    def lanes(self):
        true = self.env.simulator.lanes()
        kept = {"backlog": true.backlog, "backlog_seconds": true.backlog_seconds}
        return true._make(self.rng.random(x.shape) for x in true)._replace(**kept)


@pytest.mark.parametrize("seed", range(8))
def test_moving_a_vehicle_that_is_out_of_sight_changes_no_observation(seed):
    rng = np.random.default_rng(seed)
    reach, queue_reach = sorted(rng.uniform(10, 80, 2))
    detectors = Detectors(
        reach, queue_reach, missed=0.2 * (seed % 2), noise=3.0, dead=0.1, approach=seed * 40
    )
    env = Env(random_scenario(seed), Protocol(horizon=150), detectors=detectors, episodes=2, seed=seed)
    length, moved = env.scenario.tracks.lane_length, []

    def hidden(true):
        """Too far from the end of its own lane, and so from any stop line beyond it."""
        far = length[true.lane % len(length)] - true.position > np.where(true.speed < 0.1, queue_reach, reach)
        moved.append(far.sum())
        return far

    other = Sight(Meddled(env, hidden, rng), env._approaches, detectors, seed)
    other.reset(range(2))
    while not env.done:
        env.step(in_turn(env), lambda env: other.watch(env.time))
        seen = env.traffic
        twin = Traffic(
            other, seen.layout, seen.protocol, seen.time, seen.phase, seen.green_time, seen.elapsed, {}
        )
        twin.due, twin.reach = seen.due, seen.reach
        for ours, theirs in zip((*seen.lanes, *seen.vehicles), (*twin.lanes, *twin.vehicles), strict=True):
            np.testing.assert_array_equal(ours, theirs)
    for kind in ENCODERS:
        np.testing.assert_array_equal(kind()(seen), kind()(twin))
    assert sum(moved) > 0


def test_detectors_that_reach_everywhere_see_the_truth():
    env = played(detectors=Detectors(reach=10_000), episodes=2)
    assert env.traffic is not env.truth
    for seen, true in zip(
        (*env.traffic.lanes, *env.traffic.vehicles), (*env.truth.lanes, *env.truth.vehicles), strict=True
    ):
        np.testing.assert_allclose(seen, true)


def test_the_papers_sight_has_whole_queues_and_near_moving_vehicles():
    env = played(detectors=Detectors(reach=40, queue_reach=inf))
    seen, true = env.traffic, env.truth
    np.testing.assert_array_equal(seen.lanes.queue, true.lanes.queue)
    np.testing.assert_array_equal(
        seen.lanes.vehicles, true.per_lane(true.standing | (true.to_stop_line <= 40))
    )
    assert 0 < seen.lanes.vehicle_seconds.sum() < true.lanes.vehicle_seconds.sum()


def test_rewards_and_metrics_read_the_truth():
    blind, seeing = (played(detectors=x, reward=parts.DistanceGap()) for x in (Detectors(dead=1), None))
    assert not blind.traffic.lanes.vehicle_seconds.any()
    assert seeing.rewards().all()
    np.testing.assert_array_equal(blind.rewards(), seeing.rewards())
    assert blind.metrics() == seeing.metrics()


def test_a_missed_vehicle_stays_missed():
    env = Env(load_scenario("grid2x2"), Protocol(horizon=600), detectors=Detectors(missed=0.3))
    outcomes = {}
    while not env.done:
        env.step(in_turn(env))
        seen = set(zip(*env.traffic.vehicles[:2], strict=True))
        for number, *place in zip(env.simulator.vehicle_numbers(), *env.truth.vehicles[:2], strict=True):
            outcomes.setdefault(number, set()).add(tuple(place) in seen)
    assert {len(found) for found in outcomes.values()} == {1}
    assert np.mean([False in found for found in outcomes.values()]) == pytest.approx(0.3, abs=0.06)


def test_any_simulator_can_number_its_vehicles():
    simulator = played(episodes=2).simulator
    assert simulator.vehicle_numbers().tolist() == Simulator.vehicle_numbers(simulator).tolist() != []


def test_noise_has_its_deviation():
    env = Env(load_scenario("grid3x3"), Protocol(horizon=600), detectors=Detectors(noise=2.0))
    metres, shares = [], []
    while not env.done:
        env.step(in_turn(env))
        seen, true = env.traffic, env.truth
        np.testing.assert_array_equal(seen.lanes.queue, true.lanes.queue)
        alone = (
            (true.lanes.vehicles.take(true.vehicles.lane) == 1) & (true.to_stop_line > 10) & ~true.standing
        )
        metres += list((seen.vehicles.position - true.vehicles.position)[alone])
        shares += list(seen.vehicles.speed[alone] / true.vehicles.speed[alone])
    assert (np.std(metres), np.std(shares)) == pytest.approx((2.0, 0.02), rel=0.15)


def test_faults_follow_from_the_seed():
    first, again, other = (played(detectors=Detectors(dead=0.25), seed=seed) for seed in (1, 1, 2))
    assert (first._sight.live == 0).mean() == 0.25
    np.testing.assert_array_equal(first.observe(), again.observe())
    assert (first.observe() != other.observe()).any()


@pytest.mark.parametrize("wrong", [{"reach": -1}, {"missed": 1.5}, {"noise": np.nan}, {"approach": -5}])
def test_wrong_settings_are_named(wrong):
    with pytest.raises(TsclightError, match=f"data.detectors.{next(iter(wrong))} is"):
        Detectors(**wrong)


@pytest.mark.parametrize("metres", [25, 280])
def test_a_cut_road_is_seen_as_one(metres):
    whole = load_scenario("grid2x2")
    env = played(cut(whole, metres if metres < 100 else whole.tracks.lane_length.min() - 25))
    seen, before = env.traffic, played(whole).traffic
    lengths = [x.both(x.tracks.lane_length[None]) for x in (seen, before)]
    np.testing.assert_allclose(*lengths, atol=10)
    np.testing.assert_array_equal(*(x.layout.upstream(x.green) for x in (seen, before)))
    by_road = [x.both(x.lanes.vehicles).reshape(-1, 3).sum(-1) for x in (seen, before)]
    assert np.abs(by_road[0] - by_road[1]).sum() < 0.35 * by_road[1].sum()  # the traffic itself differs
    assert seen.lanes.vehicles.sum() == env.truth.lanes.vehicles.sum()
    assert seen.lanes.distance.sum() == pytest.approx(env.truth.lanes.distance.sum())


def test_a_vehicle_before_the_cut_has_its_distance_to_the_stop_line():
    env = played(cut(load_scenario("grid1x1"), 25))
    seen, true = env.traffic, env.truth
    behind = np.isin(true.vehicle_lane, env.scenario.tracks.link_start_lane) & (
        env.layout.lane_signal[true.vehicle_lane] < 0
    )
    assert behind.any()
    expected = np.sort(true.to_stop_line + behind * 25.5)
    np.testing.assert_allclose(
        np.sort(seen.to_stop_line), expected, atol=10
    )  # a link to another lane is longer


def test_approach_0_follows_nothing():
    layout = parts.Layout(cut(load_scenario("grid1x1"), 25))
    assert [Approaches(layout, metres).followed for metres in (0, 20, 30)] == [False, False, True]
    assert replace(Detectors(), approach=0).perfect
