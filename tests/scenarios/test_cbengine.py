"""CBEngine's text files: a crossroads worked by hand, each mistake, and Nanchang."""

import numpy as np
import pytest

from tsclight.env import Env, FixedTime, Protocol
from tsclight.errors import TsclightError
from tsclight.scenarios import load_scenario, read_roadnet, read_scenario, write_scenario
from tsclight.scenarios.downloads import UnavailableError
from tsclight.scenarios.entries import count_vehicles

LANES = "1 0 0 0 1 0 0 0 1\n"
ROADNET = (  # the coordinates are some 100 km apart, and the stated lengths decide
    "5 // intersections\n30 120 0 1\n31 120 1 0\n30 121 2 0\n29 120 3 0\n30 119 4 0\n4\n"
    f"0 1 300 20 3 3 1 2\n{LANES}{LANES}0 2 150 10 3 3 3 4\n{LANES}{LANES}"
    f"0 3 600 20 3 3 5 6\n{LANES}{LANES}0 4 280 20 3 2 7 8\n{LANES}1 1 0 0 1 1\n"
    "1\n0 1 3 5 7\n"
)
FLOW = "2\n0 100 5\n2\n2 3\n\n10 10 1\n2\n8 3\n"


@pytest.fixture
def read(tmp_path):
    def read_texts(roadnet=ROADNET, flow=FLOW):
        (tmp_path / "roadnet.txt").write_text(roadnet)
        (tmp_path / "trips.txt").write_text(flow)
        return read_scenario(tmp_path / "roadnet.txt", tmp_path / "trips.txt")

    return read_texts


def test_a_crossroads_by_hand(read):
    scenario = read()
    roads, centre = scenario.roadnet.roads, scenario.roadnet.intersections[0]
    assert scenario.name == "trips"
    assert scenario.tracks.road_length == pytest.approx(np.repeat([300, 150, 600, 280], 2), rel=0.011)
    assert [(len(x.lanes), x.lanes[0].max_speed) for x in roads[2::5]] == [(3, 10), (2, 20)]
    assert [x.virtual for x in scenario.roadnet.intersections] == [False] + [True] * 4
    links = [(x.start_road, x.end_road) for x in centre.road_links]
    turns = {
        pair: (x.type, {link.start_lane_index for link in x.lane_links})
        for pair, x in zip(links, centre.road_links, strict=True)
    }
    assert turns["2", "3"] == ("turn_left", {0}) and turns["2", "7"] == ("turn_right", {2})
    assert turns["8", "3"] == ("go_straight", {0, 1}) and len(turns) == 12
    rights, *greens = ({links[i] for i in x.available_road_links} for x in centre.traffic_light.lightphases)
    assert rights == {("2", "7"), ("4", "1"), ("6", "3"), ("8", "5")} and len(greens) == 8
    assert [green - rights for green in greens[:2]] == [{("2", "3"), ("6", "7")}, {("2", "5"), ("6", "1")}]
    metrics = Env(scenario, Protocol(horizon=900)).run(lambda env: FixedTime().choose(env.traffic, None))
    assert metrics["finished"] == 22


def test_converted_files_hold_the_same_scenario(read, tmp_path):
    write_scenario(scenario := read(), tmp_path / "r.json", tmp_path / "f.json")
    again = read_scenario(tmp_path / "r.json", tmp_path / "f.json")
    assert (again.roadnet, again.demand.routes) == (scenario.roadnet, scenario.demand.routes)


