"""What every reward is."""

from abc import ABC, abstractmethod

import numpy as np

from tsclight.arrays import Floats
from tsclight.env.parts import Part
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError


class Reward(Part, ABC):
    """What a signal learns to raise. A subclass writes ``value``.

    Args:
        scale: multiplies the reward. With None it is 1, and an agent that needs rewards of a certain size
            scales them itself.
        neighbour_weight: share the reward with the neighbours. With weight w, a signal gets
            (its own + w × the sum of its neighbours') / (1 + w × the mean number of neighbours).
    """

    has_scale = True
    neighbour_weight = 0.0

    def __init__(self, scale: float | None = None, neighbour_weight: float = 0.0) -> None:
        if not 0 <= neighbour_weight < np.inf:
            raise TsclightError(
                f"data.reward.neighbour_weight is {neighbour_weight}, but must be at least 0."
            )
        self.has_scale = scale is not None
        self.scale = 1.0 if scale is None else scale
        self.neighbour_weight = neighbour_weight

    @abstractmethod
    def value(self, traffic: Traffic) -> Floats:
        """E × S: what each signal gets if it decides now. ``traffic.change`` gives sums over its interval."""

    def __call__(self, traffic: Traffic) -> Floats:
        value = self.value(traffic)
        if weight := self.neighbour_weight:
            layout = traffic.layout
            mean_neighbours = layout.edges.shape[1] / len(layout)
            value = (value + weight * layout.neighbours(value)) / (1 + weight * mean_neighbours)
        return (self.scale * value).astype(np.float32)


def interval_mean(traffic: Traffic, name: str, running_sum: Floats) -> Floats:
    """E × S: the growth of a running sum each second, since each signal's last decision."""
    return traffic.change(name, running_sum) / np.maximum(traffic.elapsed, 1)
