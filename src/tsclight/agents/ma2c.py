"""Multi-agent advantage actor-critic (Chu et al. 2019)."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tsclight.agents.ppo import PPO
from tsclight.arrays import Array
from tsclight.data import Trajectories
from tsclight.env import Env, Spec
from tsclight.networks import FingerprintLSTM, NetworkFactory


class MA2C(PPO):
    """A2C with RMSprop, in which the networks also read each signal's *fingerprint*: its last policy.

    A2C is PPO with one pass and no clipping. The fingerprint is added as the features ``policy[p]``,
    and is the policy before any limit applies.

    Args:
        network: the class of the actor, and by default of the critic.
        passes: how many times the agent goes through a round's samples. PPO's paper calls these epochs.
        clip: PPO's clip range. The default is so large that nothing is clipped, as in A2C.
    """

    def __init__(
        self, network: NetworkFactory = FingerprintLSTM, passes: int = 1, clip: float = 1e6, **kwargs: Any
    ) -> None:
        super().__init__(network=network, passes=passes, clip=clip, **kwargs)

    def make_network(self, spec: Spec, factory: NetworkFactory | None = None) -> nn.Module:
        return super().make_network(spec.with_features(f"policy[{p}]" for p in range(spec.phases)), factory)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.RMSprop(self.parameter_groups(), self.learning_rate, alpha=0.99, eps=1e-5)

    def forget(self) -> None:
        super().forget()
        self.fingerprint: Tensor | None = None

    def scores(self, observation: Tensor, due: Tensor) -> Tensor:
        last = (
            observation.new_zeros(*due.shape, self.spec.phases)
            if self.fingerprint is None
            else self.fingerprint
        )
        on_lanes = last[:, :, None].expand(-1, -1, observation.shape[2], -1)
        logits = super().scores(torch.cat([observation, on_lanes], -1), due)
        self.fingerprint = self.masked(logits.detach()).softmax(-1).where(due[..., None], last)
        return logits

    def collect_extras(self, env: Env) -> dict[str, Array]:
        return {} if self.fingerprint is None else {"policy": self.fingerprint.cpu().numpy()}

    def samples(self, played: Trajectories) -> dict[str, Array]:
        policy = (played.extras or {})["policy"]
        before = np.concatenate([np.zeros_like(policy[:1]), policy[:-1]])
        return super().samples(played.with_features(before, before))
