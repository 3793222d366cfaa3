"""AttendLight: attention over a phase's lanes, then across phases (Oroojlooy et al., NeurIPS 2020)."""

import numpy as np
from torch import Tensor

from tsclight.env import Spec
from tsclight.networks.attention import Attention
from tsclight.networks.base import PhaseScorer, mlp, relu_layers


class AttendLight(PhaseScorer):
    """The network as the XLight authors ran it, with self-attention across phases in place of an LSTM.

    Args:
        hidden: the width of a lane's embedding.
        heads: the number of attention heads.
    """

    local = True
    members: Tensor
    member_shares: Tensor

    def __init__(self, spec: Spec, hidden: int = 32, heads: int = 4) -> None:
        super().__init__(spec)
        if hidden % heads:
            self.refuse(f"cannot split a width of {hidden} among {heads} heads.")
        members = np.concatenate([spec.serves, spec.serves @ spec.exit_shares], -1)[..., : spec.lanes] > 0
        members |= ~members.any(-1, keepdims=True) & spec.lane_mask[:, None]  # attention needs some lane
        self.constant("members", members)
        self.constant("member_shares", members / members.sum(-1, keepdims=True))
        self.embed = relu_layers(len(spec.features), hidden)
        self.over_lanes = Attention(hidden, heads)
        self.over_phases = Attention(hidden, heads)
        self.score = mlp(hidden, [20, 20], 1)

    def forward(self, observation: Tensor) -> Tensor:
        lanes = self.embed(observation)
        phases = self.over_lanes(self.member_shares @ lanes, lanes, self.members)
        phases = phases + self.over_phases(phases, phases, self.phase_mask[:, None])
        return self.finish(self.score(phases).squeeze(-1))
