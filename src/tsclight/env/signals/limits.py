"""The phases that each signal may take now, so that the protocol's limits hold now and later.

A *need* is a movement from a lane, which some phases serve. Its deadline is ``max_red`` after a vehicle may
first have waited for it. A phase is allowed only if, after its least green, a rescue would still meet every
deadline: the phases in their order if they are cyclic, and else the most urgent first. The rescue's next
step is then allowed at the next decision, so a signal is never left with no phase.
"""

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
    max_green: int
    max_red: int
    holds_first: bool
    """Whether the phase that an episode starts in has its least green too."""
    keep: int
    """The seconds from keeping a phase to the next decision. A varying timer can be cut short at any."""


class _Signals(NamedTuple):
    phases: Ints
    successor: Ints
    """S × P"""
    cyclic: Bools
    change: Ints
    """S × P × P: seconds."""
    least: Ints
    """S × P: the least green."""
    stay: Ints
    """S × P: the green that the rescue gives a phase."""
    turn: Ints
    """S × P: the same with the longest change that leads to it."""
    lane: Ints
    """S × needs; -1 pads."""
    lead: Ints
    """S × needs × P: the seconds from a phase's end to the need's green; -1 if the phase serves it.

    In a cycle they include the phases between. Otherwise they are those of the signal's longest change.
    """
    rescuer: Ints
    """S × needs: the phase with which the rescue serves it."""


class _Rescue(NamedTuple):
    """One signal's rows of ``_Signals``, and the longest wait under them."""

    stay: Ints
    turn: Ints
    lead: Ints
    others: int
    """The phases that a lane may have to wait for."""
    red: int


