"""Every vehicle's new speed and position.

One rule moves them all, but most of its terms bind only near the end of a track. So a track is taken from
its head back in three ways: near the end by the whole rule, a queue behind a head at rest not at all, and the
open road by car following alone.
"""

import numpy as np

from tsclight.simulators.base import STANDING_SPEED
from tsclight.simulators.builtin.claims import CLEAR_OF_JUNCTION
from tsclight.simulators.builtin.compiling import part, whole
from tsclight.simulators.builtin.following import following_speed, leader_beyond, safe_speed, stays_queued
from tsclight.simulators.builtin.junctions import junction_speed
from tsclight.simulators.builtin.pointers import prefetch
from tsclight.simulators.builtin.records import STRANDED, Record, World
from tsclight.simulators.builtin.running_sums import count_on_lane, note_stop
from tsclight.simulators.builtin.storage import list_bits

SPEED_CAP = 100.0
FIT_IN_CACHE = 300
"""So many occupied tracks stay in the processor's cache from step to step."""


@part
def drive(w: World) -> None:
    """Write everyone's new motion, and list those who pass the end of their track."""
    order = w.state.order
    count = list_bits(w.state.occupied, order)
    for turn in range(count):
        if count > FIT_IN_CACHE and turn + 6 < count:
            _fetch_early(w, order[turn + 2], order[turn + 4], order[turn + 6])
        _drive_track(w, order[turn])


@part
def _fetch_early(w: World, near: int, middle: int, far: int) -> None:
    """Ask for memory some tracks early, which a large network would otherwise wait for."""
    state = w.state
    prefetch(state.blocks[far])
    prefetch(w.net.tracks[far])
    prefetch(state.lanes[min(far, w.net.lanes - 1)])
    head = state.blocks[middle].head
    prefetch(state.slots[head])
    prefetch(w.before[head])
    prefetch(w.after[head])
    prefetch(w.net.tracks[max(state.slots[state.blocks[near].head].next, 0)])


@part
def _drive_track(w: World, track: int) -> None:
    here, block, is_lane = w.net.tracks[track], w.state.blocks[track], track < w.net.lanes
    if is_lane:
        w.state.lanes[track].vehicles = w.state.lanes[track].queue = 0.0
    place, end = whole(block.head), block.head + block.count
    while place < end:
        kind = w.trips.kinds[w.state.slots[place].kind]
        if is_lane and here.length - w.before[place].x >= kind.clear_road:
            place = _drive_open_road(w, track, place, end)
        elif _drive_near_end(w, track, place, kind) and is_lane and place == block.head:
            place += _hold_queue(w, track)
        else:
            block.settled = 0 if place == block.head else block.settled
            place += 1


@part
def _moved(kind: Record, x: float, v: float, bound: float, dt: float) -> tuple[float, float]:
    """The position and speed after a step under this bound, which includes the track's limit."""
    new_v = max(
        min(min(kind.max_speed, SPEED_CAP, v + kind.max_pos_acc * dt), bound), v - kind.max_neg_acc * dt
    )
    if new_v < 0:
        return x + 0.5 * v * v / kind.max_neg_acc, 0.0
    return x + (v + new_v) * dt / 2, new_v


