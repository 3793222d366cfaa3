"""Proximal policy optimisation (Schulman et al. 2017)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tsclight.agents.learner import Learner, require
from tsclight.arrays import Floats, Ints
from tsclight.data import Batch, Trajectories
from tsclight.data.batches import Samples, advantages, balanced, samples, shuffles
from tsclight.env import Env, Spec


class PPO(Learner):
    """An actor and a separate critic. Each signal has its own reward, value and advantage.

    The critic learns returns in units of their running mean and deviation, so rewards need no scale.

    Args:
        passes: over a round's samples.
        batch_size: samples in a minibatch, each holding all the signals. The number of minibatches is
            set for a decision every ``protocol.interval``, so a timer that decides more often enlarges them.
        gae_lambda: λ of the generalised advantage.
        clip: how far the probability ratio may move from 1.
        value_weight: of the critic's squared error in the loss.
        entropy_weight: of the policy's entropy.
        balance_signals: scale each signal's advantages to the same deviation over a round, so that the
            busiest signals do not drown the others.
        return_momentum: how much of the returns' running moments each round keeps.
    """

    return_moments: Tensor

    def __init__(
        self,
        passes: int = 4,
        batch_size: int = 64,
        gae_lambda: float = 0.95,
        clip: float = 0.2,
        value_weight: float = 0.5,
        entropy_weight: float = 0.01,
        balance_signals: bool = False,
        return_momentum: float = 0.9,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        require("passes", passes, low=1, high=1_000_000)  # their orders are all drawn beforehand
        require("batch_size", batch_size, low=1)
        require("gae_lambda", gae_lambda, low=0, high=1)
        require("clip", clip, low=0)
        require("return_momentum", return_momentum, low=0, high=0.999)
        self.passes = passes
        self.batch_size = batch_size
        self.gae_lambda = gae_lambda
        self.clip = clip
        self.value_weight = value_weight
        self.entropy_weight = entropy_weight
        self.balance_signals = balance_signals
        self.return_momentum = return_momentum
        self.register_buffer("return_moments", torch.zeros(3))  # running means of 1, G and G²
        self.forget()

    def build(self, spec: Spec) -> None:
        super().build(spec)
        self.actor = self.make_network(spec)
        self.critic = self.make_network(replace(spec, critic=True))

    def forget(self) -> None:
        super().forget()
        self._played_logits: list[Floats] = []

    def scores(self, observation: Tensor, due: Tensor) -> Tensor:
        return self.infer(self.actor, observation)

    def explore(self, scores: Floats, rng: np.random.Generator) -> Ints:
        self._played_logits.append(scores)
        return (scores + rng.gumbel(size=scores.shape)).argmax(-1)  # a draw from the softmax

    def minibatches(self, env: Env) -> int:
        """How many a pass has."""
        decisions = math.ceil(env.protocol.horizon / env.protocol.interval)
        return math.ceil(env.episodes * decisions / self.batch_size)

    def batches_per_round(self, env: Env) -> int:
        return self.passes * self.minibatches(env)

    def batches(self, played: Trajectories, env: Env, rng: np.random.Generator) -> Iterator[Batch]:
        pool = self.samples(played)
        del played  # the pool has a copy of its observations
        yield from self.chosen_batches(
            pool, shuffles(len(pool["action"]), self.passes, self.minibatches(env), rng)
        )

    def samples(self, played: Trajectories) -> Samples:
        logits = self._logits_as_played(played)
        played = played.by_decision() if self.local else played
        logits = self.outputs(self.actor, played.observation) if logits is None else logits
        return samples(played, **self.judge(played, logits, self.outputs(self.critic, played.observation)))

    def _logits_as_played(self, played: Trajectories) -> Tensor | None:
        """The actor's outputs while it played, if a second pass would only give the same."""
        kept, self._played_logits = self._played_logits, []
        if len(kept) != len(played.action) - 1 or type(self).scores is not PPO.scores:
            return None
        if self.trainer.precision_plugin.precision != "32-true":
            return None
        rows = np.stack([*kept, np.zeros_like(kept[-1])])  # the last row is no decision
        logits = played._replace(observation=rows)
        return self.tensor((logits.by_decision() if self.local else logits).observation)

    def judge(self, played: Trajectories, logits: Tensor, values: Tensor) -> Samples:
        """Each decision's log-probability, advantage and the critic's target, from the networks' outputs."""
        log_chances = _log_softmax(self.masked(logits, played.allowed)).cpu().numpy()
        mean, deviation = self._return_units()
        value = values.squeeze(-1).cpu().numpy() * deviation + mean
        advantage = advantages(played, value, self.gamma, self.gae_lambda)
        returns = (advantage + value)[played.decided]

        sums = self.over_ranks(
            self.return_moments.new_tensor([returns.size, returns.sum(), (returns**2).sum()])
        )
        self.return_moments.lerp_(sums / sums[0], 1 - self.return_momentum)
        mean, deviation = self._return_units()
        missed = advantage[played.decided]
        self.note(
            reward=float(played.reward[played.decided].mean()),
            value_error=float(np.square(missed).mean()),
            explained_variance=float(1 - missed.var() / (returns.var() + 1e-12)),
        )
        scaled = balanced(advantage, played.decided) if self.balance_signals else advantage / deviation
        return {
            "log_chance": np.take_along_axis(log_chances, played.action[None], 0)[0],
            "advantage": scaled,
            "target": (advantage + value - mean) / deviation,
        } | ({} if played.allowed is None else {"allowed": played.allowed})

    def _return_units(self) -> tuple[float, float]:
        weight, first, second = self.return_moments.tolist()
        if weight == 0:
            return 0.0, 1.0
        return first / weight, math.sqrt(max(second / weight - (first / weight) ** 2, 1e-12))

    def batch_outputs(self, batch: Batch) -> tuple[Tensor, Tensor]:
        return self.actor(batch["observation"]), self.critic(batch["observation"])

    def totals(self, batch: Batch) -> Tensor:
        """Samples × 3: the number of decisions, and the sums of their advantages and of those squared."""
        decided, advantage = batch["decided"].flatten(1), batch["advantage"].flatten(1)
        return torch.stack([decided.float(), decided * advantage, decided * advantage.square()], 1).sum(-1)

    def training_step(self, batch: Batch, batch_idx: int) -> Tensor:
        return self.minimise(self.losses, batch)

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        """The clipped objective (equation 9) as a mean over the decisions of all ranks, and its parts."""
        logits, values = self.batch_outputs(batch)
        log_chances = _log_softmax(self.masked(logits, batch.get("allowed")))

        totals = (batch["totals"] if "totals" in batch else self.totals(batch)).sum(0)
        count = totals[0].clamp(min=1e-6)
        weights, (mean, square) = batch["decided"] / count, totals[1:] / count
        advantage = (batch["advantage"] - mean) * ((square - mean.square()).clamp(min=0) + 1e-8).rsqrt()

        log_ratio = log_chances.gather(0, batch["action"][None]).squeeze(0) - batch["log_chance"]
        ratio = (log_ratio * batch["decided"]).exp()
        gain = torch.minimum(ratio * advantage, ratio.clamp(1 - self.clip, 1 + self.clip) * advantage)
        policy_loss = -(weights * gain).sum()
        value_loss = (weights * (values.squeeze(-1) - batch["target"]).square()).sum()
        entropy = -(weights * log_chances.exp() * log_chances).sum()
        loss = policy_loss + self.value_weight * value_loss - self.entropy_weight * entropy

        with torch.no_grad():
            kl = (weights * (ratio - 1 - log_ratio)).sum()
            clipped = (weights * ((ratio - 1).abs() > self.clip)).sum()
        parts = {"policy_loss": policy_loss, "value_loss": value_loss, "entropy": entropy}
        return {"loss": loss} | parts | {"kl": kl, "clip_fraction": clipped}


def _log_softmax(logits: Tensor) -> Tensor:
    """… × phases to phases × …, since torch is several times slower over a last axis as short as this."""
    return logits.movedim(-1, 0).log_softmax(0)
