import math

import numpy as np
import pytest
from frozen_traffic import frozen, queue

from tsclight import env
from tsclight.errors import TsclightError
from tsclight.scenarios import load_scenario


@pytest.fixture
def traffic(cross):
    """Straight from the west: 4 standing and 3 moving. On the road ahead: queues of 1, 2, 0 and 1 moving."""
    west, east = cross.incoming[0, 1], cross.outgoing[0, 6:9]
    moving = [(west, 50, 5.0, 0, 2.0), (west, 140, 10.0, 0, 1.5), (west, 210, 10.0), (east[2], 30, 8.0)]
    return frozen(cross, queue(west, 4) + queue(east[0], 1) + queue(east[1], 2) + moving)


def seen(encoder, traffic, **settings):
    return encoder(phase=False, scale=1, **settings)(traffic)[0, 0]


def test_the_phase_comes_first_and_is_not_scaled(traffic):
    observation = env.QueueLength(scale=0.5)(traffic)
    assert observation.shape == (1, 1, 12, 2) and observation.dtype == np.float32
    assert np.flatnonzero(observation[0, 0, :, 0]).tolist() == [1, 7]
    assert observation[0, 0, 1].tolist() == [1, 2]


def test_vehicle_count(traffic):
    assert seen(env.VehicleCount, traffic)[:, 0].tolist() == [0, 7] + [0] * 10
    assert seen(env.VehicleCount, traffic, outgoing=True)[18:21, 0].tolist() == [1, 2, 1]


def test_pressures(traffic):
    assert seen(env.VehiclePressure, traffic)[1, 0] == 7 - 4
    efficient = seen(env.EfficientPressure, traffic)[:, 0]
    # The south's right turn and the north's left turn lead to the same road.
    assert efficient == pytest.approx([0, 4 - 1, 0, 0, 0, -1, 0, 0, 0, -1, 0, 0])


def test_running_in_range(traffic):
    assert seen(env.AdvancedState, traffic)[1].tolist() == pytest.approx([3, 2])
    assert seen(env.AdvancedState, traffic, reach=100)[1, 1] == 1


def test_lane_segments(traffic):
    observation = seen(env.LaneSegments, traffic)
    assert observation[1].tolist() == [1, 1, 1, 4]
    assert observation[20].tolist() == [1, 0, 0, 0]


def test_time_loss(traffic):
    assert seen(env.LaneTimeLoss, traffic)[1, 0] == pytest.approx(4 + 0.5)


def test_mixed_pressure(cross):
    into, out_of = cross.incoming[0, 1], cross.outgoing[0, 0]
    traffic = frozen(cross, [(into, 0, 0.0, 30), (into, 40, 10.0), (into, 76, 10.0), (out_of, 5, 0.0, 10)])
    observation = seen(env.MixedPressure, traffic, omega=0.01)[:, 0]
    assert observation[1] == pytest.approx(1.3 + 1 / (10 * 40 / 800 + 1))
    assert observation[12] == pytest.approx(-1.1)


def test_intensity_of_a_phase_and_of_a_neighbour():
    layout = env.Layout(load_scenario("grid1x2"))
    west = int(layout.positions[:, 0].argmin())
    through, ahead = layout.incoming[west, 1], layout.outgoing[west, 7]
    length = layout.scenario.tracks.lane_length[ahead]
    vehicles = [(through, 0, 0.0), (ahead, 0.75 * length, 4.0)]
    at_line, leaving, arriving = math.log(16), math.log(0.75 * 1.8 + 1), math.log(0.25 * 1.8 + 1)
    observation = env.Intensity(phase=False, scale=1)(frozen(layout, vehicles))[0]
    assert observation[west, [1, 7], 0] == pytest.approx([at_line - leaving / 3] * 2)
    assert observation[1 - west, 1, 0] == pytest.approx(arriving)
    assert observation[1 - west, :3, 1].sum() == pytest.approx(0.1 * at_line)
    at_red = env.Intensity(phase=False, scale=1)(frozen(layout, vehicles, phase=1))[0]
    assert not at_red[..., 1].any()


def test_count_speed_acceleration(traffic):
    assert seen(env.CountSpeedAcceleration, traffic)[1] == pytest.approx([7, 25 / 7, 0.5])


