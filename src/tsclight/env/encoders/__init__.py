"""Encoders: what a signal observes. ``counts`` has the simplest, to copy from."""

from tsclight.env.encoders.base import Encoder
from tsclight.env.encoders.counts import (
    LaneSegments,
    QueueAndStretches,
    QueueLength,
    VehicleCount,
    WaveAndWait,
)
from tsclight.env.encoders.pressures import (
    AdvancedState,
    EfficientPressure,
    Intensity,
    MixedPressure,
    VehiclePressure,
)
from tsclight.env.encoders.profiles import ApproachProfile, Lookahead
from tsclight.env.encoders.queue_dynamics import QueueDynamics
from tsclight.env.encoders.speeds import CountSpeedAcceleration, LaneTimeLoss, WaitAndSpeed
from tsclight.env.encoders.tracked import TrackedLookahead

__all__ = [
    "AdvancedState",
    "ApproachProfile",
    "CountSpeedAcceleration",
    "EfficientPressure",
    "Encoder",
    "Intensity",
    "LaneSegments",
    "LaneTimeLoss",
    "Lookahead",
    "MixedPressure",
    "QueueAndStretches",
    "QueueDynamics",
    "QueueLength",
    "TrackedLookahead",
    "VehicleCount",
    "VehiclePressure",
    "WaitAndSpeed",
    "WaveAndWait",
]
