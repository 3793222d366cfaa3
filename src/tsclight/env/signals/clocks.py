"""Each signal's own clock: its phase, when that turned green, when it was chosen and when it ends."""

from typing import Any

import numpy as np

from tsclight.arrays import Bools, Ints
from tsclight.env.signals.layout import Layout
from tsclight.simulators.builtin.compiling import kernel


class Clocks:
    """Every array is E × S, in seconds since the episodes began. All start in their first phase."""

    def __init__(self, layout: Layout, episodes: int) -> None:
        self._layout = layout
        self._phase_count = layout.phase_mask.sum(-1)
        self._times = np.zeros((3, episodes, len(layout)), dtype=np.int64)
        self.green_from, self.decided, self.ends = self._times
        self.phase = np.zeros_like(self.ends)
        self._before = self.phase.copy()
        self.decisions = np.zeros(episodes, dtype=np.int64)
        """E: how many all signals have made."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Copying has made the three views of ``_times`` into arrays of their own."""
        vars(self).update(state)
        self.green_from, self.decided, self.ends = self._times

    def chosen(self, phases: Ints, due: Bools) -> tuple[Ints, Ints, bool]:
        """Each signal's next phase, the clearance before it, and whether all of those phases exist."""
        phase, before = np.empty((2, *due.shape), dtype=np.int64)
        seconds = self._layout.change_seconds
        return phase, before, _choose(phases, due, self.phase, self._phase_count, seconds, phase, before)

    def start(self, phase: Ints, due: Bools, time: int, clearance: Ints, duration: Ints | int) -> None:
        """Begin the phases of the signals that are due. Each has at least a second of green."""
        seconds = np.maximum(duration, clearance + 1).astype(np.int64, copy=False)
        _start((self._before, self.phase, phase), due, time, clearance, seconds, self._times, self.decisions)
        self.phase = phase

    def lights(self, time: int, horizon: int) -> Ints:
        """E × seconds × intersections: the light phases from now until some signal's phase ends."""
        layout = self._layout
        seconds, intersections = (
            _soonest(self.ends, horizon) - time,
            len(layout.scenario.roadnet.intersections),
        )
        plan = np.zeros((len(self.phase), seconds, intersections), dtype=np.int64)
        shown = layout.junctions, layout.greens, layout.change_lights, layout.change_seconds
        _light(self._before, self.phase, self.green_from, time, shown, plan)
        return plan


@kernel
def _choose(
    asked: Ints, due: Bools, present: Ints, count: Ints, seconds: Ints, phase: Ints, clearance: Ints
) -> bool:
    exist = True
    for episode in range(due.shape[0]):
        for signal in range(due.shape[1]):
            at = episode, signal
            phase[at] = asked[at] if due[at] else present[at]
            exist &= 0 <= phase[at] < count[signal]
            clearance[at] = seconds[signal, present[at], phase[at]] if exist else 0
    return exist


@kernel
def _start(
    phases: tuple[Ints, Ints, Ints],
    due: Bools,
    time: int,
    clearance: Ints,
    seconds: Ints,
    times: Ints,
    decisions: Ints,
) -> None:
    before, old, new = phases
    green_from, decided, ends = times[0], times[1], times[2]
    for episode in range(due.shape[0]):
        for signal in range(due.shape[1]):
            at = episode, signal
            if due[at]:
                decided[at], ends[at] = time, time + seconds[at]
                decisions[episode] += 1
            if new[at] != old[at]:
                before[at], green_from[at] = old[at], time + clearance[at]


@kernel
def _soonest(ends: Ints, horizon: int) -> int:
    for episode in range(ends.shape[0]):
        for signal in range(ends.shape[1]):
            horizon = min(horizon, ends[episode, signal])
    return horizon


@kernel
def _light(
    before: Ints, phase: Ints, green_from: Ints, time: int, shown: tuple[Ints, Ints, Ints, Ints], plan: Ints
) -> None:
    junctions, greens, changes, seconds = shown
    for episode in range(plan.shape[0]):
        for second in range(plan.shape[1]):
            for signal in range(len(junctions)):
                old, new = before[episode, signal], phase[episode, signal]
                light, left = greens[signal, new], green_from[episode, signal] - time - second
                if left > 0:
                    light = changes[
                        signal, old, new, min(seconds[signal, old, new] - left, changes.shape[3] - 1)
                    ]
                plan[episode, second, junctions[signal]] = light
