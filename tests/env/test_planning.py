"""The search over the next phases, against delays worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from frozen_traffic import frozen, queue

from tsclight.env import AdvancedMaxPressure, Env, Layout, LeastDelay, Lookahead, Protocol
from tsclight.env.planning import Planner
from tsclight.errors import TsclightError
from tsclight.scenarios import Demand, load_scenario

START = 11.111 / (2 * 2.0)  # what a car loses in getting up to speed
HEADWAY = 0.9 * (2 + 5 / 11.111)
WEST, SOUTH = 1, 4  # the straight lanes' slots; phases 0 and 1 serve them
THREE_AT_RED = 3 * 5 + 3 * (HEADWAY - 0.75)  # all wait out the clearance; they stand 0.75 s apart


def test_a_queue_at_red_waits_a_slot_longer_under_any_other_phase(cross):
    plans = Planner()(frozen(cross, queue(cross.incoming[0, SOUTH], 3)))
    later = THREE_AT_RED + 3 * 15
    assert plans.phase_delay[0, 0] == pytest.approx([later, THREE_AT_RED, later, later])
    assert plans.lane_delay[0, 0] == pytest.approx(np.eye(12)[SOUTH] * THREE_AT_RED)


def test_a_queue_at_green_needs_no_clearance(cross):
    plans = Planner()(frozen(cross, queue(cross.incoming[0, SOUTH], 3), phase=1))
    assert plans.phase_delay[0, 0, 1] == pytest.approx(THREE_AT_RED - 3 * 5)


def test_what_a_plan_leaves_waiting_is_charged_beyond_its_end(cross):
    plans = Planner(slots=1)(frozen(cross, queue(cross.incoming[0, SOUTH], 1)))
    assert plans.phase_delay[0, 0, :2] == pytest.approx([15 + 10 - START, 5])


@pytest.mark.parametrize(
    ("metres", "changing", "phase"),
    [([100], 5 + (20 + START - 10), 1), ([100, 130], 5 + (20 + START - 10) + (20 + START + HEADWAY - 13), 0)],
)
def test_the_green_is_held_for_two_cars_but_not_for_one(cross, metres, changing, phase):
    coming = [(cross.incoming[0, WEST], distance, 10.0) for distance in metres]
    traffic = frozen(cross, [*coming, *queue(cross.incoming[0, SOUTH], 1)])
    assert Planner()(traffic).phase_delay[0, 0, :2] == pytest.approx([20, changing])
    assert LeastDelay().choose(traffic, None) == phase


def test_an_empty_junction_keeps_its_phase(cross):
    assert LeastDelay().choose(frozen(cross, phase=2), None) == 2


def test_vehicles_waiting_to_enter_are_planned_for(cross):
    traffic = frozen(cross, backlog={cross.incoming[0, SOUTH]: 4})  # they reach the line from 25 s on
    delays = Planner()(traffic).phase_delay[0, 0]
    assert delays == pytest.approx(0)
    assert Planner()(traffic).pattern[0, 0, SOUTH] & 0b110 == 0b110


def test_the_second_pass_expects_what_the_neighbour_sends():
    layout = Layout(load_scenario("grid1x2"))
    traffic = frozen(layout, queue(layout.incoming[0, WEST], 3), phase=0)
    traffic.phase[0, 1] = 1
    alone, together = (Planner(passes=passes)(traffic) for passes in (1, 2))
    assert traffic.incoming(alone.sent.sum(-1))[0, 1, :3] == pytest.approx([1, 1, 1])  # a third to each lane
    assert alone.phase_delay[0, 1].max() == 0
    assert together.phase_delay[0, 1].min() > 0  # its straight and left lanes cannot both have green


def test_the_encoder_gives_each_lane_the_regret_of_its_phase(cross):
    ahead = cross.outgoing[0, cross.exits[0, SOUTH] > 0][0]
    at_its_start = (ahead, cross.scenario.tracks.lane_length[ahead] - 10, 0.0)
    traffic = frozen(cross, [*queue(cross.incoming[0, SOUTH], 3), at_its_start])
    seen = {name: x[0, 0] for name, x in Lookahead().features(traffic).items()}
    assert seen["regret"][[SOUTH, WEST, 2]] == pytest.approx([0, 2 * np.log(1 + 45 / 2), 0])
    assert seen["near_best"][[SOUTH, WEST]] == pytest.approx([4, 4 * np.exp(-45 / 4)])
    assert seen["planned_delay"][SOUTH] == pytest.approx(np.sqrt(THREE_AT_RED) / 4)
    assert seen["jam_at_exit"][[SOUTH, WEST]] == pytest.approx([0.5, 0])


@pytest.mark.parametrize("name", ["grid2x2", "towns6"])
def test_planning_beats_advanced_mp(name):
    env = Env(load_scenario(name), Protocol(horizon=1200))
    planned, pressed = (
        env.run(lambda env, rule=rule: rule.choose(env.traffic, None))["travel_time"]
        for rule in (LeastDelay(), AdvancedMaxPressure())
    )
    assert planned < 0.97 * pressed


@pytest.mark.parametrize("seed", range(4))
def test_an_episode_is_seen_the_same_alone_and_in_a_batch(seed):
    scenario, rng = load_scenario(f"random{seed}"), np.random.default_rng(seed)
    one, three = (Env(scenario, Protocol(horizon=300), Lookahead(), episodes=n) for n in (1, 3))
    one.reset([7])
    three.reset([5, 6, 7])
    while not one.done:
        phases = rng.integers(one.layout.phase_mask.sum(-1), size=three.due.shape)
        one.step(phases[2:])
        three.step(phases)
        assert np.isfinite(three.observe()).all()
        assert three.observe()[2] == pytest.approx(one.observe()[0])


def test_a_scenario_with_no_vehicle_can_be_planned():
    scenario = load_scenario("grid1x1")
    none = np.zeros(0, dtype=np.int64)
    empty = Demand((), (), none, none, np.zeros(0), none, none)
    assert np.isfinite(Env(replace(scenario, demand=empty), encoder=Lookahead()).observe()).all()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"slots": 8}, "slots are 8, but must be from 1 to 7"),
        ({"passes": 0}, "at least 1"),
        ({"seconds": 0}, "at least 1"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(TsclightError, match=cause):
        Lookahead(**settings)
