"""The ``cityflow`` simulator: on real CityFlow where it is installed, and otherwise on the drop-in."""

import json
import os
import select
import signal
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from tsclight.cli import main
from tsclight.env import METRICS, Detectors, Env, Layout, LeastDelay, Lookahead, Protocol
from tsclight.errors import TsclightError
from tsclight.scenarios import draw_demand, load_scenario, random_scenario, vary_demand
from tsclight.scenarios.lights import own_plan
from tsclight.simulators import make_simulator
from tsclight.simulators.cityflow import is_installed
from tsclight.simulators.conformance import SimulatorSuite

REAL = is_installed()
needs_real = pytest.mark.skipif(not REAL, reason="needs real CityFlow: see docs/guides/cityflow.md")


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put a module of this source in the place of ``cityflow``."""

    def write(source):
        (tmp_path / "site").mkdir(exist_ok=True)
        (tmp_path / "site" / "cityflow.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path / "site")
        monkeypatch.delitem(sys.modules, "cityflow", raising=False)

    return write


@pytest.fixture(autouse=True)
def cityflow(install):
    if not REAL:
        install("from tsclight.cityflow import Engine")


def simulator(name, scenario, episodes=1, **options):
    return closing(make_simulator(name, scenario, episodes, Layout(scenario).lane_signal, **options))


def plan(scenario, steps, episodes=1):
    """The file's own light plan, each episode at another point of it."""
    phases = own_plan(scenario.roadnet, steps + 7 * episodes)
    return np.stack([phases[7 * episode :][:steps] for episode in range(episodes)])


def by_number(poses):
    return type(poses)(*(field[np.argsort(poses.vehicle)] for field in poses))


def assert_same_state(ours, theirs):
    reads = "lanes", "vehicles", "totals", "journeys"
    pairs = [(getattr(ours, read)(), getattr(theirs, read)()) for read in reads]
    pairs += [(by_number(ours.poses(e)), by_number(theirs.poses(e))) for e in range(ours.episodes)]
    for expected, found in pairs:
        for name, a, b in zip(expected._fields, expected, found, strict=True):
            rounding = 1e-12 if name.endswith("distance") else 0  # sums of speeds, added in another order
            np.testing.assert_allclose(
                b, a, rtol=rounding, atol=1e-9 * (name == "delay"), err_msg=name, strict=True
            )


def compare(ours, theirs, seeds, steps, demand=None):
    for each in ours, theirs:
        each.reset(seeds, steps, demand)
    assert_same_state(ours, theirs)
    for phases in np.array_split(plan(ours.scenario, steps, len(seeds)), 15, axis=1):
        for each in ours, theirs:
            each.advance(phases)
        assert_same_state(ours, theirs)
    return ours.totals()


def test_a_batch_equals_the_built_in_engine_through_resets_and_a_new_demand():
    scenario = random_scenario(1, junctions=3, seconds=200)
    crowd = vary_demand(scenario.demand, np.random.default_rng(0), scale=4, jitter=10)
    with simulator("builtin", scenario, 2) as ours, simulator("cityflow", scenario, 2) as theirs:
        assert compare(ours, theirs, [0, 2**31 + 5], 200).finished.all()
        compare(ours, theirs, [3, 4], 200)
        assert compare(ours, theirs, [5, 6], 150, crowd).waiting.all()
        compare(ours, theirs, [7, 8], 100, [draw_demand(crowd, 0), scenario.demand])


def test_invalid_routes_leave_a_second_episode_equal_too():
    scenario = random_scenario(2, junctions=2, seconds=150, untidy=True)
    with simulator("builtin", scenario) as ours, simulator("cityflow", scenario) as theirs:
        assert None in map(theirs._router.path, scenario.demand.routes)
        for _ in range(2):
            compare(ours, theirs, [0], 150)


def test_a_run_has_the_same_metrics_on_both(tmp_path):
    results = {}
    for name in "builtin", "cityflow":
        flags = f"--data.scenario grid1x2 --data.protocol.horizon 300 --data.simulator {name}".split()
        assert main(["test", "--config", "advanced_mp", *flags, "--run_dir", str(tmp_path / name)]) == 0
        results[name] = json.loads((tmp_path / name / "result.json").read_text())
        assert results[name]["simulator"] == name
    assert results["builtin"]["finished"] > 0
    assert {key: results["cityflow"][key] for key in METRICS} == {
        key: results["builtin"][key] for key in METRICS
    }


