"""RESCO's protocol and IDQN's parts, on the built-in engine."""

import numpy as np
import pytest
import torch
from frozen_traffic import frozen

from tsclight.env import Env, FileTiming, Protocol, RescoProtocol, WaitAndSpeed, WaitingTime
from tsclight.errors import TsclightError
from tsclight.networks import LaneConv
from tsclight.scenarios import load_scenario


def going(protocol, first, second):
    """The movements that may go in each second of a change between two actions, and in those two."""
    env, shown = Env(load_scenario("grid1x1"), protocol), []
    place = env.layout.junctions[0]
    lights = [
        set(x.available_road_links)
        for x in env.scenario.roadnet.intersections[place].traffic_light.lightphases
    ]
    env.step(np.array([[first]]))
    env.step(np.array([[second]]), lambda env: shown.append(lights[env.lights[0, place]]))
    return shown, *(lights[green] for green in env.layout.greens[0, [first, second]])


def test_a_movement_that_keeps_its_green_goes_on_through_the_yellow():
    shown, old, new = going(RescoProtocol(), 0, 4)
    assert shown == [old & new] * 3 + [new] * 7
    cleared, *_ = going(Protocol(10, 3, phases=None), 0, 4)
    assert cleared[0] < old & new


def test_the_arterial_has_its_own_timing_unless_one_is_given():
    def timing(protocol, name):
        return protocol.on(name).interval, protocol.on(name).clearance

    assert timing(RescoProtocol(), "resco-arterial4x4") == (5, 2)
    assert timing(RescoProtocol(), "resco-grid4x4") == (10, 3)
    assert timing(RescoProtocol(interval=10), "resco-arterial4x4") == (10, 3)


def test_the_files_timing_takes_no_limits():
    with pytest.raises(TsclightError, match="takes no limits"):
        Env(load_scenario("grid1x1"), RescoProtocol(max_red=90), timer=FileTiming())


def test_idqns_state_and_reward(cross):
    lane, other = cross.incoming[0, [0, 4]]
    traffic = frozen(cross, [(lane, 0, 0.0, 40), (lane, 8, 2.0, 5), (lane, 90, 8.0), (other, 0, 0.0, 7)])
    features = {name: values[0, 0, 0] for name, values in WaitAndSpeed().features(traffic).items()}
    assert features == {"approaching": 1, "waiting_time": 45, "queue": 2, "speed": 0.5}
    assert WaitingTime()(traffic).item() == -52
    assert WaitingTime(most=50, scale=0.5)(traffic).item() == -25


def test_the_convolution_is_torchs():
    spec = Env(load_scenario("grid1x2"), encoder=WaitAndSpeed()).spec
    network, observation = LaneConv(spec, filters=3), torch.rand(1, 2, 12, 5)
    weight, bias = network.convolution[0].weight.view(3, 1, 2, 2), network.convolution[0].bias
    maps = torch.nn.functional.conv2d(observation.transpose(0, 1), weight, bias).relu()
    torch.testing.assert_close(network(observation)[0], network.layers(maps.permute(0, 2, 3, 1).flatten(1)))
