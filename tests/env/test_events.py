"""Events: against cases worked by hand, on both simulators, and through the command line."""

import importlib.util
import json
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from tsclight.cli import main
from tsclight.env import (
    EmergencyVehicles,
    Env,
    Event,
    LaneClosure,
    MaxPressure,
    Protocol,
    RandomIncidents,
    RandomPhase,
    Slowdown,
    Surge,
)
from tsclight.env.events import Added, Closed, Reclassed, Slowed
from tsclight.errors import TsclightError
from tsclight.scenarios import Demand, Design, Grid, VehicleType, grid_scenario, load_scenario
from tsclight.simulators import Simulator
from tsclight.simulators.builtin import BuiltinSimulator

SUMO = pytest.param(
    "sumo", marks=pytest.mark.skipif(not importlib.util.find_spec("libsumo"), reason="no SUMO")
)
WAY_IN, WAY_OUT = "road_0_1_0", "road_1_1_0"
GRID = load_scenario("grid1x2")


def flow(route, start=0, end=0, interval=1.0, **vehicle):
    columns = (np.array([x]) for x in (0, 0, interval, start, end))
    return Demand((VehicleType(**{"max_speed": 10.0} | vehicle),), (route,), *columns)


ONE_CAR = replace(load_scenario("grid1x1"), demand=flow((WAY_IN, WAY_OUT)))


def played(scenario, *events, horizon=300, rule=None, watch=None, **settings):
    """With no rule, the first phase stays: it lets the traffic from the west go straight on."""
    env, rng = Env(scenario, Protocol(horizon=horizon), events=events, **settings), np.random.default_rng(0)
    env.run(lambda env: rule.choose(env.traffic, rng) if rule else env.traffic.phase, watch)
    return env


def travel_time(*args, **kwargs):
    env = played(*args, **kwargs)
    seconds = env.metrics()["travel_time"].tolist()
    env.close()
    return seconds[0] if len(seconds) == 1 else seconds


# The car gains 2 m/s each second, and its route is 285 + 30 + 285 = 600 m. It is counted until the second
# before the one in which it passes the end.


def test_the_route_is_as_long_as_these_sums_take_it_to_be():
    tracks = ONE_CAR.tracks
    assert tracks.lane_length.tolist() == pytest.approx([285] * tracks.lanes)
    assert travel_time(ONE_CAR) == 62  # 25 m in 5 s, and 575 m more take 58 s


def test_a_slowdown_by_hand():
    assert travel_time(ONE_CAR, Slowdown(0.4)) == 151  # 4 m in 2 s; at 4 m/s, 600 m are passed after 152 s
    # 175 m in 20 s; it brakes to 5.5 and 5 m/s, over 13 m; 140 m more by 50 s; 23.5 m to reach 10 m/s in 3 s.
    assert travel_time(ONE_CAR, Slowdown(0.5, 20, 50)) == 77  # the last 248.5 m take 25 s
    assert travel_time(ONE_CAR, Slowdown(0.8), Slowdown(0.5)) == 151
    assert travel_time(ONE_CAR, Slowdown(0.4, roads=["road_1_1_1"])) == 62


def test_a_closure_by_hand():
    assert travel_time(ONE_CAR, LaneClosure(WAY_IN, 1, 0, 37)) == 62 + 37  # it waits outside
    assert travel_time(ONE_CAR, LaneClosure(WAY_IN, 1, 1, 200)) == 62  # it is on the lane, and drives on
    assert travel_time(ONE_CAR, LaneClosure(WAY_IN, 0, 0, 37)) == 62  # that one is for left turns
    # It stands at the stop line until second 100. From there, 315 m take 5 s and then just over 29 s.
    assert travel_time(ONE_CAR, LaneClosure(WAY_OUT, None, 0, 100)) == 134


@pytest.mark.parametrize("simulator", ["builtin", SUMO])
def test_nobody_enters_a_closed_lane_and_another_lane_takes_its_traffic(simulator):
    shared = grid_scenario(Grid(1, 2, design=Design(shared_lanes=True)))
    scenario = replace(shared, demand=flow((WAY_IN, WAY_OUT, "road_2_1_0"), 0, 200, 8.0))
    first_lane = scenario.tracks.first_lane
    closed = [first_lane[scenario.tracks.road_index[road]] + 1 for road in (WAY_IN, WAY_OUT)]
    used = {}
    for events in (), (LaneClosure(WAY_IN, 1), LaneClosure(WAY_OUT, 1)):
        env = played(scenario, *events, horizon=400, simulator=simulator)
        used[bool(events)] = env.truth.lanes.vehicle_seconds[0, closed].sum()
        assert env.metrics()["finished"] == 26
        env.close()
    assert used[False] > 0 == used[True]


