"""Timers: how long a phase lasts once it is chosen."""

from tsclight.env.timers.base import FileTiming, LearningTimer, Timer, VaryingTimer
from tsclight.env.timers.chosen import Action, ChosenDuration
from tsclight.env.timers.forecast import ForecastGreen, discharge_time
from tsclight.env.timers.greens import CountedGreen, FixedGreen
from tsclight.env.timers.monitor import Monitor

__all__ = [
    "Action",
    "ChosenDuration",
    "CountedGreen",
    "FileTiming",
    "FixedGreen",
    "ForecastGreen",
    "LearningTimer",
    "Monitor",
    "Timer",
    "VaryingTimer",
    "discharge_time",
]
