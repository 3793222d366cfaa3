"""The replay buffer."""

from collections import deque

import torch
from torch import Tensor

from tsclight.data.trajectories import Trajectories


class ReplayBuffer(deque[Trajectories]):
    """The trajectories of the last ``maxlen`` rounds."""

    def state_dict(self) -> list[dict[str, Tensor]]:
        return [{name: torch.from_numpy(x) for name, x in kept.arrays().items()} for kept in self]

    def load_state_dict(self, state: list[dict[str, Tensor]]) -> None:
        self.clear()
        self.extend(
            Trajectories.from_arrays({name: x.cpu().numpy() for name, x in kept.items()}) for kept in state
        )
