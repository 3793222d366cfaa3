"""Lanes, links and lights."""

import xml.etree.ElementTree as ET

import numpy as np
import pytest

from tsclight.env import Env, FilePlan
from tsclight.scenarios import find_warnings, read_roadnet, read_scenario, write_scenario

EVERY_WAY = "".join(
    f'<flow id="{a}{b}" from="{a}" to="{b}" begin="0" end="200" number="10"/>'
    for a, b in [("XW", "EY"), ("XW", "BS"), ("SB", "EY"), ("NA", "BS"), ("NA", "EY"), ("WN", "BS")]
)


def light_of(scenario):
    ((place, light),) = scenario.sumo.lights.items()
    return scenario.roadnet.intersections[place], light


def finished(scenario, horizon):
    return Env(scenario, FilePlan(horizon=horizon)).run(lambda env: env.traffic.phase)["finished"][0]


def test_lanes_are_those_of_cars_and_buses_from_the_middle(town):
    scenario = town.read()
    roads = {road.id: road for road in scenario.roadnet.roads}
    assert "AP" not in roads
    assert [lane.max_speed for lane in roads["WA"].lanes] == [15, 10]
    names, lengths = zip(*scenario.sumo.lanes, strict=True)
    assert [name for name in names if name[:2] in ("AB", "BE", "WA")] == [
        "AB_2",
        "AB_1",
        "BE_1",
        "BE_0",
        "WA_3",
        "WA_2",
    ]
    assert scenario.tracks.lane_length == pytest.approx(lengths, abs=0.5)


def test_lanes_lie_where_sumo_draws_them(town):
    scenario = town.read()
    shapes = {lane.get("id"): lane.get("shape") for lane in ET.parse(town.net).iter("lane")}
    for (name, _), line in zip(scenario.sumo.lanes, scenario.tracks.lane_lines, strict=True):
        end = [float(number) for number in shapes[name].split()[-1].split(",")]
        assert line[-1] == pytest.approx(end, abs=0.05), name


def test_a_light_over_two_junctions_is_one_intersection(town):
    junction, light = light_of(town.read())
    assert junction.id == light.id == "L"
    assert {link.start_road for link in junction.road_links} == {"WA", "NA", "AB", "SB"}
    connections = ET.parse(town.net).findall("connection[@tl='L']")
    for connection in connections:
        ends, link = (
            (connection.get("from"), connection.get("to")),
            light.road_links[int(connection.get("linkIndex"))],
        )
        if ends[0].startswith(":") or (ends[0], connection.get("fromLane")) == ("WA", "1"):
            assert link == -1  # a crossing, or the cycle lane
        else:
            assert (junction.road_links[link].start_road, junction.road_links[link].end_road) == ends
    assert -1 in light.road_links


def test_the_maps_links_come_first_and_the_added_ones_reach_every_lane(town):
    scenario = town.read()
    names, first_lane = [name for name, _ in scenario.sumo.lanes], scenario.tracks.first_lane
    lanes = {
        road.id: names[first_lane[i] : first_lane[i + 1]] for i, road in enumerate(scenario.roadnet.roads)
    }
    real, added = set(), set()
    for link in (link for junction in scenario.roadnet.intersections for link in junction.road_links):
        pairs = [
            (lanes[link.start_road][x.start_lane_index], lanes[link.end_road][x.end_lane_index])
            for x in link.lane_links
        ]
        real |= set(pairs[: len(pairs) - link.lane_changes])
        added |= set(pairs[len(pairs) - link.lane_changes :])
    in_file = {
        ("{from}_{fromLane}".format(**c.attrib), "{to}_{toLane}".format(**c.attrib))
        for c in ET.parse(town.net).iter("connection")
    }
    assert real == {pair for pair in in_file if set(pair) <= set(names)}
    assert added == {(start, lane) for start, end in real for lane in lanes[end[:2]]} - real != set()


def test_letters_become_phases(town):
    junction, light = light_of(town.read(additional=town.program("mine", *"GgsoOryu")))
    phases, everything = junction.traffic_light.lightphases, tuple(range(len(junction.road_links)))
    assert [state[0] for state in light.states] == list("GgsoOryu")
    assert [phase.available_road_links for phase in phases] == [everything] * 5 + [()] * 3
    assert [phase.giving_way for phase in phases] == [(), *[everything] * 3, *[()] * 4]
    assert [phase.yellow for phase in phases] == [False] * 6 + [True] * 2


WAUT = """<WAUT id="day" refTime="0" startProg="a">
<wautSwitch time="100" to="0"/><wautSwitch time="900" to="b"/></WAUT>
<wautJunction wautID="day" junctionID="L"/>"""


@pytest.mark.parametrize(("switches", "begin"), [("", 0), (WAUT, 0), (WAUT, 180), (WAUT, 1000)])
def test_the_program_is_the_one_that_sumo_starts_with(town, switches, begin):
    programs = town.program("a", "Gr", "rG") + town.program("b", "GGr", "rrG") + switches
    scenario = town.read(additional=programs, begin=begin)
    probe = '<timedEvent type="SaveTLSStates" source="L" dest="states.xml"/>'
    town.sumo(["-c", town.config(additional=programs + probe, begin=begin, end=begin + 2)])
    assert ET.parse(town.folder / "states.xml").find("tlsState").get("state") in light_of(scenario)[1].states
    assert "Lights with several programs" in " ".join(scenario.sumo.remarks)


def test_a_light_that_is_off_is_no_signal(town):
    scenario = town.read(additional='<tlLogic id="L" programID="off" type="static"/>')
    assert scenario.sumo.lights == {}
    assert {len(j.traffic_light.lightphases) for j in scenario.roadnet.intersections} == {0, 1}


@pytest.mark.parametrize("options", [(), ("--lefthand",), ("--no-internal-links",)])
def test_every_vehicle_arrives_on_the_built_in_engine(town, build_net, options):
    scenario = read_scenario(build_net(*options), town.file("all.rou.xml", f"<routes>{EVERY_WAY}</routes>"))
    assert finished(scenario, 900) == 60
    turns = {(link.start_road, link.end_road): link.type for link in light_of(scenario)[0].road_links}
    assert turns["AB", "BS"] == ("turn_left" if "--lefthand" in options else "turn_right")


def test_the_translation_passes_cityflows_checks(town, tmp_path):
    scenario = town.read(EVERY_WAY)
    write_scenario(scenario, tmp_path / "roadnet.json", tmp_path / "flow.json")
    again = read_scenario(tmp_path / "roadnet.json", tmp_path / "flow.json")
    assert again.roadnet.intersections[0].id == read_roadnet(town.net).intersections[0].id
    np.testing.assert_allclose(again.tracks.link_length, scenario.tracks.link_length)
    assert find_warnings(again) == []
