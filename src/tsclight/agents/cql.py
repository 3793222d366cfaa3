"""Conservative Q-learning (Kumar et al. 2020)."""

from typing import Any

from torch import Tensor

from tsclight.agents.dqn import DQN
from tsclight.agents.learner import require
from tsclight.data import Batch


class CQL(DQN):
    """DQN on a log, with a penalty that lowers the Q-values of the phases that the log does not show.

    Args:
        penalty_weight: α in equation 4. With 0 it is DQN, and a large one clones the logged behaviour.
    """

    needs_dataset = True

    def __init__(self, penalty_weight: float = 0.01, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        require("penalty_weight", penalty_weight, low=0)
        self.penalty_weight = penalty_weight

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        """α · (log Σ exp Q(s, ·) − Q(s, a)) + ½ · (Q(s, a) − target)², over the allowed phases."""
        values = self.masked(self.network(batch["observation"]), batch["allowed"])
        taken = values.gather(-1, batch["action"][..., None])[..., 0]
        penalty, error = values.logsumexp(-1) - taken, (taken - batch["target"]).square()
        return {"loss": self.penalty_weight * penalty + error / 2, "penalty": penalty, "td_loss": error}
