"""The ``sumo`` simulator, against what SUMO gives by itself."""

import csv
import importlib.util
import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np
import pytest

from tsclight.env import Detectors, Env, FilePlan, FixedTime, MaxWave, Protocol, RescoProtocol
from tsclight.errors import TsclightError
from tsclight.scenarios import load_scenario, read_scenario
from tsclight.simulators.base import FIRST_DRAW
from tsclight.simulators.conformance import SimulatorSuite
from tsclight.simulators.sumo.lights import Signalling


def play(env, rule=None, seeds=None, on_second=None):
    env.reset(seeds)
    while not env.done:
        env.step((rule or MaxWave()).choose(env.traffic, None), on_second)
    return env.metrics()


def on_sumo(scenario, protocol, **more):
    return closing(Env(scenario, protocol, simulator="sumo", **more))


def test_the_files_plan_gives_sumos_own_tripinfo(town, alone):
    with on_sumo(read_scenario(town), FilePlan(horizon=500), episodes=2) as env:
        shown = []
        ours = play(
            env, seeds=[3, 4], on_second=lambda env: shown.append(env.lights[0, env.layout.junctions])
        )
        journeys = env.simulator.journeys()
    for episode, seed in enumerate([3, 4]):
        trips = alone(town, 600, seed)
        entered = [trip for trip in trips if trip["depart"] >= 0]
        assert ours["delay"][episode] == pytest.approx(fmean(x["timeLoss"] + x["departDelay"] for x in trips))
        assert ours["trip_time"][episode] == pytest.approx(fmean(x["duration"] for x in entered))
        assert ours["admitted"][episode] == len(entered)
        assert ours["finished"][episode] == sum(x["arrival"] >= 0 for x in trips)
        assert ours["waiting"][episode] == len(trips) - len(entered) > 0
        assert journeys.stops[journeys.episode == episode].sum() == sum(x["waitingCount"] for x in trips)
        spent = fmean(x["duration"] + x["departDelay"] for x in trips)
        assert ours["travel_time"][episode] == pytest.approx(spent, abs=1)
    assert ours["delay"][0] != ours["delay"][1]
    # The lights are actuated, and SUMO's: their greens differ in length, and we see each phase.
    changes = np.flatnonzero(np.diff(np.array(shown)[:, 0]))
    assert len(set(np.diff(changes))) > 3
    assert set(np.array(shown)[:, 0]) == {0, 1, 2, 3}


def test_lanes_and_vehicles_agree_with_each_other_in_every_second(town):
    scenario, sums = read_scenario(town), np.zeros(3)

    def check(env):
        lanes, vehicles, poses = env.simulator.lanes(), env.simulator.vehicles(), env.simulator.poses()
        assert np.array_equal(np.bincount(vehicles.lane, minlength=scenario.tracks.lanes), lanes.vehicles[0])
        assert (vehicles.position <= scenario.tracks.lane_length[vehicles.lane]).all()
        assert (np.diff(vehicles.position)[np.diff(vehicles.lane) == 0] < 0).all()
        assert len(poses.vehicle) == env.simulator.totals().running[0]
        assert set(poses.length) <= {4.5}
        sums[:] += len(vehicles.lane), (vehicles.speed < 0.1).sum(), vehicles.speed.sum()

    with on_sumo(scenario, RescoProtocol(horizon=200)) as env:
        watched = play(env, on_second=check)
        lanes = env.simulator.lanes()
        assert sums.min() > 0
        assert sums == pytest.approx(
            [x.sum() for x in (lanes.vehicle_seconds, lanes.queue_seconds, lanes.distance)]
        )
        assert play(env) == watched


def test_vehicles_stop_at_red_on_the_lane_that_sumo_names(town):
    scenario = read_scenario(town)
    for phase in 0, 1:
        with on_sumo(scenario, RescoProtocol(horizon=120)) as env:
            while not env.done:
                env.step(np.array([[phase, 0]]))
            queues, red = env.truth.incoming(env.truth.lanes.queue)[0, 0], env.truth.green[0, 0] == 0
            assert queues[red].sum() > 10 > queues[~red].sum()


def states(scenario, protocol, actions):
    """What the first signal shows in each second."""
    env, plans = Env(scenario, protocol), []
    for action in actions:
        env.step(np.array([[action, 0]]), lambda env: plans.append(env.lights[0].copy()))
    place = int(env.layout.junctions[0])
    shown = []
    for changes in Signalling(env.scenario.roadnet, {place: scenario.sumo.lights[place]}).changes(
        np.array(plans)
    ):
        shown.append(changes[0][1] if changes else shown[-1])
    return shown


def test_a_change_shows_yellow_only_where_a_green_ends(town):
    scenario = read_scenario(town)
    first, yellow, second, _ = next(iter(scenario.sumo.lights.values())).states
    assert states(scenario, RescoProtocol(), [0, 1]) == [first] * 10 + [yellow] * 3 + [second] * 7
    red = "r" * len(first)
    assert states(scenario, Protocol(), [0, 1]) == [first] * 15 + [yellow] * 3 + [red] * 2 + [second] * 10


