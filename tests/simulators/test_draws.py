"""Draws of the traffic, a demand for each episode, and each vehicle's delay and stops."""

import numpy as np
import pytest
from corridors import CAR, GREEN, RED, corridor, lights
from msgspec.structs import replace as edit

from tsclight.errors import TsclightError
from tsclight.scenarios import draw_demand, load_scenario, random_scenario
from tsclight.scenarios.entries import list_entries
from tsclight.scenarios.lights import own_plan
from tsclight.simulators import make_simulator
from tsclight.simulators.base import FIRST_DRAW


def builtin(scenario, episodes=1):
    return make_simulator("builtin", scenario, episodes, np.full(scenario.tracks.lanes, -1))


def journeys_by_episode(simulator, steps):
    simulator.advance(np.tile(own_plan(simulator.scenario.roadnet, steps), (simulator.episodes, 1, 1)))
    found = simulator.journeys()
    return [found.delay[found.episode == episode].tolist() for episode in range(simulator.episodes)]


def test_a_draw_has_the_same_trips_within_a_minute_of_their_times():
    demand = load_scenario("grid1x2").demand
    flow, time = list_entries(demand, 3600)
    drawn = draw_demand(demand, 1)
    for route in range(len(demand.routes)):
        moves = np.sort(drawn.start_time[drawn.route == route]) - np.sort(time[demand.route[flow] == route])
        assert np.abs(moves).max(initial=0) <= 60
    assert np.array_equal(drawn.start_time, draw_demand(demand, 1, horizon=300).start_time)
    assert not np.array_equal(drawn.start_time, draw_demand(demand, 2).start_time)


def test_a_draw_of_an_endless_flow_fills_a_long_episode():
    drawn = draw_demand(corridor([100, 100]).demand, 0, horizon=7200)
    assert len(drawn) == 720
    assert 7100 < drawn.start_time.max() < 7200


def test_a_draw_is_the_same_alone_and_anywhere_in_a_batch():
    scenario, seeds = random_scenario(2, junctions=3, seconds=200, untidy=True), FIRST_DRAW + np.arange(3)
    batch, alone = builtin(scenario, 3), builtin(scenario)
    batch.reset_draws(seeds, 200)
    together = journeys_by_episode(batch, 200)
    assert together[0] != together[1]
    for seed, expected in zip(seeds, together, strict=True):
        alone.reset_draws([seed], 200)
        assert journeys_by_episode(alone, 200) == [expected]


def test_episodes_may_have_demands_of_other_sizes_and_vehicles():
    scenario = corridor([100, 100])
    slow = corridor([100, 100], edit(CAR, max_speed=5.0), interval=4.0).demand
    batch, alone, demands = builtin(scenario, 3), builtin(scenario), [scenario.demand, slow, scenario.demand]
    batch.reset([0, 0, 0], 60, demands)
    together = journeys_by_episode(batch, 60)
    assert list(map(len, together)) == [6, 15, 6]
    for demand, expected in zip(demands, together, strict=True):
        alone.reset([0], 60, demand)
        assert journeys_by_episode(alone, 60) == [expected]
    with pytest.raises(TsclightError, match="3 episodes need as many demands, not 2"):
        batch.reset([0, 0, 0], 60, demands[:2])


def test_delay_and_stops_of_one_car():
    scenario = corridor([100, 100], edit(CAR, max_speed=10.0), end_time=0)
    simulator = builtin(scenario)
    simulator.reset([0], 100)
    simulator.advance(lights(scenario, GREEN, 8))  # 25 m in the 5 s that it takes to reach 10 m/s
    assert [field.tolist() for field in simulator.journeys()] == [[0], [2.5], [0]]

    simulator.reset([0], 100)
    simulator.advance(lights(scenario, RED, 50))
    assert simulator.journeys().delay == pytest.approx(50 - simulator.poses().position / 10)
    simulator.advance(lights(scenario, GREEN, 50))
    metres = 200 + scenario.tracks.link_length[0]
    assert simulator.totals().finished == 1
    assert simulator.journeys().delay == pytest.approx(simulator.totals().travel_seconds - metres / 10)
    assert simulator.journeys().stops == 1


def test_a_vehicle_that_never_gets_in_loses_all_its_time():
    scenario = corridor([30, 100], interval=2.0)
    simulator = builtin(scenario)
    simulator.reset([0], 100)
    simulator.advance(lights(scenario, RED, 100))
    journeys, waiting = simulator.journeys(), int(simulator.totals().waiting[0])
    assert waiting > 40
    assert journeys.delay[-waiting:].tolist() == list(range(2 * waiting, 0, -2))
    assert not journeys.stops[-waiting:].any()
