"""A new family of agents: PQN (Gallici et al. 2025), Q-learning with no replay buffer or target network.

tsclight fit --model examples.pqn.PQN --data.scenario grid3x3 --data.episodes 16 --trainer.max_epochs 40
"""

import numpy as np
from torch import Tensor, nn

from tsclight.agents import Learner, epsilon_greedy
from tsclight.arrays import Floats, Ints
from tsclight.data import Batch, Trajectories, advantages
from tsclight.env import Spec
from tsclight.networks import Network, NetworkFactory


class Normalised(Network):
    def __init__(self, spec: Spec, width: int = 64) -> None:
        super().__init__(spec)
        hidden = nn.Linear(spec.inputs, width), nn.LayerNorm(width), nn.ReLU()
        self.layers = nn.Sequential(nn.Flatten(2), *hidden, nn.Linear(width, spec.outputs))

    def forward(self, observation: Tensor) -> Tensor:
        return self.layers(observation)


class PQN(Learner):
    """Fits Q to the Q(λ) returns of the episodes that it has just played. λ = 0 gives one-step targets."""

    passes = 4

    def __init__(self, network: NetworkFactory = Normalised, q_lambda: float = 0.65, **kwargs) -> None:
        super().__init__(network=network, **kwargs)
        self.q_lambda = q_lambda

    def build(self, spec: Spec) -> None:
        self.network = self.make_network(spec)

    def scores(self, observation: Tensor, due: Tensor) -> Tensor:
        return self.network(observation)

    def explore(self, scores: Floats, rng: np.random.Generator) -> Ints:
        epsilon = np.interp(self.current_epoch, [0, 10], [0.8, 0.05])  # it falls over 10 rounds
        return epsilon_greedy(scores, epsilon, rng)

    def compute_targets(self, played: Trajectories) -> dict[str, Floats]:
        # The Q(λ) return is the generalised advantage over the best allowed Q-value, plus that value.
        q_values = self.masked(self.outputs(self.network, played.observation), played.allowed)
        best = q_values.amax(-1).cpu().numpy()
        return {"target": best + advantages(played, best, self.gamma, self.q_lambda)}

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        taken = self.network(batch["observation"]).gather(-1, batch["action"][..., None])[..., 0]
        return {"loss": (taken - batch["target"]).square(), "q_value": taken}
