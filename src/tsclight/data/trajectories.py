"""The decisions of a batch of episodes, and how they are collected."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tsclight.arrays import Array, Bools, Floats, Ints
from tsclight.env import Env


class Trajectories(NamedTuple):
    """Rows × episodes × signals. A signal's last observation ends its episode, and is no decision.

    As collected, a row is a moment at which some signal was due. In ``by_decision``, row k is each signal's
    own k-th decision. Under fixed timing the two are the same.
    """

    observation: Floats
    """… × lanes × features"""
    action: Ints
    reward: Floats
    """What followed the action."""
    decided: Bools
    """Whether the signal made a decision in this row."""
    following: Ints
    """For a decision, the row of the signal's next observation."""
    time: Floats
    """The second of a decision or of the last observation; infinite elsewhere."""
    allowed: Bools | None = None
    """… × phases: what the protocol's limits allowed. None if it has none."""

    def by_decision(self) -> "Trajectories":
        """Close the gaps between each signal's decisions. A row no longer shows a single moment."""
        observed = np.isfinite(self.time)
        if observed.all():
            return self
        rows = np.argsort(~observed, axis=0, kind="stable")[: observed.sum(0).max()]
        packed = Trajectories(*(at_rows(field, rows) for field in self if field is not None))
        following = np.minimum(np.arange(1, len(rows) + 1), len(rows) - 1)[:, None, None]
        return packed._replace(following=np.broadcast_to(following, rows.shape).copy())

    def next(self, values: Array) -> Array:
        """``values`` (rows × episodes × signals) at the observation that follows each decision."""
        return at_rows(values, self.following)


def at_rows(values: Array, rows: Ints) -> Array:
    """Pick a different row of ``values`` for each episode and signal."""
    _, episodes, signals = rows.shape
    return values[rows, np.arange(episodes)[:, None], np.arange(signals)]


def collect(env: Env, policy: Callable[[Env], Ints]) -> Trajectories:
    """Play a freshly reset environment to its end."""
    moments, actions, allowed, limited = [], [], [], env.protocol.limited
    while True:
        moments.append((env.observe(), env.due, env.rewards(), env.time))
        allowed += [env.allowed] if limited else []
        if env.done:
            break
        env.step(policy(env))
        actions.append(env.traffic.phase)
    observation, due, earned, seconds = (np.array(column) for column in zip(*moments, strict=True))

    last = len(due) - 1
    rows = np.arange(len(due))[:, None, None]
    next_due = np.minimum.accumulate(np.where(due, rows, last)[::-1])[::-1]
    following = np.concatenate([next_due[1:], next_due[-1:]])
    decided = due & (rows < last)
    return Trajectories(
        observation=observation,
        action=np.array([*actions, actions[-1]]) * decided,
        reward=at_rows(earned, following) * decided,
        decided=decided,
        following=following,
        time=np.where(due, seconds[:, None, None], np.inf).astype(np.float32),
        allowed=np.array(allowed) if limited else None,
    )
