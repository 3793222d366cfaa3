"""Encoders that read the vehicles' speeds."""

from typing import Any

import numpy as np

from tsclight.arrays import Floats
from tsclight.env import measures
from tsclight.env.encoders.base import Encoder
from tsclight.env.encoders.connectors import connector_motion
from tsclight.env.traffic import Traffic


class LaneTimeLoss(Encoder):
    """Σ (1 − v / v_max) on each lane (TimeLoss-FRAP)."""

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        return {"time_loss": measures.time_loss(traffic)}


class CountSpeedAcceleration(Encoder):
    """The number of vehicles on each lane, their mean speed and their mean acceleration (E-ST-F, 3.3).

    Args:
        reach: metres before the stop line that are seen. None is the whole lane, as in the paper.
        by_connector: tell a lane's vehicles apart by the lane that they will leave on, as the paper does.
            The features are then ``vehicles[0]``, ``vehicles[1]`` and so on. It reads the vehicles' routes.
    """

    def __init__(self, reach: float | None = None, by_connector: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.reach = np.inf if reach is None else reach
        self.by_connector = by_connector

    def moving_reach(self) -> float:
        return self.reach

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        motion = connector_motion if self.by_connector else measures.motion
        count, speeds, accelerations = motion(traffic, self.reach)
        divisor = np.maximum(count, 1)
        means = {"vehicles": count, "speed": speeds / divisor, "acceleration": accelerations / divisor}
        if not self.by_connector:
            return means
        return {f"{name}[{k}]": x for name, each in means.items() for k, x in enumerate(each)}


class WaitAndSpeed(Encoder):
    """On each lane: vehicles that have not stopped, seconds waited, vehicles that have, and Σ speed / 20 m/s.

    It is the state of RESCO's IDQN (Ault and Sharon 2021), which has a ``scale`` of 1/28.
    """

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        waited = traffic.vehicles.waiting_time
        each = {
            "approaching": waited == 0,
            "waiting_time": waited,
            "queue": waited > 0,
            "speed": traffic.vehicles.speed / 20,
        }
        return {name: traffic.incoming(traffic.per_lane(values)) for name, values in each.items()}
