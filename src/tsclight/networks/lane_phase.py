"""A small network whose weights are shared across lanes and phases."""

import numpy as np
from torch import Tensor, nn

from tsclight.env import Spec
from tsclight.env.spec import PHASE_PRIOR
from tsclight.networks.base import PhaseScorer, linear, relu_layers, signalled_first


class LanePhase(PhaseScorer):
    """Embed each lane, and score a phase from the sums of the lanes it serves and of all signalled lanes.

    No weight depends on the number of lanes, phases or signals, so a trained one fits any road network.
    If the encoder gives the phases a prior, as ``TrackedLookahead`` does, the scores are added to it.

    Args:
        lane: the width of a lane's embedding.
        hidden: the width of the layers that score a phase.
    """

    local = True
    kept: Tensor
    pools: Tensor
    of_lanes: Tensor

    def __init__(self, spec: Spec, lane: int = 32, hidden: int = 48) -> None:
        super().__init__(spec)
        self.prior = spec.features.index(PHASE_PRIOR) if PHASE_PRIOR in spec.features else None
        if spec.lanes > spec.incoming and self.prior is None:
            self.refuse("reads incoming lanes only, but this encoder gives outgoing lanes too.")
        # Lanes that no phase stops are no part of the choice, and are left out from the start.
        signalled = spec.serves.max(1, keepdims=True) > 0
        kept = signalled_first(spec)
        self.constant("kept", (kept + spec.lanes * np.arange(spec.signals)[:, None]).ravel())
        self.constant(
            "pools", np.take_along_axis(np.concatenate([spec.serves, signalled / 2], 1), kept[:, None], 2)
        )
        self.constant("of_lanes", np.array([float(not name.endswith(PHASE_PRIOR)) for name in spec.features]))
        self.embed = relu_layers(len(spec.features), lane)
        self.phase = linear(lane, hidden)
        self.junction = linear(lane, hidden)
        self.score = nn.Sequential(*relu_layers(hidden, hidden // 2), linear(hidden // 2, 1, gain=0.1))

    def forward(self, observation: Tensor) -> Tensor:
        lanes = observation.flatten(1, 2).index_select(1, self.kept)
        lanes = self.embed(lanes if self.prior is None else lanes * self.of_lanes)
        pooled = self.pools @ lanes.unflatten(1, (self.spec.signals, -1))
        phases, junction = pooled.permute(2, 0, 1, 3).contiguous().split([self.spec.phases, 1])
        scores = self.score((self.phase(phases) + self.junction(junction)).relu())
        scores = scores.squeeze(-1).permute(1, 2, 0)
        if self.prior is not None and not self.spec.critic:
            scores = scores + observation[:, :, : self.spec.phases, self.prior]
        return self.finish(scores)