@needs_real
def test_a_vehicle_that_changes_lane_counts_once():
    scenario, steps = random_scenario(1, junctions=3, seconds=200), 200
    tracks, changes, lane_of = scenario.tracks, 0, {}
    with (
        simulator("cityflow", scenario, lane_change=True) as changing,
        simulator("builtin", scenario) as ours,
    ):
        for each in changing, ours:
            each.reset([0], steps)
        for phases in np.split(plan(scenario, steps), steps, axis=1):
            for each in changing, ours:
                each.advance(phases)
            poses, totals, without = changing.poses(), changing.totals(), ours.totals()
            on_lane = poses.track < tracks.lanes
            assert changing.lanes().vehicles.sum() == len(changing.vehicles().lane) == on_lane.sum()
            assert totals.running == len(poses.vehicle)
            assert totals.finished + totals.running + totals.waiting == (
                without.finished + without.running + without.waiting
            )
            for vehicle, lane in zip(poses.vehicle[on_lane], poses.track[on_lane], strict=True):
                last, lane_of[vehicle] = lane_of.get(vehicle, lane), lane
                changes += last != lane and tracks.lane_road[last] == tracks.lane_road[lane]
        delays = changing.journeys().delay, ours.journeys().delay
    assert changes > 0
    assert delays[0].mean() == pytest.approx(delays[1].mean(), rel=0.2)


def test_a_missing_package_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "cityflow", None)
    with pytest.raises(
        TsclightError, match=r"(?s)not installed.*github.com/cityflow-project.*tsclight\[cityflow\]"
    ):
        simulator("cityflow", load_scenario("grid1x1"))


def test_an_interval_that_cityflow_aborts_on_is_refused():
    scenario = load_scenario("grid1x1")
    interval, end_time = scenario.demand.interval.copy(), scenario.demand.end_time.copy()
    interval[3], end_time[3] = 0.5, -1
    with simulator("cityflow", scenario) as theirs, pytest.raises(TsclightError, match=r"flow 3 .* 0\.5 s"):
        theirs.reset([0], 10, replace(scenario.demand, interval=interval, end_time=end_time))


def test_a_crash_becomes_an_error_with_its_last_words(install):
    install("import os\ndef Engine(*_, **__):\n    os.write(2, b'out of lanes')\n    os.kill(os.getpid(), 9)")
    with simulator("cityflow", load_scenario("grid1x1")) as theirs:
        with pytest.raises(
            TsclightError, match=r"CityFlow, on grid1x1, stopped with signal 9\.\nout of lanes"
        ):
            theirs.reset([0], 10)
        with pytest.raises(TsclightError, match="reset the simulator"):
            theirs.lanes()


SCRIPT = """
import os, sys
from tsclight.env import Env, Protocol
from tsclight.scenarios import load_scenario
env = Env(load_scenario("grid1x1"), Protocol(horizon=30), simulator="cityflow")
env.step([[1]])
print(env.simulator._workers._workers[0].process.pid, flush=True)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="watches a process through a pidfd")
@pytest.mark.parametrize("killed", [False, True])
def test_no_engine_outlives_a_program_that_never_closes_it(killed):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", SCRIPT + "sys.stdin.read()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as program:
        engine = os.pidfd_open(int(program.stdout.readline()))
        if killed:
            program.kill()
        program.stdin.close()
        assert program.wait(60) == (-signal.SIGKILL if killed else 0)
    assert select.select([engine], [], [], 60)[0]
    os.close(engine)


def test_rounding_does_not_decide_between_equal_plans():
    scenario, rule = load_scenario("grid3x3"), LeastDelay()
    envs = [
        Env(scenario, Protocol(horizon=900), Lookahead(), simulator=name) for name in ("builtin", "cityflow")
    ]
    with closing(envs[0]) as ours, closing(envs[1]) as theirs:
        while not ours.done:
            np.testing.assert_allclose(theirs.observe(), ours.observe(), atol=1e-4)
            phases = rule.choose(ours.traffic, None)
            np.testing.assert_array_equal(rule.choose(theirs.traffic, None), phases)
            for each in ours, theirs:
                each.step(phases)


def test_detectors_and_limits_give_the_same_on_both_simulators():
    settings = {"detectors": Detectors(reach=90, missed=0.2, noise=2, dead=0.1), "episodes": 2}
    protocol, metrics = Protocol(horizon=200, min_green=20, max_red=100), []
    for name in "builtin", "cityflow":
        with closing(Env(load_scenario("grid1x2"), protocol, simulator=name, **settings)) as env:
            metrics.append(env.run(lambda env: LeastDelay().choose(env.traffic, None)))
    for key in METRICS:
        np.testing.assert_allclose(metrics[0][key], metrics[1][key], err_msg=key)


def test_it_passes_the_conformance_checks():
    outcomes = SimulatorSuite("cityflow", seconds=90).run()
    found = {each.check: each.status for each in outcomes if each.status != "passed"}
    assert found == {"next_links": "skipped"}
