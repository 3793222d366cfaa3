"""``StepSimulator`` works out the readings that the built-in engine keeps for itself."""

import numpy as np
import pytest

from tsclight.env import Layout
from tsclight.errors import TsclightError
from tsclight.scenarios import Grid, Trips, grid_scenario, random_scenario
from tsclight.scenarios.lights import own_plan
from tsclight.simulators import StepSimulator, VehicleState, list_departures, make_simulator

JAMMED = grid_scenario(Grid(1, 2, lengths=(90.0,), cross_lengths=(80.0,)), Trips(rate=1200))


class OnTheEngine(StepSimulator):
    """Tells only where the built-in engine's vehicles are."""

    def start(self, departures, seed):
        engine = make_simulator("builtin", self.scenario, 1, self.lane_signal)
        engine.reset([seed], 240)
        return engine, departures, set()

    def step(self, state, second, phases):
        engine, departures, entered = state
        engine.advance(phases[None, None])
        poses = engine.poses()
        entered.update(poses.vehicle.tolist())
        yield from map(VehicleState, *(field[::-1] for field in poses[:4]))
        outside = [each.number for each in departures if each.second <= second and each.number not in entered]
        backlog = engine.lanes().backlog[0].astype(int)
        for number, lane in zip(outside, np.repeat(np.arange(len(backlog)), backlog), strict=True):
            yield VehicleState(number, lane, waiting=True)


def test_every_reading_is_the_built_in_engines():
    plan = np.stack([own_plan(JAMMED.roadnet, 270)[start:][:240] for start in (0, 30)])
    pair = [make_simulator(name, JAMMED, 2, Layout(JAMMED).lane_signal) for name in ("builtin", OnTheEngine)]
    for each in pair:
        each.reset([1, 2], 240)
    for part in np.split(plan, 6, axis=1):
        for each in pair:
            each.advance(part)
        for reading in "lanes", "vehicles", "totals":
            expected, found = (getattr(each, reading)() for each in pair)
            for name in expected._fields:
                np.testing.assert_allclose(getattr(found, name), getattr(expected, name), err_msg=name)
        np.testing.assert_array_equal(*(each.vehicle_numbers() for each in pair))
    expected, found = (each.journeys() for each in pair)
    np.testing.assert_array_equal(found.stops, expected.stops)
    np.testing.assert_array_equal(found.episode, expected.episode)
    assert found.delay.mean() == pytest.approx(expected.delay.mean(), abs=1.5)  # its positions lag its speeds
    assert min(pair[1].totals().waiting.min(), pair[1].totals().finished.min()) > 0
    assert pair[1].next_links() is None


def test_green_links_are_those_of_the_phase():
    scenario = random_scenario(0)
    tracks, nodes = scenario.tracks, scenario.roadnet.intersections
    phases = own_plan(scenario.roadnet, 100)[-1]
    expected = [
        place in nodes[node].traffic_light.lightphases[phases[node]].available_road_links
        for node, place in zip(tracks.link_intersection, tracks.link_road_link, strict=True)
    ]
    assert OnTheEngine(scenario, 1, np.full(tracks.lanes, -1)).green_links(phases).tolist() == expected
    assert any(expected) and not all(expected)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (None, "gave a NoneType, and not a VehicleState"),
        ([(0, 0, 0.0, 0.0)], "gave a tuple"),
        ([VehicleState(-1, 0)], "no such number"),
        ([VehicleState(0, 10**6)], "no such track"),
        ([VehicleState(0, JAMMED.tracks.lanes, waiting=True)], "no such track"),
        ([VehicleState(1, 0), VehicleState(1, 2)], "gave vehicle 1 twice"),
    ],
)
def test_a_step_that_cannot_be_entered_is_refused(given, message):
    wrong = type("Wrong", (StepSimulator,), {"start": lambda *_: None, "step": lambda *_: given})
    simulator = wrong(JAMMED, 1, Layout(JAMMED).lane_signal)
    simulator.reset([0], 60)
    assert len(list_departures(JAMMED, JAMMED.demand, 60)) > 1
    with pytest.raises(TsclightError, match=f"In second 0, Wrong.step .*{message}"):
        simulator.advance(own_plan(JAMMED.roadnet, 1)[None])
