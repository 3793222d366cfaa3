"""A reward for low emissions."""

from typing import Any, Literal

from tsclight.arrays import Floats
from tsclight.env.rewards.base import Reward, interval_mean
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError


class Emissions(Reward):
    """Minus the grams of CO₂ or of fuel each second, on the incoming lanes and in the junction. SUMO only.

    Args:
        kind: which of the two is counted.
    """

    def __init__(self, kind: Literal["co2", "fuel"] = "co2", **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if kind not in ("co2", "fuel"):
            raise TsclightError(f"data.reward.kind is {kind!r}, but must be co2 or fuel.")
        self.kind = kind

    def value(self, traffic: Traffic) -> Floats:
        grams = traffic.incoming(getattr(traffic.emissions, self.kind)).sum(-1)
        return -interval_mean(traffic, f"Emissions({self.kind})", grams)
