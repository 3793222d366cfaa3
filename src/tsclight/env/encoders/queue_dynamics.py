"""CoordLight's state: each lane's queue, and what is about to change it."""

from typing import Any

import numpy as np

from tsclight.arrays import Bools, Floats
from tsclight.env.encoders.base import Encoder, metres
from tsclight.env.traffic import Traffic

HALTED = 1.0
"""m/s."""
PLATOON_GAP = 20.0
"""Metres between two front bumpers."""


class QueueDynamics(Encoder):
    """Halted, moving, entered and left vehicles, and the distance and size of the first platoon (CoordLight).

    Detectors do not tell vehicles apart. So one has *entered* if, at its present speed, it was out of range
    at the last decision, and those that *left* follow from the change in the count.

    Args:
        reach: metres before the stop line that are seen.
        scale: multiplies the features, which the authors have scaled already.
    """

    def __init__(self, reach: float = 300.0, scale: float = 1.0, **kwargs: Any) -> None:
        super().__init__(scale=scale, **kwargs)
        self.reach = metres("reach", reach)

    def moving_reach(self) -> float:
        return self.reach

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        distance, speed = traffic.to_stop_line, traffic.vehicles.speed
        near = distance <= self.reach
        moving = near & (speed > HALTED)
        signal = traffic.layout.lane_signal
        episode = traffic.vehicles.lane // len(signal)
        driven = speed * traffic.elapsed[episode, signal[traffic.vehicle_lane]]
        edge = np.minimum(traffic.seen_length, self.reach)[traffic.vehicle_lane]
        first, platoon = _first_platoon(traffic, moving)
        counts = near, moving, near & (distance + driven > edge), first * distance, platoon
        count, running, entered, ahead, size = (traffic.incoming(traffic.per_lane(x)) for x in counts)
        left = np.maximum(entered - traffic.change(f"vehicles within {self.reach} m", count), 0)
        return {
            "halted": (count - running) / 25,
            "moving": running / 25,
            "left": left / 10,
            "entered": entered / 10,
            "first_distance": np.where(running > 0, ahead, -1.0 * traffic.layout.incoming_mask) / 500,
            "platoon": size / 10,
        }


def _first_platoon(traffic: Traffic, moving: Bools) -> tuple[Bools, Bools]:
    """Which vehicles are the first moving one on their lane, and which follow it with no long gap."""
    first, platoon = np.zeros((2, len(moving)), dtype=bool)
    heads = np.diff(traffic.vehicles.lane[moving], prepend=-1) != 0
    starts = heads | (np.diff(traffic.to_stop_line[moving], prepend=0) > PLATOON_GAP)
    first[moving], platoon[moving] = heads, heads[starts][starts.cumsum() - 1]
    return first, platoon
