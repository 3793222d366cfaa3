"""PPO with a critic that reads the true state, and an auxiliary loss: the actor predicts its next queue.

tsclight fit --config denselight_grid3x3 --model examples.privileged_ppo.PrivilegedPPO \\
    --model.network examples.privileged_ppo.TwoHeads --model.critic MLP \\
    --data.critic_encoder examples.privileged_ppo.TrueState --data.detectors.reach 50
"""

from torch import Tensor, nn

from tsclight.agents import PPO
from tsclight.arrays import Floats
from tsclight.data import Batch, Trajectories
from tsclight.env import Encoder, Env, Spec, Traffic
from tsclight.networks import Network


class TrueState(Encoder):
    """Each whole lane, incoming and outgoing. As ``data.critic_encoder`` it is given the truth."""

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        return {"vehicles": traffic.both(traffic.lanes.vehicles), "queue": traffic.both(traffic.lanes.queue)}


class TwoHeads(Network):
    """One body, with a head for the phases and a head for the queue."""

    def __init__(self, spec: Spec, width: int = 64) -> None:
        super().__init__(spec)
        self.body = nn.Sequential(nn.Flatten(2), nn.Linear(spec.inputs, width), nn.ReLU())
        self.policy_head, self.queue_head = nn.Linear(width, spec.outputs), nn.Linear(width, 1)

    def forward(self, observation: Tensor) -> Tensor:
        return self.policy_head(self.body(observation))


class PrivilegedPPO(PPO):
    """``queue_weight`` is the weight of the auxiliary loss."""

    def __init__(self, queue_weight: float = 0.1, **kwargs) -> None:
        super().__init__(**kwargs)
        self.queue_weight = queue_weight

    def collect_extras(self, env: Env) -> dict[str, Floats]:
        return {"queue": env.truth.incoming(env.truth.lanes.queue).sum(-1) / 10}

    def compute_targets(self, played: Trajectories) -> dict[str, Floats]:
        return {"next_queue": played.next(played.extras["queue"])}

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        figures = super().losses(batch)
        predicted = self.actor.queue_head(self.actor.body(batch["observation"]))[..., 0]
        error = self.mean_over_decisions((predicted - batch["next_queue"]).square(), batch)
        return figures | {"loss": figures["loss"] + self.queue_weight * error, "queue_loss": error}
