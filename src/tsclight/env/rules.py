"""Controllers that follow a rule and learn nothing."""

from abc import ABC, abstractmethod

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.env import measures
from tsclight.env.traffic import Traffic


class Rule(ABC):
    """A subclass writes ``choose``."""

    @abstractmethod
    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        """E × S: the phase that each signal takes if it is due."""


def phase_demand(traffic: Traffic, lanes: Floats) -> Floats:
    """E × S × P: ``lanes`` summed over each phase, rounded so that thirds tie, and −∞ for the padding."""
    return np.where(traffic.layout.phase_mask, traffic.layout.by_phase(lanes).round(9), -np.inf)


def next_phase(traffic: Traffic) -> Ints:
    return (traffic.phase + 1) % traffic.layout.phase_mask.sum(-1)


class FixedTime(Rule):
    """Move on to the next phase at the first decision at which the green has lasted long enough.

    Args:
        green: seconds.
    """

    def __init__(self, green: int = 15) -> None:
        self.green = green

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        return np.where(traffic.green_time >= self.green, next_phase(traffic), traffic.phase)


class RandomPhase(Rule):
    """Draw a phase."""

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        return rng.integers(traffic.layout.phase_mask.sum(-1), size=traffic.phase.shape)


class SOTL(Rule):
    """Self-organising lights (Cools et al. 2013): move on when enough vehicles have waited at red.

    Args:
        theta: vehicle-seconds counted at red, since the last change, that ask for the next phase.
        min_green: seconds before a phase may end.
        mu: a platoon of fewer vehicles than this is let through first.
        omega: metres before the stop line in which that platoon is counted.
        reach: metres before the stop line in which vehicles are counted at red.
    """

    def __init__(
        self, theta: float = 100.0, min_green: int = 15, mu: int = 3, omega: float = 25.0, reach: float = 80.0
    ) -> None:
        self.theta = theta
        self.min_green = min_green
        self.mu = mu
        self.omega = omega
        self.reach = reach

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        green = traffic.green > 0
        red = traffic.layout.serves.any(1) & ~green
        at_red = (traffic.incoming(traffic.per_lane(traffic.to_stop_line <= self.reach)) * red).sum(-1)
        crossing = (traffic.to_stop_line <= self.omega) & ~traffic.standing
        platoon = (traffic.incoming(traffic.per_lane(crossing)) * green).sum(-1)
        counted = np.zeros(at_red.shape)
        counted += traffic.previous("sotl", counted) + at_red * traffic.elapsed
        change = (traffic.green_time >= self.min_green) & (counted > self.theta)
        change &= (platoon == 0) | (platoon >= self.mu)
        counted[change] = 0
        return np.where(change, next_phase(traffic), traffic.phase)


class MaxQueue(Rule):
    """The phase with the longest queues (QL-XLight, equation 3)."""

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        return phase_demand(traffic, traffic.incoming(traffic.lanes.queue)).argmax(-1)


class MaxPressure(Rule):
    """The phase with the largest pressure of queues (Varaiya 2013).

    Args:
        efficient: subtract the mean queue of the road ahead, in place of its total (Efficient-MP).
    """

    def __init__(self, efficient: bool = False) -> None:
        self.efficient = efficient

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        return phase_demand(traffic, measures.pressure(traffic, traffic.lanes.queue, self.efficient)).argmax(
            -1
        )


class AdvancedMaxPressure(Rule):
    """Keep the phase while its running vehicles are at least every efficient pressure (Zhang et al. 2022).

    Args:
        weight: multiplies the running vehicles.
        reach: the observation range in metres. None is the speed limit × the decision interval.
    """

    def __init__(self, weight: float = 1.0, reach: float | None = None) -> None:
        self.weight = weight
        self.reach = reach

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        pressure = phase_demand(traffic, measures.pressure(traffic, traffic.lanes.queue, efficient=True))
        running = (measures.running_in_range(traffic, self.reach) * traffic.green).sum(-1)
        keep = (self.weight * running >= pressure.max(-1)) & (traffic.time > 0)
        return np.where(keep, traffic.phase, pressure.argmax(-1))


class MaxMixedPressure(Rule):
    """The phase with the largest mixed pressure: MonitorLight's state with no learning.

    Args:
        omega: how much a second of waiting adds to a vehicle's pressure.
        reach: metres before the end of a lane that are seen.
        l_max: the distance that scales dynamic pressure, in metres.
    """

    def __init__(self, omega: float = 0.0, reach: float = 75.0, l_max: float = 800.0) -> None:
        self.settings = omega, reach, l_max

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        static, dynamic = measures.mixed_pressure(traffic, *self.settings)
        return phase_demand(traffic, traffic.incoming(static + dynamic)).argmax(-1)


class LeastDelay(Rule):
    """The first phase of the plan with the least delay (see ``Planner``). A tie keeps the phase.

    Args:
        slots: how many phases ahead the search looks.
        seconds: the length of each, clearance included. None is the protocol's interval.
        passes: how many times all signals plan. From the second, they expect what their neighbours will send.
    """

    def __init__(self, slots: int = 5, seconds: int | None = None, passes: int = 2) -> None:
        from tsclight.env.planning import Planner  # Numba is slow to import

        self.planner = Planner(slots, seconds, passes)

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        best = self.planner(traffic).best_phases()
        return (best * (1 + (np.arange(best.shape[-1]) == traffic.phase[..., None]))).argmax(-1)
