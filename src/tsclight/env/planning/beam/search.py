"""The beam search over a signal's next phases and their lengths.

Plans end on a grid of moments. At each, the best few are kept for every pair of a first and a last phase.
A plan's score is the delay so far, and a guess at what its queues will still cost.
"""

from typing import NamedTuple

import numpy as np

from tsclight.arrays import Bools, Floats, Ints
from tsclight.env.planning.beam.model import Model, compiled
from tsclight.env.planning.beam.queues import Intentions, Queues, felt, line_up
from tsclight.env.planning.beam.roads import Roads
from tsclight.env.planning.beam.timing import GOES_ON, Timing
from tsclight.env.planning.beam.tracking import Belief, Look
from tsclight.simulators.builtin.compiling import part

TIE = 1e-6
"""Scores this close are equal. Otherwise rounding, which differs between simulators, would pick the plan."""


class Beam(NamedTuple):
    """Plans, numbered by moment, first phase, last phase and rank. The last number is for the one in hand."""

    score: Floats
    spent: Floats
    """The delay of the vehicles that have left."""
    parent: Ints
    served: Ints
    free: Floats
    """These two are plans × I: the entries that have left a queue, and when the next may."""
    arrived: Ints
    """Moments × I: the entries that have come by then."""
    waiting: Floats
    """I: the cost of each queue if it stays at red."""
    path: Ints
    width: int


class Found(NamedTuple):
    """What the search finds, for the signals that are due."""

    regret: Floats
    """E × S × P: how far the best plan that starts with each phase is behind the best of all."""
    lane_delay: Floats
    """E × S × I: the vehicle-seconds lost on each lane under the best plan."""
    until_green: Floats
    """E × S × I: the seconds until that plan lets the lane go."""
    coming: Floats
    """E × S × I: the vehicles that reach the stop line within the plan, seen or expected."""
    ahead: Floats
    blockage: Floats
    behind: Floats
    """These three are E × S × I, and are the rows of ``Queues.around``."""


def no_beam(roads: Roads, timing: Timing, width: int) -> Beam:
    (_, phases, lanes), moments = roads.rate.shape, len(timing.moments)
    plans = moments * phases * phases * width + 1
    return Beam(
        score=np.zeros(plans),
        spent=np.zeros(plans),
        parent=np.zeros(plans, dtype=np.int64),
        served=np.zeros((plans, lanes), dtype=np.int64),
        free=np.zeros((plans, lanes)),
        arrived=np.zeros((moments, lanes), dtype=np.int64),
        waiting=np.zeros(lanes),
        path=np.zeros(moments, dtype=np.int64),
        width=width,
    )


@part
def _waiting(
    model: Model, queues: Queues, place: int, first: int, last: int, time: float, red: float, headway: float
) -> float:
    """What the entries from ``first`` to ``last`` have cost by ``time``, and will after it."""
    if last <= first:
        return 0.0
    sums = queues.sums
    until = time + red + model.queueing * headway * (sums[place, last, 0] - sums[place, first, 0])
    worth = sums[place, last, 1] - sums[place, first, 1]
    return worth * felt(model, until) - sums[place, last, 2] + sums[place, first, 2]


@part
def _opens(
    timing: Timing, queues: Queues, at: tuple[int, int, int, int], time: float, start: float, free: float
) -> float:
    """When a lane's next vehicle may leave. ``at`` is the signal, the old and new phases, and the lane."""
    _, old, new, place = at
    if old != new and timing.opens[at] != GOES_ON:
        free = time + timing.opens[at] + start
    return max(free, time, queues.blocked[new, place])