def test_a_config_names_files_by_their_paths_in_a_container(read, tmp_path):
    roadnet = read().roadnet
    (config := tmp_path / "a.cfg").write_text(
        "road_file_addr : /kit/roadnet.txt\nvehicle_file_addr : trips.txt"
    )
    assert read_scenario(config).roadnet == read_roadnet(config) == roadnet
    config.write_text("road_file_addr : gone.txt")
    with pytest.raises(TsclightError, match=r"a\.cfg: road_file_addr: there is no file 'gone\.txt'"):
        read_scenario(config)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5 // intersections", "4", r"line 6: the number of roads needs 1 value, and this line has 4"),
        ("31 120 1 0", "91 120 1 0", r"line 3: the latitude must be a number from -90 to 90, not '91'"),
        ("31 120 1 0", "31 120 0 0", r"line 3: the id '0' is already that of another intersection"),
        ("31 120 1 0", "31 120 1 1", r"line 3: intersection '1' is marked as signalised, but the list"),
        ("0 1 300", "0 9 300", r"line 8: there is no intersection '9'"),
        ("0 1 300", "0 0 300", r"line 8: the road starts and ends at"),
        ("0 1 300", "0 1 nan", r"line 8: the length must be a number"),
        ("3 3 3 4", "3 3 3 2", r"line 11: the id '2' is already that of another road"),
        ("3 2 7 8", "3 3 7 8", r"line 19: the list of turns for the 3 lanes of road '8' needs 9 values"),
        ("1 1 0 0 1 1", "1 2 0 0 1 1", r"line 19: a lane's turn must be a number from 0 to 1"),
        ("0 1 3 5 7", "0 2 3 5 7", r"line 21: no road '2' leaves intersection '0'"),
        ("0 1 3 5 7", "0 1 3 5 -1", r"road '7' leaves the signal '0', but that signal's line does not"),
        ("0 1 3 5 7\n", "", r"it ends after line 20, where a signal .* should follow"),
        ("0 1 3 5 7\n", "0 1 3 5 7\n1\n", r"line 22: the file goes on after its last signal"),
    ],
)
def test_a_mistake_in_the_roadnet_is_named_with_its_line(read, old, new, message):
    with pytest.raises(TsclightError, match=rf"roadnet\.txt.*{message}"):
        read(ROADNET.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0 100 5", "100 0 5", r"line 2: the end must be a number from 100"),
        ("0 100 5", "0 100 0", r"line 2: the interval must be"),
        ("0 100 5", "0.5 100 5", r"line 2: the start must be a whole number"),
        ("2 3\n", "2 33\n", r"line 4: there is no road '33'"),
        ("2 3\n", "2 1\n", r"line 4: no lane of road '2' leads into road '1'"),
        ("2 3\n", "2 3 4\n", r"line 4: the route needs 2 values, and this line has 3"),
        (FLOW, ROADNET, r"line 2: .* Is this the roadnet file\?"),
        (FLOW, "", r"it is empty"),
    ],
)
def test_a_mistake_in_the_flow_is_named_with_its_line(read, old, new, message):
    with pytest.raises(TsclightError, match=rf"trips\.txt.*{message}"):
        read(flow=FLOW.replace(old, new))


def test_no_change_of_one_word_gives_a_traceback(read):
    rng, words, refused = np.random.default_rng(0), ROADNET.replace("\n", " \n ").split(" "), 0
    for _ in range(150):
        changed = list(words)
        changed[rng.integers(len(words))] = rng.choice(["", "0", "1", "-1", "5", "30", "120", "1e999", "é\0"])
        try:
            tracks = read(" ".join(changed)).tracks
        except TsclightError:
            refused += 1
        else:
            assert np.isfinite(tracks.link_length).all() and (tracks.lane_length > 0).all()
    assert 50 < refused < 150


def test_nanchang_has_its_signals_its_vehicles_and_its_lengths():
    try:
        scenario = load_scenario("nanchang1004")
    except UnavailableError:
        pytest.skip("needs Nanchang's files in TSCLIGHT_DATA")
    assert sum(len(x.traffic_light.lightphases) > 2 for x in scenario.roadnet.intersections) == 1004
    assert count_vehicles(scenario.demand, 3600).sum() == 75_072
    assert scenario.tracks.road_length[:6:2] == pytest.approx([1016, 771, 36], rel=0.011)
    assert all(map(scenario.router.path, scenario.demand.routes))
