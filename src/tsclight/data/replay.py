"""The replay buffer."""

from collections import deque

import torch
from torch import Tensor

from tsclight.data.trajectories import Trajectories


class ReplayBuffer(deque[Trajectories]):
    """The trajectories of the last ``maxlen`` rounds."""

    def state_dict(self) -> list[dict[str, Tensor]]:
        fields = (kept._asdict().items() for kept in self)
        return [{name: torch.from_numpy(x) for name, x in kept if x is not None} for kept in fields]

    def load_state_dict(self, state: list[dict[str, Tensor]]) -> None:
        self.clear()
        self.extend(Trajectories(**{name: x.cpu().numpy() for name, x in kept.items()}) for kept in state)
