"""``tsclight check`` and ``tsclight generate``."""

import shlex

import pytest

from tsclight.cli import main
from tsclight.scenarios import load_scenario, read_scenario


@pytest.fixture
def tsclight(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(line, *paths, status=0):
        assert main([*shlex.split(line), *map(str, paths)]) == status
        output = capsys.readouterr()
        return output.err if status else output.out

    return run


def test_check_says_what_it_found(tsclight, files):
    lines = [" ".join(line.split()) for line in tsclight("check --horizon 60", *files.write()).splitlines()]
    assert {
        "Signals: 1",
        "Lanes: 4, 30 to 50 m long, limited to 11.1 m/s",
        "1 2 3 2 0,1 added 'mid'",
        "Vehicles in 60 s: 13",
        "0 to 5 s 2 " + "#" * 40,
        "5 to 10 s 1 " + "#" * 20,
        "warning: Vehicles due after the episode's end at 60 s never enter: 9 of them.",
    } <= set(lines)


def test_check_names_the_roads_only_if_asked(tsclight):
    line = "Road 'road_0_1_0': from 'intersection_0_1' to 'intersection_1_1', lanes: 3"
    assert line in tsclight("check grid1x1 --all").splitlines() and line not in tsclight("check grid1x1")


def test_check_refuses_without_a_traceback(tsclight, files):
    roadnet, flow = files.write()
    assert tsclight("check", flow, roadnet, status=1).startswith(f"error: {flow}: it is a flow")
    assert "Did you mean 'jinan1'" in tsclight("check Jinan_1", status=1)
    assert "must end in .png" in tsclight("check grid1x1 --draw map.doc", status=1)
    assert "--horizon must be from 1" in tsclight("check grid1x1 --horizon 0", status=1)


def test_check_warns_of_no_signal_and_of_starvation(tsclight, files):
    phases = files.signal["trafficLight"]["lightphases"]
    assert "No warnings." in tsclight("check --simulate", *files.write())
    phases[1]["time"] = 5000
    assert "warning: Starvation under" in tsclight("check --simulate", *files.write())
    phases[:] = [{"time": 30, "availableRoadLinks": [0, 1]}]
    assert "no signal for a method to control" in tsclight("check --simulate", *files.write())


def test_check_draws_ids_as_text(tsclight, files, tmp_path):
    files.signal["id"] = name = r"$\bad{$ <b>路"
    for road in files.roadnet["roads"]:
        road |= {key: name for key, value in road.items() if value == "mid"}
    tsclight("check --draw map.svg", *files.write())
    assert r"$\bad{$ &lt;b&gt;路" in (tmp_path / "map.svg").read_text("utf-8")


def test_a_generated_grid_is_the_named_one(tsclight, flows_of):
    assert tsclight("generate grid 1 2 --out g").split() == ["g/roadnet.json", "g/flow.json", "g/config.json"]
    written, named = read_scenario("g/config.json"), load_scenario("grid1x2")
    assert written.roadnet == named.roadnet and flows_of(written.demand) == flows_of(named.demand)


def test_options_reach_the_files(tsclight):
    tsclight(
        "generate arterial 2 --out a --lengths 100 250 --lanes 2 --cross_lanes 1 --speed 15 --phases paired "
        "--rate 120 --seconds 600 --turns 0 1 0 --seed 3"
    )
    scenario = read_scenario("a/roadnet.json", "a/flow.json")
    assert set(scenario.tracks.road_length) == {100, 250, 300} and set(scenario.tracks.lane_speed) == {15}
    assert {len(j.traffic_light.lightphases) for j in scenario.roadnet.intersections} == {0, 3}
    assert len(scenario.demand) == 6 * 20 and scenario.demand.vehicle_types[0].max_speed == 15
    assert all(len({road[-1] for road in route}) == 1 for route in scenario.demand.routes)


@pytest.mark.parametrize("kind", ["random 3 --seconds 60", "towns 2", "scenario grid1x1-varied"])
def test_other_kinds_pass_the_check(tsclight, kind):
    tsclight(f"generate {kind} --out made")
    assert "No warnings." in tsclight("check made/config.json")


def test_demand_and_variations_for_ones_own_files(tsclight, files):
    roadnet, _ = files.write()
    tsclight("generate demand --rate 100 --out d.json", roadnet)
    demand = read_scenario(roadnet, "d.json").demand
    assert len(demand) == 200 and set(demand.routes) == {("west", "east"), ("süd", "east")}
    tsclight("generate flow --redraw --resample 0.5 --scale 2 --jitter 9 --out v.json", roadnet, "d.json")
    assert len(read_scenario(roadnet, "v.json").demand) == 600
    assert "say how to vary" in tsclight("generate flow --out w.json", roadnet, "d.json", status=1)


def test_nothing_is_replaced_unasked(tsclight, tmp_path):
    (tmp_path / "flow.json").write_text("mine")
    assert "already there" in tsclight("generate grid 1 1 --out .", status=1)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    tsclight("generate grid 1 1 --out . --force")
    assert len(read_scenario("config.json").demand) == 1800


@pytest.mark.parametrize(
    "options",
    [
        "--lanes 0",
        "--lengths nan",
        "--rate -1",
        "--turns 0 0 0",
        "--seed -1",
        "--swing 2",
        "--seconds 999999999",
    ],
)
def test_wrong_options_write_nothing(tsclight, tmp_path, options):
    assert tsclight(f"generate grid 1 1 --out g {options}", status=1).startswith("error: ")
    assert not (tmp_path / "g").exists()
