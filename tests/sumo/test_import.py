"""``tsclight import``, on a crossroads."""

import gzip
import importlib
import re
import shlex
from dataclasses import replace
from pathlib import Path

import pytest
from msgspec.structs import replace as changed

from tsclight.cli import main
from tsclight.scenarios import read_scenario
from tsclight.scenarios.generators import city_trips
from tsclight.scenarios.roadnet import LightPhase, TrafficLight

MAP = Path(__file__).with_name("crossroads.osm").read_text("utf-8")
SIGNAL = '<tag k="highway" v="traffic_signals"/>'


@pytest.fixture
def imported(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(options="--no_trial", content=MAP, name="map.osm", out="city", status=0):
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        assert main(["import", name, "--out", out, *shlex.split(options)]) == status
        return capsys.readouterr()

    return run


@pytest.fixture
def one_green(imported):
    """The crossroads, with green for one movement only: for 30 s of 90."""
    imported()
    scenario = read_scenario("city/config.json")

    def relit(junction):
        straight = [
            i for i, x in enumerate(junction.road_links) if (x.start_road, x.end_road) == ("12", "13")
        ]
        phases = (
            LightPhase(time=30, available_road_links=tuple(straight)),
            LightPhase(time=60, available_road_links=()),
        )
        return changed(junction, traffic_light=TrafficLight(lightphases=phases)) if straight else junction

    junctions = tuple(map(relit, scenario.roadnet.intersections))
    return replace(scenario, roadnet=changed(scenario.roadnet, intersections=junctions))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def trips(scenario):
    demand = scenario.demand
    return sorted(zip(demand.start_time.tolist(), [demand.routes[i] for i in demand.route], strict=True))


def test_a_map_becomes_one_city_in_both_formats(imported, alone):
    said = imported("--seconds 900")
    assert "demand is invented" in said.out and "© OpenStreetMap contributors" in said.out
    assert len(re.findall(r"vehicles finish, \d+ are on their way and 0 are gridlocked", said.err)) == 2
    assert "warning" not in said.err and "--data.protocol.horizon 900" in said.out
    notice = Path("city/ATTRIBUTION.txt").read_text("utf-8")
    assert "ODbL" in notice and "invented" in notice and "map.osm --load 1 --seconds 900 --seed 0" in notice

    sumo, cityflow = read_scenario("city/city.sumocfg"), read_scenario("city/config.json")
    assert sumo.roadnet == cityflow.roadnet and trips(sumo) == trips(cityflow)
    speeds = {road.id: road.lanes[0].max_speed for road in sumo.roadnet.roads}
    assert {name.lstrip("-") for name in speeds} == {"10", "11", "12", "13"}
    assert speeds["12"] == pytest.approx(30 / 3.6, 0.01) and speeds["10"] == pytest.approx(50 / 3.6, 0.01)
    assert len(sumo.demand.routes) == 4 * 3 - 1 and ("10", "13") not in sumo.demand.routes
    arrivals = [trip["arrival"] for trip in alone("city/city.sumocfg", 1200, 1)]
    assert len(arrivals) == len(sumo.demand) > 150 and min(arrivals) > 0


def test_the_seed_and_the_load_decide_the_files(imported):
    imported()
    first = contents("city")
    imported("--no_trial --force", gzip.compress(MAP.encode()), "map.osm.xml.gz")
    assert {name for name, content in contents("city").items() if content != first[name]} == {
        "ATTRIBUTION.txt"
    }
    imported("--no_trial --seed 1", out="other")
    assert contents("other")["flow.json"] != first["flow.json"]
    assert read_scenario("other/city.sumocfg").name == "other"
    imported("--no_trial --load 2 --seconds 7200", out="more")
    usual, more = (read_scenario(f"{out}/config.json").demand for out in ("city", "more"))
    assert len(more) == 4 * len(usual) and 7100 < more.start_time.max() < 7200


def test_the_usual_load_fills_the_busiest_lane_by_half(one_green):
    # Half of 1,600 / 3 vehicles an hour. The last batch may go over.
    usual = city_trips.CityTrips(one_green, seed=0).usual
    assert 267 <= usual <= 267 + 16


def test_gridlock_lowers_the_default_load_and_not_the_users(imported, monkeypatch):
    command = importlib.import_module("tsclight.commands.import")
    imported()
    usual = len(read_scenario("city/config.json").demand)
    monkeypatch.setattr(
        command, "_gridlocks", lambda city, _: iter(["SUMO"] * (len(city.demand) > 0.7 * usual))
    )
    assert "warning" not in imported("--force").err
    assert "--load 0.64 " in Path("city/ATTRIBUTION.txt").read_text("utf-8")
    for name in "config.json", "city.sumocfg":
        assert len(read_scenario(f"city/{name}").demand) == round(0.64 * usual)
    assert "warning: At --load 1 the city locks up" in imported("--force --load 1").err
    assert len(read_scenario("city/config.json").demand) == usual


def test_the_trial_finds_stuck_vehicles(one_green):
    command = importlib.import_module("tsclight.commands.import")
    assert list(command._gridlocks(one_green, 700)) == ["the built-in engine", "SUMO"]


def test_traffic_on_the_left(imported):
    imported("--no_trial --left_hand")
    assert any("keeps to the left" in remark for remark in read_scenario("city/city.sumocfg").sumo.remarks)


def test_signals_are_added_only_if_asked(imported):
    wide = MAP.replace(SIGNAL, "").replace('"residential"/>', '"primary"/><tag k="lanes" v="6"/>')
    wide = wide.replace('"lanes" v="4"', '"lanes" v="6"').replace('v="30"', 'v="60"')
    assert "no traffic signals" in imported(content=wide, status=1).err
    imported("--no_trial --add_signals", wide)
    assert len(read_scenario("city/city.sumocfg").sumo.lights) == 1


def test_an_editors_file_and_overpasss_order(imported):
    imported()
    nodes = MAP[MAP.index("  <node") : MAP.index("  <way")]
    deleted = '<way id="-5" action="delete"><nd ref="2"/><nd ref="5"/><tag k="highway" v="primary"/></way>'
    other = MAP.replace(nodes, deleted).replace("</osm>", f"{nodes}</osm>").replace("UTF-8", "UTF-16")
    imported(content=other.encode("utf-16"), out="other")
    assert contents("other")["city.net.xml"] == contents("city")["city.net.xml"]


BOMB = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
BAD = {
    "no signal": (MAP.replace(SIGNAL, ""), "no traffic signals"),
    "a signal apart": (
        MAP.replace(SIGNAL, "").replace('lon="8.0050"/>', f'lon="8.0050">{SIGNAL}</node>'),
        "none of the map's traffic signals is at a junction",
    ),
    "no road": (re.sub("secondary|residential", "cycleway", MAP), "no road that cars can use"),
    "no nodes": (MAP.replace("node ", "point ").replace("/node", "/point"), "none of their nodes"),
    "cut short": (MAP[: MAP.index('<way id="11"') + 6], "line 17: it is not well-formed XML"),
    "empty": ("", "not well-formed XML"),
    "latitude": (MAP.replace("49.9980", "49,998"), "line 9, <node> '4': lat must be a number from -90 to 90"),
    "id": (MAP.replace('ref="3"', 'ref="x"'), "line 18, <nd>: ref must be a whole number"),
    "bomb": (f'<!DOCTYPE osm [<!ENTITY e0 "a">{BOMB}]><osm a="&e9;"/>', "DTD"),
    "entity": ('<!DOCTYPE osm [<!ENTITY x SYSTEM "other.txt">]><osm>&x;</osm>', "DTD"),
    "gzip": (gzip.compress(MAP.encode())[:-30], "damaged or incomplete gzip"),
    "pbf": (b"\0\0\0\x0d\n\tOSMHeader\x18", "osmium cat"),
    "network": ("<net/>", "SUMO's files need no import"),
}


@pytest.mark.parametrize(("content", "cause"), BAD.values(), ids=BAD)
def test_a_bad_map_gets_its_cause_and_leaves_nothing(imported, content, cause):
    error = imported(content=content, out="new/city", status=1).err.splitlines()[-1]
    assert error.startswith("error: map.osm") and cause in error
    assert [path.name for path in Path().iterdir()] == ["map.osm"]


@pytest.mark.parametrize("option", ["--load 0", "--load nan", "--seconds 0", "--seed -1"])
def test_a_wrong_option_is_named(imported, option):
    assert imported(option, status=1).err.startswith(f"error: {option.split()[0]} must be")


def test_without_sumo_one_line_says_how_to_get_it(imported, monkeypatch):
    monkeypatch.setattr("tsclight.scenarios.formats.sumo.executables._package", lambda name: None)
    [line] = imported(status=1).err.splitlines()
    assert "pip install" in line and not Path("city").exists()


def test_the_users_files_stay(imported):
    Path("city").mkdir()
    Path("city/flow.json").write_text("mine")
    assert "already there" in imported(status=1).err
    imported("--force", MAP.replace(SIGNAL, ""), status=1)
    assert contents("city") == {"flow.json": b"mine"}
    assert "it is a file" in imported(out="city/flow.json", status=1).err
