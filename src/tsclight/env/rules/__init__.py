"""Controllers that follow a rule and learn nothing."""

from tsclight.env.rules.base import Rule, next_phase, phase_demand
from tsclight.env.rules.cycles import SOTL, FixedTime, RandomPhase
from tsclight.env.rules.lookahead import LeastDelay
from tsclight.env.rules.pressures import AdvancedMaxPressure, MaxMixedPressure, MaxPressure, MaxQueue

__all__ = [
    "SOTL",
    "AdvancedMaxPressure",
    "FixedTime",
    "LeastDelay",
    "MaxMixedPressure",
    "MaxPressure",
    "MaxQueue",
    "RandomPhase",
    "Rule",
    "next_phase",
    "phase_demand",
]
