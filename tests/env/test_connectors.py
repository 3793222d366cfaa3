"""E-ST-F's state by connector."""

import numpy as np
import pytest
from frozen_traffic import frozen

from tsclight import env
from tsclight.errors import TsclightError
from tsclight.scenarios import load_scenario


def encoder(**settings):
    return env.CountSpeedAcceleration(by_connector=True, phase=False, scale=1, **settings)


def test_by_hand(cross):
    west, tracks = cross.incoming[0, 1], cross.scenario.tracks
    links = sorted(np.flatnonzero(tracks.link_start_lane == west), key=tracks.link_end_lane.__getitem__)
    traffic = frozen(cross, [(west, 10, 2, 0, 1), (west, 20, 5, 0, -2), (west, 90, 6, 0, 2), (west, 95, 9)])
    traffic.next_link = np.array([links[0], links[2], links[0], -1])  # the last one's route ends here
    assert encoder().names(traffic)[2:4] == ("vehicles[2]", "speed[0]")
    assert encoder()(traffic)[0, 0, 1].tolist() == [2, 0, 1, 4, 0, 5, 1.5, 0, -2]
    assert encoder(reach=50)(traffic)[0, 0, 1].tolist() == [1, 0, 1, 2, 0, 5, 1, 0, -2]


def test_each_vehicle_takes_the_link_that_was_read_for_it():
    world = env.Env(load_scenario("grid1x2"), env.Protocol(horizon=200), episodes=2)
    simulator, lanes, expected, taken = world.simulator, world.scenario.tracks.lanes, {}, []

    def watch(_):
        own = simulator.vehicles().lane >= lanes
        expected.update(zip(simulator.vehicle_numbers()[own], simulator.next_links()[own], strict=True))
        poses = simulator.poses(1)
        on_links = poses.track >= lanes
        taken.extend(
            zip(map(expected.get, poses.vehicle[on_links]), poses.track[on_links] - lanes, strict=True)
        )

    world.run(lambda world: np.full((2, 2), world.time // 15 % 4), watch)
    assert len(set(taken)) > 10
    assert all(read == link for read, link in taken)


def test_detectors_do_not_read_routes():
    world = env.Env(load_scenario("grid1x1"), encoder=encoder(), detectors=env.Detectors(reach=100))
    with pytest.raises(TsclightError, match="reads each vehicle's route"):
        world.observe()
