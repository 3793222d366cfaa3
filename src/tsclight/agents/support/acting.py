"""The part of ``Learner`` that turns its scores into phases, within the limits."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tsclight.agents.base import Policy
from tsclight.agents.support.building import Building
from tsclight.agents.support.contract import wrong_shape
from tsclight.agents.support.stalls import StallGuard
from tsclight.arrays import Array, Bools, Floats, Ints
from tsclight.env import Action, Env, Spec
from tsclight.networks.pairwise import NEVER

SIGNALS_AT_ONCE = 768
"""How many signals' observations go through a network together outside the update."""


class Acting(Building):
    """Calls ``scores``, masks them, and takes the highest or calls ``explore``."""

    _patience: int | None = None
    _guard: StallGuard | None = None

    def scores(self, observation: Tensor, due: Tensor) -> Tensor:
        raise NotImplementedError

    def duration_scores(self, observation: Tensor, phases: Tensor) -> Tensor:
        raise NotImplementedError

    def explore(self, scores: Floats, rng: np.random.Generator) -> Ints:
        raise NotImplementedError

    def use_spec(self, spec: Spec) -> None:
        super().use_spec(spec)
        self._padded = not spec.phase_mask.all()
        self._guard = StallGuard(spec, self._patience) if self._patience and StallGuard.fits(spec) else None
        if self._patience and not self._guard:
            self._warn_once("model.patience does nothing: it needs the encoder Lookahead or ApproachProfile.")

    def scores_among(self, observation: Tensor, due: Tensor, allowed: Bools) -> Tensor:
        """``scores`` under limits. It differs only where a signal's scores depend on what others may do."""
        return self.scores(observation, due)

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
    ) -> Ints | Action:
        """The phases, episodes × signals, among those ``allowed``. It explores only if given a generator."""
        due = np.ones(observation.shape[:2], dtype=bool) if due is None else due
        seen = self.tensor(observation)
        if allowed is None:
            scores = as_array(self.scores(seen, self.tensor(due)))
        else:
            scores = as_array(self.scores_among(seen, self.tensor(due), allowed))
        if scores.shape != (wanted := (*due.shape, self.spec.phases)):
            raise wrong_shape(self, "scores", scores.shape, "episodes × signals × phases", wanted)
        if allowed is not None:
            scores = np.where(allowed, scores, -np.inf)
        if self._padded:
            scores = np.where(self.spec.phase_mask, scores, -np.inf)
        if self._guard and rng is None:
            guarded = np.where(self._guard.allowed(observation, due), scores, -np.inf)
            scores = np.where(np.isfinite(guarded).any(-1, keepdims=True), guarded, scores)
        phases = self._choose(scores, rng)
        if not self.spec.durations:
            return phases
        scores = as_array(self.duration_scores(seen, self.tensor(phases)))
        if scores.shape != (wanted := (*due.shape, len(self.spec.durations))):
            raise wrong_shape(self, "duration_scores", scores.shape, "episodes × signals × durations", wanted)
        return Action(phases, self._choose(scores, rng))

    def _choose(self, scores: Floats, rng: np.random.Generator | None) -> Ints:
        if rng is None:
            return scores.argmax(-1)
        chosen = np.asarray(self.explore(scores, rng))
        if chosen.shape != scores.shape[:2]:
            raise wrong_shape(self, "explore", chosen.shape, "episodes × signals", scores.shape[:2])
        return chosen

    def policy(self, env: Env, rng: np.random.Generator) -> Policy:
        self.forget()
        draws = rng if env.training else None
        if env.protocol.limited:
            return lambda env: self.act(env.observe(), env.due, draws, env.allowed)
        return lambda env: self.act(env.observe(), env.due, draws)

    def tensor(self, values: Array) -> Tensor:
        """An array as a tensor on the agent's device."""
        tensor = torch.from_numpy(values)
        return tensor if self.device.type == "cpu" else tensor.to(self.device)

    def masked(self, scores: Tensor, allowed: Tensor | Bools | None = None) -> Tensor:
        """The scores, so low for the padding and for what is not ``allowed`` that those are never chosen."""
        mask = self.tensor(allowed) if isinstance(allowed, np.ndarray) else allowed
        return scores.float().where(self.phase_mask if mask is None else mask, NEVER)

    def outputs(self, network: Callable[..., Tensor], observation: Array | Tensor, *more: Any) -> Tensor:
        """A network's outputs for inputs of rows × episodes × …, in the update's precision."""
        inputs = (x if isinstance(x, Tensor) else self.tensor(x) for x in (observation, *more))
        with torch.no_grad(), self.trainer.precision_plugin.forward_context():
            size = max(SIGNALS_AT_ONCE // self.spec.signals, 1)
            pieces = zip(*(x.flatten(0, 1).split(size) for x in inputs), strict=True)
            parts = [self.infer(network, *piece) for piece in pieces]
        return torch.cat(parts).float().unflatten(0, observation.shape[:2])

    def infer(self, network: Callable[..., Any], *inputs: Tensor) -> Any:
        """``network(*inputs)``, outside the update."""
        return network(*inputs)


def as_array(tensor: Tensor) -> Floats:
    if tensor.is_cpu and tensor.dtype is torch.float32 and not tensor.requires_grad:
        return tensor.numpy()
    return tensor.detach().float().cpu().numpy()
