"""What the recorded answers do not cover: long runs, and calls that CityFlow ignores or crashes on."""

import json
import subprocess
import sys

import numpy as np
import pytest
from corridors import RED, corridor

from tsclight.cityflow import Engine, EngineError
from tsclight.errors import TsclightError


def run(engine, steps):
    for _ in range(steps):
        engine.next_step()


def test_it_imports_no_torch_and_warns_of_lane_changing_once(make_engine, tmp_path):
    make_engine(laneChange=True)
    program = """
import sys
import tsclight.cityflow as cityflow
for _ in range(3):
    cityflow.Engine(config_file=sys.argv[1], thread_num=4).next_step()
assert "torch" not in sys.modules
"""
    command = [sys.executable, "-c", program, tmp_path / "config.json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stderr.count("does not simulate lane changing") == 1


def test_a_run_outlasts_its_first_schedule_and_pushed_vehicles_find_room(make_engine):
    engine, seen = make_engine(), set()
    for step in range(3000):
        if step % 25 == 0:
            engine.push_vehicle({}, ["r1", "r2"])
        engine.next_step()
        seen.update(engine.get_vehicles(include_waiting=True))
    assert seen == {f"flow_0_{k}" for k in range(300)} | {f"manually_pushed_{n}" for n in range(120)}
    assert engine.get_current_time() == 3000


def test_a_scenario_without_flows_runs_on_pushed_vehicles(make_engine, tmp_path):
    make_engine()
    (tmp_path / "flow.json").write_text("[]")
    engine = Engine(tmp_path / "config.json")
    engine.next_step()
    assert (engine.get_vehicle_speed(), engine.get_average_travel_time()) == ({}, 0)
    engine.push_vehicle({"speed": np.float32(3), "maxPosAcc": 2, "colour": 1}, ("r0", "r2"))
    assert engine.get_vehicle_info("manually_pushed_0") == {"running": "0"}
    engine.next_step()
    assert engine.get_vehicle_speed() == {"manually_pushed_0": 5.0}
    assert engine.get_vehicle_distance() == {"manually_pushed_0": 4.0}


def test_a_vehicle_can_be_rerouted_or_reset_away_as_soon_as_it_is_pushed(make_engine):
    engine = make_engine(corridor([100] * 4))
    engine.push_vehicle({}, ["r1", "r3"])
    engine.reset()
    assert engine.get_vehicles(include_waiting=True) == []
    engine.push_vehicle({}, ["r1", "r3"])
    assert not engine.set_vehicle_route("manually_pushed_1", ["r0"])
    assert engine.set_vehicle_route("manually_pushed_1", ["r2"])
    engine.next_step()
    assert engine.get_vehicle_info("manually_pushed_1")["route"] == "r1 r2 "


def test_a_new_route_shows_at_once_and_a_refused_one_changes_nothing(make_engine):
    engine = make_engine()
    engine.next_step()
    for refused in ["nowhere"], [], ["r0"], ["r2", "r1"]:
        assert not engine.set_vehicle_route("flow_0_0", refused)
    assert not engine.set_vehicle_route("nobody", ["r1"])
    assert engine.get_vehicle_info("flow_0_0")["route"] == "r0 r1 r2 "
    assert engine.set_vehicle_route("flow_0_0", ["r1"])
    assert engine.get_vehicle_info("flow_0_0")["route"] == "r0 r1 "


@pytest.mark.parametrize("vehicle", ["nobody", "flow_0_0", "flow_0_99"])  # unknown, finished, still to come
def test_a_vehicle_that_is_not_there_raises_a_runtime_error(make_engine, vehicle):
    engine = make_engine()
    run(engine, 100)
    for call in engine.get_vehicle_info, engine.get_leader, lambda name: engine.set_vehicle_speed(name, 1):
        with pytest.raises(RuntimeError, match=f"Vehicle '{vehicle}' not found"):
            call(vehicle)


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        ("set_tl_phase", ("n11", 0), "no intersection 'n11'. Did you mean 'n1'"),
        ("set_tl_phase", ("n1", 2), "phases 0 to 1, not 2"),
        ("set_tl_phase", ("n1", -1), "phases 0 to 1, not -1"),
        ("set_vehicle_speed", ("flow_0_0", np.nan), "must be finite"),
        ("push_vehicle", ({}, []), "the list is empty"),
        ("push_vehicle", ({}, ["r0", "r22"]), "no road 'r22'. Did you mean 'r2'"),
        ("push_vehicle", ({"maxNegAcc": 0}, ["r0", "r1"]), "maxNegAcc"),
        ("push_vehicle", ({"length": np.nan}, ["r0", "r1"]), "length"),
        ("push_vehicle", ({"length": "long"}, ["r0", "r1"]), "long"),
        ("push_vehicle", ({"speed": -1}, ["r0", "r1"]), "speed from 0"),
    ],
)
def test_a_bad_call_raises_and_changes_nothing(make_engine, call, arguments, message):
    engine, untouched = make_engine(rlTrafficLight=True), make_engine(rlTrafficLight=True)
    run(engine, 1)
    with pytest.raises(EngineError, match=message):
        getattr(engine, call)(*arguments)
    run(engine, 49)
    run(untouched, 50)
    assert engine.get_vehicles() == untouched.get_vehicles()
    assert engine.get_vehicle_distance() == untouched.get_vehicle_distance()


