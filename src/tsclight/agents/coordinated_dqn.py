"""Deep Q-learning over pairs of neighbouring signals."""

from typing import Any

import torch
from torch import Tensor

from tsclight.agents.dqn import DQN
from tsclight.agents.learner import require
from tsclight.arrays import Bools, Floats
from tsclight.data import Batch, Trajectories
from tsclight.env import Spec
from tsclight.errors import TsclightError
from tsclight.networks import NetworkFactory, PairwiseQ
from tsclight.networks.pairwise import NEVER, max_plus


class CoordinatedDQN(DQN):
    """GRL: each pair of neighbours learns the value of its joint action, and max-plus picks everyone's phase.

    Args:
        network: a network with a Q-value for each pair of phases of each pair of signals.
        iterations: rounds of max-plus messages before a decision.
    """

    network_kind = PairwiseQ
    network: PairwiseQ

    def __init__(self, network: NetworkFactory = PairwiseQ, iterations: int = 6, **kwargs: Any) -> None:
        super().__init__(network=network, **kwargs)
        require("iterations", iterations, low=1)
        self.iterations = iterations

    def build(self, spec: Spec) -> None:
        if not spec.in_step:
            raise TsclightError(
                "the agent CoordinatedDQN picks a joint action, so all signals must decide together: "
                "this protocol or timer gives each its own clock."
            )
        super().build(spec)

    def scores(self, observation: Tensor, due: Tensor) -> Tensor:
        return self.scores_among(observation, due, None)

    def scores_among(self, observation: Tensor, due: Tensor, allowed: Bools | None) -> Tensor:
        payoffs = self._among(self.infer(self.network, observation), allowed)
        return max_plus(payoffs, self.network.pairs, self.spec.signals, self.iterations)

    def _among(self, payoffs: Tensor, allowed: Bools | None) -> Tensor:
        """… × pairs × phases × phases, without the joint actions that the limits forbid."""
        if allowed is None:
            return payoffs
        first, second = self.tensor(allowed)[..., self.network.pairs, :].unbind(-3)
        return payoffs.where(first[..., None] & second[..., None, :], NEVER)

    def targets(self, kept: Trajectories) -> Floats:
        """A pair's two rewards, plus γ × the value of its best joint action in the next row."""
        best = self._among(self.outputs(self.target_network, kept.observation), kept.allowed).amax((-2, -1))
        reward = self.tensor(kept.reward)[..., self.network.pairs].sum(-2)
        return (reward + self.gamma * best.roll(-1, 0)).cpu().numpy()

    def errors(self, batch: Batch) -> tuple[Tensor, Tensor]:
        first, second = batch["action"][:, self.network.pairs].unbind(1)
        joint = first * self.spec.phases + second
        taken = self.network(batch["observation"]).flatten(2).gather(-1, joint[..., None]).squeeze(-1)
        return taken - batch["target"], torch.ones_like(joint, dtype=torch.bool)
