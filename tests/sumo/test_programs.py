"""Real signal programs: everyone is seen and served, and each change is the engineer's."""

import json
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

from tsclight.cli import main
from tsclight.env import (
    Actuated,
    BeamSearch,
    Env,
    FieldProtocol,
    FilePlan,
    Layout,
    MaxPressure,
    XLightProtocol,
)
from tsclight.env.signals.warnings import program_warnings
from tsclight.errors import TsclightError
from tsclight.scenarios import read_scenario
from tsclight.scenarios.formats.sumo.executables import run_program
from tsclight.simulators.sumo.lights import Signalling

NS, EW, WALK_NS, WALK_EW = ["N", "S"], ["E", "W"], ["walk-E", "walk-W"], ["walk-N", "walk-S"]


def program(crossroads, *steps):
    return [{"duration": seconds, "state": crossroads.state(**letters)} for seconds, letters in steps]


def stage(groups, yellow=3):
    return (25, {"G": groups}), (yellow, {"y": groups})


def late_walk(cars, walks):
    return (4, {"G": cars}), (20, {"G": cars + walks}), (9, {"G": cars}), (3, {"y": cars}), (2, {})


def change(layout, old, new):
    """Each state in a change between two actions of the first signal, and its seconds."""
    states = layout.scenario.sumo.lights[layout.junctions[0]].states
    shown = layout.change_lights[0, old, new, : layout.change_seconds[0, old, new]]
    return [{"duration": len(list(same)), "state": states[light]} for light, same in groupby(shown)]


def play(scenario, protocol, rule, simulator="sumo"):
    env, rng = Env(scenario, protocol, simulator=simulator), np.random.default_rng(0)
    try:
        return {key: x[0] for key, x in env.run(lambda env: rule.choose(env.traffic, rng)).items()}
    finally:
        env.close()


def with_rules(protocol, rules):
    protocol.phase_rules = rules
    return protocol


@pytest.fixture
def everyone(crossroads):
    steps = *late_walk(NS, WALK_NS), *stage(["tram"]), *late_walk(EW, WALK_EW), *stage(["bicycle"])
    return crossroads.scenario(
        program(crossroads, *steps), [*NS, *EW, *WALK_NS, *WALK_EW, "tram", "bicycle"], period=30
    )


def test_the_actions_serve_everyone_and_older_rules_keep_theirs_with_a_warning(everyone):
    assert Layout(everyone, XLightProtocol()).greens.tolist() == [[1, 5, 8, 12]]
    older = Layout(everyone, protocol := with_rules(XLightProtocol(), 2))
    assert older.greens.tolist() == [[0, 7]] and older.incoming.shape == (1, 8)
    assert "no action does: 6. They stay red" in next(program_warnings(everyone, older, protocol))


def test_the_detectors_see_trams_bicycles_and_pedestrians(everyone):
    env = Env(everyone, XLightProtocol(horizon=120), simulator="sumo")
    for _ in range(5):
        env.step(np.array([[0]]))
    queue = dict(zip(env.scenario.tracks.lane_ids, env.traffic.lanes.queue[0], strict=True))
    on_crossings = sorted(env.traffic.lanes.vehicles[0, env.layout.crossings])
    env.close()
    # Of the three that are due at 0, 30 and 60 s, the last is still on its way.
    assert queue["tram1_0#side_0"] in (2, 3) and queue["bicycle1_0#side_0"] == 2
    assert on_crossings == [0, 0, 3, 3]


@pytest.mark.parametrize("rule", [MaxPressure, Actuated, BeamSearch])
@pytest.mark.parametrize("protocol", [XLightProtocol, FieldProtocol])
def test_rules_serve_everyone_with_no_limit_to_make_them(rule, protocol, everyone):
    found = play(everyone, protocol(horizon=300, max_red=None), rule())
    assert 0 < found["max_red_time"] < 150 and found["finished"] >= 40


def test_a_change_that_the_file_lists_is_played_as_it_is(crossroads):
    steps = *late_walk(NS, WALK_NS), *late_walk(EW, WALK_EW)
    scenario = crossroads.scenario(phases := program(crossroads, *steps))
    layout = Layout(scenario, FieldProtocol())
    assert change(layout, 0, 1) == phases[2:6]
    assert layout.least_green.tolist() == [[7, 7]]
    paper = XLightProtocol()
    (warning,) = program_warnings(scenario, Layout(scenario, paper), paper)
    assert "longer than the protocol's 5 s: 1. The longest takes 18 s" in warning