class Limits:
    """Refuses limits that cannot all hold, and then gives the mask at every decision.

    Attributes:
        latest: E × S × P, the second by which a signal that takes a phase now must decide again.
    """

    def __init__(self, layout: Layout, protocol: Protocol, varying: bool) -> None:
        self._layout, self._protocol, self._varying = layout, protocol, varying
        self._timing = _Timing(
            max_green=protocol.max_green or _NONE,
            max_red=protocol.max_red or _NONE,
            holds_first=protocol.own_changes,
            keep=1 if varying else protocol.interval,
        )
        needs = [self._needs(signal) if protocol.max_red else [] for signal in range(len(layout))]
        lane, phases = pad([[lane for lane, _ in own] for own in needs]), layout.phase_mask.sum(-1)
        least = np.maximum(layout.least_green, protocol.min_green or 1)
        lead = np.zeros((*lane.shape, least.shape[1]), dtype=np.int64)
        rescuer, stay, turn = np.zeros_like(lane), np.zeros_like(least), np.zeros_like(least)
        for signal, own in enumerate(needs):
            serving, count = [phases for _, phases in own], phases[signal]
            fewest = _fewest_phases(count, serving)
            rescuer[signal, : len(own)] = [min(phases & fewest) for phases in serving]
            rescue = self._rescue(signal, least[signal, :count], serving, fewest)
            stay[signal, :count], turn[signal, :count], lead[signal, : len(own), :count] = rescue[:3]
        order = layout.order[..., 1].copy(), layout.cyclic, layout.change_seconds
        self._signals = _Signals(phases, *order, least, stay, turn, lane, lead, rescuer)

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

    def _rescue(self, signal: int, least: Ints, serving: list[frozenset[int]], fewest: set[int]) -> _Rescue:
        """Its greens are as long as the protocol's usual one if ``max_red`` leaves room, and else shorter."""
        protocol, timing, name = self._protocol, self._timing, self._layout.signal_ids[signal]
        usual = protocol.interval - protocol.clearance * (not protocol.clearance_is_extra)
        first = 1 if self._varying else usual
        least = first + timing.keep * np.maximum(-((first - least) // timing.keep), 0)
        if least.max() > timing.max_green:
            raise TsclightError(
                f"data.protocol.max_green is {timing.max_green} s, but with this interval and min_green "
                f"the shortest green lasts {least.max()} s{f' at junction {name!r}' * protocol.own_changes}."
            )
        if protocol.max_green and len(least) == 1:
            raise TsclightError(
                f"data.protocol.max_green cannot hold at junction {name!r}: it has one green."
            )
        shortest = self._timed(signal, least, serving, fewest)
        if shortest.red > timing.max_red and (others := shortest.others):
            raise TsclightError(
                f"data.protocol.max_red is {timing.max_red} s, but at junction {name!r} a lane may have to "
                f"wait {shortest.red} s: for {others} other phase{'s' * int(others > 1)} of at least "
                f"{shortest.turn.min()} s, and {(shortest.turn - shortest.stay).max()} s of clearance."
            )
        spare = (timing.max_red - shortest.red) // max(shortest.others, 1)
        stay = np.maximum(least, np.minimum(min(usual, timing.max_green), least + spare))
        return self._timed(signal, stay, serving, fewest)

    def _timed(self, signal: int, stay: Ints, serving: list[frozenset[int]], fewest: set[int]) -> _Rescue:
        """The rescue that gives the phases these greens."""
        layout, count = self._layout, len(stay)
        change, order = layout.change_seconds[signal, :count, :count], layout.order[signal, :count]
        served = np.array([np.isin(order, list(phases)) for phases in serving], dtype=bool)
        steps = served.reshape(len(serving), *order.shape).argmax(-1)  # needs × phases
        if layout.cyclic[signal]:
            entry = change[order[:, count - 1], np.arange(count)]
            turn = entry + stay
            since = np.pad(turn[order].cumsum(-1), ((0, 0), (1, 0)))  # from the start of each phase's turn
            waits = since[np.arange(count), steps] + entry[order[np.arange(count), steps]]
            lead = np.where(steps > 0, waits - turn, -1)
            return _Rescue(stay, turn, lead, steps.max(initial=0), (waits * (steps > 0)).max(initial=0))
        turn = change.max(0) + stay
        turns = sorted(turn[list(fewest)].tolist())[1:]
        turns += [stay[0]] * (self._timing.holds_first and bool(serving) and 0 not in fewest)
        turns = turns or [turn.max()] * bool(serving and self._protocol.max_green)
        return _Rescue(
            stay, turn, np.where(steps > 0, change.max(), -1), len(turns), sum(turns) + change.max()
        )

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
    last = _NONE
    for other in range(len(deadlines)):
        deadlines[other] = _NONE
    for need in range(len(since)):
        lead = signals.lead[signal, need, phase]
        if signals.lane[signal, need] >= 0 and lead >= 0:
            deadline, rescuer = since[need] + timing.max_red - lead, signals.rescuer[signal, need]
            if signals.cyclic[signal]:
                last = min(last, deadline)
            else:
                deadlines[rescuer] = min(deadlines[rescuer], deadline)
    for rescuer in range(len(deadlines)):
        if deadlines[rescuer] < _NONE:
            ahead = -signals.turn[signal, rescuer]
            for other in range(len(deadlines)):
                ahead += signals.turn[signal, other] * (deadlines[other] <= deadlines[rescuer])
            last = min(last, deadlines[rescuer] - ahead)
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
                called[at] = waits and signals.lead[signal, need, current] >= 0
                since[at], counted[at] = since[at] if called[at] else now, queue_seconds[episode, lane]
            least = signals.least[signal, current]
            locked = (now > 0 or timing.holds_first) and now < started + least
            for phase in range(signals.phases[signal]):
                if phase == current:
                    green, free = started, now + timing.keep
                    free += timing.keep * max(-((free - green - least) // timing.keep), 0)
                elif locked or (signals.cyclic[signal] and phase != signals.successor[signal, current]):
                    continue
                else:
                    green = now + signals.change[signal, current, phase]
                    free = green + signals.stay[signal, phase]
                last = _last_moment(timing, signals, signal, phase, since[episode, signal], deadlines)
                latest[episode, signal, phase] = last = min(last, green + timing.max_green)
                allowed[episode, signal, phase] = locked or free <= last
