"""DynamicLight: scores for the phase, and then for its duration (Zhang et al. 2022)."""

from typing import Any

import numpy as np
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
        served = (spec.serves > 0).reshape(-1, spec.incoming)  # a row for each phase of each signal
        places = np.argsort(~served, 1, kind="stable")[:, : max(served.sum(1).max(), 1)]
        signal = np.arange(len(places))[:, None] // spec.phases
        self.constant("members", (signal * spec.lanes + places).ravel())
        self.constant("real", np.arange(places.shape[1]) < np.maximum(served.sum(1, keepdims=True), 1))
        self.within_phase = Attention(width, heads, width)
        self.duration_head = Duelling(width, hidden, len(spec.durations))

    def phases(self, observation: Tensor) -> Tensor:
        lanes = self.lanes(observation).flatten(1, 2).index_select(1, self.members)
        lanes = lanes.unflatten(1, self.real.shape)
        mixed = self.within_phase(lanes, lanes, self.real[:, None])
        mixed = mixed + lanes if self.skip else mixed
        mean = (mixed * self.real[..., None]).sum(2) / self.real.sum(1, keepdim=True)
        return mean.unflatten(1, self.phase_mask.shape)

    def durations(self, observation: Tensor, phases: Tensor) -> Tensor:
        """B × S × durations: their scores after the chosen ``phases``, B × S."""
        chosen = self.phases(observation).take_along_dim(phases[..., None, None], 2)
        return self.duration_head(chosen.squeeze(2))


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