@pytest.mark.parametrize("simulator", ["builtin", SUMO])
def test_each_event_lengthens_the_trips_and_leaves_the_next_episode_alone(simulator):
    def seconds(*events):
        return travel_time(GRID, *events, rule=MaxPressure(), simulator=simulator)

    usual = seconds()
    for event in LaneClosure(WAY_OUT, 1, 30, 200), Slowdown(0.5, 30, 200), Surge(3, 30, 200):
        assert seconds(event) > 1.02 * usual, event
    env = played(GRID, Slowdown(0.2), LaneClosure(WAY_OUT), rule=MaxPressure(), simulator=simulator)
    env.events = ()
    assert env.run(lambda env: MaxPressure().choose(env.traffic, None))["travel_time"] == usual
    env.close()


@pytest.mark.parametrize("simulator", ["builtin", SUMO])
def test_a_slowdown_holds_from_its_start_to_its_end(simulator):
    fastest = {}

    def watch(env):
        fastest[env.time] = env.simulator.poses().speed.max(initial=0)

    played(GRID, Slowdown(0.5, 60, 120), horizon=180, watch=watch, simulator=simulator).close()
    assert max(fastest[time] for time in range(64, 121)) == pytest.approx(11.111 / 2, abs=1e-3)
    assert min(fastest[60], fastest[130]) > 9


@pytest.mark.parametrize("simulator", ["builtin", SUMO])
def test_a_surge_adds_its_share_and_emergency_vehicles_drive_as_before(simulator):
    def metrics(*events):
        env = played(GRID, *events, rule=MaxPressure(), simulator=simulator)
        found = {key: x[0] for key, x in env.metrics().items()}
        env.close()
        return found

    usual, marked, times = metrics(), metrics(EmergencyVehicles(0.25)), GRID.demand.start_time
    due = usual["by_class/passenger/due"]
    in_period = ((times >= 100) & (times < 200)).sum()
    assert metrics(Surge(2.5, 100, 200))["by_class/passenger/due"] == due + round(1.5 * in_period)
    assert marked["travel_time"] == usual["travel_time"]
    assert marked["by_class/passenger/due"] + marked["by_class/emergency/due"] == due
    assert marked["by_class/emergency/due"] / due == pytest.approx(0.25, abs=0.08)


def test_an_episode_meets_the_same_events_in_any_batch_and_under_any_method():
    events = RandomIncidents(4, 100), Surge(1.3), EmergencyVehicles(0.1)

    def on_draws(draws, rule, *events):
        env = Env(GRID, Protocol(horizon=300), episodes=len(draws), events=events, seed=len(draws))
        env.draws = draws
        metrics = env.run(lambda env: rule.choose(env.traffic, np.random.default_rng(0)))
        return [[x for x in own if isinstance(x, Closed)] for own in env.effects], metrics["travel_time"]

    closures, seconds = on_draws([5, 6, 7], MaxPressure(), *events)
    assert on_draws([6], MaxPressure(), *events) == ([closures[1]], seconds[1])
    assert on_draws([6], RandomPhase(), events[0])[0] == [closures[1]] != [closures[0]]
    assert [(len(x.lanes), x.end - x.start) for x in closures[0]] == [(1, 100)] * 4


def test_a_copy_in_the_middle_of_an_event_goes_on_alike():
    env = Env(GRID, Protocol(horizon=240), events=[LaneClosure(WAY_OUT, 1, 20, 140), Slowdown(0.5, 100, 160)])
    for _ in range(4):
        env.step(env.traffic.phase)
    for each in (twins := [env, deepcopy(env)]):
        while not each.done:
            each.step(each.traffic.phase)
    assert twins[0].metrics()["travel_time"] == twins[1].metrics()["travel_time"]


@pytest.mark.parametrize(("during", "expected"), [("training", [62, 151]), ("evaluation", [151, 62])])
def test_an_event_can_keep_to_training_or_to_evaluation(during, expected):
    assert [travel_time(ONE_CAR, Slowdown(0.4, during=during), training=x) for x in (False, True)] == expected