def test_another_change_is_made_from_the_files_intergreens(everyone, crossroads):
    """From north-south to east-west, past the tram's phase."""
    steps = (9, {"G": NS}), (3, {"y": NS}), (2, {}), (4, {"G": EW})
    assert change(Layout(everyone, FieldProtocol()), 0, 2) == program(crossroads, *steps)


def test_a_file_with_no_yellow_gets_the_usual_times(crossroads):
    layout = Layout(
        crossroads.scenario(program(crossroads, (30, {"G": NS}), (30, {"G": EW}))), FieldProtocol()
    )
    metres = max(x.metres for x in layout.scenario.sumo.lights[layout.junctions[0]].letters if not x.walk)
    assert (
        21.7 < metres < 35
    )  # so (metres + 6.1) / 13.89 − 1 lies between 1 and 2; and 1 + 13.89 / 6.1 is 3.3
    assert change(layout, 0, 1) == program(crossroads, (4, {"y": NS}), (2, {}))


def test_a_long_phase_with_one_yellow_link_is_an_action(crossroads):
    steps = (30, {"G": NS, "y": ["N-left"]}), (3, {"y": NS}), *stage(EW), (10, {"G": ["N-left"]})
    layout = Layout(crossroads.scenario(program(crossroads, *steps)), FieldProtocol())
    assert layout.greens.tolist() == [[0, 2, 4]]
    assert change(layout, 2, 0)[0] == {"duration": 4, "state": crossroads.state(y=["N-left"])}


def shown(scenario, protocol, actions):
    """The seconds at which SUMO is given a new state, and those states."""
    env, plans = Env(scenario, protocol), []
    for action in actions:
        env.step(np.array([[action]]), lambda env: plans.append(env.lights[0].copy()))
    changes = Signalling(env.scenario.roadnet, env.scenario.sumo.lights).changes(np.array(plans))
    return {second: own[0][1] for second, own in enumerate(changes) if own}


def test_a_turn_on_red_shows_yellow_before_the_cross_traffic_starts(crossroads):
    turn = ["N-left"]
    steps = (
        (25, {"G": NS + turn}),
        (3, {"y": NS + turn}),
        (25, {"G": EW, "s": turn}),
        (3, {"y": EW, "s": turn}),
    )
    states = shown(crossroads.scenario(program(crossroads, *steps)), XLightProtocol(), [0, 1])
    wanted = {0: {"G": NS + turn}, 15: {"y": NS + turn}, 18: {"s": turn}, 20: {"G": EW, "s": turn}}
    assert states == {second: crossroads.state(**letters) for second, letters in wanted.items()}


@pytest.mark.parametrize(("clearance", "yellow"), [(5, 3), (7, 6)])
def test_a_longer_clearance_than_the_papers_has_room_for_the_files_yellow(clearance, yellow, crossroads):
    scenario = crossroads.scenario(program(crossroads, *stage(NS, 6), *stage(EW, 6)))
    assert list(shown(scenario, XLightProtocol(clearance=clearance), [0, 1])) == [
        0,
        15,
        15 + yellow,
        15 + clearance,
    ]


def nema(crossroads, rings=None):
    served = "S-left", "N", "W-left", "E", "N-left", "S", "E-left", "W"
    times = {"duration": 40, "minDur": 6, "maxDur": 30, "yellow": 4, "red": 1}
    phases = [{"name": i, "state": crossroads.state(G=[group])} | times for i, group in enumerate(served, 1)]
    rings = {"ring1": "1,2,3,4", "ring2": "5,6,7,8", "barrier2Phases": "2,6", "barrierPhases": "4,8"} | (
        rings or {}
    )
    more = "".join(f'<param key="{key}" value="{value}"/>' for key, value in rings.items())
    return crossroads.scenario(phases, served, "NEMA", more, period=20)


def test_nemas_actions_are_its_compatible_pairs(crossroads):
    layout = Layout(scenario := nema(crossroads), FieldProtocol())
    states = scenario.sumo.lights[layout.junctions[0]].states
    rings = (("S-left", "N"), ("N-left", "S")), (("W-left", "E"), ("E-left", "W"))
    pairs = {crossroads.state(G=[a, b]) for first, second in rings for a in first for b in second}
    assert {states[green] for green in layout.greens[0]} == pairs
    assert set(layout.least_green.flat) == {6} and layout.change_seconds.max() == 5
    assert Layout(scenario, with_rules(XLightProtocol(), 2)).greens.tolist() == [list(range(8))]
    # Its fixed cycle has 6 s for each pair of turns, 18 s for each pair straight on, and four changes of 5 s.
    assert (
        sum(x.time for x in scenario.roadnet.intersections[layout.junctions[0]].traffic_light.lightphases)
        == 68
    )
    assert play(scenario, FilePlan(horizon=300), MaxPressure(), "builtin")["max_red_time"] <= 68


