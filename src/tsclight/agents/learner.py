"""What the agents that learn have in common: a network, an optimiser, and rounds."""

import logging
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from lightning.pytorch.plugins import Precision
from torch import Tensor, nn

from tsclight.agents.base import Agent, Policy
from tsclight.agents.support.builds import Builds
from tsclight.agents.support.optimisation import follow_schedule, mark_as_scheduled, unmatched_weights
from tsclight.agents.support.stalls import StallGuard
from tsclight.agents.support.stored import (
    Misfit,
    check_fit,
    plain_setting,
    restore_spec,
    size_differences,
    store_spec,
)
from tsclight.arrays import Array, Bools, Floats, Ints
from tsclight.data import Batch, Rollouts, Trajectories
from tsclight.data.batches import Samples, take
from tsclight.env import Env, Spec
from tsclight.env.setting import Setting
from tsclight.errors import TsclightError
from tsclight.networks import MLP, Network, NetworkFactory, PairwiseQ, RecurrentNetwork
from tsclight.networks.checks import try_out
from tsclight.networks.mlp import PerSignal
from tsclight.networks.pairwise import NEVER

logger = logging.getLogger(__name__)

SPECIAL_NETWORKS = {RecurrentNetwork: "RecurrentPPO", PairwiseQ: "CoordinatedDQN"}
SIGNALS_AT_ONCE = 768
"""How many signals' observations go through a network together outside the update."""


