"""Rules that take the phases in turn, or at random."""

import numpy as np

from tsclight.arrays import Ints
from tsclight.env.rules.base import Rule, next_phase
from tsclight.env.traffic import Traffic


class FixedTime(Rule):
    """Move on to the next phase at the first decision at which the green has lasted long enough.

    Args:
        green: the green time of each phase, in seconds.
    """

    def __init__(self, green: int = 15) -> None:
        self.green = green

    def moving_reach(self) -> float:
        return 0

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        over = traffic.green_time >= self.green
        return traffic.permitted(np.where(over, next_phase(traffic), traffic.phase))


class RandomPhase(Rule):
    """Draw a phase."""

    def moving_reach(self) -> float:
        return 0

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        if not traffic.limited:
            return rng.integers(traffic.layout.phase_mask.sum(-1), size=traffic.phase.shape)
        return np.where(traffic.allowed, rng.random(traffic.allowed.shape), -1).argmax(-1)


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

    def moving_reach(self) -> float:
        return max(self.reach, self.omega)

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        green = traffic.green > 0
        red = traffic.layout.serves.any(1) & ~green
        at_red = (traffic.incoming(traffic.per_lane(traffic.to_stop_line <= self.reach)) * red).sum(-1)
        crossing = (traffic.to_stop_line <= self.omega) & ~traffic.standing
        platoon = (traffic.incoming(traffic.per_lane(crossing)) * green).sum(-1)
        counted = np.zeros(at_red.shape)
        counted += traffic.previous("SOTL", counted) + at_red * traffic.elapsed
        change = (traffic.green_time >= self.min_green) & (counted > self.theta)
        change &= (platoon == 0) | (platoon >= self.mu)
        phases = traffic.permitted(np.where(change, next_phase(traffic), traffic.phase))
        counted[phases != traffic.phase] = 0
        return phases
