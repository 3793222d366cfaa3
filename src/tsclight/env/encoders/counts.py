"""Encoders that count vehicles."""

from typing import Any

import numpy as np

from tsclight.arrays import Floats
from tsclight.env import measures
from tsclight.env.encoders.base import Encoder, metres
from tsclight.env.traffic import Traffic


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
        self.length = metres("length", length)

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        stretch = (traffic.to_stop_line / self.length).astype(np.int64)
        running = traffic.both(traffic.per_stretch(stretch, 3, ~traffic.standing))
        return {f"running_{i}": x for i, x in enumerate(running)} | {
            "queue": traffic.both(traffic.lanes.queue)
        }


class QueueAndStretches(Encoder):
    """The queue, the running vehicles in range, and all vehicles in four stretches of a lane (DynamicLight).

    Args:
        reach: the observation range for the running vehicles, in metres.
        length: metres in a stretch, counted back from the stop line.
    """

    def __init__(self, reach: float = 167.0, length: float = 100.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.reach, self.length = metres("reach", reach), metres("length", length)

    def moving_reach(self) -> float:
        return max(self.reach, 4 * self.length)

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        stretch = (traffic.to_stop_line / self.length).astype(np.int64)
        counts = traffic.incoming(traffic.per_stretch(stretch, 4, np.ones(len(stretch))))
        return {
            "queue": traffic.incoming(traffic.lanes.queue),
            "running_in_range": measures.running_in_range(traffic, self.reach),
        } | {f"vehicles_{i}": x for i, x in enumerate(counts)}


class WaveAndWait(Encoder):
    """Vehicles near the stop line over 5, and the first one's wait over 100 s, both cut at 2 (MA2C).

    Args:
        reach: metres before the stop line in which vehicles are counted.
        scale: multiplies the features, which the authors have scaled already.
    """

    def __init__(self, reach: float = 50.0, scale: float = 1.0, **kwargs: Any) -> None:
        super().__init__(scale=scale, **kwargs)
        self.reach = metres("reach", reach)

    def moving_reach(self) -> float:
        return self.reach

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        wave = traffic.incoming(traffic.per_lane(traffic.to_stop_line <= self.reach))
        wait = np.where(wave > 0, measures.first_wait(traffic), 0)
        return {"wave": np.minimum(wave / 5, 2), "wait": np.minimum(wait / 100, 2)}