class Learner(Agent):
    """An agent that learns.

    A subclass writes ``build``, ``scores``, ``explore``, ``batches_per_round``, ``batches`` and the loss.

    Args:
        network: the network's class, or anything else that makes one from a ``Spec``.
        shared: one set of parameters for all signals. If not, each has its own.
        learning_rate: Adam's, in the first round.
        final_learning_rate: the share of it that is left after the last round; it falls linearly.
        gamma: the discount for each decision.
        max_gradient_norm: each network's gradient is cut to this length. None leaves it.
        patience: after this many decisions in which nothing moved at a signal, the lane that has waited
            longest gets green (see ``StallGuard``). It does not apply while exploring. None never steps in.
    """

    network_kind: ClassVar[type[Network]] = Network
    spec: Spec
    phase_mask: Tensor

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
        self._guard: StallGuard | None = None
        self._builds = Builds()
        self._warned: set[str] = set()
        self._notes: dict[str, list[Tensor]] = {}

    # Networks

    def prepare(self, env: Env) -> None:
        if not hasattr(self, "spec"):
            self.build(env.spec)
        elif self.spec is not env.spec and not self.spec.describes_same(env.spec):
            self._builds.switch(self, env.spec, self.build)
        super().prepare(env)

    def prepare_for(self, data: Setting) -> None:
        self.prepare(data.evaluation_env)
        for city in *data.cities[1:], *data.held_out:
            self._refuse_if_tied(data, city)
        super().prepare_for(data)

    def _refuse_if_tied(self, first: Setting, other: Setting) -> None:
        names = first.scenario.name, other.scenario.name
        both = f"One policy cannot control both {names[0]} and {names[1]}"
        if not self.shared and not first.spec.describes_same(other.spec):
            raise TsclightError(f"{both}: with model.shared false, each signal has weights of its own.")
        try:
            self.prepare(other.evaluation_env)
        except Misfit as misfit:
            sizes = [f"{a} {what} against {b}" for what, a, b in size_differences(first.spec, other.spec)]
            raise TsclightError(
                f"{both}: the network is tied to one city, since the shape of its weight {misfit.weight} "
                f"follows the city's{' size (' + ', '.join(sizes) + ')' if sizes else ' layout'}. "
                "FRAP, AttendLight and LanePhase fit any."
            ) from None
        except TsclightError as error:
            raise TsclightError(f"{both}: on {names[1]}, {error}") from None
        self.prepare(first.evaluation_env)

    def build(self, spec: Spec) -> None:
        """Make the networks for a scenario."""
        self.spec = spec
        self._padded = not spec.phase_mask.all()
        self._guard = StallGuard(spec, self._patience) if self._patience and StallGuard.fits(spec) else None
        if self._patience and not self._guard:
            logger.warning("model.patience does nothing: it needs the encoder Lookahead or ApproachProfile.")
        self.register_buffer("phase_mask", torch.tensor(spec.phase_mask), persistent=False)

    def make_network(self, spec: Spec) -> nn.Module:
        """A new network from the factory, refused if this agent cannot train it."""
        network = self.network_factory(spec)
        name, agent, kind = type(network).__name__, type(self).__name__, self.network_kind
        for special, trainer in SPECIAL_NETWORKS.items():
            if isinstance(network, special) and not issubclass(kind, special):
                raise TsclightError(f"the network {name} needs the agent {trainer}, not {agent}.")
        if not isinstance(network, kind):
            raise TsclightError(f"the agent {agent} needs a {kind.__name__}, which {name} is not.")
        if kind is not Network and not self.shared:
            raise TsclightError(
                f"the agent {agent} shares its network among signals: model.shared must be true."
            )
        self.local = try_out(network, spec) if kind is Network else network.local
        return network if self.shared else PerSignal(spec, self.network_factory, self.local)

    def infer(self, network: nn.Module, *inputs: Tensor) -> Any:
        """``network(*inputs)``."""
        return network(*inputs)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_builds": Builds()}  # a copy has weights of its own

    # Acting

    def scores(self, observation: Tensor, due: Tensor) -> Tensor:
        """Episodes × signals × phases; a signal that does not explore takes its highest."""
        raise NotImplementedError

    def scores_among(self, observation: Tensor, due: Tensor, allowed: Bools) -> Tensor:
        """The same under limits. It differs only where a signal's scores depend on what others may do."""
        return self.scores(observation, due)

    def explore(self, scores: Floats, rng: np.random.Generator) -> Ints:
        """The phases taken in training. ``scores`` is −∞ for the padding, and for what the limits forbid."""
        raise NotImplementedError

    def forget(self) -> None:
        """Start a new episode. An agent with a memory clears it."""
        if self._guard:
            self._guard.forget()

    def act(
        self,
        observation: Floats,
        due: Bools | None = None,
        rng: np.random.Generator | None = None,
        allowed: Bools | None = None,
    ) -> Ints:
        """The phases, episodes × signals, among those ``allowed``. It explores only if given a generator."""
        due = np.ones(observation.shape[:2], dtype=bool) if due is None else due
        if allowed is not None:
            scores = as_array(self.scores_among(self.tensor(observation), self.tensor(due), allowed))
            scores = np.where(allowed, scores, -np.inf)
        else:
            scores = as_array(self.scores(self.tensor(observation), self.tensor(due)))
        if self._padded:
            scores = np.where(self.spec.phase_mask, scores, -np.inf)
        if self._guard and rng is None:
            guarded = np.where(self._guard.allowed(observation, due), scores, -np.inf)
            scores = np.where(np.isfinite(guarded).any(-1, keepdims=True), guarded, scores)
        return scores.argmax(-1) if rng is None else self.explore(scores, rng)

    def policy(self, env: Env, rng: np.random.Generator) -> Policy:
        self.forget()
        draws = rng if env.training else None
        if env.protocol.limited:
            return lambda env: self.act(env.observe(), env.due, draws, env.allowed)
        return lambda env: self.act(env.observe(), env.due, draws)

    def tensor(self, values: Array) -> Tensor:
        tensor = torch.from_numpy(values)
        return tensor if self.device.type == "cpu" else tensor.to(self.device)

    def masked(self, scores: Tensor, allowed: Tensor | Bools | None = None) -> Tensor:
        """The scores, so low for the padding and for what is not ``allowed`` that those are never chosen."""
        mask = self.tensor(allowed) if isinstance(allowed, np.ndarray) else allowed
        return scores.float().where(self.phase_mask if mask is None else mask, NEVER)

    def outputs(self, network: nn.Module, observation: Floats) -> Tensor:
        """A network's outputs for rows × episodes of observations, in the update's precision."""
        flat = self.tensor(observation).flatten(0, 1)
        with torch.no_grad(), self.trainer.precision_plugin.forward_context():
            size = max(SIGNALS_AT_ONCE // self.spec.signals, 1)
            parts = [self.infer(network, part) for part in flat.split(size)]
        return torch.cat(parts).float().unflatten(0, observation.shape[:2])

    # Learning

    def batches_per_round(self, env: Env) -> int:
        """The number of updates. It must not depend on what happens, or ranks would wait for each other."""
        raise NotImplementedError

    def batches(self, played: Trajectories, env: Env, rng: np.random.Generator) -> Iterator[Batch]:
        """The minibatches of the round in which ``played`` was collected."""
        raise NotImplementedError

    def totals(self, batch: Batch) -> Tensor:
        """Samples × …: what a loss needs the sum of over all ranks. The first is the number of decisions."""
        return batch["decided"].flatten(1).sum(1, dtype=torch.float32)[:, None]

    def chosen_batches(self, pool: Samples, choices: Sequence[Array]) -> Iterator[Batch]:
        """A minibatch for each choice of samples. Ranks exchange the ``totals`` of all of them at once."""
        if (ranks := self.trainer.world_size) == 1:
            yield from (take(pool, chosen) for chosen in choices)
            return
        own = self.totals({name: torch.from_numpy(x) for name, x in pool.items()}).numpy()
        totals = self.over_ranks(self.tensor(np.stack([own[chosen].sum(0) for chosen in choices]))) / ranks
        for chosen, shared in zip(choices, totals.split(1), strict=True):
            yield take(pool, chosen) | {"totals": shared}

    def minimise(self, losses: Callable[[Batch], dict[str, Tensor]], batch: Batch) -> Tensor:
        """Call ``losses`` on the batch, ``note`` all its figures, and return the one named ``loss``.

        With several ranks its batch has ``totals``, as the mean over the ranks.
        """
        if (ranks := self.trainer.world_size) == 1:
            batch = {name: x for name, x in batch.items() if name != "totals"}
        elif "totals" not in batch and "decided" in batch:
            batch = batch | {"totals": self.over_ranks(self.totals(batch).sum(0, keepdim=True)) / ranks}
        figures = losses(batch)
        self.note(**figures)
        name = "loss" if "loss" in figures else next(iter(figures))
        if name != "loss" and len(figures) > 1:
            self._warn_once(f"No figure is named loss, so the first is minimised: {name}.")
        return figures[name]

    def _warn_once(self, warning: str) -> None:
        if warning not in self._warned and self.trainer.is_global_zero:
            self._warned.add(warning)
            logger.warning("%s", warning)

    def transfer_batch_to_device(self, batch: Any, device: torch.device, dataloader_idx: int) -> Any:
        return (
            batch if device.type == "cpu" else super().transfer_batch_to_device(batch, device, dataloader_idx)
        )

    def over_ranks(self, sums: Tensor) -> Tensor:
        """The sum of a tensor over all ranks."""
        return self.trainer.strategy.reduce(sums, reduce_op="sum") if self.trainer.world_size > 1 else sums

    def weights(self, decided: Tensor) -> Tensor:
        """Weights whose sum with a loss, once DDP has averaged the ranks, is its mean over all decisions."""
        return decided * (
            self.trainer.world_size / self.over_ranks(decided.sum(dtype=torch.float32)).clamp(min=1)
        )

    def configure_optimizers(self) -> torch.optim.Optimizer:
        groups = self.parameter_groups()
        return torch.optim.Adam(groups, self.learning_rate, fused=self.device.type in ("cpu", "cuda"))

    def parameter_groups(self) -> list[dict[str, Any]]:
        return [{"params": [weight for weight in self.parameters() if weight.requires_grad]}]

    def on_train_start(self) -> None:
        self._set_learning_rate(self.current_epoch)

    def _set_learning_rate(self, rounds_done: int) -> None:
        """Before a round starts, so that callbacks see its rate. A scheduler takes its place."""
        if not self.trainer.lr_scheduler_configs:
            rounds = self.trainer.max_epochs or 0
            done = (max(count, 0) / rounds if rounds > 0 else 0 for count in (rounds_done - 1, rounds_done))
            last, rate = (self.learning_rate * (1 - (1 - self.final_learning_rate) * share) for share in done)
            follow_schedule(self.trainer.optimizers[0], rate, last)

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_idx: int) -> None:
        if self.trainer.is_last_batch:  # the evaluation is still to come, and will clear the gradients
            self._finish_updates()

    def _finish_updates(self) -> None:
        if isinstance(rollouts := self.trainer.train_dataloader, Rollouts):
            rollouts.finish_round()
        for warning in unmatched_weights(self, self.trainer.optimizers):
            self._warn_once(warning)

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        if self.max_gradient_norm is not None:
            for network in self.children():
                if learning := [weight for weight in network.parameters() if weight.grad is not None]:
                    nn.utils.clip_grad_norm_(learning, self.max_gradient_norm)

    def configure_gradient_clipping(
        self,
        optimizer: torch.optim.Optimizer,
        gradient_clip_val: float | None = None,
        gradient_clip_algorithm: Any = None,
    ) -> None:
        # Lightning will not clip for a fused optimiser in mixed precision, lest the gradients be scaled.
        # In bfloat16 they are not.
        if not gradient_clip_val:
            return
        if self.trainer.precision == "bf16-mixed":
            Precision().clip_gradients(optimizer, gradient_clip_val, gradient_clip_algorithm or "norm")  # type: ignore[arg-type]
        else:
            super().configure_gradient_clipping(optimizer, gradient_clip_val, gradient_clip_algorithm)

    def note(self, **figures: Tensor | float) -> None:
        """Keep figures of an update. Their means are logged when the round ends, as ``train/<name>``."""
        for name, value in figures.items():
            kept = value.detach() if isinstance(value, Tensor) else torch.tensor(value, device=self.device)
            self._notes.setdefault(name, []).append(kept)

    def on_train_epoch_end(self) -> None:
        self._finish_updates()  # in case a subclass has an on_train_batch_end of its own
        ranks, rollouts = self.trainer.world_size, self.data.rollouts
        self.prepare(rollouts.env)
        self.note(simulation_speed=rollouts.speed * ranks)
        means = (
            self.over_ranks(torch.stack([torch.stack(x).float().mean() for x in self._notes.values()]))
            / ranks
        )
        figures = {f"train/{name}": mean for name, mean in zip(self._notes, means.tolist(), strict=True)}
        figures["episodes"] = float((self.current_epoch + 1) * rollouts.episodes * ranks)
        self.log_dict(figures, rank_zero_only=True)
        self._notes.clear()
        self._set_learning_rate(self.current_epoch + 1)

    # Checkpoints

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["spec"] = store_spec(self.spec)
        checkpoint["hyper_parameters"] = {name: plain_setting(x) for name, x in self.hparams.items()} | {
            "_class_path": plain_setting(type(self))["class_path"],
            "_instantiator": "lightning.pytorch.cli.instantiate_module",
        }

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        trained_on = restore_spec(checkpoint["spec"])
        if not hasattr(self, "spec"):
            self.build(trained_on)
        check_fit(checkpoint["state_dict"], trained_on, self.state_dict(), self.spec)
        mark_as_scheduled(checkpoint.get("optimizer_states", []))


def as_array(tensor: Tensor) -> Floats:
    if tensor.is_cpu and tensor.dtype is torch.float32 and not tensor.requires_grad:
        return tensor.numpy()
    return tensor.detach().float().cpu().numpy()


def require(name: str, value: float, low: float, high: float = np.inf) -> None:
    """Refuse a setting of the model that is out of range."""
    if not low <= value <= high:
        bounds = f"at least {low}" if high == np.inf else f"from {low} to {high}"
        raise TsclightError(f"model.{name} is {value}, but must be {bounds}.")
