"""Rewards for low pressure, as each paper defines it."""

from typing import Any

import numpy as np

from tsclight.arrays import Floats
from tsclight.env import measures
from tsclight.env.rewards.base import Reward, interval_mean
from tsclight.env.traffic import Traffic


class Pressure(Reward):
    """Minus the absolute difference of the mean incoming and outgoing queues (PressLight, MPLight)."""

    def value(self, traffic: Traffic) -> Floats:
        queued = traffic.lanes.queue_seconds
        excess = traffic.incoming(queued).sum(-1) - traffic.outgoing(queued).sum(-1)
        return -np.abs(interval_mean(traffic, "Pressure", excess))


class EfficientPressureReward(Reward):
    """Minus the absolute sum of the lanes' efficient pressures, at the decision (DenseLight, table 3)."""

    def value(self, traffic: Traffic) -> Floats:
        return -np.abs(measures.pressure(traffic, traffic.lanes.queue, efficient=True).sum(-1))


class MixedPressureReward(Reward):
    """Minus the mixed pressure on the incoming lanes, at the decision (MonitorLight, 4.2).

    Args:
        omega: how much a second of waiting adds to a vehicle's pressure.
        reach: metres before the end of a lane that are seen.
        l_max: the distance that scales dynamic pressure, in metres.
    """

    def __init__(self, omega: float = 0.0, reach: float = 75.0, l_max: float = 800.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.settings = omega, reach, l_max

    def value(self, traffic: Traffic) -> Floats:
        static, dynamic = measures.mixed_pressure(traffic, *self.settings)
        return -traffic.incoming(static + dynamic).sum(-1)


class IntensityReward(Reward):
    """Minus (intensity in − intensity out) over the signalled movements, at the decision (IPDALight)."""

    def value(self, traffic: Traffic) -> Floats:
        into, out_of = measures.intensity(traffic)
        signalled = traffic.layout.serves.any(1)
        return -((into - traffic.layout.downstream(out_of)) * signalled).sum(-1)


class CapacityPressure(Reward):
    """Minus Σ N_in · (1 − N_out / capacity_out) over the movements, at the decision (PRGLight).

    Args:
        queued: count only standing vehicles, as the authors' code does.
    """

    def __init__(self, queued: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.queued = queued

    def value(self, traffic: Traffic) -> Floats:
        counts = traffic.lanes.queue if self.queued else traffic.lanes.vehicles
        return -measures.capacity_pressure(traffic, counts).sum(-1)