@part
def _drive_near_end(w: World, track: int, place: int, kind: Record) -> bool:
    """Move one vehicle by the whole rule. Returns whether it was at rest and still is."""
    here, slot, kinds = w.net.tracks[track], w.state.slots[place], w.trips.kinds
    x, v = w.before[place].x, w.before[place].v
    bound = here.allowed if np.isnan(kind.imposed_speed) else min(here.allowed, kind.imposed_speed)
    if track >= w.net.lanes or (here.length - x <= kind.reach and slot.next >= 0):
        bound = min(bound, junction_speed(w, track, place, kind))
    elif slot.next == STRANDED:
        bound = min(bound, safe_speed(v, 0.0, 1.0, kind.max_neg_acc, here.length - x, kind.min_gap, w.dt))

    if v > 0 or bound > 0:  # or else it stays, whoever leads
        if place == w.state.blocks[track].head:
            leader, gap = leader_beyond(w, track, place)
        else:
            leader = place - 1
            gap = w.before[leader].x - kinds[w.state.slots[leader].kind].length - x
        if gap < kind.clear_gap:
            leader_kind = kinds[w.state.slots[leader].kind]
            bound = min(bound, following_speed(kind, v, leader_kind, w.before[leader].v, gap, w.dt))

    x, new_v = _moved(kind, x, v, bound, w.dt)
    w.after[place].x, w.after[place].v = x, new_v
    if x > here.length:
        mover = w.state.movers[w.counters.movers]
        mover.track, mover.slot, mover.vehicle, mover.kind = track, place, slot.vehicle, slot.kind
        mover.x, mover.v, mover.old_v = x, new_v, v
        w.counters.movers += 1
        return False
    note_stop(w, slot, v, new_v)
    if track < w.net.lanes:
        slot.since += new_v >= STANDING_SPEED
        count_on_lane(w.state.lanes[track], 1, new_v < STANDING_SPEED, new_v, min(kind.max_speed, here.limit))
    return v == 0 and new_v == 0


@part
def _hold_queue(w: World, lane: int) -> int:
    """Behind a head that stays at rest, find how far the standing queue goes, and return its length.

    Those in it need no look at the junction. That would only note their blockers, which matter for claimants
    alone. Both of their motions are the same, so once in the queue they cost nothing.
    """
    block, slots, kinds = w.state.blocks[lane], w.state.slots, w.trips.kinds
    if block.settled == 0:
        block.settled, block.settled_top_speeds = 1, 0.0
    while block.settled < block.count and w.before[block.head + block.settled].v == 0:
        place = block.head + block.settled
        kind, leader, x = kinds[slots[place].kind], kinds[slots[place - 1].kind], w.before[place].x
        gap = w.before[place - 1].x - leader.length - x
        if x - kind.length < CLEAR_OF_JUNCTION or not stays_queued(kind, leader, gap, w.dt):
            break
        w.after[place].x, w.after[place].v = x, 0.0
        block.settled += 1
        block.settled_top_speeds += min(kind.max_speed, w.net.tracks[lane].limit)
    count_on_lane(w.state.lanes[lane], block.settled - 1, block.settled - 1, 0.0, block.settled_top_speeds)
    return block.settled


@part
def _drive_open_road(w: World, lane: int, first: int, end: int) -> int:
    """Move a run of vehicles of one kind that are far from the lane's end. Returns the slot after it."""
    slots, dt, block = w.state.slots, w.dt, w.state.blocks[lane]
    length, limit, number = w.net.tracks[lane].length, w.net.tracks[lane].limit, slots[first].kind
    kind = leader = w.trips.kinds[number]
    rear, u = np.inf, 0.0
    if first == block.head:
        block.settled = 0
    else:
        leader = w.trips.kinds[slots[first - 1].kind]
        rear, u = w.before[first - 1].x - leader.length, w.before[first - 1].v
    allowed = w.net.tracks[lane].allowed
    free = allowed if np.isnan(kind.imposed_speed) else min(allowed, kind.imposed_speed)

    place, standing, speeds = first, 0, 0.0
    while True:
        x, v, bound = w.before[place].x, w.before[place].v, free
        if rear - x < kind.clear_gap:
            if v + u == 0 and stays_queued(kind, leader, rear - x, dt):
                bound = 0.0
            else:
                bound = min(free, following_speed(kind, v, leader, u, rear - x, dt))
        new_x, new_v = _moved(kind, x, v, bound, dt)
        w.after[place].x, w.after[place].v = new_x, new_v
        slots[place].since += new_v >= STANDING_SPEED
        note_stop(w, slots[place], v, new_v)
        standing, speeds = standing + (new_v < STANDING_SPEED), speeds + new_v
        place, leader, rear, u = place + 1, kind, x - kind.length, v
        if place == end or slots[place].kind != number or length - w.before[place].x < kind.clear_road:
            break
    count_on_lane(
        w.state.lanes[lane], place - first, standing, speeds, (place - first) * min(kind.max_speed, limit)
    )
    return place
