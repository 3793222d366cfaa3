from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from tsclight.env import Env, Layout, MaxPressure, Protocol
from tsclight.errors import TsclightError
from tsclight.scenarios import (
    Grid,
    Scenario,
    Trips,
    find_warnings,
    generate_demand,
    grid_scenario,
    load_scenario,
    random_scenario,
    towns_scenario,
)
from tsclight.scenarios.entries import count_vehicles
from tsclight.scenarios.generators.junctions import share_lanes
from tsclight.scenarios.lights import own_plan
from tsclight.scenarios.warnings import drivable_flows
from tsclight.simulators import make_simulator

L, S, R = "turn_left", "go_straight", "turn_right"


def junctions(scenario):
    return [junction for junction in scenario.roadnet.intersections if not junction.virtual]


def test_a_grid_has_the_papers_junction():
    scenario = load_scenario("grid2x3")
    assert len(junctions(scenario)) == 6 and len(scenario.demand) == 450 * 10
    assert set(scenario.tracks.lane_length) == {270, 285} and set(scenario.tracks.lane_speed) == {11.111}
    junction = junctions(scenario)[0]
    for link in junction.road_links:
        lanes = [(x.start_lane_index, x.end_lane_index) for x in link.lane_links]
        assert lanes == [((L, S, R).index(link.type), end) for end in range(3)]

    def going(phase):  # An arm is named after where it comes from.
        links = [junction.road_links[i] for i in phase.available_road_links]
        assert sum(link.type == R for link in links) == 4
        return " ".join("WSEN"[int(x.start_road[-1])] + x.type.split("_")[1][0] for x in links if x.type != R)

    phases = junction.traffic_light.lightphases
    assert [phase.time for phase in phases] == [5] + [30] * 8
    assert list(map(going, phases)) == [
        "",
        "Ws Es",
        "Ss Ns",
        "Wl El",
        "Sl Nl",
        "Wl Ws",
        "El Es",
        "Sl Ss",
        "Nl Ns",
    ]


@pytest.mark.parametrize(
    ("turns", "lanes", "shared", "expected"),
    [
        ((L, S, R), 1, False, [[0], [0], [0]]),
        ((L, S, R), 2, False, [[0], [1], [1]]),
        ((L, S, R), 2, True, [[0], [0, 1], [1]]),
        ((L, S, R), 5, False, [[0], [1, 2, 3], [4]]),
        ((L, R), 3, False, [[0, 1], [2]]),
    ],
)
def test_lanes_of_movements(turns, lanes, shared, expected):
    assert list(map(list, share_lanes(turns, lanes, shared))) == expected


def test_lengths_lanes_and_missing_arms():
    scenario = grid_scenario(Grid(3, 3, lengths=(200, 500), lanes=4, cross_lanes=1, missing=0.5))
    assert sorted({junction.point.x for junction in junctions(scenario)}) == [0, 500, 700]
    assert {(road.id[-1] in "02", len(road.lanes)) for road in scenario.roadnet.roads} == {
        (True, 4),
        (False, 1),
    }
    assert {len(junction.roads) for junction in junctions(scenario)} == {6, 8}
    assert find_warnings(scenario) == []
    with pytest.raises(TsclightError, match="is 20 m long, but needs"):
        grid_scenario(Grid(1, 1, lengths=(20,)))