def test_the_log_encoder_keeps_the_sign(cross):
    lane = cross.incoming[0, 0]
    traffic = frozen(cross, [(lane, 10 * i, 6.0, 0, -2.0) for i in range(7)])
    assert seen(env.CountSpeedAcceleration, traffic, log=True)[0].tolist() == [3, 2, -1]  # of 8, 7 and 3
    assert seen(env.CountSpeedAcceleration, traffic, log=True, log_base=math.e)[0].tolist() == [2, 1, -1]
    assert seen(env.CountSpeedAcceleration, traffic, reach=25)[0].tolist() == [3, 6, -2]


def test_previous_observation(cross):
    encoder, memory, lane = env.QueueLength(phase=False, scale=1, previous=True), {}, cross.incoming[0, 0]
    for count, expected in (2, [2, 2]), (5, [5, 2]), (1, [1, 5]):
        traffic = frozen(cross, queue(lane, count), memory=memory)
        assert encoder(traffic)[0, 0, 0].tolist() == expected
        traffic.remember()
    assert encoder.names(traffic) == ("queue", "previous_queue")


def test_a_feature_of_the_wrong_shape_is_refused(traffic):
    class Unarranged(env.Encoder):
        def features(self, traffic):
            return {"queue": traffic.lanes.queue}

    with pytest.raises(TsclightError, match="Unarranged: feature 'queue' has shape"):
        Unarranged().names(traffic)


def test_approach_profile(cross):
    lane, ahead = cross.incoming[0, 1], cross.outgoing[0, cross.exits[0, 1] > 0][0]
    vehicles = [*queue(lane, 2), (lane, 20, 4.0), (lane, 60, 10.0), (lane, 200, 10.0), *queue(ahead, 6)]
    traffic = frozen(cross, vehicles, backlog={lane: 3})
    seen = {name: x[0, 0, 1] for name, x in env.ApproachProfile(borders=(30, 100)).features(traffic).items()}
    room = cross.scenario.tracks.lane_length[[lane, ahead]] / 7.5
    assert [seen[f"moving_{i}"] for i in range(3)] == [1, 1, 1]
    assert (seen["queue"], seen["front_of_queue"], seen["speed_at_line"]) == (0.5, 1, 0.4)
    assert seen["fullness"] == pytest.approx(3 * 5 / room[0])
    assert seen["fullness_ahead"] == pytest.approx(6 / room[1])  # 3 × the mean of three lanes
    assert seen["queue_ahead"] == pytest.approx(2 / 4)
    assert seen["backlog"] == pytest.approx(np.log(4))


def test_queue_and_stretches(traffic):
    assert seen(env.QueueAndStretches, traffic)[1].tolist() == [4, 2, 4 + 1, 1, 1, 0]


def test_wave_and_wait(cross):
    west, south = cross.incoming[0, [1, 4]]
    waiting = [
        (west, 0, 0.0, 30),
        (west, 7.5, 0.0, 90),
        (west, 49, 5.0),
        (west, 51, 5.0),
        (south, 1, 0.0, 250),
    ]
    observation = seen(env.WaveAndWait, frozen(cross, waiting + [(south, 2 + x, 0.0) for x in range(11)]))
    assert observation[[1, 4]].ravel() == pytest.approx([3 / 5, 30 / 100, 2, 2])


def test_queue_dynamics(cross):
    west, memory, encoder = cross.incoming[0, 1], {}, env.QueueDynamics(reach=200, phase=False)
    before = frozen(cross, queue(west, 8), memory=memory)
    encoder(before)
    before.remember()
    # One creeps. Three form a platoon, and one is too far behind. One was out of range, and one still is.
    moving = [(west, x, 10.0) for x in (60, 78, 97, 120, 170, 205)]
    now = frozen(cross, [(west, 0, 0.0), (west, 8, 0.9), *moving], elapsed=5, memory=memory)
    observation = encoder(now)[0, 0]
    assert observation[1] == pytest.approx([2 / 25, 5 / 25, (8 + 1 - 7) / 10, 1 / 10, 60 / 500, 3 / 10])
    assert observation[0] == pytest.approx([0, 0, 0, 0, -1 / 500, 0])


@pytest.mark.parametrize(
    ("protocol", "reach", "running"),
    [(env.Protocol(5, 2), None, 0), (env.CoordLightProtocol(), None, 2), (env.CoordLightProtocol(), 100, 1)],
)
def test_the_observation_range_is_the_protocols_unless_the_encoder_has_one(traffic, protocol, reach, running):
    traffic.protocol = protocol
    assert seen(env.AdvancedState, traffic, reach=reach)[1, 1] == running
