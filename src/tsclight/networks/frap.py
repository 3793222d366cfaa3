"""FRAP: phases compete in pairs (Zheng et al., CIKM 2019)."""

import numpy as np
import torch
from torch import Tensor, nn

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
    rivals: Tensor
    overlap: Tensor
    contested: Tensor
    diagonal: Tensor

    def __init__(self, spec: Spec, embedding: int = 4, demand: int = 16, hidden: int = 20) -> None:
        super().__init__(spec)
        if spec.lanes > spec.incoming:
            self.refuse("reads incoming lanes only, but this encoder gives outgoing lanes too.")
        if "green" not in spec.features:
            self.refuse("needs the current phase: set data.encoder.phase to true.")
        kept = signalled_first(spec)
        self.constant("kept", (kept + spec.lanes * np.arange(spec.signals)[:, None]).ravel())
        self.constant("serves", np.take_along_axis(spec.serves, kept[:, None], 2))
        phases = np.arange(spec.phases)
        rivals = (phases + phases[1:, None]) % spec.phases  # (P − 1) × P: each phase's others
        shared_lanes = (spec.serves @ spec.serves.transpose(0, 2, 1)).transpose(1, 2, 0)[phases, rivals]
        self.constant("rivals", rivals.ravel())
        self.constant("overlap", np.eye(2)[(shared_lanes > 0) * 1][:, :, None])
        self.constant("contested", spec.phase_mask.T[rivals][:, :, None] * 1.0)
        features = len(spec.features)
        self.constant("diagonal", np.eye(features)[..., None])
        self.embed_weight = nn.Parameter(torch.empty(features, embedding).uniform_(-1.1, 1.1))
        self.embed_bias = nn.Parameter(torch.zeros(features, embedding))
        self.lane = relu_layers(features * embedding, demand)
        self.pair = linear(demand, 2 * hidden)
        self.relation = nn.Sequential(nn.Embedding(2, embedding), linear(embedding, hidden), nn.Softplus())
        self.contest = mlp(hidden, [hidden], 1)

    def forward(self, observation: Tensor) -> Tensor:
        batch, signals = observation.shape[:2]
        lanes = observation.flatten(1, 2).index_select(1, self.kept).flatten(0, 1)
        # Each feature has an embedding of its own, so their weights are the blocks on a diagonal.
        blocks = (self.diagonal * self.embed_weight).flatten(1)
        demands = self.lane(torch.addmm(self.embed_bias.flatten(), lanes, blocks).sigmoid())
        phases = self.serves @ demands.view(batch, signals, -1, demands.shape[1])
        # From here on the phases come first: phases × batch × signals × width, and then pairs of them.
        # A layer over two joined vectors is the sum of a layer over each.
        own, rival = self.pair(phases).unflatten(-1, (2, -1)).permute(3, 2, 0, 1, 4).contiguous().unbind()
        pairs = rival.index_select(0, self.rivals).view(len(own) - 1, *own.shape).add_(own).relu_()
        pairs = pairs * (self.overlap @ self.relation(torch.arange(2, device=lanes.device)))
        contests = self.contest(pairs.flatten(0, 3)).view(pairs.shape[:4])
        return self.finish((contests * self.contested).sum(0).permute(1, 2, 0))
