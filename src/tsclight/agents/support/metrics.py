"""Episode metrics as torchmetrics."""

from collections.abc import Mapping

import torch
from torch import Tensor
from torchmetrics import Metric

from tsclight.env.evaluation.metrics import ALL_METRICS, CONVERGED_WITHIN, REPORTED_EPISODES, summarise

__all__ = ["CONVERGED_WITHIN", "REPORTED_EPISODES", "EpisodeMetrics", "summarise"]


class EpisodeMetrics(Metric):
    """The mean of each metric over the episodes of all ranks. One that no episode has is left out."""

    full_state_update = False
    sums: Tensor
    episodes: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.add_state("sums", torch.zeros(len(ALL_METRICS)), dist_reduce_fx="sum")
        self.add_state("episodes", torch.zeros(len(ALL_METRICS)), dist_reduce_fx="sum")

    def update(self, episode: Mapping[str, float]) -> None:
        self.sums += self.sums.new_tensor([episode.get(name, 0.0) for name in ALL_METRICS])
        self.episodes += self.sums.new_tensor([name in episode for name in ALL_METRICS])

    def compute(self) -> dict[str, Tensor]:
        means = zip(ALL_METRICS, self.sums / self.episodes, self.episodes.tolist(), strict=True)
        return {name: mean for name, mean, episodes in means if episodes}
