"""The contract of an agent that learns: the hooks that it writes, and the round that calls them."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from tsclight.agents.support import contract
from tsclight.agents.support.acting import Acting
from tsclight.agents.support.contract import require as require
from tsclight.agents.support.updating import Updating
from tsclight.arrays import Array, Floats, Ints
from tsclight.data import Batch, Trajectories
from tsclight.data.batches import Samples, samples, shuffles
from tsclight.env import Env, Spec
from tsclight.moved import names_from
from tsclight.networks import MLP, NetworkFactory

__getattr__ = names_from(__name__, "tsclight.agents.support.acting", "tsclight.agents.support.building")


class Learner(Acting, Updating):
    """An agent that learns. A subclass writes ``build``, ``scores``, ``explore`` and ``losses``.

    In each round it plays episodes, calls ``compute_targets`` on them, and minimises ``losses`` on
    minibatches. Several scenarios, several ranks, limits and checkpoints need no code of the subclass's.

    Args:
        network: the network's class, or anything else that makes one from a ``Spec``.
        shared: whether all signals share one network. If false, each signal has its own.
        learning_rate: the optimiser's learning rate in the first round.
        final_learning_rate: the share of ``learning_rate`` that is left after the last round. The rate falls
            linearly.
        gamma: the discount factor γ, applied once for each decision.
        max_gradient_norm: each network's gradient is clipped to this norm. None turns clipping off.
        patience: a way out of a standstill. After this many decisions in which nothing moved at a signal, the
            lane that has waited longest gets green. It is off while the agent explores. It remembers earlier
            calls of ``act``, so call ``reset`` before each episode. None turns it off.
    """

    passes: int = 1
    """How often a round goes through its samples."""
    batch_size: int = 64
    """Samples in a minibatch. A sample is one step of one episode, with all its signals."""
    on_policy: ClassVar[bool] = False
    """Whether it can learn only from episodes that it has just played, and so not from ``data.dataset``."""
    needs_dataset: ClassVar[bool] = False
    """Whether it can learn only from ``data.dataset``."""

    def __init__(
        self,
        network: NetworkFactory = MLP,
        shared: bool = True,
        learning_rate: float = 1e-3,
        final_learning_rate: float = 0.0,
        gamma: float = 0.9,
        max_gradient_norm: float | None = None,
        patience: int | None = None,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        require("learning_rate", learning_rate, low=0)
        require("final_learning_rate", final_learning_rate, low=0)
        require("gamma", gamma, low=0, high=1)
        if patience is not None:
            require("patience", patience, low=1)
        self.network_factory = network
        self.shared = shared
        self.learning_rate = learning_rate
        self.final_learning_rate = final_learning_rate
        self.gamma = gamma
        self.max_gradient_norm = max_gradient_norm
        self._patience = patience

    # What a subclass must write

    def build(self, spec: Spec) -> None:
        """Make the networks for a scenario, and keep them as attributes. ``make_network`` makes one."""
        self.use_spec(spec)

    @abstractmethod
    def scores(self, observation: Tensor, due: Tensor) -> Tensor:
        """Episodes × signals × phases. In evaluation each signal takes the phase with the highest score."""
        raise contract.missing(self, "scores")

    @abstractmethod
    def explore(self, scores: Floats, rng: np.random.Generator) -> Ints:
        """Episodes × signals: the phases to take in training. A phase that may not be taken scores −∞."""
        raise contract.missing(self, "explore")

    @abstractmethod
    def losses(self, batch: Batch) -> dict[str, Tensor]:
        """The figure ``"loss"`` is minimised, and all are logged.

        Each is one number, or batch × signals. The second kind is averaged over the decisions of all ranks.
        """
        raise contract.missing(self, "losses")

    # What it may write

    def collect_extras(self, env: Env) -> Mapping[str, Array]:
        """Arrays to keep of this step, each episodes × signals × …, for ``played.extras`` and the batch.

        It is called in training only: after each choice of phases, and once more when the episodes end.
        """
        return {}

    def compute_targets(self, played: Trajectories) -> Mapping[str, Array | Tensor]:
        """Arrays for the batch that need whole episodes, such as returns: rows × episodes × signals × …"""
        return {}

    def duration_scores(self, observation: Tensor, phases: Tensor) -> Tensor:
        """Episodes × signals × ``spec.durations``, for the ``phases`` that were just chosen.

        It needs the timer ``ChosenDuration``. The choice is in ``batch["duration"]``.
        """
        raise contract.missing(self, "duration_scores")

    # A round

    def setup(self, stage: str) -> None:
        if stage == "fit":
            contract.require_hooks(self, Learner)
        super().setup(stage)

    def prepare(self, env: Env) -> None:
        contract.check_environment(self, Learner, env)
        super().prepare(env)

    def batches_per_round(self, env: Env) -> int:
        """The number of updates. It must not depend on what happens, or ranks would wait for each other."""
        return self.passes * self.minibatches(env)

    def minibatches(self, env: Env) -> int:
        """How many a pass has. A timer that decides more often than ``protocol.interval`` enlarges them."""
        decisions = math.ceil(env.protocol.horizon / env.protocol.interval)
        return math.ceil(env.episodes * decisions / self.batch_size)

    def batches(self, played: Trajectories, env: Env, rng: np.random.Generator) -> Iterator[Batch]:
        """The minibatches of the round in which ``played`` was collected."""
        pool = self.samples(played)
        del played  # the pool has a copy of its observations
        order = shuffles(len(pool["action"]), self.passes, self.minibatches(env), rng)
        yield from self.chosen_batches(pool, order)

    def samples(self, played: Trajectories) -> Samples:
        """All that minibatches are drawn from."""
        played = played.by_decision() if self.local else played
        return samples(played, **self.batch_fields(played))

    def batch_fields(self, played: Trajectories) -> Samples:
        """What a batch has beside ``observation``, ``action`` and ``decided``, by rows as in ``played``."""
        everything = np.broadcast_to(self.spec.phase_mask, (*played.action.shape, self.spec.phases))
        fields = {
            "reward": played.reward,
            "allowed": everything if played.allowed is None else played.allowed,
        }
        with torch.no_grad():
            targets = contract.checked_targets(self, self.compute_targets(played), played)
        return fields | (played.extras or {}) | targets

    def training_step(self, batch: Batch, batch_idx: int) -> Any:
        return self.minimise(self.losses, batch)
