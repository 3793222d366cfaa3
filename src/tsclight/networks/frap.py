"""FRAP: phases compete in pairs (Zheng et al., CIKM 2019)."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from tsclight.env import Spec
from tsclight.networks.base import PhaseScorer, linear, mlp, relu_layers, signalled_first


class FRAP(PhaseScorer):
    """A phase's demand is the sum of its lanes', and its score the sum of its contests with the other phases.

    The same weights serve every lane and pair, so turning or mirroring a junction only permutes the scores.

    Args:
        embedding: the width to which each feature of a lane is embedded.
        demand: the width of a lane's, and a phase's, demand.
        hidden: the width of the layers that judge a pair.
    """

    local = True
    kept: Tensor
    serves: Tensor
    overlap: Tensor
    rivals: Tensor

    def __init__(self, spec: Spec, embedding: int = 4, demand: int = 16, hidden: int = 20) -> None:
        super().__init__(spec)
        if spec.lanes > spec.incoming:
            self.refuse("reads incoming lanes only, but this encoder gives outgoing lanes too.")
        if "green" not in spec.features:
            self.refuse("needs the current phase: set data.encoder.phase to true.")
        kept = signalled_first(spec)
        self.constant("kept", (kept + spec.lanes * np.arange(spec.signals)[:, None]).ravel())
        self.constant("serves", np.take_along_axis(spec.serves, kept[:, None], 2))
        self.constant(
            "overlap", np.eye(2)[(spec.serves @ spec.serves.transpose(0, 2, 1) > 0).transpose(1, 2, 0) * 1]
        )
        self.constant("rivals", spec.phase_mask[:, None] * (1 - np.eye(spec.phases)))
        features = len(spec.features)
        self.embed_weight = nn.Parameter(torch.empty(features, embedding).uniform_(-1.1, 1.1))
        self.embed_bias = nn.Parameter(torch.zeros(features, embedding))
        self.lane = relu_layers(features * embedding, demand)
        self.pair = linear(demand, 2 * hidden)
        self.relation = nn.Sequential(nn.Embedding(2, embedding), linear(embedding, hidden), nn.Softplus())
        self.contest = mlp(hidden, [hidden], 1)

    def forward(self, observation: Tensor) -> Tensor:
        lanes = observation.flatten(1, 2).index_select(1, self.kept)
        # Each feature has an embedding of its own, so their weights are the blocks on a diagonal.
        blocks = (torch.eye(lanes.shape[-1], device=lanes.device)[..., None] * self.embed_weight).flatten(1)
        demands = self.lane(functional.linear(lanes, blocks.T, self.embed_bias.flatten()).sigmoid())
        # From here on the phases come first: phases × batch × signals × width, and then pairs of them.
        phases = (
            (self.serves @ demands.unflatten(1, (self.spec.signals, -1))).permute(2, 0, 1, 3).contiguous()
        )
        # A layer over two joined vectors is the sum of a layer over each.
        own, rival = map(functional.linear, [phases] * 2, self.pair.weight.chunk(2), self.pair.bias.chunk(2))
        relation = self.overlap @ self.relation(torch.arange(2, device=lanes.device))
        contests = self.contest((own[:, None] + rival).relu() * relation[:, :, None]).squeeze(-1)
        return self.finish((contests * self.rivals.permute(1, 2, 0)[:, :, None]).sum(1).permute(1, 2, 0))
