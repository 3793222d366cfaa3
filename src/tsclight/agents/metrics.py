"""Episode metrics as torchmetrics."""

from collections.abc import Mapping

import torch
from torch import Tensor
from torchmetrics import Metric

from tsclight.env.metrics import CONVERGED_WITHIN, METRICS, REPORTED_EPISODES, summarise

__all__ = ["CONVERGED_WITHIN", "REPORTED_EPISODES", "EpisodeMetrics", "summarise"]


class EpisodeMetrics(Metric):
    """The mean of each of ``METRICS`` over the episodes of all ranks."""

    full_state_update = False
    sums: Tensor
    episodes: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.add_state("sums", torch.zeros(len(METRICS)), dist_reduce_fx="sum")
        self.add_state("episodes", torch.zeros(()), dist_reduce_fx="sum")

    def update(self, episode: Mapping[str, float]) -> None:
        self.sums += self.sums.new_tensor([episode[name] for name in METRICS])
        self.episodes += 1

    def compute(self) -> dict[str, Tensor]:
        return dict(zip(METRICS, self.sums / self.episodes, strict=True))
