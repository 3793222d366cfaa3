"""Timers that set the green time when the phase is chosen."""

import numpy as np

from tsclight.arrays import Ints
from tsclight.env.signals.protocols import Protocol
from tsclight.env.timers.base import VaryingTimer
from tsclight.env.traffic import Traffic


class FixedGreen(VaryingTimer):
    """A set green time after any clearance, whatever the protocol's interval.

    Args:
        seconds: the green time. With 1, a rule is asked every second.
    """

    def __init__(self, seconds: int = 1) -> None:
        self.seconds = seconds

    def moving_reach(self) -> float:
        return 0

    def steps(self, protocol: Protocol) -> tuple[int, int]:
        green = max(self.seconds, 1)
        return green, protocol.clearance + green

    def duration(self, traffic: Traffic, phase: Ints, clearance: Ints) -> Ints:
        return clearance + self.seconds


class CountedGreen(VaryingTimer):
    """IPDALight's green time: ⌈((a + 2b) / 3) / 2⌉ · 5 s, for a and b vehicles on the phase's lanes.

    a is the emptiest lane's count and b the fullest's.

    Args:
        shortest: the shortest green, in seconds.
        longest: the longest green, in seconds.
    """

    def __init__(self, shortest: int = 5, longest: int = 25) -> None:
        self.shortest = shortest
        self.longest = longest

    def duration(self, traffic: Traffic, phase: Ints, clearance: Ints) -> Ints:
        counts, served = traffic.incoming(traffic.lanes.vehicles), traffic.served_by(phase) > 0
        most = (counts * served).max(-1)
        fewest = np.where(served, counts, most[..., None]).min(-1)
        seconds = np.ceil((fewest + 2 * most) / 6).astype(np.int64) * 5
        return clearance + np.minimum(np.maximum(seconds, self.shortest), self.longest)
