"""Rewards, for the time since a signal's last decision. ``queues`` has the simplest, to copy from."""

from tsclight.env.rewards.base import Reward, interval_mean
from tsclight.env.rewards.delays import Delay, DistanceGap, StepTravelTime, TimeLoss
from tsclight.env.rewards.emissions import Emissions
from tsclight.env.rewards.pressures import (
    CapacityPressure,
    EfficientPressureReward,
    IntensityReward,
    MixedPressureReward,
    Pressure,
)
from tsclight.env.rewards.queues import Queue, QueueAndWait, WaitingTime, WaitingTimeDrop
from tsclight.env.rewards.weighted_sum import WeightedSum

__all__ = [
    "CapacityPressure",
    "Delay",
    "DistanceGap",
    "EfficientPressureReward",
    "Emissions",
    "IntensityReward",
    "MixedPressureReward",
    "Pressure",
    "Queue",
    "QueueAndWait",
    "Reward",
    "StepTravelTime",
    "TimeLoss",
    "WaitingTime",
    "WaitingTimeDrop",
    "WeightedSum",
    "interval_mean",
]
