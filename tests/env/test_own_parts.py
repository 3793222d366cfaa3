"""What a user's encoder, reward, timer or protocol says is what runs."""

import numpy as np

from tsclight.env import Delay, Encoder, Env, Protocol, Queue, RescoProtocol, Reward, Timer, XLightProtocol
from tsclight.scenarios import load_scenario


def rewards(**settings):
    env, seen = Env(load_scenario("grid1x2"), Protocol(horizon=200), **settings), []
    while not env.done:
        env.step(env.traffic.phase)
        seen.append(env.rewards())
        env.observe()
    return np.array(seen)


def test_an_encoders_memory_does_not_change_a_shipped_reward():
    class Growth(Encoder):
        def features(self, traffic):
            queues = traffic.incoming(traffic.lanes.queue)
            return {"growth": queues + traffic.change("queue", queues.sum(-1))[..., None]}

    np.testing.assert_array_equal(rewards(encoder=Growth()), rewards())


def test_two_delays_in_one_reward_keep_their_own_sums():
    own, shared = Delay(), Delay(downstream=1.0)

    class Both(Reward):
        def value(self, traffic):
            return own.value(traffic) + shared.value(traffic)

    np.testing.assert_allclose(
        rewards(reward=Both()), rewards(reward=own) + rewards(reward=shared), atol=1e-4
    )


def test_a_part_that_is_an_empty_collection_is_not_replaced():
    class Terms(Reward):
        def __len__(self):
            return 0

        def value(self, traffic):
            return np.ones(traffic.phase.shape)

    assert (rewards(reward=Terms()) == 1).all()


def test_any_timer_that_sets_durations_is_held_to_the_limits():
    class Long(Timer):
        def duration(self, traffic, phase, clearance):
            return clearance + np.array([[50, 37]])

    assert not Env(load_scenario("grid1x2"), timer=Long()).spec.in_step
    env, greens = Env(load_scenario("grid1x2"), Protocol(horizon=300, max_green=30), timer=Long()), []
    while not env.done:
        env.step(env.traffic.phase)
        greens.append(env.traffic.green_time.max())
    assert max(greens) == 30


def test_a_subclass_of_rescos_protocol_keeps_its_interval_on_the_arterial():
    class Slow(RescoProtocol):
        default_interval = 20

    assert [kind().on("resco-arterial4x4").interval for kind in (Slow, RescoProtocol)] == [20, 5]


def test_a_class_attribute_that_an_argument_overwrites_is_warned_of(caplog):
    class Quick(XLightProtocol):
        interval = 10
        default_clearance = 2

    class Small(Queue):
        scale = 0.01

    assert caplog.messages == [
        "Quick.interval has no effect as a class attribute: give interval=10 as an argument.",
        "Small.scale has no effect as a class attribute: give scale=0.01 as an argument.",
    ]