def test_rings_that_make_no_sense_are_refused(crossroads):
    with pytest.raises(TsclightError, match=r"a.add.xml, line 1, <tlLogic> 'C': .*ring2 called '9'"):
        nema(crossroads, {"ring2": "9,6,7,8"})


def test_a_ramp_meter_has_green_and_red(crossroads):
    scenario = crossroads.scenario(program(crossroads, *stage(NS), (5, {})), NS)
    assert Layout(scenario, XLightProtocol()).greens.tolist() == [[0, 2]]


@pytest.mark.parametrize("users", [NS, [*NS, "walk-N"]])
def test_a_mid_block_crossing_is_a_signal_if_anyone_walks(users, crossroads):
    scenario = crossroads.scenario(program(crossroads, *stage(NS), (8, {"G": ["walk-N"]}), (6, {})), users)
    layout = Layout(scenario, protocol := FieldProtocol())
    warnings = list(program_warnings(scenario, layout, protocol))
    if "walk-N" in users:
        assert layout.greens.tolist() == [[0, 2]] and warnings == []
        assert change(layout, 1, 0) == program(crossroads, (6, {}))
    else:
        assert not len(layout) and "run their own program: 1. The first is 'C'" in warnings[0]


def test_a_joined_light_keeps_its_order_and_empties_the_lane_within(tmp_path):
    grid = "--grid --grid.x-number=2 --grid.y-number=1 --grid.length=16 --grid.attach-length=100"
    lights = "--no-turnarounds --tls.set=A0,B0 --tls.join --tls.join-dist=30 -o a.net.xml"
    run_program("netgenerate", [*grid.split(), *lights.split()], tmp_path, "the junctions")
    (tmp_path / "a.rou.xml").write_text("<routes/>")
    scenario, paper = read_scenario(tmp_path / "a.net.xml", tmp_path / "a.rou.xml"), XLightProtocol()
    assert "can lock up under this protocol" in next(
        program_warnings(scenario, Layout(scenario, paper), paper)
    )
    layout = Layout(scenario, FieldProtocol())
    light, checked = layout.scenario.sumo.lights[layout.junctions[0]], 0
    assert layout.cyclic.tolist() == [True]
    for old, new in enumerate(layout.order[0, :, 1]):
        frames = [light.states[layout.greens[0, old]]]
        frames += [x["state"] for x in change(layout, old, new) for _ in range(x["duration"])]
        ends = {i: x.index("y") for i, x in enumerate(zip(*frames, strict=True)) if "y" in x}
        ends = {i: second for i, second in ends.items() if light.states[layout.greens[0, new]][i] == "r"}
        for first, fed in ((i, fed) for i in ends for fed, _ in light.letters[i].feeds if fed in ends):
            assert ends[fed] - ends[first] > 3
            checked += 1
    assert checked


@pytest.mark.parametrize("method", ["file_plan", "actuated", "pretrained"])
def test_the_overlay_runs_from_the_shell(method, everyone, crossroads, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    place = [f"--data.roadnet={crossroads.folder / 'a.sumocfg'}", "--data.simulator=sumo", "--run_dir=run"]
    short = ["--data.protocol.horizon=200", "--wandb.enabled=false"]
    assert main(["test", "--config", method, "--config", "field", *place, *short]) == 0
    assert json.loads(Path("run/result.json").read_text())["finished"] > 15
    assert main(["replay", "run"]) == 0


def test_a_program_that_names_its_next_phases_is_followed(crossroads):
    steps = (25, {"G": NS}), (25, {"G": EW}), (5, {"y": NS}), (4, {"y": EW})
    phases = program(crossroads, *steps)
    listed = [phase | {"next": following} for phase, following in zip(phases, (2, 3, 1, 0), strict=True)]
    layout = Layout(crossroads.scenario(listed), FieldProtocol())
    assert [change(layout, 0, 1), change(layout, 1, 0)] == [[phases[2]], [phases[3]]]


def test_a_change_that_never_ends_is_refused(crossroads):
    scenario = crossroads.scenario(program(crossroads, *stage(NS), (10**9, {}), *stage(EW)))
    with pytest.raises(TsclightError, match="at junction 'C' takes over 600 s"):
        Layout(scenario, FieldProtocol())
