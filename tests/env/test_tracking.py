"""Tracking and the beam search, against values worked out by hand."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from cuts import cut
from frozen_traffic import frozen, queue

from tsclight.env import (
    AdvancedMaxPressure,
    BeamSearch,
    Detectors,
    Env,
    FixedGreen,
    Layout,
    Protocol,
    RescoProtocol,
    TrackedLookahead,
)
from tsclight.env.planning import Forecaster
from tsclight.env.planning.beam.model import Model
from tsclight.errors import TsclightError
from tsclight.scenarios import Demand, load_scenario

MODEL = Model(patience=1e12, urgency=0)  # every second counts the same
START = 11.111 / (2 * 2.0)  # what a car loses in getting up to speed
HEADWAY = MODEL.discharge * (2 + 5 / 11.111)
WEST, SOUTH = 1, 4  # the straight lanes' slots; phases 0 and 1 serve them
THREE_AT_RED = 3 * 5 + 3 * (HEADWAY - 0.75)  # all wait out the clearance; they stand 0.75 s apart


class Signals:
    """A forecaster that is shown one moment after another, with 100 m of sight."""

    def __init__(self, layout, **settings):
        self.layout, self.memory, self.forecaster = layout, {}, Forecaster(**settings)
        self.forecaster.model = MODEL

    def see(self, vehicles=(), live=None, **moment):
        traffic = frozen(self.layout, vehicles, memory=self.memory, **moment)
        traffic.reach = 100.0
        if live is not None:
            traffic.live = live
        return self.forecaster(traffic)


@pytest.fixture(scope="module")
def pair():
    return Layout(load_scenario("grid1x2"))


def two_cars_leave(signals):
    """They stand at the first signal's stop line, get green at second 5, and are gone at second 15."""
    lane = signals.layout.incoming[0, WEST]
    signals.see(queue(lane, 2), time=0, phase=1, distance={lane: 100 + 92.5})
    return signals.see(time=15, phase=0, green_time=10, distance={lane: 200})


def test_departures_are_counted_from_the_metres_driven_in_sight(pair):
    left = two_cars_leave(Signals(pair)).belief.left[0, pair.incoming[0, WEST]]
    assert left.sum() == 2
    assert np.flatnonzero(left).tolist() == [int(5 + START), int(5 + START + HEADWAY)]


@pytest.mark.parametrize(("tracking", "each"), [(True, 2 / 3), (False, 0)])
def test_the_next_signal_expects_them_on_each_of_its_lanes(pair, tracking, each):
    forecast = two_cars_leave(Signals(pair, tracking=tracking))
    assert forecast.belief.load[0, pair.incoming[1]] == pytest.approx([each] * 3 + [0] * 9)


def test_they_are_due_after_a_free_drive(pair):
    forecast, tracks = two_cars_leave(Signals(pair)), pair.scenario.tracks
    lane, ahead = pair.incoming[:, WEST]
    (across,) = tracks.link_length[(tracks.link_start_lane == lane) & (tracks.link_end_lane == ahead)]
    drive = round((across + tracks.lane_length[ahead]) / 11.111)
    queues = forecast.queues  # of the signal that planned last
    assert queues.arrival[WEST, :2] == pytest.approx(np.array([7, 10]) + 0.5 + drive - 15)
    assert queues.size[WEST, :2] == pytest.approx([1 / 3, 1 / 3])


def test_a_road_that_no_signal_feeds_is_expected_to_go_on_as_it_has(cross):
    signals, lanes = Signals(cross), cross.incoming[0, :3]
    signals.see(queue(lanes[1], 5), time=0, distance={lanes[1]: 500 - 75})
    belief = signals.see(queue(lanes[1], 5), time=0, distance={lanes[1]: 500 - 75}).belief
    shares = np.array([1, 6, 1]) / 8  # each lane starts with one vehicle
    assert belief.share[0, lanes] == pytest.approx(shares)
    assert belief.flow[0, lanes] == pytest.approx(shares * 5 / (900 * (1 - np.exp(-120 / 900))))


def test_a_dead_lane_is_taken_to_fill_as_the_like_lanes_do(cross):
    signals, live = Signals(cross), np.ones((1, len(cross.lane_signal)), dtype=bool)
    dead, like = cross.incoming[0, [SOUTH, WEST]]
    live[0, dead], moment = False, {"phase": 2, "distance": {like: 600 - 112.5}}
    signals.see(queue(like, 6), live, time=0, **moment)
    belief = signals.see(queue(like, 6), live, time=30, **moment).belief
    flow = (3 / 5) * 2 / (900 * (1 - np.exp(-150 / 900)))  # the three live straight lanes have 2 each
    assert belief.hidden[0, dead] == pytest.approx(30 * flow)
    assert belief.hidden.sum() == belief.hidden[0, dead]


def test_a_road_that_is_cut_is_tracked_as_a_whole(pair):
    whole, parts = (two_cars_leave(Signals(x)).roads for x in (pair, Layout(cut(pair.scenario, 25))))
    assert len(whole.sources.seconds) == 18
    assert np.sort(parts.sources.seconds) == pytest.approx(np.sort(whole.sources.seconds), abs=0.5)
    assert parts.sources.share == pytest.approx(1)


def test_every_vehicle_that_came_into_sight_is_counted():
    env = Env(load_scenario("grid1x2"), Protocol(horizon=400), detectors=Detectors(100, inf))
    rule, seen = BeamSearch(), set()

    def watch(env):
        true, numbers = env.simulator.vehicles(), env.simulator.vehicle_numbers()
        near = env.scenario.tracks.lane_length[true.lane] - true.position <= 100
        seen.update(zip(true.lane[near].tolist(), numbers[near].tolist(), strict=True))

    env.run(lambda env: rule.choose(env.traffic, None), watch)
    truth = np.bincount([lane for lane, _ in seen], minlength=len(env.layout.lane_signal))
    lanes = env.layout.incoming
    assert truth[lanes].sum() > 100
    assert rule.forecaster(env.traffic).belief.arrived[0, lanes] == pytest.approx(truth[lanes])


