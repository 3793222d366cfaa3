"""Behaviour cloning: supervised learning of the phases in a log."""

from typing import Any

from torch import Tensor

from tsclight.agents.learner import Learner, require
from tsclight.data import Batch
from tsclight.env import Spec
from tsclight.errors import TsclightError


class BehaviourCloning(Learner):
    """Behaviour cloning: it learns to choose the phases that a data set shows. It reads no reward.

    Args:
        passes: how many times the agent goes through the episodes that a round reads.
        batch_size: samples in a minibatch, each holding all the signals.
    """

    needs_dataset = True

    def __init__(self, passes: int = 2, batch_size: int = 32, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        require("passes", passes, low=1, high=1_000_000)
        require("batch_size", batch_size, low=1)
        if kwargs.get("gamma", 0.9) != 0.9:
            raise TsclightError("model.gamma is set, but behaviour cloning reads no reward.")
        self.passes, self.batch_size = passes, batch_size

    def build(self, spec: Spec) -> None:
        self.network = self.make_network(spec)

    def scores(self, observation: Tensor, due: Tensor) -> Tensor:
        return self.network(observation)

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        logits = self.masked(self.network(batch["observation"]), batch["allowed"])
        log_prob = logits.log_softmax(-1).gather(-1, batch["action"][..., None])[..., 0]
        return {"loss": -log_prob, "accuracy": logits.argmax(-1) == batch["action"]}
