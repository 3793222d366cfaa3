"""DynamicLight: scores for the phase, and then for its duration (Zhang et al. 2022)."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tsclight.env import Spec
from tsclight.networks.attention import Attention
from tsclight.networks.attentionlight import AttentionLight
from tsclight.networks.base import linear, relu_layers


class DynamicLight(AttentionLight):
    """``AttentionLight`` with attention among each phase's lanes, and a duelling head for the duration.

    Args:
        width: the width of the embedding of a lane, and of a phase.
        heads: the number of attention heads.
        hidden: the width of the layers that score a phase, and of those that score a duration.
    """

    members: Tensor
    real: Tensor

    def __init__(self, spec: Spec, width: int = 16, heads: int = 4, hidden: int = 20, **kwargs: Any) -> None:
        super().__init__(spec, width=width, heads=heads, hidden=hidden, **kwargs)
        if not spec.durations:
            self.refuse("scores durations, so data.timer must be ChosenDuration.")
        served = spec.serves > 0
        counts = np.maximum(served.sum(2, keepdims=True), 1)
        # For each phase of each signal: its lanes, padded to one length, and which of them are no padding.
        self.constant("members", np.argsort(~served, 2, kind="stable")[..., : counts.max()])
        self.constant("real", np.arange(counts.max()) < counts)
        self.within_phase = Attention(width, heads, width)
        self.duration_head = Duelling(width, hidden, len(spec.durations))

    def phases(self, observation: Tensor) -> Tensor:
        lanes = self.lanes(observation).take_along_dim(self.members.flatten(1)[None, ..., None], 2)
        real = self.real.flatten(0, 1)
        return self.merge(lanes.view(len(lanes), *real.shape, -1), real).unflatten(1, self.phase_mask.shape)

    def durations(self, observation: Tensor, phases: Tensor) -> Tensor:
        """B × S × durations: their scores after the chosen ``phases``, B × S."""
        chosen = torch.arange(len(self.members), device=observation.device), phases
        lanes = self.lanes(observation).take_along_dim(self.members[chosen][..., None], 2)
        return self.duration_head(self.merge(lanes, self.real[chosen]))

    def merge(self, lanes: Tensor, real: Tensor) -> Tensor:
        """The mean of each phase's lanes after attention. ``lanes`` is B × phases × lanes × width."""
        mixed = self.within_phase(lanes, lanes, real.unsqueeze(-2))
        mixed = mixed + lanes if self.skip else mixed
        return (mixed * real[..., None]).sum(2) / real.sum(-1, keepdim=True)


class Duelling(nn.Module):
    """Q = V + A − mean A (Wang et al. 2016, equation 9)."""

    def __init__(self, inputs: int, hidden: int, outputs: int) -> None:
        super().__init__()
        self.shared = relu_layers(inputs, hidden, hidden)
        self.value = nn.Sequential(*relu_layers(hidden, hidden), linear(hidden, 1))
        self.advantage = nn.Sequential(*relu_layers(hidden, hidden), linear(hidden, outputs))

    def forward(self, inputs: Tensor) -> Tensor:
        shared = self.shared(inputs)
        advantage = self.advantage(shared)
        return self.value(shared) + advantage - advantage.mean(-1, keepdim=True)