def test_a_light_that_is_left_alone_runs_its_own_program(town):
    protocol = RescoProtocol(horizon=200, green_phases={"B0": []})
    with on_sumo(read_scenario(town), protocol) as env:
        shown = set()
        play(env, on_second=lambda env: shown.add(int(env.lights[0, env.layout.left_alone[0]])))
        assert (len(env.layout), shown) == (1, {0, 1, 2, 3})


def test_traci_gives_what_libsumo_gives(town, named_sumo):
    figures = []
    for prepare in lambda: None, named_sumo:
        prepare()
        with on_sumo(read_scenario(town), RescoProtocol(horizon=200), detectors=Detectors(missed=0.2)) as env:
            figures.append((play(env), play(env, seeds=[5]), env.simulator.version))
    assert figures[0] == figures[1]
    assert figures[0][2].startswith("1.28")


def test_a_generated_city_runs_and_control_matters():
    with on_sumo(load_scenario("grid2x2"), Protocol(horizon=400)) as env:
        fixed, adaptive = play(env, FixedTime()), play(env)
    builtin = play(Env(load_scenario("grid2x2"), Protocol(horizon=400)))
    assert adaptive["delay"] < 0.8 * fixed["delay"]
    assert adaptive["admitted"] + adaptive["waiting"] == builtin["admitted"] + builtin["waiting"]
    assert adaptive["travel_time"] == pytest.approx(builtin["travel_time"], rel=0.25)
    assert "delay" not in builtin


def test_a_draw_is_not_the_episode_of_the_seed_below_it(town):
    with on_sumo(read_scenario(town), FilePlan(horizon=200), episodes=3) as env:
        delay = play(env, seeds=[7, FIRST_DRAW + 7, 7])["delay"]
    assert delay[0] == delay[2] != delay[1]


@pytest.mark.parametrize("traci", [False, True])
@pytest.mark.parametrize("depart", [100, 450])
def test_when_sumo_fails_its_own_message_is_shown(town, tmp_path, named_sumo, traci, depart):
    """At the start, and as it reads on in the routes."""
    scenario, broken = read_scenario(town), tmp_path / "broken.rou.xml"
    trip = '<trip id="{}" depart="{}" from="left0A0" to="B0right0" type="{}"/>'.format
    early = trip("a", 100, "DEFAULT_VEHTYPE") + trip("b", min(depart, 400), "DEFAULT_VEHTYPE")
    broken.write_text(f"<routes>{early}{trip('c', depart, 'hovercraft')}</routes>")
    scenario = replace(scenario, sumo=replace(scenario.sumo, routes=(broken,)))
    if traci:
        named_sumo()
    with on_sumo(scenario, FilePlan(horizon=500)) as env, pytest.raises(TsclightError) as caught:
        play(env)
    assert "hovercraft" in str(caught.value)
    assert "Traceback" not in str(caught.value)


def test_without_sumo_one_line_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(TsclightError, match=r"^SUMO is not installed: .*\[sumo\].*$"):
        Env(load_scenario("grid1x1"), simulator="sumo")


RUNS_ON = """
import sys, numpy as np
from tsclight.env import Env, FilePlan
from tsclight.scenarios import read_scenario
env = Env(read_scenario(sys.argv[1]), FilePlan(horizon=100_000), episodes=2, simulator="sumo")
while True:
    env.step(np.zeros((2, 2), int))
    if env.time == 15:
        print(flush=True)
"""


def descendants(pid):
    children = [
        int(x) for file in Path(f"/proc/{pid}/task").glob("*/children") for x in file.read_text().split()
    ]
    return children + [further for child in children for further in descendants(child)]


def is_running(pid):
    try:
        return ") Z" not in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return False


@pytest.mark.skipif(
    not Path(f"/proc/self/task/{os.getpid()}/children").exists(), reason="needs Linux's /proc"
)
@pytest.mark.parametrize("traci", [False, True])
def test_nothing_outlives_a_killed_run(town, tmp_path, named_sumo, traci):
    if traci:
        named_sumo()
    (scratch := tmp_path / "scratch").mkdir()
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(
        [sys.executable, "-c", RUNS_ON, town], stdout=subprocess.PIPE, env=environment
    ) as run:
        assert run.stdout.readline()
        started = descendants(run.pid)
        run.send_signal(signal.SIGKILL)
    assert len(started) == 2 + 2 * traci
    deadline = time.monotonic() + 30
    while any(map(is_running, started)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not any(map(is_running, started))
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(("method", "protocol"), [("file_plan", FilePlan), ("max_wave", RescoProtocol)])
def test_rescos_own_figures_on_cologne1(method, protocol, shared, public_data):
    with (shared / "reference" / "resco_rules.csv").open() as file:
        rows = {(row["scenario"], row["method"], row["seed"]): row for row in csv.DictReader(file)}
    with on_sumo(load_scenario("resco-cologne1"), protocol(), seed=1) as env:
        ours = play(env)
    for name in "delay", "trip_time":
        assert ours[name][0] == pytest.approx(float(rows["resco-cologne1", method, "1"][name]), abs=0.006)


def test_it_passes_the_conformance_checks():
    outcomes = SimulatorSuite("sumo", seconds=90).run()
    assert {each.check: each.status for each in outcomes if each.status != "passed"} == {
        "next_links": "skipped"
    }