@part
def _extend(
    roads: Roads,
    model: Model,
    timing: Timing,
    queues: Queues,
    beam: Beam,
    signal: int,
    plan: int,
    old: int,
    moment: int,
    first: int,
    changes: bool,
    only: int,
) -> None:
    """Follow a plan with its own phase, or with every other; or with ``only``, if that is not -1."""
    time, lanes, phases = timing.moments[moment], roads.incoming[signal], roads.phases[signal]
    hand, red, counted, all_red = len(beam.score) - 1, timing.clearance[signal] + model.tail, -1, 0.0
    for new in range(phases):
        if (new != old) != changes or (only >= 0 and new != only):
            continue
        after_change = timing.after_change[timing.length[signal, old, new]]
        target = after_change[moment] if changes else moment + 1
        end = timing.moments[target]
        if target != counted:
            counted, all_red = target, 0.0
            for place in range(len(lanes)):
                served, arrived = beam.served[plan, place], beam.arrived[target, place]
                beam.waiting[place] = _waiting(
                    model, queues, place, served, arrived, end, red, roads.headway[lanes[place]]
                )
                all_red += beam.waiting[place]
        spent, rest, useful = beam.spent[plan], all_red, not changes or only >= 0
        for place in range(len(lanes)):
            k, free, headway = beam.served[plan, place], beam.free[plan, place], queues.headway[new, place]
            at = signal, old, new, place
            lingers = changes and headway == 0 and timing.stops[at] > 0 and queues.headway[old, place] > 0
            if (headway > 0 or lingers) and roads.signalled[signal, place]:
                if lingers:
                    headway, until = queues.headway[old, place], min(time + timing.stops[at], end)
                    free = max(free, time, queues.blocked[old, place])
                else:
                    until, start = end, model.start * roads.start[lanes[place]]
                    free = _opens(timing, queues, at, time, start, free)
                    useful |= k < beam.arrived[after_change[target], place]
                while k < queues.length[place]:
                    arrival = queues.arrival[place, k]
                    leaves = max(arrival, free)
                    if leaves >= until + model.late:
                        break
                    spent += queues.worth[place, k] * (felt(model, leaves) - felt(model, arrival))
                    free, k = leaves + headway * queues.size[place, k], k + 1
                soon = red if lingers else min(max(free - end, 0.0), red)
                rest += _waiting(
                    model,
                    queues,
                    place,
                    k,
                    beam.arrived[target, place],
                    end,
                    soon,
                    roads.headway[lanes[place]],
                )
                rest -= beam.waiting[place]
            beam.served[hand, place], beam.free[hand, place] = k, free
        worst = group = ((target * phases + first) * phases + new) * beam.width
        for kept in range(group, group + beam.width):
            useful &= abs(beam.score[kept] - spent - rest) > TIE
            worst = kept if beam.score[kept] > beam.score[worst] else worst
        if useful and spent + rest < beam.score[worst]:
            beam.score[worst], beam.spent[worst], beam.parent[worst] = spent + rest, spent, plan
            for place in range(len(lanes)):
                beam.served[worst, place], beam.free[worst, place] = (
                    beam.served[hand, place],
                    beam.free[hand, place],
                )


@part
def _best_plan(
    roads: Roads,
    model: Model,
    timing: Timing,
    queues: Queues,
    beam: Beam,
    signal: int,
    current: int,
    allowed: Bools,
    regret: Floats,
) -> int:
    """Fill in ``regret``, and return the best plan's number. Plan 0 is the empty one."""
    phases, last = roads.phases[signal], len(timing.moments) - 1
    group, best = phases * beam.width, 0
    for place in range(roads.incoming.shape[1]):
        k, length = 0, queues.length[place] * roads.signalled[signal, place]
        for moment in range(last + 1):
            while k < length and queues.arrival[place, k] < timing.moments[moment]:
                k += 1
            beam.arrived[moment, place] = k
    for plan in range((last + 1) * phases * group):
        beam.score[plan] = np.inf
    for first in range(phases):
        regret[first] = np.inf
    for moment in range(last + 1):
        start = best = moment * phases * group
        for plan in range(start, start + phases * group):
            best = plan if beam.score[plan] < beam.score[best] - TIE else best
        for first in range(phases):
            least = np.inf
            for rank in range(group if moment else int(allowed[first])):
                plan, old, only = 0, current, first
                if moment:
                    plan, old = start + first * group + rank, rank // beam.width
                    only = roads.successor[signal, old] if timing.cyclic[signal] else -1
                    behind = beam.score[plan] - beam.score[best]
                    least = behind if behind < least else least
                    if moment == last or not behind < model.margin:
                        continue
                for changes in range(2):
                    if moment or changes == (first != current):
                        then = only if changes else -1
                        _extend(
                            roads,
                            model,
                            timing,
                            queues,
                            beam,
                            signal,
                            plan,
                            old,
                            moment,
                            first,
                            changes == 1,
                            then,
                        )
            if least < np.inf:
                regret[first] = least if moment == last else max(least, model.margin)
    return best


