"""Snapshots, in memory and in files."""

import numpy as np
import pytest
from corridors import corridor
from numpy.lib.recfunctions import drop_fields

from tsclight.cityflow import Archive, EngineError
from tsclight.scenarios import random_scenario


def future(engine, steps=60):
    """Everything about the next steps, starting with the present."""
    seen = []
    for _ in range(steps):
        everyone = engine.get_vehicles(include_waiting=True)
        seen += [everyone, engine.get_vehicle_distance(), engine.get_average_travel_time()]
        seen += [[(engine.get_vehicle_info(name), engine.get_leader(name)) for name in everyone]]
        engine.next_step()
    return seen


def meddle(engine, scenario, length):
    """Leave a pushed vehicle, an imposed speed and new routes for the next step to act on."""
    engine.push_vehicle({"length": length}, scenario.demand.routes[0])
    speeds = engine.get_vehicle_speed()
    engine.set_vehicle_speed(max(speeds, key=speeds.get), 0)
    roads = scenario.roadnet.roads[length % 2 :: 2]
    assert sum(engine.set_vehicle_route(name, [road.id]) for name in speeds for road in roads)


def test_a_snapshot_holds_everything_for_this_engine_or_another(make_engine, tmp_path):
    scenario = random_scenario(3, junctions=2, seconds=200, untidy=True)
    engine, other = make_engine(scenario, interval=0.5), make_engine(scenario, interval=0.5, seed=5)
    for _ in range(100):
        engine.next_step()
        other.next_step()
    meddle(engine, scenario, length=7)
    meddle(other, scenario, length=12)
    archive = engine.snapshot()
    expected = future(engine)
    archive.dump(tmp_path / "saved.json")

    engine.load(archive)
    assert future(engine) == expected
    engine.reset()
    engine.load(archive)
    assert future(engine) == expected
    other.load_from_file(tmp_path / "saved.json")
    assert future(other) == expected


def test_an_archive_without_the_books_of_journeys_opens(make_engine, tmp_path):
    engine, other = make_engine(), make_engine()
    for _ in range(40):
        engine.next_step()
    engine.snapshot().dump(tmp_path / "new")
    with np.load(tmp_path / "new") as stored:
        vehicles = drop_fields(stored["vehicles"], ["free_seconds", "stops"], usemask=False)
        np.savez(tmp_path / "old.npz", **{**stored, "vehicles": vehicles})
    other.load_from_file(tmp_path / "old.npz")
    assert future(other) == future(engine)


def test_a_new_engine_goes_on_from_late_in_a_run_without_reusing_an_id(make_engine):
    engine, new = make_engine(), make_engine()
    for _ in range(1500):
        engine.next_step()
    engine.push_vehicle({}, ["r0", "r1"])
    new.load(Archive(engine))
    for each in engine, new:
        each.push_vehicle({}, ["r0", "r1"])
    assert "manually_pushed_1" in new.get_vehicles(include_waiting=True)
    assert future(new, 1000) == future(engine, 1000)


def test_a_file_that_cannot_be_loaded_is_refused_and_changes_nothing(make_engine, tmp_path):
    make_engine(corridor([100, 100, 101])).snapshot().dump(tmp_path / "other roads")
    make_engine(interval=0.5).snapshot().dump(tmp_path / "other interval")
    engine = make_engine()
    engine.snapshot().dump(tmp_path / "good")
    good = (tmp_path / "good").read_bytes()
    (tmp_path / "cut").write_bytes(good[:-100])
    (tmp_path / "spoilt").write_bytes(good[:1500] + bytes(200) + good[1700:])
    (tmp_path / "empty").touch()
    (tmp_path / "cityflow").write_text('{"step": 3}')
    with np.load(tmp_path / "good") as stored:
        np.savez(tmp_path / "newer.npz", **{**stored, "format_version": 2})
        np.savez(tmp_path / "other fields.npz", **{**stored, "slots": stored["slots"][["vehicle", "kind"]]})

    engine.next_step()
    for name, message in {
        "other roads": "another roadnet",
        "other interval": "another roadnet, flow or interval",
        **dict.fromkeys(["cut", "spoilt", "empty", "other fields.npz"], "damaged"),
        "cityflow": "Only CityFlow reads",
        "newer.npz": "format 2",
        "missing": "cannot be read",
    }.items():
        with pytest.raises(EngineError, match=f"{name}.*{message}"):
            engine.load_from_file(tmp_path / name)
    assert engine.get_vehicle_distance() == {"flow_0_0": 1.0}
