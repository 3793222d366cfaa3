"""Several rewards as one."""

from math import isfinite
from typing import Any

import numpy as np

from tsclight.arrays import Floats
from tsclight.env.rewards.base import Reward
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError


class WeightedSum(Reward):
    """A weighted sum of other rewards, such as delay and emissions.

    Args:
        rewards: the rewards to add up. Each keeps its own settings.
        weights: one for each reward. None gives each the weight 1.
    """

    def __init__(self, rewards: list[Reward], weights: list[float] | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        weights = [1.0] * len(rewards) if weights is None else weights
        if not rewards or not all(isinstance(reward, Reward) for reward in rewards):
            raise TsclightError("data.reward.rewards must list at least one reward, and nothing else.")
        if len(weights) != len(rewards) or not all(map(isfinite, weights)):
            raise TsclightError(
                f"data.reward.weights is {weights}, but must be {len(rewards)} numbers, one for each reward."
            )
        self.rewards, self.weights = list(rewards), list(weights)

    def value(self, traffic: Traffic) -> Floats:
        terms = [weight * reward(traffic) for reward, weight in zip(self.rewards, self.weights, strict=True)]
        return np.sum(terms, 0)