def test_a_queue_at_red_waits_a_decision_longer_under_any_other_phase(cross):
    found = Signals(cross).see(queue(cross.incoming[0, SOUTH], 3)).found
    assert found.regret[0, 0] == pytest.approx([45, 0, 45, 45], abs=1e-3)
    assert found.lane_delay[0, 0, SOUTH] == pytest.approx(THREE_AT_RED)
    assert found.until_green[0, 0, [SOUTH, WEST]] == pytest.approx([0, 75])


def test_a_lane_that_stands_at_green_gives_way_to_one_that_can_move(cross):
    stuck = [(lane, metres, 0.0, 100) for lane, metres, _ in queue(cross.incoming[0, WEST], 5)]
    vehicles = [*stuck, *queue(cross.incoming[0, SOUTH], 1)]
    assert BeamSearch().choose(frozen(cross, vehicles, green_time=0), None) == 0
    assert BeamSearch().choose(frozen(cross, vehicles, green_time=15), None) == 1


def test_an_empty_junction_keeps_its_phase(cross):
    assert BeamSearch().choose(frozen(cross, phase=2), None) == 2


def test_the_encoder_gives_each_phase_its_regret(cross):
    encoder = TrackedLookahead()
    encoder.forecaster.model = MODEL
    seen = encoder.features(frozen(cross, queue(cross.incoming[0, SOUTH], 3)))
    regret = 2 * np.log(1 + 45 / 2)
    assert seen["regret"][0, 0, [SOUTH, WEST]] == pytest.approx([0, regret], abs=1e-3)
    assert seen["phase_prior"][0, 0] == pytest.approx(
        -1.2 * regret * np.array([1, 0, 1, 1] + [0] * 8), abs=1e-3
    )


def test_neither_routes_nor_vehicles_out_of_sight_reach_the_policy():
    """A vehicle needs over 15 s to come into sight. Until then, the traffic could be any other."""
    scenario = load_scenario("grid1x2")
    demand = scenario.demand
    other = replace(demand, route=np.where(demand.start_time < 60, demand.route, demand.route[::-1]))
    protocol, observed = Protocol(interval=5, clearance=2, horizon=150), []
    for traffic in demand, other:
        env = Env(replace(scenario, demand=traffic), protocol, TrackedLookahead(), detectors=Detectors(60))
        observed.append([])
        while not env.done:
            observed[-1].append((env.observe(), env.truth.lanes.vehicles.copy()))
            env.step(np.full((1, 2), env.time // 20 % 4))
    same = np.array([list(map(np.array_equal, *both)) for both in zip(*observed, strict=True)])
    assert same[:16, 0].all() and not same[15, 1]  # at second 75 the truth differs, and what is seen does not
    assert not same[-1, 0]


@pytest.mark.parametrize(
    ("protocol", "timer"),
    [
        (Protocol(horizon=900), None),
        (RescoProtocol(horizon=900), None),
        (Protocol(horizon=600, min_green=5, max_red=90, cyclic=True), FixedGreen(1)),
    ],
)
def test_the_search_beats_advanced_mp(protocol, timer):
    env = Env(load_scenario("towns4"), protocol, timer=timer, detectors=Detectors(200))
    planned, pressed = (
        env.run(lambda env, rule=rule: rule.choose(env.traffic, None))["mean_delay"]
        for rule in (BeamSearch(), AdvancedMaxPressure())
    )
    assert planned < 0.95 * pressed


def test_tracking_pays_at_short_sight():
    env = Env(load_scenario("grid2x2"), Protocol(horizon=1800), detectors=Detectors(50))
    tracked, untracked = (
        env.run(lambda env, rule=rule: rule.choose(env.traffic, None))["mean_delay"]
        for rule in (BeamSearch(), BeamSearch(tracking=False))
    )
    assert tracked < 0.95 * untracked


@pytest.mark.parametrize("seed", range(4))
def test_an_episode_is_seen_the_same_alone_and_in_a_batch(seed):
    scenario, rng = load_scenario(f"random{seed}"), np.random.default_rng(seed)
    detectors = Detectors(80, missed=0.2, noise=2.0, dead=0.2) if seed % 2 else None
    one, three = (
        Env(scenario, Protocol(horizon=300), TrackedLookahead(), episodes=n, detectors=detectors)
        for n in (1, 3)
    )
    one.reset([7])
    three.reset([5, 6, 7])
    while not one.done:
        assert np.isfinite(three.observe()).all()
        assert three.observe()[2] == pytest.approx(one.observe()[0], abs=1e-4)
        phases = rng.integers(one.layout.phase_mask.sum(-1), size=three.due.shape)
        one.step(phases[2:])
        three.step(phases)


def test_a_scenario_with_no_vehicle_can_be_planned():
    none = np.zeros(0, dtype=np.int64)
    empty = replace(load_scenario("grid1x1"), demand=Demand((), (), none, none, np.zeros(0), none, none))
    assert np.isfinite(Env(empty, encoder=TrackedLookahead()).observe()).all()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"horizon": 91}, "horizon is 91, but must be from 1 to 90"),
        ({"width": 0}, "width is 0"),
        ({"passes": 0}, "passes is 0"),
        ({"seconds": 0}, "seconds is 0"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(TsclightError, match=cause):
        TrackedLookahead(**settings)
