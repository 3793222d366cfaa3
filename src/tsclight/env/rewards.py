"""Rewards: what a signal is paid for the time since its last decision."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from tsclight.arrays import Floats
from tsclight.env import measures
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError


class Reward(ABC):
    """A subclass writes ``value``.

    Args:
        scale: multiplies the reward.
    """

    def __init__(self, scale: float = 1.0) -> None:
        self.scale = scale

    @abstractmethod
    def value(self, traffic: Traffic) -> Floats:
        """E × S: what each signal gets if it decides now. ``traffic.change`` gives sums over its interval."""

    def __call__(self, traffic: Traffic) -> Floats:
        return (self.scale * self.value(traffic)).astype(np.float32)


def _interval_mean(traffic: Traffic, name: str, running_sum: Floats) -> Floats:
    return traffic.change(name, running_sum) / np.maximum(traffic.elapsed, 1)


class Queue(Reward):
    """Minus the incoming queues, averaged over the interval (QL-XLight, equation 4)."""

    def value(self, traffic: Traffic) -> Floats:
        return -_interval_mean(traffic, "queue", traffic.incoming(traffic.lanes.queue_seconds).sum(-1))


class Pressure(Reward):
    """Minus |incoming queues − outgoing queues|, each averaged over the interval (PressLight, MPLight)."""

    def value(self, traffic: Traffic) -> Floats:
        queued = traffic.lanes.queue_seconds
        excess = traffic.incoming(queued).sum(-1) - traffic.outgoing(queued).sum(-1)
        return -np.abs(_interval_mean(traffic, "pressure", excess))


class EfficientPressureReward(Reward):
    """Minus |Σ efficient pressure| over the incoming lanes, at the decision (DenseLight, table 3)."""

    def value(self, traffic: Traffic) -> Floats:
        return -np.abs(measures.pressure(traffic, traffic.lanes.queue, efficient=True).sum(-1))


class TimeLoss(Reward):
    """Minus Σ (1 − v / v_max) over the incoming lanes, at the decision (D'Almeida et al. 2021)."""

    def value(self, traffic: Traffic) -> Floats:
        return -measures.time_loss(traffic).sum(-1)


class StepTravelTime(Reward):
    """Minus the vehicle-seconds spent on the incoming lanes in the interval (DenseLight, equation 12)."""

    def value(self, traffic: Traffic) -> Floats:
        return -traffic.change("travel_time", traffic.incoming(traffic.lanes.vehicle_seconds).sum(-1))


class DistanceGap(Reward):
    """IFDG: minus ∫ (v_max − v) dt over the incoming lanes' vehicles, in metres (DenseLight, equation 1)."""

    def value(self, traffic: Traffic) -> Floats:
        lanes = traffic.lanes
        return -traffic.change(
            "distance_gap", traffic.incoming(lanes.ideal_distance - lanes.distance).sum(-1)
        )


class WaitingTimeDrop(Reward):
    """The fall in the incoming vehicles' accumulated waiting time, in seconds (E-ST-F, equation 4)."""

    def value(self, traffic: Traffic) -> Floats:
        waited = traffic.incoming(traffic.per_lane(traffic.vehicles.waiting_time))
        return -traffic.change("waiting_time", waited.sum(-1))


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


class Delay(Reward):
    """Minus the seconds lost each second: against top speed on the incoming lanes, and in waiting to enter.

    Args:
        backlog: the weight of waiting to enter the network. With 0, holding vehicles outside costs nothing.
        downstream: the weight of the time lost on the outgoing lanes, which is the neighbours' delay.
        knee: the delay d counts as knee · log(1 + d / knee), so that a jam does not swamp everything else.
            None leaves it as it is.
        spillback: charge a nearly full lane with the delay of the lanes that it holds back. Without this a
            signal gains nothing by serving a lane that refills at once. See ``measures.held_back``.
    """

    def __init__(
        self,
        backlog: float = 1.0,
        downstream: float = 0.0,
        knee: float | None = None,
        spillback: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if knee is not None and knee <= 0:
            raise TsclightError(f"data.reward.knee is {knee}, but must be above 0.")
        self.backlog = backlog
        self.downstream = downstream
        self.knee = knee
        self.spillback = spillback

    def value(self, traffic: Traffic) -> Floats:
        lanes = traffic.lanes
        lost = (lanes.ideal_distance - lanes.distance) / traffic.tracks.lane_speed
        seconds = traffic.incoming(lost + self.backlog * lanes.backlog_seconds).sum(-1)
        if self.downstream:
            seconds += self.downstream * traffic.outgoing(lost).sum(-1)
        delay = _interval_mean(traffic, "delay", seconds)
        if self.spillback:
            delay += measures.held_back(traffic, _lately(traffic, lost)).sum(-1)
        return -delay if self.knee is None else -self.knee * np.log1p(np.maximum(delay, 0) / self.knee)


def _lately(traffic: Traffic, lost: Floats) -> Floats:
    """E × S × I: the seconds lost each second on each lane, since its own signal's last decision."""
    return traffic.change("lane_delay", traffic.incoming(lost)) / np.maximum(traffic.elapsed, 1)[..., None]
