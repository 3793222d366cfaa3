"""Rules that take the phase with the most demand."""

import numpy as np

from tsclight.arrays import Ints
from tsclight.env import measures
from tsclight.env.rules.base import Rule, best_phase, phase_demand
from tsclight.env.traffic import Traffic


class MaxQueue(Rule):
    """The phase with the longest queues (QL-XLight, equation 3)."""

    def moving_reach(self) -> float:
        return 0

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        return best_phase(traffic, phase_demand(traffic, traffic.incoming(traffic.lanes.queue)))


class MaxPressure(Rule):
    """The phase with the largest pressure of queues (Varaiya 2013).

    Args:
        efficient: subtract the mean queue of the road ahead, in place of its total (Efficient-MP).
    """

    def __init__(self, efficient: bool = False) -> None:
        self.efficient = efficient

    def moving_reach(self) -> float:
        return 0

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        pressure = measures.pressure(traffic, traffic.lanes.queue, self.efficient)
        return best_phase(traffic, phase_demand(traffic, pressure))


class AdvancedMaxPressure(Rule):
    """Keep the phase while its running vehicles are at least every efficient pressure (Zhang et al. 2022).

    Args:
        weight: multiplies the running vehicles.
        reach: the observation range in metres. None is the protocol's ``observation_range``.
    """

    def __init__(self, weight: float = 1.0, reach: float | None = None) -> None:
        self.weight = weight
        self.reach = reach

    def moving_reach(self) -> float | None:
        return self.reach

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        pressure = phase_demand(traffic, measures.pressure(traffic, traffic.lanes.queue, efficient=True))
        running = (measures.running_in_range(traffic, self.reach) * traffic.green).sum(-1)
        keep = (self.weight * running >= pressure.max(-1)) & (traffic.time > 0)
        current = np.arange(pressure.shape[-1]) == traffic.phase[..., None]
        return best_phase(traffic, np.where(keep[..., None] & current, np.inf, pressure))


class MaxMixedPressure(Rule):
    """The phase with the largest mixed pressure: MonitorLight's state with no learning.

    Args:
        omega: how much a second of waiting adds to a vehicle's pressure.
        reach: metres before the end of a lane that are seen.
        l_max: the distance that scales dynamic pressure, in metres.
    """

    def __init__(self, omega: float = 0.0, reach: float = 75.0, l_max: float = 800.0) -> None:
        self.settings = omega, reach, l_max

    def moving_reach(self) -> float:
        return self.settings[1]

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        static, dynamic = measures.mixed_pressure(traffic, *self.settings)
        return best_phase(traffic, phase_demand(traffic, traffic.incoming(static + dynamic)))


class MaxCountPressure(Rule):
    """MaxPressure on vehicle counts, as LibSignal's: Σ (vehicles in − vehicles out) over pairs of lanes."""

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        pairs = traffic.layout.exits.sum(-1)
        pressure = pairs * measures.pressure(traffic, traffic.lanes.vehicles, efficient=True)
        return best_phase(traffic, phase_demand(traffic, pressure))


class MaxWave(Rule):
    """The phase with the most vehicles near its stop lines, standing or moving (Ault and Sharon 2021).

    Args:
        reach: metres before the stop line in which they are counted.
    """

    def __init__(self, reach: float = 50.0) -> None:
        self.reach = reach

    def moving_reach(self) -> float:
        return self.reach

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        wave = traffic.incoming(traffic.per_lane(traffic.to_stop_line <= self.reach))
        return best_phase(traffic, phase_demand(traffic, wave))
