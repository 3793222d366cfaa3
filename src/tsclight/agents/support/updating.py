"""The part of ``Learner`` that updates its weights, on one rank or several, and logs each round."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from lightning.pytorch.plugins import Precision
from lightning.pytorch.utilities.exceptions import MisconfigurationException
from torch import Tensor, nn

from tsclight.agents.support.building import Building
from tsclight.agents.support.contract import wrong_shape
from tsclight.agents.support.optimisation import follow_schedule, mark_as_scheduled, unmatched_weights
from tsclight.agents.support.renamed import follow_renaming
from tsclight.arrays import Array
from tsclight.data import Batch, Rollouts
from tsclight.data.batches import Fields, Samples, take
from tsclight.errors import TsclightError


class Updating(Building):
    """The optimiser and its schedule, means over the decisions of all ranks, and the figures of a round."""

    learning_rate: float
    final_learning_rate: float
    max_gradient_norm: float | None

    def __init__(self) -> None:
        super().__init__()
        self._figures: dict[str, list[Tensor]] = {}

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        follow_renaming(cls, "note", "log_mean")

    # The loss

    def minimise(self, losses: Callable[[Batch], dict[str, Tensor]], batch: Batch) -> Tensor:
        """Call ``losses`` on the batch, log all its figures, and return the one named ``loss``.

        With several ranks its batch has ``totals``, as the mean over the ranks.
        """
        batch = Fields(batch)
        if (ranks := self.trainer.world_size) == 1:
            batch.pop("totals", None)
        elif "totals" not in batch and "decided" in batch:
            batch["totals"] = self.over_ranks(self.totals(batch).sum(0, keepdim=True)) / ranks
        figures = losses(batch)
        if not isinstance(figures, Mapping) or not figures:
            raise TsclightError(f'{type(self).__name__}.losses must return a dict, as in {{"loss": loss}}.')
        shape = batch["decided"].shape if "decided" in batch else None
        figures = {
            name: self.mean_over_decisions(x, batch) if getattr(x, "shape", ()) == shape else x
            for name, x in figures.items()
        }
        self.log_mean(**figures)
        name = "loss" if "loss" in figures else next(iter(figures))
        if name != "loss" and len(figures) > 1:
            self._warn_once(f"No figure is named loss, so the first is minimised: {name}.")
        if isinstance(loss := figures[name], Tensor) and loss.numel() != 1:
            raise wrong_shape(self, "losses", loss.shape, "one number, or batch × signals", shape or ())
        return loss

    def mean_over_decisions(self, values: Tensor, batch: Batch) -> Tensor:
        """The mean of batch × signals ``values`` over the real decisions, once DDP has averaged the ranks."""
        decided = batch["decided"]
        if values.shape != decided.shape:
            raise wrong_shape(self, "mean_over_decisions", values.shape, "batch × signals", decided.shape)
        count = batch["totals"][..., 0].sum() if "totals" in batch else decided.sum(dtype=torch.float32)
        return values.float().where(decided, 0.0).sum() / count.clamp(min=1e-6)

    # Ranks

    def over_ranks(self, sums: Tensor) -> Tensor:
        """The sum of a tensor over all ranks."""
        return self.trainer.strategy.reduce(sums, reduce_op="sum") if self.trainer.world_size > 1 else sums

    def weights(self, decided: Tensor) -> Tensor:
        """Weights whose sum with a loss, once DDP has averaged the ranks, is its mean over all decisions."""
        return decided * (
            self.trainer.world_size / self.over_ranks(decided.sum(dtype=torch.float32)).clamp(min=1)
        )

    def totals(self, batch: Batch) -> Tensor:
        """Samples × …: what a loss needs the sum of over all ranks. The first is the number of decisions."""
        return batch["decided"].flatten(1).sum(1, dtype=torch.float32)[:, None]

    def chosen_batches(self, pool: Samples, choices: Sequence[Array]) -> Iterator[Batch]:
        """A minibatch for each choice of samples. Ranks exchange the ``totals`` of all of them at once."""
        if (ranks := self.trainer.world_size) == 1:
            yield from (take(pool, chosen) for chosen in choices)
            return
        own = self.totals({name: torch.from_numpy(x) for name, x in pool.items()}).numpy()
        sums = torch.from_numpy(np.stack([own[chosen].sum(0) for chosen in choices]))
        totals = self.over_ranks(sums.to(self.device)) / ranks
        for chosen, shared in zip(choices, totals.split(1), strict=True):
            yield Fields(take(pool, chosen), totals=shared)

    def transfer_batch_to_device(self, batch: Any, device: torch.device, dataloader_idx: int) -> Any:
        return (
            batch if device.type == "cpu" else super().transfer_batch_to_device(batch, device, dataloader_idx)
        )

    # The optimiser

    def configure_optimizers(self) -> torch.optim.Optimizer:
        groups = self.parameter_groups()
        return torch.optim.Adam(groups, self.learning_rate, fused=self.device.type in ("cpu", "cuda"))

    def parameter_groups(self) -> list[dict[str, Any]]:
        """What the optimiser trains. A group may have an ``"lr"`` of its own."""
        if not (weights := [weight for weight in self.parameters() if weight.requires_grad]):
            raise TsclightError(
                f"the agent {type(self).__name__} has no weights to train. Its build(self, spec) must keep "
                "its networks as attributes, as in self.network = self.make_network(spec)."
            )
        return [{"params": weights}]

    def on_train_start(self) -> None:
        self._set_learning_rate(self.current_epoch)

    def _set_learning_rate(self, rounds_done: int) -> None:
        """Before a round starts, so that callbacks see its rate. A scheduler takes its place."""
        if not self.trainer.lr_scheduler_configs:
            rounds = self.trainer.max_epochs or 0
            done = (max(count, 0) / rounds if rounds > 0 else 0 for count in (rounds_done - 1, rounds_done))
            last, rate = (self.learning_rate * (1 - (1 - self.final_learning_rate) * share) for share in done)
            follow_schedule(self.trainer.optimizers[0], rate, last)

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_idx: int) -> None:
        if self.trainer.is_last_batch:  # the evaluation is still to come, and will clear the gradients
            self._finish_updates()

    def _finish_updates(self) -> None:
        if isinstance(rollouts := self.trainer.train_dataloader, Rollouts):
            rollouts.finish_round()
        for warning in unmatched_weights(self, self.trainer.optimizers):
            self._warn_once(warning)

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        if self.max_gradient_norm is not None:
            for network in self.children():
                if learning := [weight for weight in network.parameters() if weight.grad is not None]:
                    nn.utils.clip_grad_norm_(learning, self.max_gradient_norm)

    def configure_gradient_clipping(
        self,
        optimizer: torch.optim.Optimizer,
        gradient_clip_val: float | None = None,
        gradient_clip_algorithm: Any = None,
    ) -> None:
        # Lightning will not clip for a fused optimiser in mixed precision, lest the gradients be scaled.
        # In bfloat16 they are not.
        if not gradient_clip_val:
            return
        if self.trainer.precision == "bf16-mixed":
            Precision().clip_gradients(optimizer, gradient_clip_val, gradient_clip_algorithm or "norm")  # type: ignore[arg-type]
        else:
            super().configure_gradient_clipping(optimizer, gradient_clip_val, gradient_clip_algorithm)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        mark_as_scheduled(checkpoint.get("optimizer_states", []))

    # Logging

    def log_mean(self, **figures: Tensor | float) -> None:
        """Log each figure's mean over this round and over the ranks, as ``train/NAME``. Any hook may."""
        for name, value in figures.items():
            self._keep(f"train/{name}", value)

    note = log_mean

    def log(self, name: str, value: Any, *args: Any, **kwargs: Any) -> None:
        """Lightning's. In a hook that Lightning does not call itself, it logs the round's mean."""
        try:
            super().log(name, value, *args, **kwargs)
        except MisconfigurationException as error:
            if "control flow" not in str(error):
                raise
            self._keep(name, value)

    def _keep(self, key: str, value: Tensor | float) -> None:
        kept = value.detach() if isinstance(value, Tensor) else torch.tensor(value, device=self.device)
        self._figures.setdefault(key, []).append(kept)

    def on_train_epoch_end(self) -> None:
        self._finish_updates()  # in case a subclass has an on_train_batch_end of its own
        ranks, rollouts = self.trainer.world_size, self.data.rollouts
        self.prepare(rollouts.env)
        if rollouts.episodes:
            self.log_mean(simulation_speed=rollouts.speed * ranks)
        means = [torch.stack(kept).float().mean() for kept in self._figures.values()]
        means = (self.over_ranks(torch.stack(means)) / ranks).tolist() if means else []
        figures: dict[str, Any] = dict(zip(self._figures, means, strict=True))
        figures["episodes"] = float((self.current_epoch + 1) * rollouts.episodes * ranks)
        self.log_dict(figures, rank_zero_only=True)
        self._figures.clear()
        self._set_learning_rate(self.current_epoch + 1)
