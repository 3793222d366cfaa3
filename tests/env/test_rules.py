import numpy as np
import pytest
from frozen_traffic import frozen, queue

from tsclight import env


def choice(rule, traffic):
    return rule.choose(traffic, np.random.default_rng(0)).item()


def test_queue_and_pressure_rules_differ_on_the_road_ahead(cross):
    into, ahead = cross.incoming[0], cross.outgoing[0, 7]
    waiting = queue(into[1], 6) + queue(into[4], 4) + queue(into[2], 9)  # the right turn does not count
    traffic = frozen(cross, waiting + queue(ahead, 3), phase=3)
    assert choice(env.MaxQueue(), traffic) == 0  # 6 against 4
    assert choice(env.MaxPressure(), traffic) == 1  # 6 − 3
    assert choice(env.MaxPressure(efficient=True), traffic) == 0  # 6 − 1


def test_thirds_tie_and_the_lowest_phase_wins(cross):
    into, out_of = cross.incoming[0], cross.outgoing[0]
    # Phase 0 has 2 − 1/3 − 2/3, and phase 1 has 1.
    vehicles = queue(into[1], 2) + queue(out_of[7], 1) + queue(out_of[1], 2) + queue(into[4], 1)
    assert choice(env.MaxPressure(efficient=True), frozen(cross, vehicles)) == 0


@pytest.mark.parametrize(("running", "time", "expected"), [(3, 30, 0), (2, 30, 1), (3, 0, 1)])
def test_advanced_mp_keeps_its_phase_for_running_vehicles(cross, running, time, expected):
    vehicles = [(cross.incoming[0, 1], 20 * i, 10.0) for i in range(running)] + queue(cross.incoming[0, 4], 3)
    assert choice(env.AdvancedMaxPressure(), frozen(cross, vehicles, time=time)) == expected


def test_fixed_time(cross):
    assert choice(env.FixedTime(), frozen(cross, phase=3, green_time=14)) == 3
    assert choice(env.FixedTime(), frozen(cross, phase=3, green_time=15)) == 0


@pytest.mark.parametrize(
    ("green_time", "platoon", "expected"),
    [(15, 0, [0, 1]), (14, 0, [0, 0]), (15, 2, [0, 0]), (15, 3, [0, 1])],
)
def test_sotl_counts_up_at_red_and_lets_a_small_platoon_through(cross, green_time, platoon, expected):
    vehicles = queue(cross.incoming[0, 4], 4) + [(cross.incoming[0, 1], 8 * i, 10.0) for i in range(platoon)]
    memory, choices = {}, []
    for _ in range(2):  # 60 vehicle-seconds, then 120
        traffic = frozen(cross, vehicles, green_time=green_time, memory=memory)
        choices.append(choice(env.SOTL(theta=100), traffic))
        traffic.remember()
    assert choices == expected


def test_max_mixed_pressure_sees_moving_vehicles(cross):
    moving = [(cross.incoming[0, 3], metres, 10.0) for metres in (10, 30)]
    assert choice(env.MaxMixedPressure(), frozen(cross, moving + queue(cross.incoming[0, 1], 1))) == 3


def test_random_phase_draws_every_phase(cross):
    rng = np.random.default_rng(0)
    assert {env.RandomPhase().choose(frozen(cross), rng).item() for _ in range(50)} == {0, 1, 2, 3}


def test_max_wave_counts_what_is_within_50_m(cross):
    into = cross.incoming[0]
    far, near = [(into[1], 55 + 8 * i, 10.0) for i in range(5)], [(into[4], 10, 10.0), (into[10], 49, 0.0)]
    assert choice(env.MaxWave(), frozen(cross, far + near + queue(into[1], 1))) == 1  # 2 against 1
    assert choice(env.MaxWave(reach=65), frozen(cross, far + near + queue(into[1], 1))) == 0  # 2 against 3


def test_count_pressure_takes_in_moving_vehicles(cross):
    into, ahead = cross.incoming[0], cross.outgoing[0, 7]
    waiting = queue(into[4], 2) + [(into[1], 100 + 20 * i, 10.0) for i in range(3)]
    assert choice(env.MaxPressure(), frozen(cross, waiting)) == 1
    assert (
        choice(env.MaxCountPressure(), frozen(cross, waiting + queue(ahead, 2))) == 0
    )  # 3·3 − 2 against 3·2
    assert choice(env.MaxCountPressure(), frozen(cross, waiting + queue(ahead, 4))) == 1  # 3·3 − 4


def test_websters_cycle_and_splits(cross):
    # y = 0.3, 0.2, 0.1 and 0.1; L = 4 · (5 + 2) = 28; the cycle is 47 / 0.3 = 156.7 s, with 128.7 s of green.
    flows = np.zeros((1, 1, 12))
    flows[0, 0, [1, 7, 4, 0, 3]] = 540, 300, 360, 180, 180
    assert env.Webster().greens(frozen(cross), flows).tolist() == [[[57, 39, 20, 20]]]
    assert env.Webster().greens(frozen(cross), 2 * flows).tolist() == [
        [[67, 45, 24, 24]]
    ]  # the cycle is 180 s


@pytest.mark.parametrize(("green_time", "expected"), [(56, 0), (57, 1)])
def test_webster_measures_the_flows_of_its_window(cross, green_time, expected):
    memory, rule, lengths = {}, env.Webster(), cross.scenario.tracks.lane_length
    passed = dict(
        zip(cross.incoming[0, [1, 4, 0, 3]], (45, 30, 15, 15), strict=True)
    )  # those flows, in 300 s
    for time, share in (0, 0), (150, 0.9), (300, 1):
        distance = {lane: share * count * lengths[lane] for lane, count in passed.items()}
        traffic = frozen(cross, time=time, green_time=green_time, memory=memory, distance=distance)
        chosen = choice(rule, traffic)
        traffic.remember()
    assert chosen == expected


@pytest.mark.parametrize(
    ("green_time", "to_go", "call", "expected"),
    [
        (4, 31, True, 0),
        (5, 31, True, 2),
        (5, 30, True, 0),
        (39, 5, True, 0),
        (40, 5, True, 2),
        (90, 31, False, 0),
    ],
)
def test_actuated_gaps_out_maxes_out_and_skips_a_phase_with_no_call(cross, green_time, to_go, call, expected):
    vehicles = [(cross.incoming[0, 1], to_go, 10.0), *queue(cross.incoming[0, 0], call)]
    assert choice(env.Actuated(), frozen(cross, vehicles, green_time=green_time)) == expected
