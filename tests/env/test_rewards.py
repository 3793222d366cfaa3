import math

import numpy as np
import pytest
from frozen_traffic import frozen, queue

from tsclight import env
from tsclight.env import Layout, Reward
from tsclight.errors import TsclightError
from tsclight.scenarios import load_scenario


def over_interval(reward, layout, before, after):
    memory = {}
    first = frozen(layout, memory=memory, **before)
    reward(first)
    first.remember()
    return reward(frozen(layout, memory=memory, **after)).item()


def test_queue_and_pressure_are_means_over_the_interval(cross):
    into, out_of = cross.incoming[0, 4], cross.outgoing[0, 2]
    before, after = {"queue_seconds": {into: 100, out_of: 10}}, {"queue_seconds": {into: 130, out_of: 85}}
    assert over_interval(env.Queue(), cross, before, after) == -2
    assert over_interval(env.Pressure(scale=0.5), cross, before, after) == -abs(2 - 5) * 0.5


def test_distance_gap_and_step_travel_time(cross):
    lane = cross.incoming[0, 0]
    before = {"ideal_distance": {lane: 200}, "distance": {lane: 150}, "vehicle_seconds": {lane: 20}}
    after = {"ideal_distance": {lane: 500}, "distance": {lane: 270}, "vehicle_seconds": {lane: 50}}
    assert over_interval(env.DistanceGap(), cross, before, after) == -(300 - 120)
    assert over_interval(env.StepTravelTime(), cross, before, after) == -30


def test_waiting_time_drop(cross):
    lane = cross.incoming[0, 0]
    before, after = {"vehicles": [(lane, 0, 0.0, 40), (lane, 8, 0.0, 5)]}, {"vehicles": [(lane, 0, 0.0, 12)]}
    assert over_interval(env.WaitingTimeDrop(), cross, before, after) == 45 - 12


def test_rewards_read_at_the_decision(cross):
    west, east = cross.incoming[0, 1], cross.outgoing[0, 7]
    traffic = frozen(cross, [*queue(west, 4), (west, 40, 5.0), *queue(east, 3)])
    assert env.TimeLoss()(traffic).item() == -4.5
    assert env.EfficientPressureReward()(traffic).item() == pytest.approx(-abs(4 - 3 * 1))
    assert env.MixedPressureReward()(traffic).item() == pytest.approx(-(4 + 1 / 1.25))
    full = 3 / (cross.scenario.tracks.lane_length[east] / 7.5) / 3
    assert env.CapacityPressure()(traffic).item() == pytest.approx(-5 * (1 - full))
    assert env.CapacityPressure(queued=True)(traffic).item() == pytest.approx(-4 * (1 - full))


def test_intensity_leaves_out_right_turns(cross):
    traffic = frozen(cross, [(cross.incoming[0, 1], 0, 0.0), (cross.incoming[0, 2], 0, 0.0)])
    assert env.IntensityReward()(traffic).item() == pytest.approx(-math.log(16))


@pytest.mark.parametrize("protocol", [env.DenseLightProtocol, env.ESTFProtocol])
def test_distance_gaps_sum_to_distance_less_top_speed_times_travel_time(protocol):
    """DenseLight's equation 2, with the right-hand side counted second by second."""
    world = env.Env(load_scenario("grid2x2"), protocol(horizon=300), reward=env.DistanceGap())
    speeds = []

    def count(world):
        vehicles = world.simulator.vehicles()
        speeds.extend(vehicles.speed[world.layout.lane_signal[vehicles.lane] >= 0])

    rng, total = np.random.default_rng(0), 0.0
    while not world.done:
        world.step(rng.integers(4, size=(1, 4)), on_second=count)
        total += world.rewards().sum(dtype=float)
    assert len(speeds) > 1000
    assert total == pytest.approx(sum(speeds) - 11.111 * len(speeds), rel=1e-5)


