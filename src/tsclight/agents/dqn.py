"""Deep Q-learning."""

from collections import deque
from collections.abc import Iterator
from copy import deepcopy
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tsclight.agents.exploration import epsilon_greedy
from tsclight.agents.learner import Learner, require
from tsclight.arrays import Floats, Ints
from tsclight.data import Batch, ReplayBuffer, Trajectories
from tsclight.data.batches import Samples, samples
from tsclight.env import Env, Spec
from tsclight.env.setting import Setting

REWARD_SIZE = 2.0
"""The root mean square to which the first round's rewards are scaled, if the reward is given no scale."""


class DQN(Learner):
    """Deep Q-learning from a replay buffer.

    Each round adds its episodes to the buffer, and fits Q to r + γ · max Q_target on what is there.
    The target network changes only between rounds, so the targets are worked out once a round.

    Args:
        updates: the number of gradient steps in a round, for each scenario.
        batch_size: the number of samples in a minibatch. A sample is one decision of all the signals.
        memory: how many rounds the replay buffer keeps.
        target_every: rounds between copies of the network to the target network.
        epsilon: the chance ε of taking a random phase, in the first episode.
        epsilon_decay: multiplies ε after each episode that one process has played on a scenario.
        final_epsilon: the lowest value to which ε falls.
        target_lag: the target network copies the network as it was this many rounds ago. 1 is the latest
            round.
        explore_together: in an episode, all the signals take a random phase at once, or none does.
    """

    scales_rewards = True

    def __init__(
        self,
        updates: int = 200,
        batch_size: int = 16,
        memory: int = 4,
        target_every: int = 1,
        epsilon: float = 0.8,
        epsilon_decay: float = 0.9,
        final_epsilon: float = 0.2,
        target_lag: int = 1,
        explore_together: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        counts = {
            "updates": updates,
            "batch_size": batch_size,
            "memory": memory,
            "target_every": target_every,
            "target_lag": target_lag,
        }
        for name, count in counts.items():
            require(name, count, low=1)
        for name, share in (
            ("epsilon", epsilon),
            ("epsilon_decay", epsilon_decay),
            ("final_epsilon", final_epsilon),
        ):
            require(name, share, low=0, high=1)
        self.updates = updates
        self.batch_size = batch_size
        self.target_every = target_every
        self.explore_together = explore_together
        self._earlier: deque[dict[str, Tensor]] = deque(maxlen=target_lag)  # weights at the rounds' starts
        self.epsilon_schedule = epsilon, epsilon_decay, final_epsilon
        self.epsilon = epsilon
        self.replay = ReplayBuffer(maxlen=memory)
        self._memory, self._cities = memory, 1
        self._other_replays: list[ReplayBuffer] = []  # rank 0's copies, for the checkpoint
        self._reward_scale: float | None = None

    def build(self, spec: Spec) -> None:
        super().build(spec)
        self.network = self.make_network(spec)
        self.target_network = deepcopy(self.network).requires_grad_(False)

    def prepare_for(self, data: Setting) -> None:
        """The replay buffer takes each round's scenarios in turn."""
        super().prepare_for(data)
        if (cities := len(data.cities)) != self._cities:
            self.replay, self._cities = type(self.replay)(maxlen=self._memory * cities), cities

    def scores(self, observation: Tensor, due: Tensor) -> Tensor:
        return self.infer(self.network, observation)

    def explore(self, scores: Floats, rng: np.random.Generator) -> Ints:
        return epsilon_greedy(scores, self.epsilon, rng, self.explore_together)

    def on_train_epoch_start(self) -> None:
        super().on_train_epoch_start()
        if self.data.dataset is None:
            self._set_epsilon()
        elif self.epsilon_schedule != (0.8, 0.9, 0.2) or self.explore_together:
            self._warn_once("model.epsilon and the other settings of exploration do nothing on data.dataset.")
        if self.current_epoch <= 1:  # the first weights serve the first round only
            self._earlier.clear()
        self._earlier.append({name: x.clone() for name, x in self.network.state_dict().items()})
        if self.current_epoch % self.target_every == 0:
            self.target_network.load_state_dict(self._earlier[0])

    def _set_epsilon(self) -> None:
        first, decay, least = self.epsilon_schedule
        if first < least:
            self._warn_once(
                f"model.epsilon is {first}, but it never falls below model.final_epsilon, so the agent "
                f"explores with {least}. Lower model.final_epsilon too."
            )
        self.epsilon = max(first * decay ** (self.current_epoch * self.data.episodes), least)
        self.log_mean(epsilon=self.epsilon)

    def batches_per_round(self, env: Env) -> int:
        return self.updates

    def remember(self, played: Trajectories, env: Env) -> list[Trajectories]:
        """Add a round to the replay buffer, and return all that it holds of this scenario."""
        if not env.reward.has_scale:
            played = self._scaled(played)
        self.replay.append(played.by_decision() if self.local else played)
        return list(self.replay)[:: -self._cities][::-1]

    def batches(self, played: Trajectories, env: Env, rng: np.random.Generator) -> Iterator[Batch]:
        pool = self._pool(self.remember(played, env))
        choices = rng.integers(len(pool["action"]), size=(self.updates, self.batch_size))
        yield from self.chosen_batches(pool, list(choices))

    def _pool(self, rounds: list[Trajectories]) -> Samples:
        """The samples of all those rounds, with their targets."""
        kept = [samples(x, **{"target": self.targets(x)} | self.batch_fields(x)) for x in rounds]
        return {name: np.concatenate([own[name] for own in kept]) for name in kept[0]}

    def _scaled(self, played: Trajectories) -> Trajectories:
        """Rewards of the size that Q-networks learn well. The first round that has any fixes the factor."""
        if self._reward_scale is None:
            rewards = self.tensor(played.reward[played.decided])
            count, square = self.over_ranks(torch.stack([rewards**0, rewards**2]).sum(1)).tolist()
            self._reward_scale = REWARD_SIZE * (count / square) ** 0.5 if square > 0 else None
        return played._replace(reward=played.reward * np.float32(self._reward_scale or 1))

    def targets(self, kept: Trajectories) -> Floats:
        """r + γ · max Q_target(s′, a′) over the allowed a′, rows × episodes × signals. None is terminal."""
        best = self.masked(self.outputs(self.target_network, kept.observation), kept.allowed).amax(-1)
        return kept.reward + self.gamma * kept.next(best.cpu().numpy())

    def errors(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """Q(s, a) less its target, and which entries are decisions."""
        taken = self.network(batch["observation"]).gather(-1, batch["action"][..., None]).squeeze(-1)
        return taken - batch["target"], batch["decided"]

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        """The mean squared error over the decisions of all ranks."""
        error, decided = self.errors(batch)
        loss = (error.square() * (decided / decided.sum(dtype=torch.float32).clamp(min=1))).sum()
        if "totals" in batch:  # a rank with more decisions than the others counts for more
            loss = loss * batch["decided"].sum() / batch["totals"].sum().clamp(min=1e-6)
        return {"loss": loss}

    def on_train_epoch_end(self) -> None:
        """Rank 0, which writes the checkpoint, gets the round that each other rank has just played."""
        super().on_train_epoch_end()
        if self.trainer.world_size > 1:
            for played in list(self.replay)[-self._cities :]:
                self._gather(played)

    def _gather(self, own: Trajectories) -> None:
        if self.global_rank:
            torch.distributed.gather_object(own)
            return
        newest: list[Any] = [None] * self.trainer.world_size
        torch.distributed.gather_object(None, newest)
        self._other_replays = self._other_replays or [
            ReplayBuffer([], self.replay.maxlen) for _ in newest[1:]
        ]
        for replay, played in zip(self._other_replays, newest[1:], strict=True):
            replay.append(played)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        if "optimizer_states" in checkpoint:
            checkpoint["replay"] = [replay.state_dict() for replay in (self.replay, *self._other_replays)]
            checkpoint["reward_scale"] = self._reward_scale
            if self._earlier.maxlen != 1:
                checkpoint["earlier_weights"] = list(self._earlier)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        if not (stored := checkpoint.get("replay")):
            return
        self._reward_scale = checkpoint.get("reward_scale", 1.0)
        self._earlier = deque(checkpoint.get("earlier_weights", ()), self._earlier.maxlen)
        others = self._world_size - 1 if self.global_rank == 0 else 0
        self._other_replays = [ReplayBuffer([], self.replay.maxlen) for _ in range(others)]
        for rank, replay in enumerate([self.replay, *self._other_replays], self.global_rank):
            replay.load_state_dict(stored[rank % len(stored)])
