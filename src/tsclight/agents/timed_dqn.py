"""Deep Q-learning with phases of varying length."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import mse_loss

from tsclight.agents.base import Policy
from tsclight.agents.dqn import DQN
from tsclight.agents.learner import require
from tsclight.data import Batch, Trajectories
from tsclight.data.batches import take
from tsclight.env import Env, LearningTimer, Spec
from tsclight.networks import Predictor


class TimedDQN(DQN):
    """DQN chooses the phase, and the environment's timer its length. A predictor is trained alongside.

    Args:
        predictor: the class of the network that the timer consults, if it has one.
        predictor_updates: the number of a round's updates in which the predictor is trained too.
        predictor_batch_size: the number of examples in each of the predictor's minibatches.
    """

    def __init__(
        self,
        predictor: Callable[[Spec], Predictor] | None = None,
        predictor_updates: int = 40,
        predictor_batch_size: int = 128,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        require("predictor_updates", predictor_updates, low=1)
        require("predictor_batch_size", predictor_batch_size, low=1)
        self.predictor_factory = predictor
        self.predictor_updates = predictor_updates
        self.predictor_batch_size = predictor_batch_size

    @property
    def on_policy(self) -> bool:  # type: ignore[override]
        """A predictor learns from the examples that the timer gathers while it plays."""
        return self.predictor_factory is not None

    def build(self, spec: Spec) -> None:
        super().build(spec)
        self.predictor = self.predictor_factory(spec) if self.predictor_factory else None

    def check_timer(self, env: Env) -> None:
        if self.predictor is None:
            super().check_timer(env)
        else:
            self.predictor.check_timer(env.timer)

    def policy(self, env: Env, rng: np.random.Generator) -> Policy:
        if self.predictor is not None and isinstance(env.timer, LearningTimer):
            env.timer.predict = self.predictor.predict
        return super().policy(env, rng)

    def batches(self, played: Trajectories, env: Env, rng: np.random.Generator) -> Iterator[Batch]:
        examples = {}
        if self.predictor is not None and isinstance(env.timer, LearningTimer):
            examples = dict(zip(("timer_input", "timer_target"), env.timer.examples(), strict=True))
        count = len(examples.get("timer_input", ()))
        for update, batch in enumerate(super().batches(played, env, rng)):
            if count and update < self.predictor_updates:
                batch |= take(examples, rng.integers(count, size=self.predictor_batch_size))
            yield batch

    def training_step(self, batch: Batch, batch_idx: int) -> Tensor:
        examples = {name: x for name, x in batch.items() if name.startswith("timer_")}
        loss = super().training_step(
            {name: x for name, x in batch.items() if name not in examples}, batch_idx
        )
        first_of_the_step = batch_idx - batch_idx % self.trainer.accumulate_grad_batches
        self._predictor_rests = first_of_the_step >= self.predictor_updates * self._cities
        if self.predictor is None:
            return loss
        if examples:
            with torch.autocast(self.device.type, enabled=False):  # many CPUs have no bfloat16 LSTM
                return loss + self.minimise(self.predictor_losses, examples)
        if self.trainer.world_size == 1:
            return loss
        if batch_idx < self.predictor_updates * self._cities:
            self.log_mean(predictor_loss=0.0)
        # DDP waits for a gradient of every parameter.
        return loss + 0 * torch.stack([parameter.sum() for parameter in self.predictor.parameters()]).sum()

    def predictor_losses(self, examples: Batch) -> dict[str, Tensor]:
        assert self.predictor is not None
        return {"predictor_loss": mse_loss(self.predictor(examples["timer_input"]), examples["timer_target"])}

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        if self.predictor is not None and self._predictor_rests:
            self.predictor.zero_grad()  # with no gradient at all, Adam leaves it be
        super().on_before_optimizer_step(optimizer)
