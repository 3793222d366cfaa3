"""One signal's lanes as queues: what will reach each stop line, and what a green does for it."""

from typing import NamedTuple

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.env.planning.beam.model import LONGEST_PLAN, SPACING, Model
from tsclight.env.planning.beam.roads import Roads
from tsclight.env.planning.beam.tracking import RING, SOON, Belief, Look
from tsclight.simulators.base import STANDING_SPEED
from tsclight.simulators.builtin.compiling import part

LONGEST = 96
"""The most entries in a queue. Later ones are left out."""
BIN = 3
"""Seconds. The vehicles that are expected, and not seen, make one entry in each."""
SLIGHT = 0.08
"""Less of a vehicle than this is added to the next entry."""
TRUST = 30.0
"""Seconds of green that a lane's assumed rate is worth, against what is seen of it."""
LONG_WAIT = 180.0


class Intentions(NamedTuple):
    """What signals tell their neighbours of their last plans."""

    made: Ints
    """E × lanes: the second of the plan."""
    leaving: Floats
    capacity: Floats
    """E × lanes × the seconds since: the vehicles that will leave the lane, and that could."""


class Queues(NamedTuple):
    """Arrays are I × entries, in order. An entry is a vehicle, or a part of one that is expected."""

    length: Ints
    """I"""
    arrival: Floats
    size: Floats
    worth: Floats
    """What a second of its delay costs."""
    sums: Floats
    """I × (entries + 1) × 3: of the sizes, the worths, and worth × ``felt(arrival)`` before each."""
    headway: Floats
    blocked: Floats
    """These two are P × I. A lane that the phase holds at red has a headway of 0."""
    around: Floats
    """3 × I: how full the next lanes are, how near to blocking, and the vehicles that this one holds back."""
    expected: Floats
    """For the lane in hand, the vehicles that are expected in each second."""


def no_intentions(episodes: int, roads: Roads) -> Intentions:
    lanes = episodes, len(roads.room)
    leaving, capacity = np.zeros((2, *lanes, LONGEST_PLAN + SOON))
    return Intentions(np.zeros(lanes, dtype=np.int64), leaving, capacity + 1 / roads.headway[:, None])


def no_queues(roads: Roads) -> Queues:
    _, phases, lanes = roads.rate.shape
    (arrival, size, worth), (headway, blocked) = np.zeros((3, lanes, LONGEST)), np.zeros((2, phases, lanes))
    sums, expected = np.zeros((lanes, LONGEST + 1, 3)), np.zeros(LONGEST_PLAN)
    return Queues(
        np.zeros(lanes, dtype=np.int64),
        arrival,
        size,
        worth,
        sums,
        headway,
        blocked,
        np.zeros((3, lanes)),
        expected,
    )


@part
def felt(model: Model, time: float) -> float:
    """The seconds until ``time``, later ones counting for less."""
    return time * model.patience / (model.patience + time)


@part
def _add(queues: Queues, place: int, arrival: float, size: float, worth: float) -> None:
    k = queues.length[place]
    if k < LONGEST:
        queues.arrival[place, k] = max(arrival, queues.arrival[place, k - 1]) if k else arrival
        queues.size[place, k], queues.worth[place, k] = size, worth
        queues.length[place] = k + 1


@part
def _list_seen(model: Model, look: Look, at: tuple[int, int], place: int, end: int, queues: Queues) -> None:
    ahead = 0.0
    for vehicle in range(look.first[at], look.first[at] + look.vehicles[at]):
        aside = look.speed[vehicle] < STANDING_SPEED and look.distance[vehicle] > ahead + 4 * SPACING
        size, ahead = model.aside if aside else 1.0, look.distance[vehicle]
        if look.arrival[vehicle] < end:
            _add(queues, place, look.arrival[vehicle], size, size * look.weight[vehicle])


@part
def _expect(
    roads: Roads, now: int, belief: Belief, told: Intentions, at: tuple[int, int], end: int, expected: Floats
) -> None:
    """By the second: the vehicles that the signals before have sent, or plan to."""
    (episode, lane), links, edge = at, roads.sources, int(belief.edge[at]) - now
    for second in range(edge, end):
        expected[second] = 0.0
    for link in range(links.first[lane], links.first[lane + 1]):
        source, drive = links.other[link], int(links.seconds[link] + 0.5)
        share, age = links.share[link] * belief.taken[at], now - told.made[episode, source]
        for second in range(max(edge, drive - now), min(end, drive + SOON)):
            expected[second] += share * belief.left[episode, source, (now + second - drive) % RING]
        for second in range(max(edge, drive), min(end, drive + LONGEST_PLAN - age)):
            expected[second] += share * told.leaving[episode, source, age + second - drive]