def test_rates_and_turning_shares():
    scenario = grid_scenario(
        Grid(1, 1), Trips(rate=2000, turns=(1, 2, 5), seconds=1800, imbalance=0, swing=0)
    )
    turn = {(link.start_road, link.end_road): link.type for link in junctions(scenario)[0].road_links}
    routes = [scenario.demand.routes[i] for i in scenario.demand.route]
    turns = Counter(turn[route] for route in routes)
    assert [turns[kind] / 4000 for kind in (L, S, R)] == pytest.approx([1 / 8, 2 / 8, 5 / 8], abs=0.025)
    assert list(Counter(route[0] for route in routes).values()) == pytest.approx([1000] * 4, rel=0.1)
    assert np.bincount(scenario.demand.start_time // 600) == pytest.approx([4000 / 3] * 3, rel=0.1)


def test_the_seed_decides(flows_of):
    first, again, other = (random_scenario(seed) for seed in (1, 1, 2))
    assert first.roadnet == again.roadnet != other.roadnet
    assert flows_of(first.demand) == flows_of(again.demand)


def test_random_networks_are_varied_and_sound():
    arms, lanes, phases, one_way = set(), set(), set(), 0
    for seed in range(40):
        scenario = random_scenario(seed, seconds=120)
        assert find_warnings(scenario) == []
        assert Layout(scenario).phase_mask.sum(-1).min() >= 2
        ends = {(road.start_intersection, road.end_intersection) for road in scenario.roadnet.roads}
        one_way += sum((b, a) not in ends for a, b in ends)
        lanes |= {len(road.lanes) for road in scenario.roadnet.roads}
        for junction in junctions(scenario):
            arms.add(len({frozenset(pair) for pair in ends if junction.id in pair}))
            phases.add(len(junction.traffic_light.lightphases))
    assert arms == {3, 4, 5, 6} and lanes == set(range(1, 9)) and one_way > 0
    assert phases >= set(range(1, 9))


@pytest.mark.parametrize("seed", range(20))
def test_no_vehicle_is_lost_or_leaves_its_track(seed):
    scenario = random_scenario(seed, seconds=200, untidy=True)
    tracks, plan = scenario.tracks, own_plan(scenario.roadnet, 300)[None]
    lengths = np.concatenate([tracks.lane_length, tracks.link_length])
    simulator = make_simulator("builtin", scenario, 1, Layout(scenario).lane_signal)
    simulator.reset([seed], 300)
    for start, end in pairwise(range(0, 301, 10)):
        simulator.advance(plan[:, start:end])
        totals, poses = simulator.totals(), simulator.poses()
        made = count_vehicles(scenario.demand, end)[drivable_flows(scenario)].sum()
        assert totals.finished + totals.running + totals.waiting == made
        assert len(set(poses.vehicle)) == totals.running
        assert ((poses.position >= 0) & (poses.position <= lengths[poses.track])).all()
    assert totals.finished > 0


def test_towns_are_separate_and_a_rule_keeps_most_moving():
    scenario = load_scenario("towns12")
    assert find_warnings(scenario) == []
    for road in scenario.roadnet.roads:
        assert (
            len({name.split("_")[0] for name in (road.id, road.start_intersection, road.end_intersection)})
            == 1
        )
    smaller = towns_scenario(3).roadnet.roads
    assert scenario.roadnet.roads[: len(smaller)] == smaller

    env, rule = Env(scenario, Protocol(horizon=1800)), MaxPressure()
    env.run(lambda env: rule.choose(env.traffic, None))
    vehicles = env.simulator.vehicles()
    stuck = {
        scenario.tracks.lane_ids[lane].split("_")[0] for lane in vehicles.lane[vehicles.waiting_time > 600]
    }
    assert 30 <= len(env.layout) <= 66 and len(stuck) <= 3


@pytest.mark.parametrize("name", ["cologne3", "atlanta", "la"])
def test_demand_for_a_converted_map_can_be_driven(public_data, name):
    roadnet = load_scenario(name).roadnet
    demand = generate_demand(roadnet, Trips(rate=50), np.random.default_rng(0))
    assert find_warnings(Scenario(name, roadnet, demand)) == []
    assert len({route[0] for route in demand.routes}) > 8


def test_a_district_jams_and_a_region_holds_towns_and_districts():
    district = load_scenario("districts1")
    assert find_warnings(district) == []
    env, rule = Env(district, Protocol(horizon=1200)), MaxPressure()
    env.run(lambda env: rule.choose(env.traffic, None))
    inner = env.layout.outgoing[env.layout.outgoing_mask]
    assert (env.traffic.lanes.vehicles[0, inner] > 0.9 * district.tracks.lane_length[inner] / 7.5).any()
    roads = load_scenario("region8").roadnet.roads
    assert roads == towns_scenario(8).roadnet.roads + district.roadnet.roads


def test_commuters_between_the_same_ends_share_one_path_out_of_the_map():
    district = load_scenario("districts1")
    edge = {junction.id for junction in district.roadnet.intersections if junction.virtual}
    exits = {road.id for road in district.roadnet.roads if road.end_intersection in edge}
    routes = district.demand.routes
    assert len({(route[0], route[-1]) for route in routes}) == len(routes) > 100
    assert all(route[-1] in exits and len(set(route)) == len(route) for route in routes)
