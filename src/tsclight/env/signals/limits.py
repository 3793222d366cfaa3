"""The phases that each signal may take now, so that the protocol's limits hold now and later.

A *need* is a movement from a lane, which some phases serve. Its deadline is ``max_red`` after a vehicle may
first have waited for it. A phase is allowed only if, after its least green, a rescue would still meet every
deadline: the phases in their order if they are cyclic, and else the most urgent first. The rescue's next
step is then allowed at the next decision, so a signal is never left with no phase.
"""

import math
from typing import NamedTuple

import numpy as np

from tsclight.arrays import Bools, Floats, Ints
from tsclight.env.signals.layout import Layout, pad
from tsclight.env.signals.phases import lane_movements
from tsclight.env.signals.protocols import Protocol
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError
from tsclight.simulators.builtin.compiling import kernel, part

_NONE = 10**9
"""Seconds that stand for no limit."""


class _Timing(NamedTuple):
    min_green: int
    max_green: int
    max_red: int
    cyclic: bool
    clearance: int
    keep: int
    """The seconds from keeping a phase to the next decision. A varying timer can be cut short at any."""


class _Signals(NamedTuple):
    phases: Ints
    successor: Ints
    """S × P"""
    turn: Ints
    """S: the seconds that the rescue gives a phase, clearance included."""
    lane: Ints
    """S × needs; -1 pads."""
    between: Ints
    """S × needs × P: how many phases follow one, in their order, before the need is served; -1 if it is."""
    rescuer: Ints
    """S × needs: the phase with which the rescue serves it."""


class Limits:
    """Refuses limits that cannot all hold, and then gives the mask at every decision.

    Attributes:
        latest: E × S × P, the second by which a signal that takes a phase now must decide again.
    """

    def __init__(self, layout: Layout, protocol: Protocol, varying: bool) -> None:
        self._layout, self._protocol, self._varying = layout, protocol, varying
        self._timing = _Timing(
            min_green=protocol.min_green or 1,
            max_green=protocol.max_green or _NONE,
            max_red=protocol.max_red or _NONE,
            cyclic=protocol.cyclic,
            clearance=protocol.clearance,
            keep=1 if varying else protocol.interval,
        )
        needs = [self._needs(signal) if protocol.max_red else [] for signal in range(len(layout))]
        lane, phases = pad([[lane for lane, _ in own] for own in needs]), layout.phase_mask.sum(-1)
        between = np.zeros((*lane.shape, layout.phase_mask.shape[1]), dtype=np.int64)
        rescuer, turn = np.zeros_like(lane), np.zeros_like(phases)
        for signal, own in enumerate(needs):
            fewest = _fewest_phases(phases[signal], [serving for _, serving in own])
            for need, (_, serving) in enumerate(own):
                between[signal, need] = np.isin(layout.order[signal], list(serving)).argmax(-1) - 1
                rescuer[signal, need] = min(serving & fewest)
            others = max(len(fewest) - 1, bool(own and protocol.max_green))
            cycle = between[signal, :, : phases[signal]].max(initial=-1) + 1
            turn[signal] = self._turn(signal, cycle if protocol.cyclic else others)
        self._signals = _Signals(phases, layout.order[..., 1].copy(), turn, lane, between, rescuer)

    def _needs(self, signal: int) -> list[tuple[int, frozenset[int]]]:
        """Each lane with each set of phases that serves one of its movements, unless all do."""
        layout = self._layout
        junction = layout.scenario.roadnet.intersections[layout.junctions[signal]]
        lights = [set(phase.available_road_links) for phase in junction.traffic_light.lightphases]
        greens = [lights[index] for index in layout.greens[signal] if index >= 0]
        needs = []
        for lane, movements in lane_movements(junction, layout.scenario.tracks).items():
            served = {frozenset(p for p, green in enumerate(greens) if x in green) for x in movements}
            if not any(served) and any(light.intersection(movements) for light in lights):
                raise TsclightError(
                    f"data.protocol.max_red cannot hold at junction {junction.id!r}: none of its "
                    f"green_phases serves lane {layout.scenario.tracks.lane_ids[lane]!r}."
                )
            needs += [(lane, serving) for serving in served if 0 < len(serving) < len(greens)]
        return needs

    def _turn(self, signal: int, others: int) -> int:
        """The rescue's seconds for a phase, where a lane may have to wait for so many other phases."""
        protocol, timing, name = self._protocol, self._timing, self._layout.signal_ids[signal]
        usual = protocol.interval - timing.clearance * (not protocol.clearance_is_extra)
        first = 1 if self._varying else usual
        least = first + timing.keep * max(math.ceil((timing.min_green - first) / timing.keep), 0)
        if least > timing.max_green:
            raise TsclightError(
                f"data.protocol.max_green is {timing.max_green} s, but with this interval and min_green "
                f"the shortest green lasts {least} s."
            )
        if protocol.max_green and self._layout.phase_mask[signal].sum() == 1:
            raise TsclightError(
                f"data.protocol.max_green cannot hold at junction {name!r}: it has one green."
            )
        if (red := others * (timing.clearance + least) + timing.clearance) > timing.max_red and others:
            raise TsclightError(
                f"data.protocol.max_red is {timing.max_red} s, but at junction {name!r} a lane may have to "
                f"wait {red} s: for {others} other phase{'s' * int(others > 1)} of at least "
                f"{timing.clearance + least} s, and {timing.clearance} s of clearance."
            )
        spare = (timing.max_red - timing.clearance) // max(others, 1) - timing.clearance
        return timing.clearance + max(least, min(usual, timing.max_green, spare))

    def reset(self, sees_every_queue: Bools) -> None:
        """Where a vehicle can stand unseen (E × lanes), one is taken to be waiting all the time."""
        shape = len(sees_every_queue), *self._signals.lane.shape
        self._sure = sees_every_queue
        self._calls = np.zeros(shape, dtype=np.int64), np.zeros(shape, dtype=bool), np.zeros(shape)
        self.latest = np.full((len(sees_every_queue), *self._layout.phase_mask.shape), _NONE)

    def allowed(self, traffic: Traffic, green_from: Ints) -> Bools:
        """E × S × P. Call it once whenever signals are due. Those that are not get all their phases."""
        allowed = self._layout.phase_mask & ~traffic.due[..., None]
        seen = traffic.time, traffic.due, traffic.phase, green_from, traffic.lanes.queue_seconds, self._sure
        deadlines = np.empty(allowed.shape[2], dtype=np.int64)
        _allow(self._timing, self._signals, seen, self._calls, deadlines, self.latest, allowed)
        return allowed


