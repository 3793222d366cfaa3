"""A replay buffer that takes transitions one at a time."""

import numpy as np
import torch
from torch import Tensor

from tsclight.arrays import Array, Ints
from tsclight.data.batches import Batch, Samples


class TransitionBank:
    """Each signal's last ``size`` transitions."""

    def __init__(self, signals: int, size: int) -> None:
        self.size = size
        self.added = np.zeros(signals, dtype=np.int64)
        """How many each signal has ever stored."""
        self.fields: Samples = {}
        """Each is signals × ``size`` × …"""

    def add(self, episode: Ints, signal: Ints, **fields: Array) -> None:
        """Store those entries of the fields, which are episodes × signals × …"""
        self.fields = self.fields or {
            name: np.zeros((len(self.added), self.size, *x.shape[2:]), x.dtype) for name, x in fields.items()
        }
        for e, s in zip(episode.tolist(), signal.tolist(), strict=True):
            place = self.added[s] % self.size
            for name, values in fields.items():
                self.fields[name][s, place] = values[e, s]
            self.added[s] += 1

    def sample(self, signals: Ints, count: int, rng: np.random.Generator) -> Batch:
        """For K × n ``signals``, K × ``count`` × n × …: that many different transitions of each."""
        stored = np.minimum(self.added[signals], self.size)
        places = np.array([[rng.choice(own, count, replace=False) for own in row] for row in stored.tolist()])
        at = signals[:, None] * self.size + places.transpose(0, 2, 1)
        return {
            name: torch.from_numpy(x.reshape(-1, *x.shape[2:]).take(at, 0)) for name, x in self.fields.items()
        }

    def state_dict(self) -> dict[str, Tensor]:
        return {name: torch.from_numpy(x) for name, x in (self.fields | {"added": self.added}).items()}

    def load_state_dict(self, state: dict[str, Tensor]) -> None:
        """The stored bank may be of another size."""
        self.fields = {name: x.cpu().numpy().copy() for name, x in state.items()}
        self.added = self.fields.pop("added")
        size = next((x.shape[1] for x in self.fields.values()), self.size)
        if size != self.size:
            kept = np.minimum(self.added, min(size, self.size))
            places = ((self.added - kept)[:, None] + np.arange(self.size)) % size
            self.fields = {name: x[np.arange(len(x))[:, None], places] for name, x in self.fields.items()}
            self.added = kept
