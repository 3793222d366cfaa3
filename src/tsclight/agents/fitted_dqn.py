"""Deep Q-learning as the authors of CoLight, MPLight and the XLight methods run it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tsclight.agents.dqn import DQN
from tsclight.agents.learner import require
from tsclight.agents.support.short_rounds import end_round, refuse_several_scenarios, start_round
from tsclight.arrays import Bools, Ints
from tsclight.data import Batch, Trajectories
from tsclight.env import Env


class FittedDQN(DQN):
    """DQN that draws one sample from the buffer each round, and fits it for many passes (XLight).

    The sample has ``updates`` minibatches, or all that the buffer holds. If the network reads one signal at a
    time, a minibatch has ``batch_size`` single transitions; if not, as many moments with all the signals.
    The phase taken is fitted to r + γ · max Q_target, and the others to their values at the round's start.

    Args:
        passes: the most passes over the sample, each in the same order.
        validation_share: the share of its minibatches that is not fitted, and tells when to stop.
        stop_after: the round ends after so many passes in a row with no new low in the validation loss.
    """

    def __init__(
        self, passes: int = 100, validation_share: float = 0.3, stop_after: int = 10, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        require("passes", passes, low=1)
        require("validation_share", validation_share, low=0, high=0.9)
        require("stop_after", stop_after, low=1)
        self.passes = passes
        self.validation_share = validation_share
        self.stop_after = stop_after

    def setup(self, stage: str) -> None:
        if stage == "fit":
            refuse_several_scenarios(self, self.data)
        super().setup(stage)

    def on_train_epoch_start(self) -> None:
        super().on_train_epoch_start()
        start_round(self.trainer)

    def batches_per_round(self, env: Env) -> int:
        return self.passes * self._fitted(self.updates)

    def _fitted(self, minibatches: int) -> int:
        return max(round(minibatches * (1 - self.validation_share)), 1)

    def batches(self, played: Trajectories, env: Env, rng: np.random.Generator) -> Iterator[Batch]:
        sample = self.sample(self.remember(played, env), rng)
        count = self._fitted(len(sample["decided"]))
        *fitted, last = ({name: x[index] for name, x in sample.items()} for index in range(count))
        held_out = {name: x[count:].flatten(0, 1) for name, x in sample.items()}
        least, best_pass = math.inf, 0
        for number in range(1, self.passes + 1):
            yield from fitted
            # It is measured one update early, since a round's last minibatch must be known as such.
            if (loss := self.validation_loss(held_out)) is None or loss < least:
                least, best_pass = loss or 0.0, number
            if number in (self.passes, best_pass + self.stop_after):
                break
            yield last
        self.log_mean(passes=float(number), **({} if loss is None else {"validation_loss": loss}))
        end_round(self.trainer)
        yield last

    def sample(self, rounds: list[Trajectories], rng: np.random.Generator) -> Batch:
        """Minibatches × rows × signals × …, with a target for every phase. All ranks get as many."""
        pool = self._pool(rounds)
        stored = pool["decided"].sum() if self.local else len(pool["decided"])
        mean_stored = (
            int(self.over_ranks(torch.tensor(stored, device=self.device))) // self.trainer.world_size
        )
        count = min(max(mean_stored // self.batch_size, 1), self.updates)
        draw = draw_transitions if self.local else draw_moments
        rows, used = draw(pool["decided"], count, self.batch_size, rng)
        drawn = {name: x[rows, np.arange(self.spec.signals)] for name, x in pool.items()}
        action, target = (self.tensor(drawn[name][..., None]) for name in ("action", "target"))
        decided = self.tensor(drawn["decided"] & used)
        return {name: self.tensor(x) for name, x in drawn.items()} | {
            "target": self.outputs(self.network, drawn["observation"]).scatter(-1, action, target),
            "decided": decided,
            "totals": self.over_ranks(decided.sum((1, 2), dtype=torch.float32)).view(-1, 1, 1)
            / self.trainer.world_size,
        }

    def squared_errors(self, values: Tensor, batch: Batch) -> Tensor:
        """Rows × signals: the mean over a signal's phases, and 0 where it made no decision."""
        shares = self.phase_mask / self.phase_mask.sum(-1, keepdim=True)
        return ((values - batch["target"]).square() * shares).sum(-1) * batch["decided"]

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        """The mean squared error over the decisions of all ranks."""
        decisions = batch["totals"].sum() if "totals" in batch else batch["decided"].sum(dtype=torch.float32)
        errors = self.squared_errors(self.network(batch["observation"]), batch)
        return {"loss": errors.sum() / decisions.clamp(min=1e-6)}

    def validation_loss(self, held_out: Batch) -> float | None:
        """The same over the minibatches that are not fitted, if there are any."""
        if not len(held_out["decided"]):
            return None
        values = self.outputs(self.network, held_out["observation"].cpu().numpy()[None])[0]
        sums = torch.stack([self.squared_errors(values, held_out).sum(), held_out["decided"].sum()])
        errors, decisions = self.over_ranks(sums).tolist()
        return errors / max(decisions, 1)


def draw_moments(decided: Bools, count: int, size: int, rng: np.random.Generator) -> tuple[Ints, Bools]:
    """``count`` × ``size`` × 1: rows of ``decided``, none twice while there are others; and a mask."""
    rows = np.resize(rng.permutation(len(decided)), (count, size, 1))
    return rows, np.ones(rows.shape, dtype=bool)


def draw_transitions(decided: Bools, count: int, size: int, rng: np.random.Generator) -> tuple[Ints, Bools]:
    """``count`` minibatches of ``size`` single transitions, packed into as few rows of signals as hold them.

    The signals take turns, and each draws from its own decisions, none twice while there are others.

    Returns:
        Minibatches × rows × signals: each transition's row of ``decided``, and which places hold one.
    """
    signals = decided.shape[1]
    number = np.arange(count * size)
    owner = rng.permutation(signals)[number % signals]
    drawn = np.empty(len(number), dtype=np.int64)
    for signal, own in enumerate(decided.T):
        turns = owner == signal
        drawn[turns] = np.resize(rng.permutation(np.flatnonzero(own)), turns.sum())
    rows = np.zeros((count, math.ceil(size / signals), signals), dtype=np.int64)
    used = np.zeros(rows.shape, dtype=bool)
    places = number // size, number % size // signals, owner
    rows[places], used[places] = drawn, True
    return rows, used