def _fewest_phases(phases: int, needs: list[frozenset[int]]) -> set[int]:
    """Phases that serve all needs, of which none can be spared."""
    kept = set(range(phases))
    for phase in reversed(range(phases)):
        if all(serving & (kept - {phase}) for serving in needs):
            kept.remove(phase)
    return kept


@part
def _last_moment(
    timing: _Timing, signals: _Signals, signal: int, phase: int, since: Ints, deadlines: Ints
) -> int:
    """The second by which the rescue must follow ``phase``."""
    last, turn = _NONE, signals.turn[signal]
    for other in range(len(deadlines)):
        deadlines[other] = _NONE
    for need in range(len(since)):
        between = signals.between[signal, need, phase]
        if signals.lane[signal, need] >= 0 and between >= 0:
            deadline, rescuer = since[need] + timing.max_red - timing.clearance, signals.rescuer[signal, need]
            if timing.cyclic:
                last = min(last, deadline - between * turn)
            else:
                deadlines[rescuer] = min(deadlines[rescuer], deadline)
    for rescuer in range(len(deadlines)):
        if deadlines[rescuer] < _NONE:
            ahead = -1
            for other in range(len(deadlines)):
                ahead += deadlines[other] <= deadlines[rescuer]
            last = min(last, deadlines[rescuer] - ahead * turn)
    return last


@kernel
def _allow(
    timing: _Timing,
    signals: _Signals,
    seen: tuple[int, Bools, Ints, Ints, Floats, Bools],
    calls: tuple[Ints, Bools, Floats],
    deadlines: Ints,
    latest: Ints,
    allowed: Bools,
) -> None:
    (now, due, present, green_from, queue_seconds, sure), (since, called, counted) = seen, calls
    for episode in range(due.shape[0]):
        for signal in range(due.shape[1]):
            if not due[episode, signal]:
                continue
            current, started = present[episode, signal], green_from[episode, signal]
            for need in range(signals.lane.shape[1]):
                at, lane = (episode, signal, need), signals.lane[signal, need]
                waits = called[at] or not sure[episode, lane] or queue_seconds[episode, lane] > counted[at]
                called[at] = waits and signals.between[signal, need, current] >= 0
                since[at], counted[at] = since[at] if called[at] else now, queue_seconds[episode, lane]
            locked = 0 < now < started + timing.min_green
            for phase in range(signals.phases[signal]):
                if phase == current:
                    green, free = started, now + timing.keep
                    free += timing.keep * max(-((free - green - timing.min_green) // timing.keep), 0)
                elif locked or (timing.cyclic and phase != signals.successor[signal, current]):
                    continue
                else:
                    green, free = now + timing.clearance, now + signals.turn[signal]
                last = _last_moment(timing, signals, signal, phase, since[episode, signal], deadlines)
                latest[episode, signal, phase] = last = min(last, green + timing.max_green)
                allowed[episode, signal, phase] = locked or free <= last
