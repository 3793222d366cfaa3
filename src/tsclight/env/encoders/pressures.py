"""Encoders that set a lane against the road that it leads to."""

from typing import Any

import numpy as np

from tsclight.arrays import Floats
from tsclight.env import measures
from tsclight.env.encoders.base import Encoder
from tsclight.env.traffic import Traffic


class VehiclePressure(Encoder):
    """Vehicles on each lane, minus those on the road it leads to (MPLight)."""

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        return {"pressure": measures.pressure(traffic, traffic.lanes.vehicles)}


class EfficientPressure(Encoder):
    """Each lane's queue, minus the mean queue of the road it leads to (Efficient-XLight)."""

    def moving_reach(self) -> float | None:
        return 0

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        return {"efficient_pressure": measures.pressure(traffic, traffic.lanes.queue, efficient=True)}


class AdvancedState(EfficientPressure):
    """Efficient pressure, and the running vehicles in range (Advanced-XLight, DenseLight).

    Args:
        reach: the observation range in metres. None is the protocol's ``observation_range``.
    """

    def __init__(self, reach: float | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.reach = reach

    def moving_reach(self) -> float | None:
        return self.reach

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        return super().features(traffic) | {
            "running_in_range": measures.running_in_range(traffic, self.reach)
        }


class MixedPressure(Encoder):
    """Static plus dynamic pressure on incoming lanes, and minus it on outgoing ones (MonitorLight, 4.2).

    Args:
        omega: how much a second of waiting adds to a vehicle's pressure.
        reach: metres before the end of a lane that are seen.
        l_max: the distance that scales dynamic pressure, in metres.
    """

    def __init__(self, omega: float = 0.0, reach: float = 75.0, l_max: float = 800.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.settings = omega, reach, l_max

    def moving_reach(self) -> float:
        return self.settings[1]

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        static, dynamic = measures.mixed_pressure(traffic, *self.settings)
        mixed = static + dynamic
        return {"mixed_pressure": np.concatenate([traffic.incoming(mixed), -traffic.outgoing(mixed)], -1)}


class Intensity(Encoder):
    """The intensity of the phase that serves each lane, and the impact of the signal before it (IPDALight).

    Args:
        neighbour_weight: multiplies the neighbours' impact.
    """

    def __init__(self, neighbour_weight: float = 0.1, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.neighbour_weight = neighbour_weight

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        layout = traffic.layout
        into, out_of = measures.intensity(traffic)
        phases = layout.by_phase(into - layout.downstream(out_of))
        serving = layout.serves.sum(1)
        let_go = np.where(serving > 0, traffic.green, 1)
        return {
            "intensity": np.einsum("esp,spl->esl", phases, layout.serves) / np.maximum(serving, 1),
            "neighbour_impact": self.neighbour_weight * layout.upstream(into * let_go),
        }
