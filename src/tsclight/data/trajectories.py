"""The decisions of a batch of episodes, and how they are collected."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from tsclight.arrays import Array, Bools, Floats, Ints
from tsclight.env import Action, ChosenDuration, Env
from tsclight.env.environment import Policy
from tsclight.errors import TsclightError

Extras = Callable[[Env], Mapping[str, Array]]


class Trajectories(NamedTuple):
    """Rows × episodes × signals. A signal's last observation ends its episode, and is no decision.

    As collected, a row is a moment at which some signal was due. In ``by_decision``, row k is each signal's
    own k-th decision. Under fixed timing the two are the same.
    """

    observation: Floats
    """… × lanes × features"""
    action: Ints
    reward: Floats
    """What followed the action."""
    decided: Bools
    """Whether the signal made a decision in this row."""
    following: Ints
    """For a decision, the row of the signal's next observation."""
    time: Floats
    """The second of a decision or of the last observation; infinite elsewhere."""
    allowed: Bools | None = None
    """… × phases: what the protocol's limits allowed. None if it has none."""
    extras: dict[str, Array] | None = None
    """Any other arrays of a step, each rows × episodes × signals × …, with the last row too.

    They are ``critic_observation`` if there is a critic's encoder, ``duration`` if the controller chooses
    one, and whatever the agent's ``collect_extras`` gives. None if there are none.
    """

    @property
    def critic_observation(self) -> Floats:
        """What a critic reads: its own encoder's observation, or else the actor's."""
        return (self.extras or {}).get("critic_observation", self.observation)

    def with_features(self, actor: Array | None = None, critic: Array | None = None) -> "Trajectories":
        """Add features, each rows × episodes × signals × N, to every lane of either observation."""

        def joined(observation: Floats, more: Array | None) -> Floats:
            if more is None:
                return observation
            on_lanes = np.broadcast_to(more[..., None, :], (*observation.shape[:-1], more.shape[-1]))
            return np.concatenate([observation, on_lanes], -1, dtype=np.float32)

        extras = (self.extras or {}) | {"critic_observation": joined(self.critic_observation, critic)}
        return self._replace(observation=joined(self.observation, actor), extras=extras)

    def by_decision(self) -> "Trajectories":
        """Close the gaps between each signal's decisions. A row no longer shows a single moment."""
        observed = np.isfinite(self.time)
        if observed.all():
            return self
        rows = np.argsort(~observed, axis=0, kind="stable")[: observed.sum(0).max()]
        packed = self.map(lambda field: at_rows(field, rows))
        following = np.minimum(np.arange(1, len(rows) + 1), len(rows) - 1)[:, None, None]
        return packed._replace(following=np.broadcast_to(following, rows.shape).copy())

    def map(self, change: Callable[[Array], Array]) -> "Trajectories":
        """The same with ``change`` applied to each array."""
        return Trajectories.from_arrays({name: change(x) for name, x in self.arrays().items()})

    def arrays(self) -> dict[str, Array]:
        """Every array by its name. An extra one's is ``extras/NAME``."""
        own = {name: x for name, x in self._asdict().items() if x is not None and name != "extras"}
        return own | {f"extras/{name}": x for name, x in (self.extras or {}).items()}

    @staticmethod
    def from_arrays(arrays: Mapping[str, Array]) -> "Trajectories":
        """The reverse of ``arrays``."""
        extras = {name.removeprefix("extras/"): x for name, x in arrays.items() if name.startswith("extras/")}
        own = {name: x for name, x in arrays.items() if not name.startswith("extras/")}
        return Trajectories(**own, extras=extras or None)

    def next(self, values: Array) -> Array:
        """``values`` (rows × episodes × signals) at the observation that follows each decision."""
        return at_rows(values, self.following)


def at_rows(values: Array, rows: Ints) -> Array:
    """Pick a different row of ``values`` for each episode and signal."""
    _, episodes, signals = rows.shape
    return values[rows, np.arange(episodes)[:, None], np.arange(signals)]


def following_rows(due: Bools) -> Ints:
    """For each row of ``due`` (rows × episodes × signals), the next in which the signal is due."""
    rows = np.arange(len(due))[:, None, None]
    next_due = np.minimum.accumulate(np.where(due, rows, len(due) - 1)[::-1])[::-1]
    return np.concatenate([next_due[1:], next_due[-1:]])


def collect(env: Env, policy: Policy, extras: Extras | None = None) -> Trajectories:
    """Play a freshly reset environment to its end.

    ``extras`` is called in each step once the policy has chosen, and once more when the episodes end.
    """
    moments, actions, allowed, limited = [], [], [], env.protocol.limited
    others: list[dict[str, Array]] = []
    while True:
        moments.append((env.observe(), env.due, env.rewards(), env.time))
        allowed += [env.allowed] if limited else []
        if env.done:
            others.append(_extras_of(env, None, extras))
            break
        action = policy(env)
        others.append(_extras_of(env, action, extras))
        env.step(action)
        actions.append(env.traffic.phase)
    observation, due, earned, seconds = (np.array(column) for column in zip(*moments, strict=True))

    following = following_rows(due)
    decided = due & (np.arange(len(due)) < len(due) - 1)[:, None, None]
    return Trajectories(
        observation=observation,
        action=np.array([*actions, actions[-1]]) * decided,
        reward=at_rows(earned, following) * decided,
        decided=decided,
        following=following,
        time=np.where(due, seconds[:, None, None], np.inf).astype(np.float32),
        allowed=np.array(allowed) if limited else None,
        extras=_stacked(others) or None,
    )


def _extras_of(env: Env, action: Ints | Action | None, extras: Extras | None) -> dict[str, Array]:
    found: dict[str, Array] = {}
    if env.critic_encoder is not None:
        found["critic_observation"] = env.observe_for_critic()
    if isinstance(env.timer, ChosenDuration):
        found["duration"] = action.duration * env.due if isinstance(action, Action) else 0 * env.traffic.phase
    for name, values in extras(env).items() if extras else ():
        if name in found or name in Trajectories._fields:
            raise TsclightError(
                f"collect_extras gives {name!r}, but the trajectories have that name already."
            )
        if np.shape(values)[:2] != env.due.shape:
            raise TsclightError(
                f"collect_extras gives {name!r} the shape {tuple(np.shape(values))}, but it must begin with "
                f"episodes × signals {env.due.shape}."
            )
        found[name] = np.array(values)  # a copy, as the caller may write to its own again
    return found


def _stacked(steps: list[dict[str, Array]]) -> dict[str, Array]:
    """Rows × …, with real numbers in float32 as the networks take them."""
    first = {name: x.shape for name, x in steps[0].items()}
    for row, step in enumerate(steps if any(steps) else ()):
        if (shapes := {name: x.shape for name, x in step.items()}) != first:
            raise TsclightError(
                f"collect_extras must give the same arrays in every step, and when the episodes end. It gave "
                f"{first} in the first of {len(steps)} calls, and {shapes} in call {row + 1}."
            )
    stacked = {name: np.array([step[name] for step in steps]) for name in first}
    return {
        name: x.astype(np.float32, copy=False) if x.dtype.kind == "f" else x for name, x in stacked.items()
    }
