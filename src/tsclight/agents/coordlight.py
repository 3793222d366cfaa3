"""Neighbour-aware policy optimisation (CoordLight, Zhang et al. 2025)."""

from contextlib import ExitStack
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tsclight.agents.learner import require
from tsclight.agents.ppo import PPO
from tsclight.arrays import Array
from tsclight.data import Batch, Trajectories
from tsclight.env import Env, Spec
from tsclight.errors import TsclightError
from tsclight.networks import CoordLight, NetworkFactory


class CoordLightPPO(PPO):
    """PPO whose critic reads the neighbours' actions, and whose networks also predict the next queues.

    Args:
        network: the class of the actor and of the critic.
        prediction_weight: the weight of the loss for predicting the next queues. The queues are divided by 50
            first.
    """

    network_kind = CoordLight

    def __init__(
        self, network: NetworkFactory = CoordLight, prediction_weight: float = 0.003, **kwargs: Any
    ) -> None:
        super().__init__(network=network, **kwargs)
        require("prediction_weight", prediction_weight, low=0)
        self.prediction_weight = prediction_weight

    def make_network(self, spec: Spec, factory: NetworkFactory | None = None) -> nn.Module:
        actions = [f"action[{p}]" for p in range(spec.phases) if spec.critic]
        network = super().make_network(spec.with_features(actions), factory)
        if not isinstance(network, CoordLight):  # it would read the signal's own action, and learn nothing
            raise TsclightError(f"model.critic must be a CoordLight, which {type(network).__name__} is not.")
        return network

    def collect_extras(self, env: Env) -> dict[str, Array]:
        return {"queues": env.truth.both(env.truth.lanes.queue) / 50, "phase": env.traffic.phase}

    def samples(self, played: Trajectories) -> dict[str, Array]:
        action = np.where(played.decided, played.action, (played.extras or {})["phase"])
        return super().samples(played.with_features(critic=np.eye(self.spec.phases)[action]))

    def compute_targets(self, played: Trajectories) -> dict[str, Array]:
        return {"next_queues": played.next((played.extras or {})["queues"])}

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        hidden: dict[Any, list[Tensor]] = {self.actor: [], self.critic: []}
        with ExitStack() as hooks:  # they keep what each head reads, in each step of a stretch
            for network, kept in hidden.items():
                hooks.enter_context(network.head.register_forward_pre_hook(lambda _, x, k=kept: k.extend(x)))
            figures = super().losses(batch)
        predicted = torch.stack([network.predict(torch.stack(x, 1)) for network, x in hidden.items()])
        error = self.mean_over_decisions((predicted - batch["next_queues"]).square().sum((0, -1)), batch)
        return figures | {"loss": figures["loss"] + self.prediction_weight * error, "prediction_loss": error}
