"""The errors that say how an agent breaks the contract of ``Learner``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from torch import Tensor

from tsclight.arrays import Array
from tsclight.data import Trajectories
from tsclight.env import ChosenDuration, Env
from tsclight.errors import TsclightError

_HOOKS = {
    "build": "build(self, spec), which makes its networks",
    "scores": "scores(self, observation, due), which scores each phase",
    "explore": "explore(self, scores, rng), which picks the phases in training",
    "losses": "losses(self, batch), which gives the loss",
    "duration_scores": "duration_scores(self, observation, phases), as data.timer is ChosenDuration",
}
_CALLERS = {
    "build": ("prepare",),
    "scores": ("act", "policy", "scores_among"),
    "explore": ("act", "policy"),
    "losses": ("training_step",),
    "duration_scores": ("act", "policy"),
}
"""An agent that replaces one of a hook's callers may do without the hook."""


class MissingHook(TsclightError, NotImplementedError):
    """An agent lacks a method that it has to write."""


def missing(agent: object, *hooks: str) -> MissingHook:
    described = "; and ".join(_HOOKS[hook] for hook in hooks)
    return MissingHook(f"the agent {type(agent).__name__} must define {described}.")


def overrides(agent: object, base: type, *hooks: str) -> bool:
    """Whether the agent has a version of its own of any of these methods of ``base``."""
    return any(hook in vars(agent) or getattr(type(agent), hook) is not getattr(base, hook) for hook in hooks)


def require_hooks(agent: Any, base: type) -> None:
    """Name at once all that an agent lacks for training."""
    has_weights = any(True for _ in agent.parameters())  # made in __init__, which leaves nothing to build
    needed = ("build", "scores", "explore", "losses")[has_weights:]
    if agent.data.dataset is not None:  # nothing is played
        needed = tuple(hook for hook in needed if hook != "explore")
    if lacking := [hook for hook in needed if not overrides(agent, base, hook, *_CALLERS[hook])]:
        raise missing(agent, *lacking)


def check_environment(agent: Any, base: type, env: Env) -> None:
    """Refuse a timer or a critic's encoder that the agent would pass over, and the reverse."""
    name, hook = type(agent).__name__, "duration_scores"
    if isinstance(env.timer, ChosenDuration):
        if not overrides(agent, base, hook, *_CALLERS[hook]):
            raise missing(agent, hook)
    elif overrides(agent, base, hook):
        raise TsclightError(f"the agent {name} defines {hook}, so data.timer must be ChosenDuration.")
    if env.critic_encoder is not None and not agent.has_critic:
        raise TsclightError(
            f"data.critic_encoder is set, but the agent {name} has no critic. Use PPO, or if your agent "
            'reads batch["critic_observation"], set has_critic = True in its class.'
        )


def checked_targets(agent: object, targets: Any, played: Trajectories) -> dict[str, Array]:
    """What ``compute_targets`` gave, as arrays with real numbers in float32."""
    hook = f"{type(agent).__name__}.compute_targets"
    if not isinstance(targets, Mapping):
        raise TsclightError(f"{hook} must return a dict of named arrays, and not {type(targets).__name__}.")
    arrays = {}
    for name, values in targets.items():
        values = values.detach().cpu().numpy() if isinstance(values, Tensor) else np.asarray(values)
        if values.shape[:3] != played.action.shape:
            raise TsclightError(
                f"{hook} gives {name!r} the shape {values.shape}, but it must begin with "
                f"rows × episodes × signals {played.action.shape}."
            )
        arrays[name] = values.astype(np.float32, copy=False) if values.dtype.kind == "f" else values
    return arrays


def wrong_shape(agent: object, hook: str, shape: tuple[int, ...], axes: str, wanted: Any) -> TsclightError:
    return TsclightError(
        f"{type(agent).__name__}.{hook} has the shape {tuple(shape)}, but must be {axes} {tuple(wanted)}."
    )


def require(name: str, value: float, low: float, high: float = np.inf) -> None:
    """Refuse a setting of the model that is out of range."""
    if not low <= value <= high:
        bounds = f"at least {low}" if high == np.inf else f"from {low} to {high}"
        raise TsclightError(f"model.{name} is {value}, but must be {bounds}.")