def test_delay_counts_the_backlog_and_a_share_of_the_way_out(cross):
    into, out_of = cross.incoming[0, 1], cross.outgoing[0, 0]
    limit = cross.scenario.tracks.lane_speed[into]
    sums = {"ideal_distance": {into: 50 * limit, out_of: 30 * limit}, "distance": {into: 20 * limit}}

    def delay(**settings):
        memory = dict.fromkeys(["Delay(1.0, 0.0)", "Delay(0, 0.5)"], np.zeros((1, 1)))
        return env.Delay(**settings)(frozen(cross, memory=memory, backlog_seconds={into: 15}, **sums))[0, 0]

    assert delay() == pytest.approx(-(30 + 15) / 15)
    assert delay(backlog=0, downstream=0.5) == pytest.approx(-(30 + 0.5 * 30) / 15)
    assert delay(knee=3) == pytest.approx(-3 * np.log(2))


def test_a_full_lane_is_charged_with_the_delay_that_it_holds_back():
    layout = env.Layout(load_scenario("grid1x3"))
    first, second, third = layout.incoming[:, 1]  # the lanes that go straight on from the west
    tracks = layout.scenario.tracks
    room = tracks.lane_length[second] / 7.5
    lost = {"ideal_distance": {first: 60 * tracks.lane_speed[first]}}  # 4 s in each of 15 s

    def rewards(vehicles, spillback=True):
        memory = {"Delay(1.0, 0.0)": np.zeros((1, 3)), "Delay.lanes": np.zeros((1, 3, 12))}
        return env.Delay(spillback=spillback)(frozen(layout, vehicles, memory=memory, **lost))[0]

    full, half = queue(second, int(room)), (18 / room / 0.9) ** 3
    assert rewards([]) == pytest.approx([-4, 0, 0])
    assert rewards(full, spillback=False) == pytest.approx([-4, 0, 0])
    assert rewards(full) == pytest.approx([-4, -4, 0])
    assert rewards([*full, *queue(third, 18)]) == pytest.approx([-4, -4, -4 * half])


class OwnNumber(Reward):
    def value(self, traffic):
        return np.array([[1.0, 10.0, 100.0]])


def test_a_reward_is_shared_with_the_neighbours_by_the_weight():
    traffic = frozen(Layout(load_scenario("grid1x3")))
    assert OwnNumber()(traffic).tolist() == [[1, 10, 100]]
    # Three in a row have 4/3 neighbours on average, so the divisor is 1 + 0.75 × 4/3 = 2.
    shared = OwnNumber(scale=2, neighbour_weight=0.75)(traffic)
    assert shared.tolist() == [[1 + 0.75 * 10, 10 + 0.75 * 101, 100 + 0.75 * 10]]
    with pytest.raises(TsclightError, match="neighbour_weight is -1"):
        OwnNumber(neighbour_weight=-1)


def test_the_first_vehicles_wait_leaves_out_its_earlier_stops(cross):
    west, memory, rewards = cross.incoming[0, 1], {}, []
    for speed, waited in (3.0, 100), (0.0, 105), (0.0, 110), (3.0, 110), (0.0, 2):
        traffic = frozen(cross, [(west, 0, speed, waited)], elapsed=5, memory=memory)
        rewards.append(env.QueueAndWait(wait_weight=1)(traffic)[0, 0])
        assert env.QueueAndWait(wait_weight=1)(traffic)[0, 0] == rewards[-1]  # reading it adds no time
        traffic.remember()
    assert rewards == [0, -(1 + 5), -(1 + 10), 0, -(1 + 2)]


def test_queue_and_wait(cross):
    west = cross.incoming[0, 1]
    traffic = frozen(cross, [(west, 0, 0.0, 30), (west, 7.5, 0.0, 90), (west, 40, 5.0), (west, 120, 0.0)])
    assert env.QueueAndWait()(traffic)[0, 0] == pytest.approx(-(3 + 0.2 * 30))
    assert env.QueueAndWait(wait_weight=0, reach=100)(traffic)[0, 0] == -2
    assert env.QueueAndWait()(frozen(cross, [(west, 0, 2.0, 30), (west, 7.5, 0.0, 90)]))[0, 0] == -1
