"""The dataset that plays episodes and streams what is learned from them."""

import time
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
import torch
from torch.utils.data import IterableDataset

from tsclight.arrays import Ints
from tsclight.data.batches import Batch
from tsclight.data.trajectories import Trajectories, collect
from tsclight.env import Env
from tsclight.env.setting import Variation as Variation
from tsclight.scenarios import vary_demand


class Student(Protocol):
    """What the dataset needs of an agent."""

    @property
    def current_epoch(self) -> int: ...

    @property
    def global_rank(self) -> int: ...

    def policy(self, env: Env, rng: np.random.Generator) -> Callable[[Env], Ints]: ...

    def batches_per_round(self, env: Env) -> int: ...

    def batches(self, played: Trajectories, env: Env, rng: np.random.Generator) -> Iterator[Batch]: ...


class Rollouts(IterableDataset[Batch]):
    """One round an iteration: play a batch of episodes with the agent, then yield its minibatches.

    All of a round's randomness follows from the seed, the rank and the round's number. So ranks differ, and a
    resumed run needs no saved random state. Nothing is played before the first minibatch is asked for, and
    the length keeps Lightning from asking early, so a round always starts from the latest weights.
    """

    def __init__(self, env: Env, agent: Student, seed: int, variation: Variation | None = None) -> None:
        self.env = env
        self.agent = agent
        self.seed = seed
        self.variation = variation or Variation()
        self.speed = 0.0
        """Simulated seconds a second, in the last round."""

    def __len__(self) -> int:
        return self.agent.batches_per_round(self.env)

    def __iter__(self) -> Iterator[Batch]:
        env, agent, variation = self.env, self.agent, self.variation
        rng = np.random.default_rng([self.seed, agent.global_rank, agent.current_epoch])
        torch.manual_seed(int(rng.integers(2**31)))
        demand = None
        if variation != Variation():
            demand = vary_demand(
                env.scenario.demand, rng, scale=rng.uniform(*variation.scale), jitter=variation.jitter
            )
        started = time.perf_counter()
        env.reset(rng.integers(2**31, size=env.episodes).tolist(), demand)
        with torch.inference_mode():
            played = collect(env, agent.policy(env, rng))
        self.speed = env.episodes * env.time / (time.perf_counter() - started)
        yield from agent.batches(played, env, rng)
