"""Rules that take the phase with the most demand."""

import numpy as np

from tsclight.arrays import Ints
from tsclight.env import measures
from tsclight.env.rules.base import Rule, phase_demand
from tsclight.env.traffic import Traffic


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
