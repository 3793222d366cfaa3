"""MonitorLight's timer."""

import numpy as np

from tsclight.arrays import Array, Bools, Floats, Ints
from tsclight.env import measures
from tsclight.env.timers.base import LearningTimer
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError


class Monitor(LearningTimer):
    """MonitorLight's timer: after a base duration, end the phase once the monitoring attribute is ≤ α.

    The attribute, checked each second, is the dynamic pressure on the green lanes over the largest static
    pressure on a red one (equation 10). An example for the predictor is the attribute in each second of the
    base duration, and the seconds by which the phase then outlasted it.

    Args:
        alpha: the threshold.
        base: seconds of green before the first check.
        predicted: in evaluation, let the predictor set the length when the base duration ends
            (MonitorLight-p). Training always monitors.
        omega: how much a second of waiting adds to a vehicle's pressure.
        reach: metres before the end of a lane that are seen.
        l_max: the distance that scales dynamic pressure, in metres.
        epsilon: the small constant in the attribute's divisor.
    """

    def __init__(
        self,
        alpha: float = 0.7,
        base: int = 5,
        predicted: bool = False,
        omega: float = 0.0,
        reach: float = 75.0,
        l_max: float = 800.0,
        epsilon: float = 1e-3,
    ) -> None:
        if base < 1:
            raise TsclightError(f"data.timer.base is {base}, but must be at least 1.")
        self.alpha = alpha
        self.base = base
        self.needs_predictor = predicted
        self.settings = omega, reach, l_max
        self.epsilon = epsilon

    def attribute(self, traffic: Traffic, phase: Ints) -> Floats:
        """E × S: the monitoring attribute of ``phase``."""
        static, dynamic = map(traffic.incoming, measures.mixed_pressure(traffic, *self.settings))
        green = traffic.served_by(phase) > 0
        return (dynamic * green).sum(-1) / ((static * (self._signalled & ~green)).max(-1) + self.epsilon)

    def reset(self, traffic: Traffic, training: bool) -> None:
        self._predicting = self.needs_predictor and not training
        self._signalled = traffic.layout.serves.any(1)
        self._age = np.zeros(traffic.phase.shape, dtype=np.int64)
        self._seen = np.zeros((*traffic.phase.shape, self.base + 1), dtype=np.float32)
        self._examples = [(self._seen[:0, 0], self._age[:0, 0])]

    def duration(self, traffic: Traffic, phase: Ints, clearance: Ints) -> Ints:
        self._age[traffic.due] = 0
        self._seen[traffic.due, 0] = self.attribute(traffic, phase)[traffic.due]
        return clearance + 1

    def extension(self, traffic: Traffic, ending: Bools) -> Ints:
        self._age += ending
        attribute = self.attribute(traffic, traffic.phase)
        in_base = ending & (self._age <= self.base)
        self._seen[in_base, self._age[in_base]] = attribute[in_base]
        extension = (self._age < self.base).astype(np.int64)
        if self._predicting:
            ready = in_base & (self._age == self.base)
            if ready.any():
                extension[ready] = np.maximum(np.round(self._predict(self._seen[ready])), 0)
            return extension
        extension |= attribute > self.alpha
        ended = ending & (extension == 0)
        self._examples.append((self._seen[ended], self._age[ended] - self.base))
        return extension

    def examples(self) -> tuple[Array, Array]:
        inputs, targets = zip(*self._examples, strict=True)
        return np.concatenate(inputs), np.concatenate(targets).astype(np.float32)
