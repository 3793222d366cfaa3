"""Writing SUMO's files, and ``tsclight convert``."""

import gzip
import shlex
import xml.etree.ElementTree as ET
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sumolib
from msgspec.structs import replace as changed

from tsclight.cli import main
from tsclight.env import Env, FilePlan
from tsclight.scenarios import Grid, Trips, grid_scenario, load_scenario, read_scenario, write_scenario
from tsclight.scenarios.entries import count_vehicles
from tsclight.scenarios.formats.sumo.executables import run_program
from tsclight.scenarios.formats.sumo.writing import copy_sumo, write_sumo
from tsclight.scenarios.formats.sumo.writing_lights import phase_states, program
from tsclight.scenarios.generators.towns import join_towns, make_town
from tsclight.scenarios.roadnet import LightPhase, TrafficLight

SECONDS = 240
SCENARIOS = {
    "grid": lambda: load_scenario("grid1x2"),
    "irregular": lambda: load_scenario("random1"),
    "lanes that merge": lambda: join_towns("town", [make_town(3, 0)]),
    "left turns that cross": lambda: join_towns("town", [make_town(5, 0)]),
}


@pytest.fixture
def tsclight(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(shlex.split(line)) == status
        output = capsys.readouterr()
        return output.err if status else output.out

    return run


def drive(config, end=2400):
    """The trips that SUMO completes with no teleporting, and what it says."""
    config = Path(config).absolute()
    options = ["--time-to-teleport=-1", "--no-step-log", f"--end={end}", "--tripinfo-output=trips.xml"]
    said = run_program("sumo", ["-c", config.name, *options], config.parent, "the test's files")
    return [trip.attrib for trip in ET.parse(config.parent / "trips.xml").iter("tripinfo")], said


def finished(scenario, horizon):
    return Env(scenario, FilePlan(horizon=horizon)).run(lambda env: env.traffic.phase)["finished"][0]


def check_translation(scenario, folder):
    files, tracks = write_sumo(scenario, folder, SECONDS), scenario.tracks
    trips, said = drive(folder / "scenario.sumocfg")
    drivable = np.array([scenario.router.path(route) is not None for route in scenario.demand.routes])
    assert len(trips) == count_vehicles(scenario.demand, SECONDS)[drivable[scenario.demand.route]].sum() > 0
    assert "Warning" not in said

    net = sumolib.net.readNet(str(files.net))
    number = {name: lane for lane, (name, _) in enumerate(files.lanes)}
    for (name, length), speed, own in zip(files.lanes, tracks.lane_speed, tracks.lane_length, strict=True):
        assert net.getLane(name).getSpeed() == pytest.approx(speed, abs=0.001)
        assert net.getLane(name).getLength() == length == pytest.approx(own, rel=0.1)
    lights = {light.id: (place, light) for place, light in files.lights.items()}
    for connection in (c for name in number for c in net.getLane(name).getOutgoing()):
        link = files.inner_lanes[connection.getViaLaneID()][0]
        assert number[connection.getFromLane().getID()] == tracks.link_start_lane[link]
        assert number[connection.getToLane().getID()] == tracks.link_end_lane[link]
        if connection.getTLSID():
            (place, light), letter = lights[connection.getTLSID()], connection.getTLLinkIndex()
            assert (place, light.road_links[letter]) == (
                tracks.link_intersection[link],
                tracks.link_road_link[link],
            )
            phases = scenario.roadnet.intersections[place].traffic_light.lightphases
            greens = [tracks.link_road_link[link] in phase.available_road_links for phase in phases]
            assert [state[letter] in "Gg" for state in light.states] == greens
    assert lights
    return net, files


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_vehicle_arrives_and_lanes_and_lights_map_back(name, tmp_path):
    check_translation(SCENARIOS[name](), tmp_path)


@pytest.mark.parametrize("name", ["hangzhou1x1", "cologne3", "interval3x3"])
def test_public_scenarios_too(name, public_data, tmp_path):
    check_translation(load_scenario(name), tmp_path)


def test_lanes_lie_where_they_did(tmp_path):
    scenario = load_scenario("grid1x1")
    files = write_sumo(scenario, tmp_path, 10)
    net = sumolib.net.readNet(str(files.net))
    for (name, _), shape in zip(files.lanes, scenario.tracks.lane_shapes, strict=True):
        middle = shape.mean(0).tolist()
        assert sumolib.geomhelper.distancePointToPolygon(middle, net.getLane(name).getShape()) < 0.1


def test_who_gives_way_and_where_yellow_comes():
    junction = next(j for j in load_scenario("grid1x1").roadnet.intersections if j.road_links)
    links = [
        [x.type for x in junction.road_links].index(t) for t in ("go_straight", "turn_left", "turn_right")
    ]
    greens = links[:2], links[1:]
    phases = tuple(LightPhase(time=20, available_road_links=tuple(green)) for green in greens)
    junction = changed(junction, traffic_light=TrafficLight(lightphases=phases))
    states = phase_states(junction, links, [{1: False}, {0: True, 2: True}, {1: False}])
    assert states == ("Ggr", "rGg")
    assert list(program(junction, states)) == [(3, "rGy"), (17, "Ggr"), (3, "ygr"), (17, "rGg")]


def test_to_sumo_and_back(tsclight):
    scenario = grid_scenario(Grid(1, 2), Trips(seconds=120))
    write_scenario(scenario, "r.json", "f.json")
    text = Path("r.json").read_text(), Path("f.json").read_text()
    for name, content in zip(("r.json", "f.json"), text, strict=True):
        Path(name).write_text(
            content.replace("road_", "Straße <&> ").replace("intersection_", ":x|"), "utf-8"
        )
    said = tsclight("convert r.json f.json --to sumo --out 'my, files'")
    assert "giving way and changing lane" in said and "percent-encoded" in said
    assert "Signals: 2" in tsclight("check 'my, files/scenario.sumocfg'")
    assert len(drive("my, files/scenario.sumocfg")[0]) == len(scenario.demand)

    assert "Giving way" in tsclight("convert 'my, files/scenario.sumocfg' --to cityflow --out back")
    assert "No warnings." in tsclight("check back/config.json")
    back = read_scenario("back/config.json")
    assert sorted(back.demand.start_time) == sorted(scenario.demand.start_time)
    assert sorted(back.tracks.lane_length) == pytest.approx(sorted(scenario.tracks.lane_length), rel=0.02)
    assert finished(back, 900) == len(scenario.demand)


def test_one_light_over_two_junctions_there_and_back(tsclight, tmp_path):
    grid = "--grid --grid.x-number=2 --grid.y-number=1 --grid.length=40 --grid.attach-length=150"
    lights = "-L 2 --no-turnarounds --tls.set=A0,B0 --tls.join --tls.join-dist=50 -o n.net.xml"
    run_program("netgenerate", f"{grid} {lights}".split(), tmp_path, "the test's network")
    ends = ("left0A0", "B0top1"), ("bottom1B0", "A0bottom0"), ("top0A0", "B0right0")
    flows = (f'<flow id="{a}" from="{a}" to="{b}" begin="0" end="100" period="10"/>' for a, b in ends)
    Path("n.rou.xml").write_text(f"<routes>{''.join(flows)}</routes>")
    assert "Lane changing" in tsclight("convert n.net.xml n.rou.xml --to cityflow --out there")
    there = read_scenario("there/config.json")
    assert any(road.start_intersection == road.end_intersection for road in there.roadnet.roads)
    assert finished(there, 900) == 30
    net, _ = check_translation(there, tmp_path / "back")
    assert len(net.getTrafficLights()) == 1
    assert sum(node.getType() == "traffic_light" for node in net.getNodes()) == 2


def test_sumos_own_files_are_copied_as_they_are(tsclight, town):
    Path("t.net.xml.gz").write_bytes(gzip.compress(town.with_name("town.net.xml").read_bytes()))
    Path("a.xml").write_text('<additional><vType id="slow" maxSpeed="5"/></additional>')
    Path("r.xml").write_text(
        '<routes><trip id="v" type="slow" depart="50" from="left0A0" to="A0B0"/></routes>'
    )
    options = '<n v="t.net.xml.gz"/><r v="r.xml"/><a v="a.xml"/><b v="40"/><scale v="2"/>'
    Path("t.sumocfg").write_text(f"<configuration>{options}</configuration>")
    assert "Nothing is lost." in tsclight("convert t.sumocfg --to sumo --out copy")
    assert Path("copy/scenario.net.xml.gz").read_bytes() == Path("t.net.xml.gz").read_bytes()
    assert [trip["vType"] for trip in drive("copy/scenario.sumocfg")[0]] == ["slow", "slow"]
    assert "second 40 of SUMO's" in tsclight("convert copy/scenario.sumocfg --to cityflow --out json")
    assert set(read_scenario("json/config.json").demand.start_time) == {10}


def test_a_varied_demand_on_sumos_own_network(tsclight, public_data):
    assert "CC BY-NC-SA" in tsclight("convert resco-cologne1 --to cityflow --out json")
    tsclight("convert resco-cologne1-fluctuating --to sumo --out more")
    written, varied = read_scenario("more/scenario.sumocfg"), load_scenario("resco-cologne1-fluctuating")
    assert written.roadnet == varied.roadnet and written.sumo.begin == 25200
    assert sorted(written.demand.start_time) == sorted(varied.demand.start_time)


def test_a_varied_demand_keeps_its_buses_on_their_own_roads(tmp_path):
    grid = "--grid --grid.number=2 --grid.length=100 --default.allow=bus -o n.net.xml"
    run_program("netgenerate", grid.split(), tmp_path, "the test's network")
    bus = '<vType id="bus" vClass="bus"/><trip id="v" type="bus" depart="0" from="A0A1" to="A1B1"/>'
    (tmp_path / "n.rou.xml").write_text(f"<routes>{bus}</routes>")
    scenario = read_scenario(tmp_path / "n.net.xml", tmp_path / "n.rou.xml")
    later = replace(scenario.demand, start_time=np.array([5]), end_time=np.array([6]))
    copy_sumo(replace(scenario, demand=later), scenario.sumo, tmp_path / "out")
    assert len(drive(tmp_path / "out/scenario.sumocfg")[0]) == 2


def test_a_flow_that_never_ends(tsclight):
    scenario = grid_scenario(Grid(1, 1), Trips(rate=1))
    count = len(scenario.demand)
    endless = replace(
        scenario.demand,
        interval=np.full(count, 10.0),
        start_time=np.zeros(count, int),
        end_time=np.full(count, -1),
    )
    write_scenario(replace(scenario, demand=endless), "r.json", "f.json")
    assert "after 50 s end there" in tsclight("convert r.json f.json --to sumo --out s --horizon 50")
    assert len(drive("s/scenario.sumocfg")[0]) == 5 * count
    assert "--horizon is for" in tsclight(
        "convert r.json f.json --to cityflow --out c --horizon 50", status=1
    )


@pytest.mark.parametrize(("to", "name"), [("sumo", "scenario.rou.xml"), ("cityflow", "flow.json")])
def test_nothing_is_replaced_unasked(tsclight, tmp_path, to, name):
    Path(name).write_text("mine")
    assert f"{name} is already there" in tsclight(f"convert grid1x1 --to {to} --out .", status=1)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    tsclight(f"convert grid1x1 --to {to} --out . --force")
    assert len(list(tmp_path.iterdir())) == 3 and Path(name).read_text() != "mine"
