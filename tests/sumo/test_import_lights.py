"""``tsclight import`` keeps a map's signals and lanes, and says which signals it leaves out."""

import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

from tsclight.cli import main
from tsclight.errors import TsclightError

ARMS = {"W": (-1, 0), "E": (1, 0), "S": (0, -1), "N": (0, 1)}
SIGNAL = {"highway": "traffic_signals"}


class Map:
    """Places are in metres. ``ids`` has the node at each."""

    def __init__(self):
        self.ids, self.tags, self.ways = {}, {}, []

    def way(self, *places, **tags):
        nodes = [self.ids.setdefault(place, len(self.ids) + 1) for place in places]
        self.ways.append((nodes, {"highway": "secondary", **tags}))
        return str(len(self.ways))

    def xml(self):
        def tagged(tags):
            return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

        nodes = (
            f'<node id="{n}" lat="{1 + y / 111_195:.7f}" lon="{1 + x / 111_195:.7f}">'
            f"{tagged(self.tags.get((x, y), {}))}</node>"
            for (x, y), n in self.ids.items()
        )
        ways = (
            f'<way id="{n}">' + "".join(f'<nd ref="{ref}"/>' for ref in refs) + f"{tagged(tags)}</way>"
            for n, (refs, tags) in enumerate(self.ways, 1)
        )
        return f"<osm>{''.join(nodes)}{''.join(ways)}</osm>"


def two_crossroads(arms, metres, **tags):
    """The one at 300 m east has a signal on its node. The other has one on each of these arms."""
    town = Map()
    for x, y in ARMS.values():
        town.way((300 * x, 300 * y), (metres * x, metres * y), (0, 0))
    town.way((300, 300), (300, 0), (300, -300))
    town.way((300, 0), (600, 0))
    town.tags = {(metres * ARMS[arm][0], metres * ARMS[arm][1]): SIGNAL | tags for arm in arms}
    town.tags[300, 0] = SIGNAL
    return town


@pytest.fixture
def imported(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(town, *options, status=0):
        Path("map.osm").write_text(town.xml())
        assert main(["import", "map.osm", "--out", "city", "--seconds", "60", *options]) == status
        return capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    ("arms", "metres", "tags", "lights", "dropped"),
    [
        ("WES", 15, {}, 2, 0),
        ("WESN", 40, {}, 2, 0),
        ("WES", 55, {"traffic_signals:direction": "forward"}, 2, 0),
        ("WES", 40, {"traffic_signals:direction": "backward"}, 1, 3),
        ("WES", 40, {"traffic_signals": "pedestrian_crossing"}, 1, 3),
        ("WE", 15, {}, 1, 2),
        ("WESN", 100, {}, 1, 4),
    ],
)
def test_stop_lines_give_their_junction_a_light_or_are_counted(imported, arms, metres, tags, lights, dropped):
    said = imported(two_crossroads(arms, metres, **tags), "--no_trial")
    assert f"Signals: {lights}." in said
    assert len(ET.parse("city/city.net.xml").findall("tlLogic")) == lights
    assert f"left out: {dropped} of {len(arms) + 1}." in said if dropped else "warning" not in said


@pytest.mark.parametrize("streets", [[0], [-4, 4]])
def test_a_junction_of_several_nodes_gets_its_light(imported, streets):
    town = Map()
    for y, way in (-4, 1), (4, -1):
        town.way(*[(x, y) for x in (-300, -45, *streets, 45, 300)[::way]], oneway="yes")
        town.tags[-45 * way, y] = SIGNAL
    for x in streets:
        oneway = {"oneway": "yes"} if x else {}
        town.way(*[(x, y) for y in (-300, -45, -4, 4, 45, 300)[:: -1 if x < 0 else 1]], **oneway)
    town.tags[streets[-1], -45] = SIGNAL
    said = imported(town, "--no_trial")
    assert "Signals: 1." in said and "warning" not in said
    assert ET.parse("city/city.net.xml").find("tlLogic").get("id").startswith("cluster")


def fork(town, x):
    town.way((x - 300, 0), (x, 0), (x + 300, 0), oneway="yes", lanes=2)
    town.way((x, 0), (x + 200, -150), oneway="yes", lanes=2)
    town.tags[x, 0] = SIGNAL
    return town


def test_a_map_whose_only_signal_has_nothing_to_choose_is_refused(imported):
    error = imported(fork(Map(), 0), status=1).splitlines()[-1]
    assert error.startswith("error: map.osm: none of the map's") and "--add_signals" in error


def test_a_signal_with_nothing_to_choose_is_left_out(imported):
    town = fork(two_crossroads("", 15), 900)
    said = imported(town, "--no_trial")
    assert "left out: 1 of 2." in said and f"Their nodes are {town.ids[900, 0]}." in said
    assert len(ET.parse("city/city.net.xml").findall("tlLogic")) == 1


def test_no_error_names_the_draft(imported, monkeypatch):
    def fail(scenario, seconds):
        raise TsclightError(f"{scenario.name} cannot run {scenario.sumo.net}.")

    monkeypatch.setattr("tsclight.commands.import._gridlocks", fail)
    error = imported(two_crossroads("", 15), status=1).splitlines()[-1]
    assert error == f"error: map.osm cannot run {Path('city/city.net.xml')}."


def test_turn_lanes_and_bus_lanes(imported):
    town, wide = Map(), {"lanes": 5, "lanes:forward": 3, "lanes:backward": 2}
    west = town.way((-300, 0), (0, 0), **wide, **{"turn:lanes:forward": "left|left|through;right"})
    reserved = {"bus:lanes:forward": "||designated", "access:lanes:forward": "yes|yes|no"}
    east = town.way((300, 0), (0, 0), **wide, **reserved)
    town.way((0, -300), (0, 0), (0, 300), lanes=4)
    town.tags[0, 0] = SIGNAL
    assert "warning" not in imported(town)
    net = ET.parse("city/city.net.xml")
    turns = {(link.get("fromLane"), link.get("dir")) for link in net.findall(f"connection[@from='{west}']")}
    assert turns == {("0", "r"), ("0", "s"), ("1", "l"), ("2", "l")}
    allowed = net.find(f"edge/lane[@id='{east}_0']").get("allow").split()
    assert "bus" in allowed and "passenger" not in allowed


def test_junctions_of_one_light_with_no_room_between_them_become_one(imported):
    town = Map()
    town.way((-300, 0), (0, 0), (12, 0), (24, 0), (300, 0), highway="residential")
    for x, lean in (0, -80), (12, 0), (24, 80):
        town.way((x + lean, -300), (x, 0), (x + lean, 300), highway="residential")
        town.tags[x, 0] = SIGNAL
    assert "Signals: 1." in imported(town, "--no_trial")
    net = ET.parse("city/city.net.xml")
    assert len(net.findall("junction[@type='traffic_light']")) == 1
    assert min(float(edge[0].get("length")) for edge in net.iterfind("edge[@to]")) > 200