def test_phases_are_whole_numbers_and_a_virtual_intersection_takes_any(make_engine):
    engine = make_engine(rlTrafficLight=True)
    engine.set_tl_phase("n0", 5)
    engine.set_tl_phase("n1", np.float32(0))
    engine.set_tl_phase(intersection_id="n1", phase_id=np.int32(RED))
    with pytest.raises(TypeError):
        engine.set_tl_phase("n1", 0.5)
    run(engine, 45)
    assert engine.get_lane_vehicle_count() == {"r0_0": 5, "r1_0": 0, "r2_0": 0}


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        ("set_tl_phase", ("n1", RED), "rlTrafficLight is false"),
        ("set_save_replay", (True,), "saveReplay is false"),
        ("set_replay_file", ("other.txt",), "saveReplay is false"),
        ("push_vehicle", ({}, ["r2", "r0"]), "cannot be driven"),
    ],
)
def test_a_call_that_cityflow_ignores_warns_once(make_engine, tmp_path, caplog, call, arguments, message):
    engine = make_engine()
    for _ in range(15):
        getattr(engine, call)(*arguments)
        engine.next_step()
    assert caplog.text.count(message) == 1
    assert engine.get_lane_vehicles() == {"r0_0": ["flow_0_1"], "r1_0": ["flow_0_0"], "r2_0": []}
    assert not list(tmp_path.glob("*.txt"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"interval": 0}, r"config\.json: interval: must be at least"),
        ({"seed": "x"}, r"config\.json: seed: must be a whole number"),
        ({"rlTrafficLight": None}, r"config\.json: 'rlTrafficLight' is missing"),
        ({"saveReplay": True, "replayLogFile": None}, r"config\.json: 'replayLogFile' is missing"),
        ({"saveReplay": True, "replayLogFile": "flow.json/replay.txt"}, r"replay\.txt: cannot write it"),
        ({"flowFile": "flows.json"}, r"flows\.json: there is no such file"),
        ({"flowFile": "roadnet.json"}, r"roadnet\.json: it is a roadnet"),
    ],
)
def test_a_bad_config_raises(make_engine, tmp_path, changes, message):
    make_engine()
    path = tmp_path / "config.json"
    config = json.loads(path.read_text()) | changes
    path.write_text(json.dumps({key: value for key, value in config.items() if value is not None}))
    with pytest.raises(EngineError, match=message) as raised:
        Engine(path)
    assert isinstance(raised.value, TsclightError)


def test_a_replay_goes_on_in_a_new_file_even_from_another_folder(make_engine, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    engine = make_engine(saveReplay=True, dir="./")
    run(engine, 1)
    engine.set_replay_file("rounds/2.txt")
    monkeypatch.chdir(tmp_path / "rounds")
    run(engine, 2)
    assert (tmp_path / "replay.txt").read_text() == "5.0 -1.5 0.0 flow_0_0 0 5.0 2.0,;r0 g,r1 g,\n"
    assert len((tmp_path / "rounds" / "2.txt").read_text().splitlines()) == 2
