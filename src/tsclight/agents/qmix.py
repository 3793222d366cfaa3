"""Q-learning of a team's value, which is split among its signals (QMIX, Rashid et al. 2018)."""

from copy import deepcopy
from typing import Any, Literal

import numpy as np
from torch import Tensor

from tsclight.agents.dqn import DQN
from tsclight.arrays import Floats
from tsclight.data import Batch, Trajectories
from tsclight.env import Env, Spec
from tsclight.errors import TsclightError
from tsclight.networks import MeanMixer, MonotonicMixer, Team


class QMIX(DQN):
    """Each signal acts on its own Q-values. A mixer joins them in training, to learn their mean reward.

    Args:
        mixer: ``qmix`` reads all signals' observations, or those of ``data.critic_encoder``.
            ``vdn`` takes the mean of the values.
    """

    has_critic = True
    network: Team
    target_network: Team

    def __init__(self, mixer: Literal["qmix", "vdn"] = "qmix", **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.mixer = mixer

    def build(self, spec: Spec) -> None:
        mixer = MonotonicMixer(spec.for_critic()) if self.mixer == "qmix" else MeanMixer()
        self.network = Team(self.make_network(spec), mixer)
        self.target_network = deepcopy(self.network).requires_grad_(False)

    def prepare(self, env: Env) -> None:
        if not env.spec.in_step:
            raise TsclightError(
                "the agent QMIX learns the value of a joint action, so all signals must decide together: "
                "this protocol or timer gives each its own clock."
            )
        if self.mixer == "vdn" and env.critic_encoder is not None:
            raise TsclightError("data.critic_encoder is set, but model.mixer vdn reads no state.")
        super().prepare(env)

    def targets(self, kept: Trajectories) -> Floats:
        """Double Q-learning: the network picks the next phases, and the target network values them."""
        best = self.masked(self.outputs(self.network, kept.observation), kept.allowed).argmax(-1, True)
        values = self.outputs(self.target_network, kept.observation).gather(-1, best)[..., 0]
        team = self.outputs(self.target_network.mixer, values, kept.critic_observation).cpu().numpy()
        following = kept.next(np.broadcast_to(team[..., None], kept.reward.shape))
        return kept.reward.mean(-1, keepdims=True) + self.gamma * following

    def errors(self, batch: Batch) -> tuple[Tensor, Tensor]:
        values = self.network(batch["observation"]).gather(-1, batch["action"][..., None])[..., 0]
        team = self.network.mixer(values, batch["critic_observation"])
        return team[:, None] - batch["target"], batch["decided"]
