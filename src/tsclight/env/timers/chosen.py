"""The timer under which the controller chooses how long each phase lasts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsclight.arrays import Bools, Ints
from tsclight.env.signals.protocols import Protocol
from tsclight.env.timers.base import VaryingTimer
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError


class Action(NamedTuple):
    """A phase and its duration. Each is E × S, and ``duration`` is an index into the timer's ``seconds``."""

    phase: Ints
    duration: Ints


class ChosenDuration(VaryingTimer):
    """The controller chooses each phase's duration from a list, and each signal keeps its own clock.

    The duration takes the place of the protocol's interval, so it includes the clearance if that does.

    Args:
        seconds: the durations to choose from.
    """

    def __init__(self, seconds: Sequence[int] = (10, 15, 20, 25, 30, 35, 40)) -> None:
        if not len(seconds) or min(seconds) < 1:
            raise TsclightError(f"data.timer.seconds is {list(seconds)}, but must list durations from 1 s.")
        self.seconds = tuple(seconds)

    def moving_reach(self) -> float:
        return 0

    def steps(self, protocol: Protocol) -> tuple[int, int]:
        usual = int(np.median(self.seconds))
        return usual, usual + protocol.clearance * protocol.clearance_is_extra

    def reset(self, traffic: Traffic, training: bool) -> None:
        protocol = traffic.protocol
        if min(self.seconds) <= protocol.clearance and not protocol.clearance_is_extra:
            raise TsclightError(
                f"data.timer.seconds has {min(self.seconds)}, which leaves no green after the protocol's "
                f"clearance of {protocol.clearance} s."
            )

    def set_choice(self, index: Ints, due: Bools) -> None:
        """Take the controller's choice for the signals that are ``due``. The environment calls this."""
        if np.shape(index) != due.shape or np.asarray(index).dtype.kind not in "iu":
            raise TsclightError(f"durations must be whole numbers, episodes × signals {due.shape}.")
        index = np.where(due, index, 0)
        if index.min() < 0 or index.max() >= len(self.seconds):
            raise TsclightError(
                f"a duration is its place in data.timer.seconds, from 0 to {len(self.seconds) - 1}; "
                f"got {index.min() if index.min() < 0 else index.max()}."
            )
        self._chosen = np.take(self.seconds, index)

    def duration(self, traffic: Traffic, phase: Ints, clearance: Ints) -> Ints:
        return self._chosen + clearance * traffic.protocol.clearance_is_extra
