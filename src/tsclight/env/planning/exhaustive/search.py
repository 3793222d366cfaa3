"""The compiled search over each signal's next few phases, on a queue model of its lanes.

A lane's *pattern* has bit j set if the lane is green in slot j of a plan. A lane's delay depends on nothing
else, so it is worked out once for each pattern, and a plan's delay is a sum of look-ups.
"""

from typing import NamedTuple

import numpy as np

from tsclight.arrays import Array, Bools, Floats, Ints
from tsclight.simulators.builtin.compiling import kernel, part
from tsclight.simulators.builtin.pointers import bare

BIN = 3.0
"""Seconds. Vehicles expected from upstream are counted in bins of this width."""
LATE = 0.5
"""Seconds after the end of green in which a vehicle, too near to stop, still crosses."""
TAIL = 10.0
"""Seconds beyond the end of a plan that a vehicle left waiting is charged."""
CROSSING = 2.5
"""Seconds to cross a junction."""
MOST_PATTERNS = 128
TIE = 1e-6
"""Delays this close are equal. Otherwise rounding, which differs between simulators, would pick the plan."""


class Signals(NamedTuple):
    """What the search knows of the network. Signals whose phases serve the same lanes are of one kind."""

    incoming: Ints
    outgoing: Ints
    exits: Floats
    """These three are the ``Layout``'s."""
    kind: Ints
    """S"""
    phases: Ints
    """For each kind, how many it has."""
    slots: Ints
    """For each kind, how many a plan has."""
    plans: Ints
    """For each kind, ``phases`` to the power of ``slots``."""
    patterns: Array
    """Kinds × I × plans. Plan q starts with phase q mod ``phases``."""
    signalled: Array
    """Kinds × I: whether any phase stops the lane."""
    drive: Floats
    """For each lane, seconds from its start to its stop line."""
    headway: Floats
    """For each lane, seconds between vehicles leaving its queue."""
    start: Floats
    """For each lane, seconds lost by the first of them."""
    slot: float
    clearance: float


class Approaching(NamedTuple):
    """What comes to each stop line."""

    first: Ints
    """E × lanes: the index in ``arrival`` of the lane's head."""
    vehicles: Ints
    arrival: Floats
    """For each vehicle, seconds to the stop line if nothing were in its way."""
    expected: Floats
    """E × lanes × bins: vehicles that are not on the lane yet, by when they reach its stop line."""
    share: Floats
    """E × lanes: of the vehicles that enter its road."""
    green: Array
    """E × S × I"""
    openings: Array | None = None
    """E × S × P: the phases with which the best plan may start. None is all."""


class Plans(NamedTuple):
    """What the search finds."""

    phase_delay: Floats
    """E × S × P: the vehicle-seconds lost under the best plan that starts with each phase."""
    lane_delay: Floats
    """E × S × I: those lost on each lane under the best plan of all."""
    pattern: Ints
    """E × S × I: each lane's under that plan."""
    sent: Floats
    """E × lanes × bins: the vehicles that it sends to each lane, as ``Approaching.expected``."""

    def best_phases(self) -> Bools:
        """E × S × P: whether a plan with the least delay starts with the phase."""
        return self.phase_delay <= self.phase_delay.min(-1, keepdims=True) + TIE

    def sent_between(self, start: float, end: float) -> Floats:
        """E × lanes: those of them that reach the stop line between these seconds from now."""
        return self.sent[..., round(start / BIN) : round(end / BIN)].sum(-1)


class Scratch(NamedTuple):
    arrival: Floats
    weight: Floats
    """One lane's vehicles in order, those expected being fractions of one."""
    leave: Floats
    by_pattern: Floats
    """Three rows of ``MOST_PATTERNS``, end to end: delays, and two of scratch."""
    by_plan: Floats


@part
def _line_up(coming: Approaching, episode: int, lane: int, end: float, work: Scratch) -> int:
    """List what reaches a lane's stop line before ``end``, and return its length."""
    length = 0
    for vehicle in range(coming.vehicles[episode, lane]):
        arrival = coming.arrival[coming.first[episode, lane] + vehicle]
        if arrival > end:
            return length
        work.arrival[length], work.weight[length] = arrival, 1.0
        length += 1
    for step in range(min(coming.expected.shape[2], int(end / BIN))):
        if coming.expected[episode, lane, step] > 0.02:
            work.arrival[length], work.weight[length] = (
                (step + 0.5) * BIN,
                coming.expected[episode, lane, step],
            )
            length += 1
    return length


@part
def _serve(
    signals: Signals, lane: int, length: int, pattern: int, green: bool, slots: int, work: Scratch
) -> float:
    """The delay of a lined-up lane under a pattern. Notes when each vehicle leaves."""
    headway, opening = signals.headway[lane], signals.clearance + signals.start[lane]
    opens = pattern & ~(pattern << 1 | green)
    delay, time, slot = 0.0, -headway, 0
    for k in range(length):
        time = max(work.arrival[k], time + headway * work.weight[k])
        while slot < slots:
            if pattern >> slot & 1:
                if opens >> slot & 1:
                    time = max(time, slot * signals.slot + opening)
                if time < (slot + 1) * signals.slot + LATE:
                    break
            slot += 1
        if slot == slots:
            time = max(time, slots * signals.slot + TAIL)
        work.leave[k] = time
        delay += work.weight[k] * (time - work.arrival[k])
    return delay


