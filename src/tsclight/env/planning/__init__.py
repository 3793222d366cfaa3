"""The search over a signal's next few phases."""

from tsclight.env.planning.beam.forecaster import Forecaster
from tsclight.env.planning.exhaustive.planner import DISCHARGE, MOST_PLANS, MOST_SLOTS, WARM_UP, Planner

__all__ = ["DISCHARGE", "MOST_PLANS", "MOST_SLOTS", "WARM_UP", "Forecaster", "Planner"]
