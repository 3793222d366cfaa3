"""What a signal's detectors see: the section ``data.detectors`` of a config."""

from dataclasses import dataclass
from math import inf

from tsclight.errors import TsclightError

LONGEST_DELAY = 600


@dataclass
class Detectors:
    """What encoders, rules and timers see of the traffic. Rewards and metrics read the truth.

    Args:
        reach: the detection range: vehicles are seen within this many metres of the stop line. None sees
            whole lanes.
        queue_reach: the detection range for standing vehicles. None takes ``reach``, and .inf sees whole
            lanes.
        missed: the share of vehicles that are never seen.
        noise: the standard deviation of the error in a position, in metres, and in a speed, in per cent.
        dead: the share of lanes that report nothing.
        approach: if a lane is shorter than this many metres, the detectors also watch the lanes before it,
            through junctions with no signal. 0 turns that off.
        delay: every reading arrives so many seconds late. A signal still knows its own phase.
    """

    reach: float | None = None
    queue_reach: float | None = None
    missed: float = 0.0
    noise: float = 0.0
    dead: float = 0.0
    approach: float = 200.0
    delay: int = 0

    def __post_init__(self) -> None:
        most = {"reach": inf, "queue_reach": inf, "missed": 1, "noise": 1000, "dead": 1, "approach": inf}
        if self.delay % 1:
            raise TsclightError(f"data.detectors.delay is {self.delay}, but must be whole seconds.")
        for key, high in (most | {"delay": LONGEST_DELAY}).items():
            value = getattr(self, key)
            if value is not None and not 0 <= value <= high:
                bounds = "at least 0" if high == inf else f"from 0 to {high}"
                raise TsclightError(f"data.detectors.{key} is {value}, but must be {bounds}.")

    @property
    def reaches(self) -> tuple[float, float]:
        """In metres: for moving vehicles, and for standing ones."""
        moving = inf if self.reach is None else float(self.reach)
        return moving, moving if self.queue_reach is None else float(self.queue_reach)

    @property
    def perfect(self) -> bool:
        """Whether they see every vehicle as it is."""
        return min(self.reaches) == inf and not (self.missed or self.noise or self.dead or self.delay)
