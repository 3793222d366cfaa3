"""Rewards for short queues and short waits."""

from typing import Any

import numpy as np

from tsclight.arrays import Floats
from tsclight.env import measures
from tsclight.env.rewards.base import Reward, interval_mean
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError


class Queue(Reward):
    """Minus the incoming queues, averaged over the interval (QL-XLight, equation 4)."""

    def value(self, traffic: Traffic) -> Floats:
        return -interval_mean(traffic, "Queue", traffic.incoming(traffic.lanes.queue_seconds).sum(-1))


class QueueAndWait(Reward):
    """Minus the incoming queues and each lane's first vehicle's wait, at the decision (MA2C, CoordLight).

    Args:
        wait_weight: the vehicles that a second of that wait counts as.
        reach: count the queues within so many metres of the stop line. None takes whole lanes.
    """

    def __init__(self, wait_weight: float = 0.2, reach: float | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if reach is not None and not reach > 0:
            raise TsclightError(f"data.reward.reach is {reach}, but must be above 0.")
        self.wait_weight, self.reach = wait_weight, reach

    def value(self, traffic: Traffic) -> Floats:
        queued = traffic.per_lane(traffic.standing & (traffic.to_stop_line <= (self.reach or np.inf)))
        return -(traffic.incoming(queued) + self.wait_weight * measures.first_wait(traffic)).sum(-1)


class WaitingTimeDrop(Reward):
    """The fall in the incoming vehicles' accumulated waiting time, in seconds (E-ST-F, equation 4)."""

    def value(self, traffic: Traffic) -> Floats:
        waited = traffic.incoming(traffic.per_lane(traffic.vehicles.waiting_time))
        return -traffic.change("WaitingTimeDrop", waited.sum(-1))


class WaitingTime(Reward):
    """Minus the seconds that the incoming vehicles have waited, at the decision (Ault and Sharon 2021).

    Args:
        most: count no more seconds than this. None counts all.
    """

    def __init__(self, most: float | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if most is not None and not most > 0:
            raise TsclightError(f"data.reward.most is {most}, but must be above 0.")
        self.most = most

    def value(self, traffic: Traffic) -> Floats:
        waited = traffic.incoming(traffic.per_lane(traffic.vehicles.waiting_time)).sum(-1)
        return -np.minimum(waited, self.most or np.inf)
