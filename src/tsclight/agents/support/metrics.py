"""Episode metrics as torchmetrics."""

import json
from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor
from torchmetrics import Metric
from torchmetrics.utilities import dim_zero_cat
from torchmetrics.utilities.distributed import gather_all_tensors

from tsclight.env.evaluation.metrics import CONVERGED_WITHIN, REPORTED_EPISODES, mean_of, summarise

__all__ = ["CONVERGED_WITHIN", "REPORTED_EPISODES", "EpisodeMetrics", "summarise"]


class EpisodeMetrics(Metric):
    """The mean of each metric over the episodes of all ranks that have a value for it, or NaN if none has.

    Episodes and ranks may have different keys. So the state is the bytes of a line of JSON for each episode,
    which torchmetrics gathers whatever their number.
    """

    full_state_update = False
    lines: list[Tensor]

    def __init__(self) -> None:
        super().__init__(dist_sync_fn=self._gather)
        self.add_state("lines", [], dist_reduce_fx="cat")

    def update(self, episode: Mapping[str, float]) -> None:
        line = json.dumps({name: float(value) for name, value in episode.items()}) + "\n"
        self.lines.append(torch.tensor(list(line.encode()), dtype=torch.uint8))

    def _gather(self, lines: Tensor, group: Any = None) -> list[Tensor]:
        """The lines go to the device only to meet those of other ranks, because NCCL needs them there."""
        return gather_all_tensors(lines.to(self.device), group)

    def compute(self) -> dict[str, Tensor]:
        text = bytes(dim_zero_cat(self.lines).tolist()) if len(self.lines) else b""
        values: dict[str, list[float]] = {}
        for line in text.splitlines():
            for name, value in json.loads(line).items():
                values.setdefault(name, []).append(value)
        means = torch.tensor([mean_of(each) for each in values.values()], device=self.device)
        return dict(zip(values, means, strict=True))
