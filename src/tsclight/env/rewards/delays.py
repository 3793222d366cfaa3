"""Rewards for little time lost. All but ``StepTravelTime`` weight the vehicles by ``data.class_weights``."""

from typing import Any

import numpy as np

from tsclight.arrays import Floats
from tsclight.env import measures
from tsclight.env.rewards.base import Reward, interval_mean
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError


class TimeLoss(Reward):
    """Minus Σ (1 − v / v_max) over the incoming lanes, at the decision (D'Almeida et al. 2021)."""

    def value(self, traffic: Traffic) -> Floats:
        return -measures.time_loss(traffic, weighted=True).sum(-1)


class StepTravelTime(Reward):
    """Minus the vehicle-seconds spent on the incoming lanes in the interval (DenseLight, equation 12)."""

    def value(self, traffic: Traffic) -> Floats:
        return -traffic.change("StepTravelTime", traffic.incoming(traffic.lanes.vehicle_seconds).sum(-1))


class DistanceGap(Reward):
    """IFDG: minus ∫ (v_max − v) dt over the incoming lanes' vehicles, in metres (DenseLight, equation 1)."""

    def value(self, traffic: Traffic) -> Floats:
        return -traffic.change("DistanceGap", traffic.incoming(traffic.distance_gap).sum(-1))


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
        lost = traffic.distance_gap / traffic.tracks.lane_speed
        seconds = traffic.incoming(lost + self.backlog * lanes.backlog_seconds).sum(-1)
        if self.downstream:
            seconds += self.downstream * traffic.outgoing(lost).sum(-1)
        delay = interval_mean(traffic, f"Delay({self.backlog}, {self.downstream})", seconds)
        if self.spillback:
            delay += measures.held_back(traffic, _lately(traffic, lost)).sum(-1)
        return -delay if self.knee is None else -self.knee * np.log1p(np.maximum(delay, 0) / self.knee)


def _lately(traffic: Traffic, lost: Floats) -> Floats:
    """E × S × I: the seconds lost each second on each lane, since its own signal's last decision."""
    return traffic.change("Delay.lanes", traffic.incoming(lost)) / np.maximum(traffic.elapsed, 1)[..., None]
