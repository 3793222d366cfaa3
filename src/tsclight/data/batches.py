"""From trajectories to minibatches. A sample is all the signals of one row of one episode."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tsclight.arrays import Array, Bools, Floats
from tsclight.data.trajectories import Trajectories

Batch = dict[str, Tensor]
Samples = dict[str, Array]

_STAND_INS = {"critic_observation": "observation", "log_chance": "log_prob"}


class Fields(dict[str, Any]):
    """A batch or samples. ``critic_observation`` is ``observation``, unless the critic has its own encoder.

    ``log_chance`` is the name that ``log_prob`` was released under.
    """

    def __missing__(self, name: str) -> Any:
        if _STAND_INS.get(name) in self:
            return self[_STAND_INS[name]]
        raise KeyError(f"{name!r} is not in the batch, which has {', '.join(self)}")

    def __or__(self, other: Any) -> "Fields":  # type: ignore[override]
        return Fields(super().__or__(other))


def samples(trajectories: Trajectories, **more: Array) -> Samples:
    """The rows with a decision in them, flattened over episodes, and the same rows of ``more``."""
    kept = trajectories.decided.any(-1)
    fields = {name: getattr(trajectories, name) for name in ("observation", "action", "decided")}
    return Fields({name: values[kept] for name, values in (fields | more).items()})


def take(pool: Samples, chosen: Array) -> Batch:
    return Fields({name: torch.from_numpy(values.take(chosen, 0)) for name, values in pool.items()})


def shuffled(pool: Samples, passes: int, batches: int, rng: np.random.Generator) -> Iterator[Batch]:
    """Go through all the samples ``passes`` times, each time in exactly ``batches`` minibatches."""
    return (take(pool, chosen) for chosen in shuffles(len(pool["action"]), passes, batches, rng))


def shuffles(count: int, passes: int, batches: int, rng: np.random.Generator) -> list[Array]:
    """The numbers of the samples in each of those minibatches."""
    orders = (np.resize(rng.permutation(count), max(count, batches)) for _ in range(passes))
    return [chosen for order in orders for chosen in np.array_split(order, batches)]


def advantages(trajectories: Trajectories, values: Floats, gamma: float, gae_lambda: float) -> Floats:
    """Generalised advantages along each signal's own decisions (Schulman et al. 2016).

    An episode ends by truncation, so its last observation's value stands for all that would have followed.
    """
    decided = trajectories.decided
    advantage = (trajectories.reward + gamma * trajectories.next(values) - values) * decided
    later = np.zeros_like(advantage[0])
    for row in reversed(range(len(advantage))):
        later = np.where(decided[row], advantage[row] + gamma * gae_lambda * later, later)
        advantage[row] = later
    return advantage * decided


def balanced(advantage: Floats, decided: Bools) -> Floats:
    """Advantages (rows × episodes × signals) with a mean of 0 and a deviation of 1 at each signal."""
    count = np.maximum(decided.sum((0, 1), dtype=advantage.dtype), 1)
    centred = (advantage - (advantage * decided).sum((0, 1)) / count) * decided
    return centred / np.sqrt(np.square(centred).sum((0, 1)) / count + 1e-12)


def stretch_rows(trajectories: Trajectories, seconds: int) -> Array:
    """Cut trajectories (by decision) into stretches of time, for a recurrent network.

    Returns:
        stretches × K × episodes × signals: the rows of each signal's observations in a stretch; -1 pads.
    """
    time = trajectories.time
    borders = np.arange(0, time[np.isfinite(time)].max() + seconds, seconds)
    borders[-1] += 1  # the last observation belongs to the last stretch
    first = np.stack([(time < border).sum(0) for border in borders])
    rows = first[:-1, None] + np.arange(np.diff(first, axis=0).max())[:, None, None]
    return np.where(rows < first[1:, None], rows, -1)
