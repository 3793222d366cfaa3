"""Deep Q-learning with an update at each decision (MonitorLight, algorithm 1)."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tsclight.agents.base import Policy
from tsclight.agents.exploration import epsilon_greedy
from tsclight.agents.learner import Learner, require
from tsclight.agents.support.contract import overrides
from tsclight.agents.support.short_rounds import end_round, refuse_several_scenarios, start_round
from tsclight.arrays import Floats, Ints
from tsclight.data import Batch
from tsclight.data.transition_bank import TransitionBank
from tsclight.env import Env, LearningTimer, Spec
from tsclight.errors import TsclightError
from tsclight.networks import Predictor
from tsclight.networks.mlp import PerSignal
from tsclight.networks.pairwise import NEVER

_OF_THE_TIMER = "timer_input", "timer_target", "timer_weight"


class OnlineDQN(Learner):
    """DQN that learns while it plays: an update before each decision, and no target network (MonitorLight).

    A signal that is due stores its transition, fits Q to r + γ · max Q on a minibatch of its own, and then
    chooses. A shared network is updated once whenever any signal is due, on a minibatch of every signal.

    Args:
        batch_size: a signal's transitions in a minibatch. It starts to learn once it has more.
        bank_size: how many transitions each signal keeps in its replay buffer.
        epsilon: the chance of a random phase.
        predictor: the class of the network that the timer consults, if it has one. It learns from each
            example once, as it comes.
    """

    def __init__(
        self,
        batch_size: int = 32,
        bank_size: int = 2000,
        epsilon: float = 0.1,
        predictor: Callable[[Spec], Predictor] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        require("batch_size", batch_size, low=1)
        require("bank_size", bank_size, low=batch_size + 1)
        require("epsilon", epsilon, low=0, high=1)
        self.batch_size = batch_size
        self.bank_size = bank_size
        self.epsilon = epsilon
        self.predictor_factory = predictor

    def build(self, spec: Spec) -> None:
        super().build(spec)
        self.network = self.make_network(spec)
        if not self.local:
            raise TsclightError(
                "the agent OnlineDQN keeps each signal's transitions apart, so its network must read one "
                "signal at a time, as MLP and FRAP do."
            )
        self.predictor = self.predictor_factory(spec) if self.predictor_factory else None
        self.bank = TransitionBank(spec.signals, self.bank_size)
        own = self.network.signals if isinstance(self.network, PerSignal) else [self.network]
        self._losses = [partial(self.losses, network) for network in own]

    def setup(self, stage: str) -> None:
        if stage == "fit":
            refuse_several_scenarios(self, self.data)
            for hook in "collect_extras", "compute_targets", "duration_scores":
                if overrides(self, Learner, hook):
                    raise TsclightError(
                        f"the agent OnlineDQN learns from single transitions, and has no {hook}. Use DQN."
                    )
            if self.trainer.world_size > 1:
                raise TsclightError(
                    "the agent OnlineDQN trains on one device: the signals of different ranks decide, and so "
                    "would update, at different moments. Use TimedDQN or DQN."
                )
        super().setup(stage)

    def check_timer(self, env: Env) -> None:
        if self.predictor is None:
            super().check_timer(env)
        else:
            self.predictor.check_timer(env.timer)

    def scores(self, observation: Tensor, due: Tensor) -> Tensor:
        return self.infer(self.network, observation)

    def explore(self, scores: Floats, rng: np.random.Generator) -> Ints:
        return epsilon_greedy(scores, self.epsilon, rng)

    def policy(self, env: Env, rng: np.random.Generator) -> Policy:
        if self.predictor is not None and isinstance(env.timer, LearningTimer):
            env.timer.predict = self.predictor.predict
        return super().policy(env, rng)

    def on_train_epoch_start(self) -> None:
        super().on_train_epoch_start()
        start_round(self.trainer)

    def batches_per_round(self, env: Env) -> int:
        return env.protocol.horizon

    def play_and_learn(self, env: Env, rng: np.random.Generator) -> Iterator[Batch]:
        """A minibatch for each second in which a network has something to learn, and one at the end."""
        policy, seen, examples = self.policy(env, rng), env.observe().copy(), 0
        while not env.done:
            with self.without_gradients():
                env.step(policy(env))
            due, now = env.due, env.observe()
            transitions = {"observation": seen, "action": env.traffic.phase, "reward": env.rewards()}
            episode, signal = np.nonzero(due)
            self.bank.add(episode, signal, **transitions, following=now, allowed=env.allowed)
            np.copyto(seen, now, where=due[..., None, None])
            batch = self._minibatches(np.flatnonzero(due.any(0)), rng)
            if self.predictor is not None and isinstance(env.timer, LearningTimer):
                inputs, targets = env.timer.examples()
                if len(inputs) > examples:
                    batch |= _examples(inputs[examples:], targets[examples:])
                examples = len(inputs)
            if env.done:
                end_round(self.trainer)
            if batch or env.done:
                yield batch

    def _minibatches(self, due: Ints, rng: np.random.Generator) -> Batch:
        """Networks × transitions × signals × …, and the ``networks`` that they are for."""
        ready = self.bank.added > self.batch_size
        if self.shared:
            networks, signals = np.flatnonzero(ready.all()), np.arange(len(ready))[None]
        else:
            networks = due[ready[due]]
            signals = networks[:, None]
        if not len(networks):
            return {}
        return self.bank.sample(signals, self.batch_size, rng) | {"networks": torch.from_numpy(networks)}

    def losses(self, network: nn.Module, batch: Batch) -> dict[str, Tensor]:  # type: ignore[override]
        """The mean of (r + γ · max Q(s′, a′) − Q(s, a))², with no gradient through s′ (lines 15 to 20)."""
        with torch.no_grad():
            best = network(batch["following"]).where(batch["allowed"], NEVER).amax(-1)
        taken = network(batch["observation"]).gather(-1, batch["action"][..., None]).squeeze(-1)
        return {"loss": (batch["reward"] + self.gamma * best - taken).square().mean()}

    def predictor_losses(self, examples: Batch) -> dict[str, Tensor]:
        """Line 22, as a mean over the phases that ended in this second."""
        assert self.predictor is not None
        inputs, targets, weights = (examples[name] for name in _OF_THE_TIMER)
        errors = (self.predictor(inputs) - targets).square().reshape(len(weights), -1).mean(1)
        return {"predictor_loss": (weights * errors).sum()}

    def training_step(self, batch: Batch, batch_idx: int) -> Tensor:
        """The networks have no weight in common, and Adam leaves those with no gradient as they are."""
        fields = {name: x for name, x in batch.items() if name not in ("networks", *_OF_THE_TIMER)}
        losses = [
            self.minimise(self._losses[network], {name: x[place] for name, x in fields.items()})
            for place, network in enumerate(batch["networks"].tolist() if fields else ())
        ]
        if "timer_input" in batch:
            with torch.autocast(self.device.type, enabled=False):  # many CPUs have no bfloat16 LSTM
                losses.append(self.minimise(self.predictor_losses, {x: batch[x] for x in _OF_THE_TIMER}))
        return sum(losses[1:], losses[0]) if losses else torch.zeros((), requires_grad=True)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        if "optimizer_states" in checkpoint:
            checkpoint["replay"] = self.bank.state_dict()

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        if stored := checkpoint.get("replay"):
            self.bank.load_state_dict(stored)


def _examples(inputs: Floats, targets: Floats) -> Batch:
    """The timer's examples, with the weights of their mean."""
    weights = np.full(len(inputs), 1 / len(inputs), dtype=np.float32)
    return dict(zip(_OF_THE_TIMER, map(torch.from_numpy, (inputs, targets, weights)), strict=True))
