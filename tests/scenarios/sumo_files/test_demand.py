"""Vehicles, trips and flows, against what SUMO makes of them."""

import gzip
import math
from collections import Counter

import numpy as np
import pytest

from tsclight.scenarios import find_warnings, read_scenario
from tsclight.scenarios.entries import list_entries

WAY = 'from="XW" to="BS"'
STOP = '<busStop id="halt" lane="BE_0" startPos="50" endPos="80"/>'


def entries(scenario, horizon=100_000):
    return sorted(list_entries(scenario.demand, horizon)[1].tolist())


def routes(scenario):
    flows = list_entries(scenario.demand, 100_000)[0]
    return Counter(" ".join(scenario.demand.routes[route]) for route in scenario.demand.route[flows])


def due(trips, begin=0):
    return sorted(
        math.ceil(float(t.get("depart")) - float(t.get("departDelay")) - 0.01) - begin for t in trips
    )


def trips(*times):
    return "".join(f'<trip id="{i}" depart="{time}" {WAY}/>' for i, time in enumerate(times))


@pytest.mark.parametrize(
    ("demand", "options", "expected"),
    [
        (trips(0, 2.5, "0:01:10"), {}, [0, 3, 70]),
        (trips(10, 30, 20, 40), {}, [10, 30, 40]),
        (trips(10, 30, 20, 40), {"route_steps": 0}, [10, 20, 30, 40]),
        (trips(10, 100, 130), {"begin": 100}, [0, 30]),
        (trips(10, 20), {"scale": 2}, [10, 10, 20, 20]),
        (f'<flow id="f" begin="10" end="40" period="10" {WAY}/>', {}, [10, 20, 30]),
        (f'<flow id="f" begin="0" end="30" vehsPerHour="480" {WAY}/>', {}, [0, 8, 15, 23]),
        (f'<flow id="f" begin="0" end="60" number="3" {WAY}/>', {}, [0, 20, 40]),
        (f'<flow id="f" begin="5" period="7" number="3" {WAY}/>', {}, [5, 12, 19]),
        (f'<flow id="f" begin="5" end="8" probability="1" {WAY}/>', {}, [5, 6, 7]),
        (f'<flow id="f" begin="0" end="60" period="20" {WAY}/>', {"scale": 2}, [0, 10, 20, 30, 40, 50]),
        (f'<flow id="f" begin="0" end="160" period="30" {WAY}/>', {"begin": 100}, [20, 50]),
        (f'<flow id="f" number="4" {WAY}/>', {"begin": 100, "end": 900}, [0, 200, 400, 600]),
        (f'<flow id="f" begin="0" period="300" {WAY}/>', {"end": 800}, [0, 300, 600]),
        (f'<interval begin="20" end="60"><flow id="f" number="2" {WAY}/></interval>', {}, [20, 40]),
        (f'<flow id="f" begin="50" end="70" period="10" {WAY}/>' + trips(20, 55), {}, [50, 55, 60]),
    ],
)
def test_vehicles_depart_as_in_sumo(town, demand, options, expected):
    scenario, begin = town.read(demand, **options), options.get("begin", 0)
    assert entries(scenario) == expected
    assert due(town.sumo(["-c", town.folder / "town.sumocfg"]), begin) == expected
    assert due(town.run(scenario), begin) == expected


@pytest.mark.parametrize("rate", ['probability="0.2"', 'period="exp(0.2)"'])
def test_random_flows_have_their_rate_and_are_the_same_each_time(town, rate):
    flow = f'<flow id="f" begin="0" end="20000" {rate} {WAY}/>'
    times = entries(town.read(flow))
    assert len(times) == pytest.approx(4000, abs=200)
    assert np.diff(times).std() == pytest.approx(4.5 if "prob" in rate else 5, abs=0.3)
    assert entries(town.read(flow)) == times


def test_an_endless_random_flow_is_cut_and_says_so(town):
    scenario = town.read(f'<flow id="f" begin="0" end="1e9" probability="0.01" {WAY}/>')
    assert 170_000 < scenario.demand.start_time.max() < 172_800
    assert "Random flows: 1 ends after two days." in scenario.sumo.losses


def test_distributions_of_routes_and_types(town):
    scenario = town.read(
        """<vType id="van" length="7" tau="1.5" maxSpeed="20" probability="1"/>
        <vType id="bus" vClass="bus" probability="3"/> <vTypeDistribution id="mix" vTypes="van bus"/>
        <route id="round" edges="XW WN NE EY"/>
        <routeDistribution id="ways">
            <route refId="round" probability="0.2"/>
            <route id="through" edges="XW WA AB BE EY" probability="0.8"/>
        </routeDistribution>
        <flow id="f" type="mix" route="ways" begin="0" end="4000" period="2"/>"""
    )
    assert routes(scenario) == pytest.approx({"XW WN NE EY": 400, "XW WA AB BE EY": 1600}, abs=60)
    assert scenario.sumo.contents.vehicles == pytest.approx({"bus": 1500, "passenger": 500}, abs=60)
    sizes = {
        (kind.length, round(kind.max_speed, 1), kind.headway_time) for kind in scenario.demand.vehicle_types
    }
    assert sizes == {(7, 20, 1.5), (12, 27.8, 1)}