@part
def _send(
    signals: Signals, coming: Approaching, at: tuple[int, int, int], length: int, work: Scratch, sent: Floats
) -> None:
    """Add the vehicles that leave a lane to those sent to the lanes that they may take next."""
    episode, signal, place = at
    for exit_place in range(signals.outgoing.shape[1]):
        to_road = signals.exits[signal, place, exit_place]
        if to_road > 0:
            lane = signals.outgoing[signal, exit_place]
            share = to_road * coming.share[episode, lane]
            for k in range(length):
                step = int((work.leave[k] + CROSSING + signals.drive[lane]) / BIN)
                if step >= sent.shape[2]:
                    break
                sent[episode, lane, step] += share * work.weight[k]


@part
def _serve_all(signals: Signals, lane: int, length: int, green: bool, slots: int, work: Scratch) -> None:
    """Add to ``by_pattern`` what ``_serve`` gives for every pattern, side by side and with no branch."""
    headway, opening = signals.headway[lane], signals.clearance + signals.start[lane]
    count, slot_length = 1 << slots, signals.slot
    sums, time, left = (
        bare(work.by_pattern[:MOST_PATTERNS]),
        bare(work.by_pattern[MOST_PATTERNS:]),
        bare(work.by_pattern[2 * MOST_PATTERNS :]),
    )
    for pattern in range(count):
        time[pattern] = -headway
    for k in range(length):
        arrival, weight = work.arrival[k], work.weight[k]
        for pattern in range(count):
            time[pattern], left[pattern] = _later(arrival, time[pattern] + headway * weight), 0.0
        for slot in range(slots):
            start, end = slot * slot_length + opening, (slot + 1) * slot_length + LATE
            if start <= arrival and end <= arrival:
                continue
            for pattern in range(count):
                bits = (pattern << 1 | green) >> slot & 3  # of this slot and the one before
                waits = left[pattern] == 0
                now = _later(time[pattern], start) if waits & (bits == 2) else time[pattern]
                time[pattern], left[pattern] = now, 1.0 if (bits >= 2) & (now < end) else left[pattern]
        for pattern in range(count):
            now = _later(time[pattern], slots * slot_length + TAIL) if left[pattern] == 0 else time[pattern]
            time[pattern] = now
            sums[pattern] += weight * (now - arrival)


@part
def _later(first: float, second: float) -> float:
    return first if first > second else second


@part
def _alike(signals: Signals, kind: int, first: int, second: int) -> bool:
    """Whether the same phases serve two lanes. The first plans differ in their first phase alone."""
    alike = True
    for phase in range(signals.phases[kind]):
        alike &= (signals.patterns[kind, first, phase] ^ signals.patterns[kind, second, phase]) & 1 == 0
    return alike


@part
def _first_alike(signals: Signals, kind: int, place: int) -> int:
    for other in range(place):
        if signals.signalled[kind, other] and _alike(signals, kind, other, place):
            return other
    return place


@part
def _best_plan(
    signals: Signals,
    coming: Approaching,
    openings: Array | None,
    episode: int,
    signal: int,
    work: Scratch,
    plans: Plans,
) -> int:
    """Fill in a signal's ``phase_delay``, and return the number of its best plan."""
    kind = signals.kind[signal]
    phases, slots, count = signals.phases[kind], signals.slots[kind], signals.plans[kind]
    by_plan, by_pattern, places = bare(work.by_plan), bare(work.by_pattern), signals.incoming.shape[1]
    for plan in range(count):
        by_plan[plan] = 0.0
    for first in range(places):
        if not signals.signalled[kind, first] or _first_alike(signals, kind, first) < first:
            continue
        for pattern in range(1 << slots):
            by_pattern[pattern] = 0.0
        for place in range(first, places):  # lanes that are always green together share one look-up
            if signals.signalled[kind, place] and _alike(signals, kind, first, place):
                lane, green = signals.incoming[signal, place], coming.green[episode, signal, place]
                length = _line_up(coming, episode, lane, slots * signals.slot, work)
                _serve_all(signals, lane, length, green, slots, work)
        patterns = bare(signals.patterns[kind, first])
        for plan in range(count):
            by_plan[plan] += by_pattern[patterns[plan]]
    best, least = 0, np.inf
    for phase in range(phases):
        delay, opens = np.inf, True
        if openings is not None:
            opens = openings[episode, signal, phase]
        for plan in range(phase, count, phases):
            if by_plan[plan] < delay:
                delay = by_plan[plan]
                if opens and delay < least - TIE:
                    best, least = plan, delay
        plans.phase_delay[episode, signal, phase] = delay
    return best


@kernel
def search(signals: Signals, coming: Approaching, work: Scratch, plans: Plans) -> None:
    """Fill in ``plans``, whose ``lane_delay`` and ``sent`` start at 0, for every signal on its own."""
    for episode in range(len(coming.green)):
        for signal in range(len(signals.kind)):
            kind = signals.kind[signal]
            best = _best_plan(signals, coming, coming.openings, episode, signal, work, plans)
            slots = signals.slots[kind]
            for place in range(signals.incoming.shape[1]):
                lane = signals.incoming[signal, place]
                if lane < 0:
                    continue
                pattern, green = (
                    int(signals.patterns[kind, place, best]),
                    coming.green[episode, signal, place],
                )
                length = _line_up(coming, episode, lane, slots * signals.slot, work)
                plans.pattern[episode, signal, place] = pattern
                plans.lane_delay[episode, signal, place] = _serve(
                    signals, lane, length, pattern, green, slots, work
                )
                _send(signals, coming, (episode, signal, place), length, work, plans.sent)
