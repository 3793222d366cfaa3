"""Controllers that follow a rule and learn nothing."""

from tsclight.env.rules.base import Rule, best_phase, next_phase, phase_demand
from tsclight.env.rules.cycles import SOTL, FixedTime, RandomPhase
from tsclight.env.rules.engineering import Actuated, Webster
from tsclight.env.rules.language.rule import LanguageModel
from tsclight.env.rules.lookahead import BeamSearch, LeastDelay
from tsclight.env.rules.pressures import (
    AdvancedMaxPressure,
    MaxCountPressure,
    MaxMixedPressure,
    MaxPressure,
    MaxQueue,
    MaxWave,
)

__all__ = [
    "SOTL",
    "Actuated",
    "AdvancedMaxPressure",
    "BeamSearch",
    "FixedTime",
    "LanguageModel",
    "LeastDelay",
    "MaxCountPressure",
    "MaxMixedPressure",
    "MaxPressure",
    "MaxQueue",
    "MaxWave",
    "RandomPhase",
    "Rule",
    "Webster",
    "best_phase",
    "next_phase",
    "phase_demand",
]
