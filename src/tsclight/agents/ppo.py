"""Proximal policy optimisation (Schulman et al. 2017)."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tsclight.agents.exploration import sample_softmax
from tsclight.agents.learner import Learner, require
from tsclight.agents.support.renamed import follow_renaming
from tsclight.agents.support.stretches import Stretches, closes_gaps, run_stretch
from tsclight.arrays import Floats, Ints
from tsclight.data import Batch, Trajectories
from tsclight.data.batches import Fields, Samples, advantages, balanced, samples
from tsclight.env import Env, Spec
from tsclight.errors import TsclightError
from tsclight.networks import NetworkFactory, RecurrentNetwork

STRETCH = 120


class PPO(Learner):
    """Proximal policy optimisation, with a separate critic. Each signal has its own reward and advantage.

    The critic learns returns in units of their running mean and deviation, so rewards need no scale.
    It is never used to act. Either network may have a memory.

    Args:
        passes: how many times the agent goes through a round's samples. PPO's paper calls these epochs.
        batch_size: the number of samples in a minibatch. A sample is one decision of all the signals. A timer
            that decides more often than ``protocol.interval`` makes the minibatches larger, and not more
            numerous.
        gae_lambda: λ of generalised advantage estimation (GAE).
        clip: PPO's clip range: how far the probability ratio may move from 1.
        value_weight: the weight of the critic's squared error in the loss.
        entropy_weight: the weight of the entropy bonus in the loss. A larger one makes the policy explore
            more.
        balance_signals: scale each signal's advantages to the same standard deviation, so that the busiest
            signals do not dominate the update.
        return_momentum: the momentum of the running mean and variance by which returns are normalised.
        critic: the critic's network. The default is the actor's class, with the actor's settings.
        critic_learning_rate: the critic's learning rate in the first round. The default is ``learning_rate``.
        stretch: for a recurrent network, the seconds of an episode through which gradients flow. The default
            is 120.
    """

    on_policy = True
    has_critic = True
    other_kinds = (RecurrentNetwork,)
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
        critic: NetworkFactory | None = None,
        critic_learning_rate: float | None = None,
        stretch: int | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        require("passes", passes, low=1, high=1_000_000)  # their orders are all drawn beforehand
        require("batch_size", batch_size, low=1)
        require("gae_lambda", gae_lambda, low=0, high=1)
        require("clip", clip, low=0)
        require("return_momentum", return_momentum, low=0, high=0.999)
        require("critic_learning_rate", critic_learning_rate or 0, low=0)
        require("stretch", 1 if stretch is None else stretch, low=1)
        self.critic_factory = critic
        self.critic_learning_rate = critic_learning_rate
        self.stretch = stretch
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

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        follow_renaming(cls, "judge", "estimate_advantages")

    def build(self, spec: Spec) -> None:
        super().build(spec)
        self.actor = self.make_network(spec)
        if self.critic_factory is None:
            self.critic = self.make_network(spec.for_critic())
        else:
            self.critic = self.make_network(spec.for_critic(), self.critic_factory)
        if self.stretch is not None and not self._remembers:
            raise TsclightError("model.stretch is for a network with a memory, and neither network has one.")

    @property
    def _remembers(self) -> bool:
        return isinstance(self.actor, RecurrentNetwork) or isinstance(self.critic, RecurrentNetwork)

    def parameter_groups(self) -> list[dict[str, Any]]:
        groups = super().parameter_groups()
        if self.critic_learning_rate is None:
            return groups
        weights, critics = groups[0]["params"], set(self.critic.parameters()) - set(self.actor.parameters())
        return [
            {"params": [weight for weight in weights if weight not in critics]},
            {"params": [weight for weight in weights if weight in critics], "lr": self.critic_learning_rate},
        ]

    # Acting

    def forget(self) -> None:
        super().forget()
        self._played_logits: list[Floats] = []
        self._state: Tensor | None = None

    def scores(self, observation: Tensor, due: Tensor) -> Tensor:
        if not isinstance(actor := self.actor, RecurrentNetwork):
            return self.infer(actor, observation)
        if self._state is None:
            self._state = observation.new_zeros(*due.shape, actor.state_size)
        time = torch.where(due, 0.0, torch.inf)
        logits, state = self.infer(actor, observation.unsqueeze(0), time.unsqueeze(0), self._state)
        self._state = state.detach()
        return logits[0]

    def explore(self, scores: Floats, rng: np.random.Generator) -> Ints:
        self._played_logits.append(scores)
        return sample_softmax(scores, rng)

    # From a round's episodes to samples

    def minibatches(self, env: Env) -> int:
        if not self._remembers:
            return super().minibatches(env)
        stretches = math.ceil(env.protocol.horizon / (self.stretch or STRETCH))
        return math.ceil(env.episodes * stretches / self.batch_size)

    def samples(self, played: Trajectories) -> Samples:
        if self._remembers:
            return self._samples_with_memory(played)
        logits = self._logits_as_played(played)
        played = played.by_decision() if self.local else played
        logits = self.outputs(self.actor, played.observation) if logits is None else logits
        values = self.outputs(self.critic, played.critic_observation)
        return samples(played, **self._fields(played, logits, values))

    def _samples_with_memory(self, played: Trajectories) -> Samples:
        gapless = self.local or closes_gaps(self.actor, self.critic)
        played = played.by_decision() if gapless else played
        stretches = Stretches(played, self.stretch or STRETCH, gapless)
        with torch.no_grad(), self.trainer.precision_plugin.forward_context():
            logits, actor_states = stretches.replay(self.actor, played.observation, self.tensor)
            values, critic_states = stretches.replay(self.critic, played.critic_observation, self.tensor)
        fields = self._fields(played, logits, values)
        return stretches.samples(fields, actor_state=actor_states, critic_state=critic_states)

    def _fields(self, played: Trajectories, logits: Tensor, values: Tensor) -> Samples:
        """What ``compute_targets`` gives has the last word."""
        return {**self.estimate_advantages(played, logits, values), **self.batch_fields(played)}

    def _logits_as_played(self, played: Trajectories) -> Tensor | None:
        """The actor's outputs while it played, if a second pass would only give the same."""
        kept, self._played_logits = self._played_logits, []
        if len(kept) != len(played.action) - 1 or type(self).scores is not PPO.scores:
            return None
        if self.trainer.precision_plugin.precision != "32-true":
            return None
        rows = np.stack([*kept, np.zeros_like(kept[-1])])  # the last row is no decision
        logits = played._replace(observation=rows, extras=None)
        return self.tensor((logits.by_decision() if self.local else logits).observation)

    def estimate_advantages(self, played: Trajectories, logits: Tensor, values: Tensor) -> Samples:
        """Each decision's log-probability, advantage and the critic's target, from the networks' outputs."""
        log_probs = _log_softmax(self.masked(logits, played.allowed)).cpu().numpy()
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
        self.log_mean(
            reward=float(played.reward[played.decided].mean()),
            value_error=float(np.square(missed).mean()),
            explained_variance=float(1 - missed.var() / (returns.var() + 1e-12)),
        )
        scaled = balanced(advantage, played.decided) if self.balance_signals else advantage / deviation
        return Fields(
            log_prob=np.take_along_axis(log_probs, played.action[None], 0)[0],
            advantage=scaled,
            target=(advantage + value - mean) / deviation,
        ) | ({} if played.allowed is None else {"allowed": played.allowed})

    judge = estimate_advantages

    def _return_units(self) -> tuple[float, float]:
        weight, first, second = self.return_moments.tolist()
        if weight == 0:
            return 0.0, 1.0
        return first / weight, math.sqrt(max(second / weight - (first / weight) ** 2, 1e-12))

    # The loss

    def batch_outputs(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """The actor's logits, and the critic's values."""
        seen = batch["observation"], batch.get("critic_observation", batch["observation"])
        if "actor_state" not in batch:
            return self.actor(seen[0]), self.critic(seen[1])
        time = batch["time"].transpose(0, 1)
        logits, _ = run_stretch(self.actor, seen[0].transpose(0, 1), time, batch["actor_state"])
        values, _ = run_stretch(self.critic, seen[1].transpose(0, 1), time, batch["critic_state"])
        return logits.transpose(0, 1), values.transpose(0, 1)

    def totals(self, batch: Batch) -> Tensor:
        """Samples × 3: the number of decisions, and the sums of their advantages and of those squared."""
        decided, advantage = batch["decided"].flatten(1), batch["advantage"].flatten(1)
        return torch.stack([decided.float(), decided * advantage, decided * advantage.square()], 1).sum(-1)

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        """The clipped objective (equation 9) as a mean over the decisions of all ranks, and its parts."""
        logits, values = self.batch_outputs(batch)
        log_probs = _log_softmax(self.masked(logits, batch.get("allowed")))

        totals = (batch["totals"] if "totals" in batch else self.totals(batch)).sum(0)
        count = totals[0].clamp(min=1e-6)
        weights, (mean, square) = batch["decided"] / count, totals[1:] / count
        advantage = (batch["advantage"] - mean) * ((square - mean.square()).clamp(min=0) + 1e-8).rsqrt()

        played_log_prob = batch["log_chance" if "log_chance" in batch else "log_prob"]  # its released name
        log_ratio = log_probs.gather(0, batch["action"][None]).squeeze(0) - played_log_prob
        ratio = (log_ratio * batch["decided"]).exp()
        gain = torch.minimum(ratio * advantage, ratio.clamp(1 - self.clip, 1 + self.clip) * advantage)
        policy_loss = -(weights * gain).sum()
        value_loss = (weights * (values.squeeze(-1) - batch["target"]).square()).sum()
        entropy = -(weights * log_probs.exp() * log_probs).sum()
        loss = policy_loss + self.value_weight * value_loss - self.entropy_weight * entropy

        with torch.no_grad():
            kl = (weights * (ratio - 1 - log_ratio)).sum()
            clipped = (weights * ((ratio - 1).abs() > self.clip)).sum()
        parts = {"policy_loss": policy_loss, "value_loss": value_loss, "entropy": entropy}
        return {"loss": loss} | parts | {"kl": kl, "clip_fraction": clipped}

    # Checkpoints

    def _rates(self) -> list[float] | None:
        return None if self.critic_learning_rate is None else [self.learning_rate, self.critic_learning_rate]

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        if self._rates() and "optimizer_states" in checkpoint:
            checkpoint["learning_rates"] = self._rates()

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        """The stored optimiser holds the critic's rate as a share of the actor's, and would keep that."""
        super().on_load_checkpoint(checkpoint)
        if "optimizer_states" in checkpoint and checkpoint.get("learning_rates") != self._rates():
            raise TsclightError(
                "A run with a model.critic_learning_rate cannot be resumed at other learning rates. "
                "Start from it with --init_from."
            )


def _log_softmax(logits: Tensor) -> Tensor:
    """… × phases to phases × …, since torch is several times slower over a last axis as short as this."""
    return logits.movedim(-1, 0).log_softmax(0)