@part
def _list_unseen(
    model: Model, look: Look, belief: Belief, at: tuple[int, int], place: int, end: int, queues: Queues
) -> None:
    """The hidden queue and those waiting to enter, and then ``queues.expected`` and the mean flow."""
    edge, waiting = int(belief.edge[at]) - look.time, belief.hidden[at] + look.backlog[at]
    for k in range(min(int(np.ceil(waiting)), LONGEST // 2) * (edge < end)):
        size = min(waiting - k, 1.0)
        _add(queues, place, float(edge), size, size)
    size = worth = moment = 0.0
    for second in range(edge, end):
        more = queues.expected[second] + belief.flow[at]
        size, moment = size + more, moment + more * (second + 0.5)
        worth += queues.expected[second] + model.usual * belief.flow[at]
        if size > SLIGHT and (second - edge) % BIN == BIN - 1:
            _add(queues, place, moment / size, size, worth)
            size = worth = moment = 0.0


@part
def _wait_for_room(
    roads: Roads,
    model: Model,
    now: int,
    belief: Belief,
    told: Intentions,
    at: tuple[int, int],
    share: float,
    place: int,
    end: int,
    queues: Queues,
) -> None:
    """Hold entries back until the next signal's lane ``at``, which takes ``share`` of them, has room."""
    episode, lane = at
    room = max(model.storage * roads.room[lane] - belief.load[at], 0.0) + 0.5
    wave = model.wave * SPACING * min(belief.load[at], roads.room[lane])
    age, second, ready = now - told.made[at], 0, 0.0
    for k in range(queues.length[place]):
        room -= share * queues.size[place, k]
        while room < 0 and ready < end:
            room += told.capacity[episode, lane, min(age + second, LONGEST_PLAN)]
            ready, second = second + wave, second + 1
        queues.arrival[place, k] = max(queues.arrival[place, k], ready)


@part
def _fullness(roads: Roads, belief: Belief, at: tuple[int, int]) -> float:
    return min(belief.load[at] / roads.room[at[1]], 1.0)


@part
def line_up(
    roads: Roads,
    model: Model,
    look: Look,
    belief: Belief,
    told: Intentions,
    episode: int,
    signal: int,
    end: int,
    queues: Queues,
) -> None:
    """Fill in a signal's queues for a plan that covers ``end`` seconds."""
    now, links = look.time, roads.targets
    for place in range(roads.incoming.shape[1]):
        lane, queues.length[place] = roads.incoming[signal, place], 0
        for phase in range(roads.phases[signal]):
            here, rate = (episode, signal, phase, place), roads.rate[signal, phase, place]
            moved = (
                rate * (TRUST + belief.offered[here] - belief.stalled[here]) / (TRUST + belief.offered[here])
            )
            queues.headway[phase, place] = roads.headway[lane] / max(moved, 0.05) if rate > 0 else 0.0
            queues.blocked[phase, place] = belief.blocked[here] - now
        if lane < 0:
            continue
        at, ahead, blockage, behind = (episode, lane), 0.0, 0.0, 0.0
        _list_seen(model, look, at, place, end, queues)
        _expect(roads, now, belief, told, at, end, queues.expected)
        _list_unseen(model, look, belief, at, place, end, queues)
        for link in range(links.first[lane], links.first[lane + 1]):
            there = episode, links.other[link]
            share = links.share[link] * belief.taken[there]
            _wait_for_room(roads, model, now, belief, told, there, share, place, end, queues)
            full = _fullness(roads, belief, there)
            ahead, blockage = ahead + share * full, max(blockage, links.share[link] * full**4)
        full = 0.0
        for link in range(roads.sources.first[lane], roads.sources.first[lane + 1]):
            full = _fullness(roads, belief, at)
            behind += roads.sources.share[link] * belief.load[episode, roads.sources.other[link]] * full**4
        queues.around[0, place], queues.around[1, place], queues.around[2, place] = ahead, blockage, behind
        worth = (1 + model.full * full * full) * (1 - model.ahead * min(ahead, 1.0))
        if look.vehicles[at] and queues.length[place]:
            queues.worth[place, 0] += model.urgency * min(look.waited[look.first[at]] / LONG_WAIT, 4.0) ** 2
        for k in range(queues.length[place]):
            queues.worth[place, k] *= worth
            before, after, own = queues.sums[place, k], queues.sums[place, k + 1], queues.worth[place, k]
            after[0], after[1] = before[0] + queues.size[place, k], before[1] + own
            after[2] = before[2] + own * felt(model, queues.arrival[place, k])
