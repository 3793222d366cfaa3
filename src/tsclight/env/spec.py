"""The static description that a network is built from."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from tsclight.arrays import Bools, Floats, Ints

PHASE_PRIOR = "phase_prior"
"""The name of a feature that is not the lanes': in the place of lane p, it has a score for phase p."""


@dataclass(frozen=True, eq=False)
class Spec:
    """What an observation (batch × S signals × L lanes × F features) holds, and how the signals are laid out.

    The lanes are the I incoming ones, followed by the outgoing ones if the encoder reads those.
    See :class:`~tsclight.env.Layout` for the arrays.
    """

    features: tuple[str, ...]
    lane_mask: Bools
    """S × L"""
    phase_mask: Bools
    """S × P"""
    serves: Floats
    """S × P × I"""
    exit_shares: Floats
    """S × I × O"""
    edges: Ints
    """2 × N"""
    positions: Floats
    """S × 2"""
    in_step: bool = True
    """Whether all signals always decide together."""
    critic: bool = False
    """Whether the network is to give one value a signal, in place of one a phase."""
    critic_features: tuple[str, ...] = ()
    """Those of ``data.critic_encoder``. Empty if the critic reads the actor's observation."""
    critic_lane_mask: Bools | None = None
    """S × the lanes of that encoder."""
    durations: tuple[int, ...] = ()
    """The seconds from which the controller chooses a phase's duration. Empty if it does not choose."""

    @property
    def signals(self) -> int:
        return self.lane_mask.shape[0]

    @property
    def lanes(self) -> int:
        return self.lane_mask.shape[1]

    @property
    def incoming(self) -> int:
        return self.serves.shape[2]

    @property
    def phases(self) -> int:
        return self.phase_mask.shape[1]

    @property
    def inputs(self) -> int:
        """The size of one signal's observation, flattened."""
        return self.lanes * len(self.features)

    @property
    def outputs(self) -> int:
        """How many numbers the network gives for each signal."""
        return 1 if self.critic else self.phases

    def for_critic(self) -> "Spec":
        """What a critic is built from: its own observation if it has one, and one output a signal."""
        if self.critic_lane_mask is None:
            return replace(self, critic=True)
        return replace(self, critic=True, features=self.critic_features, lane_mask=self.critic_lane_mask)

    def with_features(self, names: Iterable[str]) -> "Spec":
        """The same with more features, which an agent adds to the observation itself."""
        return replace(self, features=(*self.features, *names))

    def describes_same(self, other: "Spec") -> bool:
        return all(np.array_equal(value, getattr(other, name)) for name, value in vars(self).items())

    def only(self, signal: int) -> "Spec":
        """The description of one signal, with no neighbours."""
        arrays = "lane_mask", "phase_mask", "serves", "exit_shares", "positions", "critic_lane_mask"
        rows = {name: x[signal : signal + 1] for name in arrays if (x := getattr(self, name)) is not None}
        return replace(self, edges=np.zeros((2, 0), dtype=np.int64), **rows)
