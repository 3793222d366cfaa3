"""AttentionLight: self-attention across phases (Zhang, Xie and Deng 2023)."""

import torch
from torch import Tensor, nn

from tsclight.env import Spec
from tsclight.networks.attention import Attention
from tsclight.networks.base import PhaseScorer, linear, relu_layers


class AttentionLight(PhaseScorer):
    """A phase is the sum of its lanes. The phases attend to each other, and two layers score each one.

    Args:
        embedding: the width to which each feature of a lane is embedded.
        width: the width of the embedding of a lane, and of a phase.
        heads: the number of attention heads.
        head_size: the width of each attention head.
        hidden: the width of the layers that score a phase.
        skip: add each phase to the attention's result. The authors have no such connection.
    """

    local = True
    serves: Tensor

    def __init__(
        self,
        spec: Spec,
        embedding: int = 4,
        width: int = 16,
        heads: int = 4,
        head_size: int = 8,
        hidden: int = 20,
        skip: bool = False,
    ) -> None:
        super().__init__(spec)
        if spec.lanes > spec.incoming:
            self.refuse("reads incoming lanes only, but this encoder gives outgoing lanes too.")
        self.skip, features = skip, len(spec.features)
        self.constant("serves", spec.serves)
        self.embed_weight = nn.Parameter(torch.empty(features, embedding).uniform_(-1.1, 1.1))
        self.embed_bias = nn.Parameter(torch.zeros(features * embedding))
        self.lane = relu_layers(features * embedding, width)
        self.across_phases = Attention(width, heads, head_size)
        self.score = nn.Sequential(*relu_layers(width, hidden, hidden), linear(hidden, 1))

    def lanes(self, observation: Tensor) -> Tensor:
        """B × S × lanes × width. Each feature has an embedding of its own."""
        embedded = observation @ torch.block_diag(*self.embed_weight) + self.embed_bias
        return self.lane(embedded.sigmoid())

    def phases(self, observation: Tensor) -> Tensor:
        """B × S × P × width."""
        return self.serves @ self.lanes(observation)

    def forward(self, observation: Tensor) -> Tensor:
        phases = self.phases(observation)
        mixed = self.across_phases(phases, phases, self.phase_mask[:, None])
        return self.finish(self.score(mixed + phases if self.skip else mixed).squeeze(-1))