@pytest.mark.parametrize(
    ("trip", "expected"),
    [
        ('from="XW" to="BS"', "XW WA AB BS"),
        ('from="XW" to="BS" via="NA"', "XW WN NA AB BS"),
        ('fromJunction="X" toJunction="S"', "XW WA AB BS"),
        ('fromTaz="north" toTaz="south"', "NA AB BS"),
    ],
)
def test_a_trip_is_routed_as_in_sumo(town, trip, expected):
    districts = '<taz id="north" edges="NA"/><taz id="south"><tazSink id="BS" weight="1"/></taz>'
    scenario = town.read(f'<trip id="t" depart="0" {trip}/>', districts, junction_taz=True)
    assert routes(scenario) == {expected: 1}
    town.run(scenario, "--vehroute-output", "ways.xml", "--vehroute-output.last-route")
    assert f'edges="{expected}"' in (town.run_folder / "ways.xml").read_text()


def test_trips_go_round_a_light_only_when_it_is_overloaded(town):
    def share_round(gap):
        cars = "".join(f'<trip id="{i}" depart="{i}" from="XW" to="EY"/>' for i in range(0, 3600, gap))
        found = routes(town.read(cars, town.program("a", "G", "G", "r")))
        return found["XW WN NE EY"] / found.total()

    assert share_round(30) == 0
    assert 0.2 < share_round(2) < 0.8


def test_buses_persons_and_cycles(town):
    scenario = town.read(
        """<vType id="bus" vClass="bus"/>
        <trip id="bus" type="bus" depart="0" from="WN" to="EY"><stop busStop="halt" duration="20"/></trip>
        <trip id="bike" type="DEFAULT_BIKETYPE" depart="1" from="XW" to="BS"/>
        <trip id="short" depart="2" from="XW" to="XW"/>
        <person id="p" depart="3"><walk from="WA" to="AP"/></person>
        <personFlow id="q" begin="4" end="24" period="10"><walk from="NA" to="AP"/></personFlow>""",
        STOP,
    )
    assert routes(scenario) == {"WN NA AB BE EY": 1, "XW WA AB BS": 1}
    contents, losses = scenario.sumo.contents, scenario.sumo.losses
    assert (contents.persons, contents.bus_stops, contents.crossings) == (3, 1, 1)
    assert {
        "Stops: 1 vehicle drives past theirs.",
        "Pedestrians and passengers: 3 left out.",
        "Pedestrian crossings: 1 left out.",
        "Trips of a single road: 1 left out.",
        "Bus lanes and other reserved lanes: 1 open to all.",
    } <= set(losses)
    assert {trip.get("id"): float(trip.get("stopTime")) for trip in town.run(scenario)} == {
        "bus": 20,
        "bike": 0,
        "short": 0,
    }
    assert any("stops; pedestrians" in warning for warning in find_warnings(scenario))
    assert find_warnings(scenario, translated=False) == []


def test_gzipped_and_included_files(town):
    town.file("more/late.xml", '<routes><include href="later.xml"/></routes>')
    town.file("more/later.xml", f'<routes><trip id="late" depart="9" type="van" {WAY}/></routes>')
    types = town.file("types,1.add.xml", '<additional><vType id="van" length="7"/></additional>')
    cars, net = town.folder / "peak.rou.xml.gz", town.folder / "packed.net.xml.gz"
    cars.write_bytes(gzip.compress(f'<routes>{trips(4)}<include href="more/late.xml"/></routes>'.encode()))
    net.write_bytes(gzip.compress(town.net.read_bytes()))
    scenario = read_scenario(net, f"{cars}, {types}")
    assert scenario.name == "peak"
    assert entries(scenario) == due(town.run(scenario)) == [4, 9]


def test_with_no_begin_an_episode_starts_with_the_traffic(town):
    scenario = read_scenario(town.net, town.file("a.rou.xml", f"<routes>{trips(25205, 25300)}</routes>"))
    assert entries(scenario) == due(town.run(scenario), 25200) == [5, 100]
    assert "an episode begins at second 25,200" in scenario.sumo.remarks[0]
    assert entries(town.read(trips(25205), begin=0)) == [25205]


def test_other_routes_replace_all_of_the_vehicles(town):
    scenario = town.read(trips(1), f'{STOP}<trip id="extra" depart="2" {WAY}/>', scale=2)
    assert entries(scenario) == [1, 1, 2, 2]
    assert due(town.run(scenario, routes=[town.file("b.xml", f"<routes>{trips(7)}</routes>")])) == [7]
