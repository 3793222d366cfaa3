"""Whatever way of writing a file SUMO takes is read, and means the same."""

import os

import pytest

from tsclight.cli import main
from tsclight.errors import TsclightError
from tsclight.scenarios import read_scenario
from tsclight.scenarios.formats.sumo import documents
from tsclight.scenarios.formats.sumo.read_scenario import named_files

FLOW = '<flow id="f" from="XW" to="BS" begin="0" end="20" number="4"/>'
TRIP = '<trip id="car" type="t" depart="0" from="XW" to="BS"/>'
REROUTER = """<rerouter id="r" edges="WA">
    <interval begin="0" end="99"><destProbReroute id="EY"/></interval>
</rerouter>"""
SECRET = "hunter2"


@pytest.mark.parametrize(
    "routes",
    [
        f"<flows>{FLOW}</flows>",
        f"<morning><cars>{FLOW}</cars></morning>",
        '<interval begin="8" end="20"><flows><flow id="f" from="XW" to="BS" number="4"/></flows></interval>',
        '<vTypes><vType id="t"/></vTypes>' + FLOW.replace("/>", ' type="t"/>'),
        '<vTypeDistribution id="t"><all><vType id="u"/></all></vTypeDistribution>'
        + FLOW.replace("/>", ' type="t"/>'),
    ],
)
def test_entries_count_whatever_stands_around_them(town, routes):
    scenario = town.read(routes)
    trips = town.sumo(["-c", town.config(routes)])
    assert len(trips) == sum(scenario.sumo.contents.vehicles.values()) == 4
    assert scenario.demand.start_time.min() == min(float(trip.get("depart")) for trip in trips)


def test_a_file_that_is_one_flow(town):
    file = town.file("bare.rou.xml", FLOW)
    assert read_scenario(town.net, file).sumo.contents.vehicles == {"passenger": 4}
    assert len(town.sumo(["-n", town.net, "-r", file])) == 4


def test_a_calibrator_defines_types_but_its_flows_are_no_demand(town):
    inside = '<vType id="t" length="7"/><flow begin="0" end="9" speed="5"/>'
    scenario = town.read(TRIP, f'<all><calibrator id="c" edge="WA" pos="5">{inside}</calibrator></all>')
    assert len(scenario.demand) == len(town.run(scenario)) == 1
    assert scenario.demand.vehicle_types[0].length == 7


@pytest.mark.parametrize("around", ["{}", "<routes>{}</routes>", "<a><b>{}</b></a>"])
def test_a_rerouter_is_a_loss_wherever_sumo_obeys_it(town, around):
    scenario = town.read(additional=around.format(REROUTER))
    assert town.run(scenario)[0].get("arrivalLane") == "EY_0"
    assert any(loss.startswith("Rerouters") and "1 left out" in loss for loss in scenario.sumo.losses)


def test_a_rerouter_in_a_route_file_is_said_to_do_nothing(town):
    scenario = town.read(REROUTER + town.TRIP)
    assert town.run(scenario)[0].get("arrivalLane") == "BS_0"
    assert not any(loss.startswith("Rerouters") for loss in scenario.sumo.losses)
    assert "in a route file are ignored, as SUMO ignores them: 1." in scenario.sumo.remarks[0]


@pytest.mark.parametrize(
    ("name", "kind"), [("RAIL", "rail"), ("CONTAINER", "container"), ("PED", "pedestrian"), ("TAXI", "taxi")]
)
def test_the_types_that_need_no_definition(town, name, kind):
    scenario = town.read(f'<trip id="a" type="DEFAULT_{name}TYPE" depart="0" from="WN" to="NE"/>')
    [trip] = town.run(scenario)
    assert scenario.sumo.contents.vehicles == {kind: 1}
    length = scenario.demand.vehicle_types[0].length
    assert float(trip.get("departPos")) == pytest.approx(length + 0.1, abs=0.01)


BUS = '<vType id="b" vClass="bus" length="9" maxSpeed="5" decel="3"/>'


@pytest.mark.parametrize(
    ("types", "expected"),
    [
        (f'{BUS}<vType id="t" refId="b"/>', ("bus", 9, 5, 1.2, 3)),
        (f'{BUS}<vType id="u" refId="b" length="3"/><vType id="t" refId="u"/>', ("bus", 3, 5, 1.2, 3)),
        (
            '<vType id="b" vClass="bus"/><vType id="t" refId="b" vClass="truck" maxSpeed="9"/>',
            ("truck", 12, 9, 1.3, 4),
        ),
        (
            f'{BUS}<vTypeDistribution id="t"><vType id="u" refId="b" length="3"/></vTypeDistribution>',
            ("bus", 3, 5, 1.2, 3),
        ),
        ('<vType id="t" refId="none" maxSpeed="9"/>', ("passenger", 5, 9, 2.6, 4.5)),
    ],
)
def test_a_type_inherits_from_the_one_that_it_names(town, types, expected):
    scenario = town.read(types + TRIP)
    [kind], [name] = scenario.demand.vehicle_types, scenario.sumo.contents.vehicles
    assert (name, kind.length, kind.max_speed, kind.max_pos_acc, kind.max_neg_acc) == expected
    assert float(town.run(scenario)[0].get("departPos")) == pytest.approx(kind.length + 0.1)
    assert any("not defined above" in remark for remark in scenario.sumo.remarks) == ("none" in types)


@pytest.mark.parametrize(
    ("ends", "last"),
    [('from="XW"', "XW"), ('to="BS"', "BS"), ('from="XW" via="BS"', "BS"), ('via="XW BS"', "BS")],
)
def test_a_trip_needs_only_one_edge(town, ends, last):
    scenario = town.read(f'<trip id="a" depart="0" {ends}/>')
    assert town.run(scenario)[0].get("arrivalLane").startswith(last)
    assert scenario.demand.routes == ((("XW", "WA", "AB", "BS"),) if "via" in ends else ())
    assert ("Trips of a single road: 1 left out." in scenario.sumo.losses) == ("via" not in ends)


