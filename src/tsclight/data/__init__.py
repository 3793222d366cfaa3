"""Rollouts as a dataset, replay and PPO batches, and the DataModule."""

from tsclight.data.batches import Batch, advantages
from tsclight.data.module import TrafficData
from tsclight.data.replay import ReplayBuffer
from tsclight.data.rollouts import Rollouts, Variation
from tsclight.data.trajectories import Trajectories, collect

__all__ = [
    "Batch",
    "ReplayBuffer",
    "Rollouts",
    "TrafficData",
    "Trajectories",
    "Variation",
    "advantages",
    "collect",
]
