"""The dataset that plays episodes and streams what is learned from them."""

import logging
import time
from collections.abc import Iterable, Iterator, Sequence
from heapq import merge
from itertools import chain, islice, repeat
from typing import Any, Protocol, runtime_checkable

import numpy as np
import torch
from torch.utils.data import IterableDataset

from tsclight.data.batches import Batch
from tsclight.data.trajectories import Trajectories, collect
from tsclight.env import Env
from tsclight.env.environment import Policy
from tsclight.env.evaluation.draws import training_seeds
from tsclight.env.setting import Variation as Variation
from tsclight.errors import TsclightError
from tsclight.scenarios import vary_demand

logger = logging.getLogger(__name__)


class Student(Protocol):
    """What the dataset needs of an agent."""

    @property
    def current_epoch(self) -> int: ...

    @property
    def global_rank(self) -> int: ...

    def prepare(self, env: Env) -> None: ...

    def policy(self, env: Env, rng: np.random.Generator) -> Policy: ...

    def batches_per_round(self, env: Env) -> int: ...

    def batches(self, played: Trajectories, env: Env, rng: np.random.Generator) -> Iterator[Batch]: ...


@runtime_checkable
class OnlineStudent(Protocol):
    """An agent that learns while it plays."""

    def play_and_learn(self, env: Env, rng: np.random.Generator) -> Iterator[Batch]:
        """Play a freshly reset environment to its end, stopping at each minibatch."""


class Rollouts(IterableDataset[Batch]):
    """One round an iteration: play a batch of episodes with the agent, then yield its minibatches.

    All of a round's randomness follows from the seed, the rank and the round's number. So ranks differ, and a
    resumed run needs no saved random state. Nothing is played before the first minibatch is asked for, and
    the length keeps Lightning from asking early, so a round always starts from the latest weights.

    A round also plays each of the ``others``, which are on other scenarios. A minibatch is of one scenario,
    and those of all are spread evenly over the round.
    """

    def __init__(
        self,
        env: Env,
        agent: Student,
        seed: int,
        variation: Variation | None = None,
        others: Sequence[Env] = (),
    ) -> None:
        self.env = env
        self.agent = agent
        self.seed = seed
        self.variation = variation or Variation()
        self.others = others
        self.speed = 0.0
        """Simulated seconds a second, in the last round."""
        self.promised: int | None = None
        """The length that the Trainer was told, and holds every round to."""
        self._streams: list[_Stream] = []
        self._warned = False

    @property
    def envs(self) -> list[Env]:
        return [self.env, *self.others]

    @property
    def episodes(self) -> int:
        """In a round."""
        return sum(env.episodes for env in self.envs)

    def __len__(self) -> int:
        return sum(map(self.agent.batches_per_round, self.envs))

    def __iter__(self) -> Iterator[Batch]:
        agent, envs = self.agent, self.envs
        if self.promised not in (None, len(self)):
            raise TsclightError(
                f"{type(agent).__name__}.batches_per_round now declares {len(self)} minibatches, and before "
                f"{self.promised}. Keep it the same, or set trainer.reload_dataloaders_every_n_epochs to 1."
            )
        rng = np.random.default_rng([self.seed, agent.global_rank, agent.current_epoch])
        torch.manual_seed(int(rng.integers(2**31)))
        if isinstance(agent, OnlineStudent):
            self._streams = [_Stream(agent, self.env, self._play_online(agent, rng), "play_and_learn")]
        else:
            self._streams, seconds = [], 0.0
            for env in envs:
                if self.others:
                    agent.prepare(env)
                played, took = self.play(env, rng)
                seconds += took
                self._streams.append(_Stream(agent, env, agent.batches(played, env, rng), "batches"))
                del played  # the agent may free it before the updates
            self.speed = sum(env.episodes * env.time for env in envs) / seconds
        for _, city in merge(*(zip(x.places(), repeat(city)) for city, x in enumerate(self._streams))):
            if self.others:
                agent.prepare(envs[city])
            if (batch := self._streams[city].take()) is not None:
                yield batch
            else:
                self._ended_early(self._streams[city])

    def _ended_early(self, stream: "_Stream") -> None:
        miscount = stream.miscount(f"only {stream.taken}")
        if torch.distributed.is_available() and torch.distributed.is_initialized():
            raise TsclightError(f"{miscount} The ranks would wait for each other: make the two agree.")
        if not self._warned:
            self._warned = True
            logger.warning(
                "%s In such a round Lightning steps no lr_scheduler and calls no validation hook, unless you "
                "use start_round and end_round of tsclight.agents.support.short_rounds, as FittedDQN does.",
                miscount,
            )

    def finish_round(self) -> None:
        """After a round's last update: run the agent's ``batches`` to its end, which must have come."""
        streams, self._streams = self._streams, []
        for stream in streams:
            if stream.taken == stream.declared:  # else the Trainer or the agent has cut the round short
                if self.others:
                    self.agent.prepare(stream.env)
                stream.require_end()

    def play(self, env: Env, rng: np.random.Generator) -> tuple[Trajectories, float]:
        """A batch of episodes, and the seconds that it took."""
        started = time.perf_counter()
        self._reset(env, rng)
        with getattr(self.agent, "without_gradients", torch.inference_mode)():
            played = collect(env, self.agent.policy(env, rng), getattr(self.agent, "collect_extras", None))
        return played, time.perf_counter() - started

    def _play_online(self, agent: OnlineStudent, rng: np.random.Generator) -> Iterator[Batch]:
        env, seconds, started = self.env, 0.0, time.perf_counter()
        self._reset(env, rng)
        for batch in agent.play_and_learn(env, rng):
            seconds += time.perf_counter() - started
            self.speed = env.episodes * env.time / seconds
            yield batch
            started = time.perf_counter()

    def _reset(self, env: Env, rng: np.random.Generator) -> None:
        demand, variation = None, self.variation
        if variation != Variation():
            demand = vary_demand(
                env.scenario.demand, rng, scale=rng.uniform(*variation.scale), jitter=variation.jitter
            )
        env.reset(training_seeds(rng, env.episodes), demand)


class _Stream:
    """One scenario's minibatches in a round, which must be no more than the agent has declared.

    The first is made at once, so that the targets of all scenarios are worked out before any update.
    """

    def __init__(self, agent: Any, env: Env, batches: Iterable[Batch], hook: str) -> None:
        self.env, self.declared, self.taken = env, agent.batches_per_round(env), 0
        self._agent, self._hook, batches = type(agent).__name__, hook, iter(batches)
        self._batches = chain(list(islice(batches, 1)), batches)

    def places(self) -> Iterator[float]:
        """For each minibatch, the share of the round that is over when it comes."""
        return ((number + 0.5) / self.declared for number in range(self.declared))

    def take(self) -> Batch | None:
        batch = next(self._batches, None)
        self.taken += batch is not None
        return batch

    def require_end(self) -> None:
        if next(self._batches, None) is not None:
            raise TsclightError(f"{self.miscount('more')} Make the two agree.")

    def miscount(self, yielded: str) -> str:
        return (
            f"{self._agent}.batches_per_round declares {self.declared} minibatches, but "
            f"{self._agent}.{self._hook} yields {yielded}."
        )
