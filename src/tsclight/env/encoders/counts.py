"""Encoders that count vehicles."""

from typing import Any

import numpy as np

from tsclight.arrays import Floats
from tsclight.env.encoders.base import Encoder
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError


class VehicleCount(Encoder):
    """Vehicles on each lane (FRAP, CoLight, PressLight).

    Args:
        outgoing: count the outgoing lanes as well.
    """

    def __init__(self, outgoing: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.outgoing = outgoing

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        return {"vehicles": (traffic.both if self.outgoing else traffic.incoming)(traffic.lanes.vehicles)}


class QueueLength(Encoder):
    """Standing vehicles on each lane (QL-XLight)."""

    def moving_reach(self) -> float:
        return 0

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        return {"queue": traffic.incoming(traffic.lanes.queue)}


class LaneSegments(Encoder):
    """Running vehicles in three stretches of each lane, in and out, and its queue (AttendLight).

    Args:
        length: metres in a stretch, counted back from the lane's end.
    """

    def __init__(self, length: float = 100.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if length <= 0:
            raise TsclightError(f"data.encoder.length is {length}, but must be above 0.")
        self.length = length

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        stretch = (traffic.to_stop_line / self.length).astype(np.int64)
        running = traffic.both(traffic.per_stretch(stretch, 3, ~traffic.standing))
        return {f"running_{i}": x for i, x in enumerate(running)} | {
            "queue": traffic.both(traffic.lanes.queue)
        }
