"""Deep Q-learning of the phase, and then of its duration (DynamicLight, Zhang et al. 2022)."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from tsclight.agents.dqn import DQN
from tsclight.agents.learner import require
from tsclight.data import Batch
from tsclight.errors import TsclightError
from tsclight.networks import DynamicLight, NetworkFactory

PHASES, DURATIONS, BOTH = range(3)


class DurationDQN(DQN):
    """Learns phases at a fixed duration, then durations with the rest frozen, and then both.

    Args:
        network: a network that scores durations too.
        phase_share: the share of the rounds in which it learns phases alone. They last the duration that
            is nearest to the protocol's interval.
        duration_share: the share of the rounds in which it learns durations alone.
    """

    network_kind = DynamicLight
    network: DynamicLight
    target_network: DynamicLight
    stage: Tensor
    usual: Tensor

    def __init__(
        self,
        network: NetworkFactory = DynamicLight,
        phase_share: float = 0.4,
        duration_share: float = 0.4,
        **kwargs: Any,
    ) -> None:
        super().__init__(network=network, **kwargs)
        require("phase_share", phase_share, low=0, high=1)
        require("duration_share", duration_share, low=0, high=round(1 - phase_share, 9))
        self.stage_ends = phase_share, phase_share + duration_share
        self.register_buffer("stage", torch.tensor(PHASES))  # so that a checkpoint acts as it was trained
        self.register_buffer("usual", torch.tensor(0))

    def on_train_start(self) -> None:
        super().on_train_start()
        self.usual.fill_(int(np.abs(np.subtract(self.spec.durations, self.data.protocol.interval)).argmin()))

    def on_train_epoch_start(self) -> None:
        super().on_train_epoch_start()
        if (rounds := self.trainer.max_epochs or 0) < 1:
            raise TsclightError("the stages of DurationDQN are shares of trainer.max_epochs, so set that.")
        stage = sum(self.current_epoch >= round(end * rounds) for end in self.stage_ends)
        # A run that is resumed with more rounds does not go back to an earlier stage.
        self.stage.fill_(max(stage, int(self.stage)) if self.current_epoch else stage)

    def duration_scores(self, observation: Tensor, phases: Tensor) -> Tensor:
        scores = self.network.durations(observation, phases)
        usual = torch.arange(scores.shape[-1], device=scores.device) == self.usual
        return scores.where(usual, -torch.inf) if self.stage == PHASES else scores

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        """A duration's score learns what it adds to the Q-value of its phase: minus that one's error."""
        error, _ = self.errors(batch)
        scores = self.network.durations(batch["observation"], batch["action"])
        phase = error.square()
        duration = (scores.gather(-1, batch["duration"][..., None])[..., 0] + error.detach()).square()
        loss = phase * (self.stage != DURATIONS) + duration * (self.stage != PHASES)
        return {"loss": loss, "phase_loss": phase, "duration_loss": duration}

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        head = set(self.network.duration_head.parameters())
        for weight in self.network.parameters():
            if self.stage == (PHASES if weight in head else DURATIONS):
                weight.grad = None  # so that the optimiser passes over it
        super().on_before_optimizer_step(optimizer)
