"""How vehicles enter: they are made, choose a first lane, and wait in line until it has room."""

import numpy as np

from tsclight.arrays import Ints
from tsclight.simulators.builtin.claims import note_claims
from tsclight.simulators.builtin.compiling import part, whole
from tsclight.simulators.builtin.random_numbers import next_word
from tsclight.simulators.builtin.records import GONE, NEVER, NEW, NONE, RUNNING, WAITING, State, World
from tsclight.simulators.builtin.running_sums import note_signal
from tsclight.simulators.builtin.storage import add_tail, clear_bit, list_bits, set_bit


@part
def spawn(w: World) -> None:
    arrivals, counters = w.trips.arrivals, w.counters
    while counters.arrived < len(arrivals) and arrivals[counters.arrived].step == w.step:
        make_vehicle(w.state, arrivals[counters.arrived].kind, arrivals[counters.arrived].route)
        counters.arrived += 1


@part
def make_vehicle(state: State, kind: int, route: int) -> None:
    """Make the next vehicle, with a priority that no living one has."""
    counters = state.counters[0]
    while True:
        priority = np.int32(next_word(state))
        bucket = priority & (len(state.buckets) - 1)
        other = state.buckets[bucket]
        while other >= 0 and (
            state.vehicles[other].priority != priority or state.vehicles[other].status == GONE
        ):
            other = state.vehicles[other].same_bucket
        if other < 0:
            break
    next_word(state)  # CityFlow picks the vehicle's thread with this one

    vehicle = state.vehicles[counters.made]
    vehicle.status, vehicle.priority, vehicle.kind, vehicle.leg = NEW, priority, kind, route
    vehicle.entry_step, vehicle.moved_step, vehicle.blocked_step = counters.step, NEVER, NEVER
    vehicle.previous_track = vehicle.blocker = vehicle.last_visit = vehicle.next_in_line = NONE
    vehicle.visited_low = vehicle.visited_high = vehicle.stops = 0
    vehicle.free_seconds = 0.0
    vehicle.same_bucket, state.buckets[bucket] = state.buckets[bucket], counters.made
    counters.made += 1


@part
def choose_first_lanes(w: World) -> None:
    """Put each new vehicle in a waiting line. They draw their lanes road by road."""
    state, routes, count = w.state, w.trips.routes, 0
    for number in range(w.counters.placed, w.counters.made):
        vehicle = state.vehicles[number]
        if routes[vehicle.leg] == 0:
            vehicle.status = GONE
        else:
            lane = whole(routes[vehicle.leg + 1])
            state.order[count] = (lane - w.net.tracks[lane].index) << 32 | number
            count += 1
    w.counters.placed = w.counters.made
    _shell_sort(state.order, count)

    for place in range(count):
        number = state.order[place] & 0xFFFFFFFF
        vehicle = state.vehicles[number]
        choices = routes[vehicle.leg]
        lane = routes[vehicle.leg + 1 + next_word(state) % choices]
        vehicle.leg = vehicle.sighted_leg = vehicle.leg + 1 + choices
        vehicle.status = WAITING
        block = state.blocks[lane]
        if state.lanes[lane].backlog == 0:
            block.first_in_line = number
            set_bit(state.lined_up, lane)
        else:
            state.vehicles[block.last_in_line].next_in_line = number
        block.last_in_line = number
        state.lanes[lane].backlog += 1
        w.counters.waiting += 1


@part
def _shell_sort(keys: Ints, count: int) -> None:
    gap = count
    while gap > 1:
        gap = (gap + 1) // 3
        for i in range(gap, count):
            key, place = keys[i], i
            while place >= gap and key < keys[place - gap]:
                keys[place] = keys[place - gap]
                place -= gap
            keys[place] = key


@part
def admit(w: World) -> None:
    """Let the first of each waiting line in, if its lane is open and has room."""
    state, kinds = w.state, w.trips.kinds
    for turn in range(list_bits(state.lined_up, state.order)):
        lane = state.order[turn]
        block, books = state.blocks[lane], state.lanes[lane]
        tail, kind = block.head + block.count - 1, kinds[state.vehicles[block.first_in_line].kind]
        has_room = block.count == 0 or w.before[tail].x > kinds[state.slots[tail].kind].length + kind.min_gap
        if has_room and not w.net.tracks[lane].closed:
            _enter(w, lane)
        books.backlog_seconds += books.backlog
        if books.backlog == 0:
            clear_bit(state.lined_up, lane)


@part
def _enter(w: World, lane: int) -> None:
    state, block, track = w.state, w.state.blocks[lane], w.net.tracks[lane]
    number = block.first_in_line
    vehicle = state.vehicles[number]
    vehicle.status = RUNNING
    block.first_in_line, block.admitted_step = vehicle.next_in_line, w.step
    state.lanes[lane].backlog -= 1
    w.counters.waiting -= 1
    w.counters.running += 1

    place = add_tail(state, lane)
    slot = state.slots[place]
    slot.vehicle, slot.kind, slot.since = number, vehicle.kind, w.step
    slot.next = w.trips.routes[vehicle.leg + track.index]
    w.before[place].x, w.before[place].v = 0.0, w.trips.kinds[vehicle.kind].start_speed
    note_claims(w, lane)
    note_signal(w, vehicle, NONE, track.signal)
