"""The rules that plan ahead."""

import numpy as np

from tsclight.arrays import Ints
from tsclight.env.planning import Forecaster, Planner
from tsclight.env.planning.exhaustive.planner import openings
from tsclight.env.rules.base import Rule, best_phase
from tsclight.env.traffic import Traffic


class LeastDelay(Rule):
    """The first phase of the plan with the least delay (see ``Planner``). A tie keeps the phase.

    Args:
        slots: how many phases ahead the search looks.
        seconds: the length of each, clearance included. None is the protocol's interval.
        passes: how many times all signals plan. From the second, they expect what their neighbours will send.
    """

    def __init__(self, slots: int = 5, seconds: int | None = None, passes: int = 2) -> None:
        self.planner = Planner(slots, seconds, passes)

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        plans = self.planner(traffic)
        best = plans._replace(
            phase_delay=np.where(openings(traffic), plans.phase_delay, np.inf)
        ).best_phases()
        return best_phase(traffic, best * (1.0 + (np.arange(best.shape[-1]) == traffic.phase[..., None])))


class BeamSearch(Rule):
    """The first phase of the best plan that a beam search finds, with tracking. A tie keeps the phase.

    Args:
        horizon: the seconds that a plan covers.
        width: how many plans are kept for each moment, first phase and last phase.
        passes: how many times the signals plan at a decision, each knowing the others' latest plans.
        tracking: expect the vehicles that are out of sight.
    """

    def __init__(self, horizon: int = 75, width: int = 2, passes: int = 1, tracking: bool = True) -> None:
        self.forecaster = Forecaster(horizon, width, passes, tracking)

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        regret = self.forecaster(traffic).found.regret
        kept = np.arange(regret.shape[-1]) == traffic.phase[..., None]
        return best_phase(traffic, 1e-3 * kept - regret.round(4))
