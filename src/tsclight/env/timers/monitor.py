"""MonitorLight's timer."""

import numpy as np

from tsclight.arrays import Array, Bools, Floats, Ints
from tsclight.env import measures
from tsclight.env.timers.base import LearningTimer
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError
from tsclight.scenarios import limits
from tsclight.simulators.builtin.compiling import kernel


class Monitor(LearningTimer):
    """MonitorLight's timer: after a base duration, end the phase once the monitoring attribute is ≤ α.

    The attribute, checked each second, is the dynamic pressure on the green lanes over the largest static
    pressure on a red one (equation 10). An example for the predictor is the attribute in each second of the
    base duration, and the seconds by which the phase then outlasted it.

    Args:
        alpha: the threshold α at which the monitor ends a phase.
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
        limits.require("data.timer.base", 1, limits.LONGEST_EPISODE, base)
        self.alpha = alpha
        self.base = base
        self.needs_predictor = predicted
        self.settings = omega, reach, l_max
        self.epsilon = epsilon

    def moving_reach(self) -> float:
        return self.settings[1]

    def attribute(self, traffic: Traffic, phase: Ints) -> Floats:
        """E × S: the monitoring attribute of ``phase``."""
        layout, attribute = traffic.layout, np.empty(traffic.phase.shape)
        static, dynamic = measures.mixed_pressure(traffic, *self.settings)
        phase = np.broadcast_to(phase, attribute.shape) if np.shape(phase) != attribute.shape else phase
        _attribute(
            static, dynamic, layout.incoming, layout.serves, self._signalled, phase, self.epsilon, attribute
        )
        return attribute

    def reset(self, traffic: Traffic, training: bool) -> None:
        self._predicting = self.needs_predictor and not training
        self._signalled: Array = np.asarray(traffic.layout.serves.any(1))
        self._age = np.zeros(traffic.phase.shape, dtype=np.int64)
        self._seen = np.zeros((*traffic.phase.shape, self.base + 1), dtype=np.float32)
        most = traffic.phase.size * (traffic.protocol.horizon // self.base + 1)
        self._examples, self._count = np.empty((most, self.base + 2), dtype=np.float32), 0

    def duration(self, traffic: Traffic, phase: Ints, clearance: Ints) -> Ints:
        np.copyto(self._age, 0, where=traffic.due)
        np.copyto(self._seen[..., 0], self.attribute(traffic, phase), where=traffic.due)
        return clearance + 1

    def extension(self, traffic: Traffic, ending: Bools) -> Ints:
        attribute, extension = self.attribute(traffic, traffic.phase), np.zeros(ending.shape, dtype=np.int64)
        alpha = np.inf if self._predicting else float(self.alpha)
        room = self._examples[:0] if self._predicting else self._examples[self._count :]
        self._count += _monitor(attribute, alpha, ending, self._age, self._seen, extension, room)
        if self._predicting and (ready := ending & (self._age == self.base)).any():
            extension[ready] = np.maximum(np.round(self._predict(self._seen[ready])), 0)
        return extension

    def examples(self) -> tuple[Array, Array]:
        kept = self._examples[: self._count]
        return kept[:, :-1].copy(), kept[:, -1].copy()


@kernel
def _attribute(
    static: Floats,
    dynamic: Floats,
    incoming: Ints,
    serves: Floats,
    signalled: Bools,
    phase: Ints,
    epsilon: float,
    attribute: Floats,
) -> None:
    for episode in range(phase.shape[0]):
        for signal in range(phase.shape[1]):
            at_green = at_red = 0.0
            for place in range(incoming.shape[1]):
                lane = incoming[signal, place]
                if serves[signal, phase[episode, signal], place] > 0:
                    at_green += dynamic[episode, lane]
                elif signalled[signal, place]:
                    at_red = max(at_red, static[episode, lane])
            attribute[episode, signal] = at_green / (at_red + epsilon)


@kernel
def _monitor(
    attribute: Floats, alpha: float, ending: Bools, age: Ints, seen: Floats, extension: Ints, examples: Floats
) -> int:
    """Extend the phases that go on by a second. Returns how many that end were added to ``examples``."""
    base, count = seen.shape[2] - 1, 0
    for episode in range(ending.shape[0]):
        for signal in range(ending.shape[1]):
            at = episode, signal
            if not ending[at]:
                continue
            age[at] += 1
            if age[at] <= base:
                seen[episode, signal, age[at]] = attribute[at]
            extension[at] = age[at] < base or attribute[at] > alpha
            if not extension[at] and count < len(examples):
                for second in range(base + 1):
                    examples[count, second] = seen[episode, signal, second]
                examples[count, base + 1] = age[at] - base
                count += 1
    return count