class Gives(Event):
    def __init__(self, *effects):
        self.given = effects

    def effects(self, scenario, horizon, rng):
        return self.given


@pytest.mark.parametrize("simulator", ["builtin", SUMO])
def test_an_event_of_ones_own_can_add_buses(simulator):
    buses = Added(flow((WAY_IN, WAY_OUT), 10, 50, 20.0, vehicle_class="bus"))
    env = played(ONE_CAR, Gives(buses), simulator=simulator)
    assert (env.metrics()["by_class/bus/due"], env.metrics()["finished"]) == (3, 4)
    env.close()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LaneClosure("road_0_1_9"), "LaneClosure: grid1x1 has no road 'road_0_1_9'. Did you mean"),
        (lambda: LaneClosure(WAY_IN, 3), "has no lane 3: it has 3"),
        (lambda: LaneClosure(WAY_IN, -1), "has no lane -1"),
        (lambda: LaneClosure(WAY_IN, 0, 50, 50), "end is 50, but must be after start"),
        (lambda: Slowdown(0.5, -1), "times count from 0"),
        (lambda: Slowdown(0.5, 300, during="training"), "the episode ends after 300 s"),
        (lambda: Slowdown(0.5, roads=["x"]), "has no road 'x'"),
        (lambda: Slowdown(0.5, roads=[]), "must list some roads"),
        (lambda: Slowdown(1.5), "from 0.01 to 1"),
        (lambda: Slowdown(0.5, 0.5), "whole seconds"),
        (lambda: Slowdown(0.5, during="test"), "both, training or evaluation"),
        (lambda: Surge(0.5), "from 1 to 100"),
        (lambda: Surge(2, 100), "no vehicle of grid1x1 arrives from second 100"),
        (lambda: RandomIncidents(-1), "count is -1"),
        (lambda: RandomIncidents(1, 0), "seconds is 0"),
        (lambda: EmergencyVehicles(float("nan")), "from 0 to 1"),
        (lambda: Gives(Closed([999], 0, 1)), "Gives: an effect's lanes must be"),
        (lambda: Gives(Slowed([0], 0.0, 0, 1)), "must be above 0"),
        (lambda: Gives(Reclassed("buss", 0.1)), "no vehicle class 'buss'. Did you mean 'bus'"),
        (lambda: Gives(Added(flow((WAY_OUT, WAY_IN)))), "cannot be driven"),
        (lambda: Gives("rain"), "effects gives a str"),
        (lambda: Slowdown, "not an instance"),
    ],
)
def test_a_senseless_event_is_refused_before_any_step(make, message):
    with pytest.raises(TsclightError, match=message):
        Env(ONE_CAR, Protocol(horizon=300), events=[make()])


def test_a_simulator_that_cannot_change_lanes_says_so_and_can_still_have_a_surge():
    class Rigid(BuiltinSimulator):
        change_lanes = Simulator.change_lanes

    with pytest.raises(TsclightError, match="Rigid cannot close or slow a lane"):
        Env(GRID, simulator=Rigid, events=[RandomIncidents()])
    assert travel_time(GRID, Surge(2), simulator=Rigid) == travel_time(GRID, Surge(2))


def test_events_through_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    common = ["--data.scenario=grid1x2", "--data.protocol.horizon=300", "--wandb.enabled=false"]
    spellings = "{class_path: Slowdown, factor: 0.5}", "{class_path: Slowdown, init_args: {factor: 0.5}}"
    for folder, event in zip("ab", spellings, strict=True):
        argv = ["test", "--config=max_pressure", f"--data.events=[{event}]", f"--run_dir={folder}"]
        assert main([*argv, *common]) == 0
    assert main(["test", "--ckpt_path=a", "--data.events=[]", "--run_dir=c"]) == 0
    a, b, c = (json.loads((tmp_path / x / "result.json").read_text())["travel_time"] for x in "abc")
    assert a == b > 1.1 * c
    capsys.readouterr()
    for event, said in {
        "Slowdwn": "there is no event 'Slowdwn'. Did you mean 'Slowdown'?",
        "{class_path: Surge, factr: 2}": "Did you mean 'factor'?",
        "{class_path: LaneClosure, road: 7}": "grid1x2 has no road '7'",
    }.items():
        assert main(["fit", "--config=ippo", f"--data.events=[{event}]", "--run_dir=d", *common]) == 1
        assert said in capsys.readouterr().err and not (tmp_path / "d").exists()
