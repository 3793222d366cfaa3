"""FieldProtocol on CityFlow's files, which give no yellow or all-red."""

from itertools import groupby

import numpy as np
import pytest
from frozen_traffic import frozen, queue
from tiny_runs import FAMILIES, TINY

import tsclight
from tsclight.env import Env, FieldProtocol, FileTiming, Layout
from tsclight.env.planning.beam.blocking import unblocking
from tsclight.env.planning.beam.diamonds import taking_turns
from tsclight.errors import TsclightError
from tsclight.scenarios import Grid, grid_scenario, load_scenario


def test_a_green_ends_in_any_second_after_its_least_with_the_usual_yellow_and_all_red():
    env, shown = Env(load_scenario("grid1x1"), FieldProtocol()), []
    lights = env.scenario.roadnet.intersections[place := env.layout.junctions[0]].traffic_light.lightphases
    while env.time < 26:
        wanted = 0 if 0 < env.time < 7 else 1 if env.time < 14 else 2
        env.step(np.array([[wanted]]), lambda env: shown.append(lights[env.lights[0, place]]))
    kinds = ["yellow" if x.stopping else "red" if x.yellow else "green" for x in shown]
    # At 11.1 m/s, 1 + v / 6.1 is 2.8 s. Over 30 m, (30 + 6.1) / v − 1 is 2.2 s.
    wanted = [("green", 7), ("yellow", 3), ("red", 3), ("green", 5), ("yellow", 3), ("red", 3), ("green", 2)]
    assert [(kind, len(list(same))) for kind, same in groupby(kinds)] == wanted


@pytest.mark.parametrize("seed", range(4))
def test_max_red_holds_under_an_erratic_policy(seed):
    rng = np.random.default_rng(seed)
    limits = {"max_red": int(rng.integers(60, 120)), "cyclic": seed == 3, "phases": 4 if seed == 3 else None}
    env = Env(
        load_scenario("grid1x2"), FieldProtocol(horizon=500, interval=1 + seed % 2, **limits), episodes=2
    )
    hold = np.array([[0.0], [0.97]])

    def policy(env):
        assert env.allowed.any(-1).all()
        return np.where(
            rng.random((2, 2)) < hold, env.traffic.phase, rng.integers(env.spec.phases, size=(2, 2))
        )

    assert limits["max_red"] - 15 < env.run(policy)["max_red_time"].max() <= limits["max_red"]


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_trains_under_the_overlay(family, tmp_path):
    run = tsclight.fit([FAMILIES[family], "field"], TINY | {"trainer.max_epochs": 1}, run_dir=tmp_path)
    assert run.result["protocol"] == "field" and run.result["finished"] > 0


def test_settings_that_it_cannot_honour_are_refused():
    with pytest.raises(TsclightError, match="no clearance or clearance_phase"):
        FieldProtocol(clearance=4)
    with pytest.raises(TsclightError, match="takes no limits"):
        Env(load_scenario("grid1x1"), FieldProtocol(min_green=9), timer=FileTiming())
    with pytest.raises(TsclightError, match=r"max_red is 30 s, but .* may have to wait 39 s"):
        Env(load_scenario("grid1x1"), FieldProtocol(max_red=30))


def test_the_search_starts_no_cross_traffic_while_a_short_exit_is_full():
    layout = Layout(grid_scenario(Grid(1, 2, lengths=(300, 52, 300))), FieldProtocol(phases=4))
    exit_lane = next(x for x in layout.outgoing[0] if layout.lane_signal[x] == 1)
    assert 15 < layout.scenario.tracks.lane_length[exit_lane] < 22.5  # it has room for three
    assert unblocking(frozen(layout, queue(exit_lane, 2))).all()
    # The phases are east-west straight on, north-south straight on, and the left turns of each.
    assert unblocking(frozen(layout, queue(exit_lane, 3)))[0].tolist() == [[1, 0, 1, 0], [1, 1, 1, 1]]
    assert unblocking(frozen(layout, queue(exit_lane, 3), phase=1))[0, 0].tolist() == [1, 1, 1, 0]


def test_the_search_leaves_a_waiting_left_turn_its_green_until_there_is_a_gap(public_data):
    layout, memory = Layout(load_scenario("resco-cologne3"), FieldProtocol()), {}
    shared, oncoming = map(layout.scenario.tracks.lane_ids.index, ("-241660955#3_0", "200818108#0_1"))

    def allowed(time, *lanes):
        """The phases are the main road, its protected left turns, and the same of the cross road."""
        traffic = frozen(layout, [(lane, 5, 8.0) for lane in lanes], time=time, memory=memory)
        return unblocking(traffic)[0, layout.lane_signal[shared]].tolist()

    assert allowed(10, oncoming) == allowed(20, shared) == [1, 1, 1, 1]
    assert allowed(21, oncoming) == allowed(25, oncoming) == allowed(30) == [1, 1, 0, 0]
    assert allowed(31) == allowed(32, oncoming) == [1, 1, 1, 1]


def test_two_signals_with_no_room_between_them_take_turns(public_data):
    layout, memory = Layout(load_scenario("resco-ingolstadt21"), FieldProtocol()), {}
    names = "-201201945#0.78_0", "201238718#1_0", "-174800513_0"
    at_first, at_second, between = map(layout.scenario.tracks.lane_ids.index, names)
    pair = layout.lane_signal[[at_first, at_second]]

    def allowed(time, phases, *lanes):
        """Each signal's second phase is the receiving one."""
        traffic = frozen(layout, [(lane, 5, 0.0) for lane in lanes], time=time, memory=memory)
        traffic.phase[0, pair] = phases
        return taking_turns(traffic, traffic.allowed)[0, pair, :3].tolist()

    free, receiving = [1, 1, 1], [0, 1, 0]
    assert allowed(10, (0, 1), at_first) == allowed(70, (0, 1), at_first, at_second) == [free, receiving]
    assert allowed(71, (0, 1), at_first, at_second) == [receiving, receiving]
    assert allowed(75, (1, 1), at_first, at_second, between) == [receiving, receiving]
    assert allowed(76, (1, 1), at_first, at_second) == [receiving, free]
    assert allowed(80, (1, 0), at_first) == [receiving, receiving]  # the second has no one left
    assert allowed(81, (1, 1), at_first) == [free, receiving]
