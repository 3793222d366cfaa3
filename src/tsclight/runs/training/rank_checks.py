"""The checks that ``tsclight doctor`` makes of a run on several ranks."""

from typing import Any

import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from torch import Tensor

from tsclight.errors import TsclightError


class RanksAgree(Callback):
    """In each round: all is on the rank's own device, the ranks' batches differ, and their weights do not."""

    def on_train_batch_start(
        self, trainer: Trainer, pl_module: LightningModule, batch: Any, index: int
    ) -> None:
        if index > 0:
            return
        device = trainer.strategy.root_device
        tensors = dict(pl_module.named_parameters()) | dict(pl_module.named_buffers()) | batch
        if stray := [name for name, tensor in tensors.items() if tensor.device != device]:
            raise TsclightError(f"Rank {trainer.global_rank} is on {device}, but {stray[0]} is not.")
        if len(_of_all_ranks(pl_module, [batch["observation"]])) < trainer.world_size:
            raise TsclightError("Two ranks have played the same episodes.")

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if len(_of_all_ranks(pl_module, list(pl_module.parameters()))) > 1:
            raise TsclightError(f"The ranks' weights differ after round {trainer.current_epoch + 1}.")


def _of_all_ranks(agent: LightningModule, tensors: list[Tensor]) -> set[tuple[float, ...]]:
    """The different fingerprints that the ranks have of these tensors."""
    values = torch.cat([tensor.detach().flatten() for tensor in tensors]).cpu().double()
    weighted = values * torch.arange(len(values)).cos()
    own = torch.stack([values.sum(), weighted.sum()]).float().to(agent.device)
    gathered = agent.trainer.strategy.all_gather(own)
    return set(map(tuple, gathered.reshape(-1, 2).tolist()))
