"""Rewards for short queues and short waits."""

from tsclight.arrays import Floats
from tsclight.env.rewards.base import Reward, interval_mean
from tsclight.env.traffic import Traffic


class Queue(Reward):
    """Minus the incoming queues, averaged over the interval (QL-XLight, equation 4)."""

    def value(self, traffic: Traffic) -> Floats:
        return -interval_mean(traffic, "queue", traffic.incoming(traffic.lanes.queue_seconds).sum(-1))


class WaitingTimeDrop(Reward):
    """The fall in the incoming vehicles' accumulated waiting time, in seconds (E-ST-F, equation 4)."""

    def value(self, traffic: Traffic) -> Floats:
        waited = traffic.incoming(traffic.per_lane(traffic.vehicles.waiting_time))
        return -traffic.change("waiting_time", waited.sum(-1))