def encoded(town, declared, codec, name):
    """A route file whose trip leaves from an edge called ``name``, in a network that is in UTF-8."""
    town.net.write_text(town.net.read_text("utf-8").replace("XW", name), "utf-8")
    text = f'<?xml version="1.0" encoding="{declared}"?>\n<routes>\n{town.TRIP.replace("XW", name)}</routes>'
    (file := town.folder / "cars.rou.xml").write_bytes(text.encode(codec))
    return file


@pytest.mark.parametrize(
    ("declared", "codec", "name"),
    [
        ("utf8", "utf-8", "Straße"),
        ("GB2312", "gb2312", "长安街"),
        ("GB2312", "gbk", "長安街"),
        ("Shift_JIS", "shift_jis", "表参道"),
        ("Windows-31J", "cp932", "表参道①"),
        ("EUC-KR", "euc_kr", "세종대로"),
        ("windows-1251", "cp1251", "Арбат"),
        ("UTF-32", "utf-32", "长安街"),
        ("UTF-16", "utf-8", "Straße"),
    ],
)
def test_encodings(town, monkeypatch, declared, codec, name):
    monkeypatch.setattr(documents, "CHUNK", 47 + 2 * len(declared))
    scenario = read_scenario(town.net, encoded(town, declared, codec, name))
    assert scenario.demand.routes[0][0] == name
    assert town.run(scenario)[0].get("departLane").startswith(name)


@pytest.mark.parametrize(
    ("declared", "cause"),
    [
        ("utf8", "line 3: the text is not in the encoding"),
        *(
            (name, f"line 1: its encoding, .{name}., cannot")
            for name in ("klingon", "zlib", "unicode_escape")
        ),
    ],
)
def test_a_wrong_encoding_is_named(town, declared, cause):
    with pytest.raises(TsclightError, match=rf"cars\.rou\.xml, {cause}"):
        read_scenario(town.net, encoded(town, declared, "latin-1", "Straße"))


def test_variables_name_files_and_set_options(town, monkeypatch):
    cars = town.file(f"{SECRET}/a.xml", '<routes><include href="more.xml"/></routes>')
    town.file(f"{SECRET}/more.xml", f"<routes>{town.TRIP}</routes>")
    flow = town.file(f"{SECRET}/b.xml", f"<routes>{FLOW}</routes>")
    monkeypatch.delenv("UNSET", raising=False)
    for name, value in {"NET": "town", "CARS": f"{cars},{flow}", "SCALE": "2", "ACTION": "warn"}.items():
        monkeypatch.setenv(name, value)
    files = {"net-file": "${UNSET}${NET}.net.xml", "route-files": "${CARS}", "collision.action": "${ACTION}"}
    config = town.config(scale="${SCALE}", **files)
    scenario = read_scenario(config)
    assert sum(scenario.sumo.contents.vehicles.values()) == 10
    assert len(town.run(scenario)) == len(town.sumo(["-c", config])) == 10
    assert named_files(config)[:3] == [town.net, cars, flow]


def test_no_output_has_the_value_of_a_variable(town, monkeypatch, capsys):
    town.file(f"{SECRET}/{SECRET}.xml", f"<routes>{REROUTER}{town.TRIP}</routes>")
    monkeypatch.setenv("KEY", SECRET)
    monkeypatch.setenv("PIN", "73519")
    config = town.config(**{"route-files": "${KEY}/${KEY}.xml"}, time_to_teleport="${PIN}", log="${KEY}")
    out = town.run_folder
    assert main(["check", str(config)]) == 0
    assert main(["convert", str(config), "--to", "sumo", "--out", str(out)]) == 0
    assert len(town.run(read_scenario(config))) == 1
    (out / "trips.xml").unlink()
    said = "".join([*capsys.readouterr(), *(path.name + path.read_text("utf-8") for path in out.iterdir())])
    assert "${KEY}" in said and "${PIN}" in said and SECRET not in said and "73519" not in said
    assert len(read_scenario(out / "scenario.sumocfg").demand) == 1


@pytest.mark.parametrize(
    ("option", "written", "cause"),
    [
        ("net-file", "${KEY}.xml", "there is no file"),
        ("net-file", "${UNSET}/a.xml", "'UNSET' is not set"),
        ("net-file", "~/a.xml", "there is no file"),
        ("route-files", "${KEY}/bad.xml", "bad.xml, line 1: it is not well-formed"),
        ("route-files", "${KEY}/includes.xml", "there is no file"),
        ("scale", "${KEY}", "must give a number"),
        ("scale", "${PIN}", "out of range"),
        ("step-length", "-${PIN}", "out of range"),
        ("time-to-teleport", "~", "must give a number"),
        ("scale-suffix", "${KEY}", "must give true, false"),
        ("carfollow.model", "${PIN}", "must give true, false"),
        ("begin", "${PIN}", "Write the time in the config"),
    ],
)
def test_no_error_has_the_value_of_a_variable(town, monkeypatch, option, written, cause):
    town.file(f"{SECRET}/bad.xml", "<routes")
    town.file(f"{SECRET}/includes.xml", '<routes><include href="none.xml"/></routes>')
    monkeypatch.delenv("UNSET", raising=False)
    for name, value in {"KEY": SECRET, "PIN": "73519", "HOME": os.sep + SECRET}.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(TsclightError, match=cause) as caught:
        town.read(**{option: written})
    assert SECRET not in str(caught.value) and "73519" not in str(caught.value)