@part
def _publish(
    roads: Roads,
    model: Model,
    timing: Timing,
    queues: Queues,
    beam: Beam,
    look: Look,
    told: Intentions,
    episode: int,
    signal: int,
    best: int,
    found: Found,
) -> None:
    """Play the best plan through, for what it does on each lane and for the neighbours."""
    phases, steps, span = roads.phases[signal], 0, timing.moments[-1]
    while best:
        beam.path[steps], best, steps = best // beam.width, beam.parent[best], steps + 1
    for place in range(roads.incoming.shape[1]):
        lane = roads.incoming[signal, place]
        if lane < 0:
            continue
        leaving, capacity = told.leaving[episode, lane], told.capacity[episode, lane]
        told.made[episode, lane] = look.time
        for second in range(len(leaving)):
            leaving[second] = capacity[second] = 0.0
        old, time, free, k, delay, green = look.phase[episode, signal], 0.0, 0.0, 0, 0.0, span
        for step in range(steps - 1, -1, -1):
            new, end = beam.path[step] % phases, timing.moments[beam.path[step] // (phases * phases)]
            headway = queues.headway[new, place]
            if headway > 0:
                kept = old if roads.signalled[signal, place] else new
                opens = _opens(
                    timing, queues, (signal, kept, new, place), time, model.start * roads.start[lane], 0.0
                )
                green, free = min(green, time), max(free, opens)
                for second in range(int(opens), int(end)):
                    capacity[second] = 1 / headway
            while headway > 0 and k < queues.length[place]:
                leaves, size = max(queues.arrival[place, k], free), queues.size[place, k]
                if leaves >= end + model.late:
                    break
                leaving[int(leaves)] += size
                delay += size * (leaves - queues.arrival[place, k])
                free, k = leaves + headway * size, k + 1
            old, time = new, end
        for left in range(k, queues.length[place]):
            delay += queues.size[place, left] * max(span - queues.arrival[place, left], 0.0)
        at = episode, signal, place
        found.lane_delay[at], found.until_green[at] = delay, green
        found.coming[at] = queues.sums[place, queues.length[place], 0]
        found.ahead[at], found.blockage[at], found.behind[at] = (
            queues.around[0, place],
            queues.around[1, place],
            queues.around[2, place],
        )


@compiled
def search(
    roads: Roads,
    model: Model,
    timing: Timing,
    look: Look,
    belief: Belief,
    told: Intentions,
    choices: tuple[Bools, Bools],
    passes: int,
    queues: Queues,
    beam: Beam,
    found: Found,
) -> None:
    """Plan for one signal after another, each knowing the others' latest plans.

    ``choices`` is which signals are due, and the phases allowed. One that must keep its phase keeps its plan.
    """
    due, allowed = choices
    span, signals = int(timing.moments[-1]), len(roads.phases)
    for episode in range(len(due)):
        for turn in range(passes * signals):
            signal = turn % signals
            current, regret, asked = look.phase[episode, signal], found.regret[episode, signal], False
            for phase in range(roads.phases[signal]):
                asked |= allowed[episode, signal, phase] and phase != current
            if due[episode, signal] and not asked:
                for phase in range(roads.phases[signal]):
                    regret[phase] = 0.0 if phase == current else np.inf
            elif due[episode, signal]:
                line_up(roads, model, look, belief, told, episode, signal, span, queues)
                best = _best_plan(
                    roads, model, timing, queues, beam, signal, current, allowed[episode, signal], regret
                )
                _publish(roads, model, timing, queues, beam, look, told, episode, signal, best, found)
