"""The running sums that rewards and metrics are made from. They have no effect on the traffic."""

from tsclight.simulators.base import STANDING_SPEED
from tsclight.simulators.builtin.compiling import part
from tsclight.simulators.builtin.records import NEVER, NONE, Record, World


@part
def count_on_lane(books: Record, vehicles: int, standing: int, speeds: float, top_speeds: float) -> None:
    """Add vehicles that are on a lane after this step."""
    books.vehicles += vehicles
    books.queue += standing
    books.vehicle_seconds += vehicles
    books.queue_seconds += standing
    books.distance += speeds
    books.ideal_distance += top_speeds


@part
def note_stop(w: World, slot: Record, old_v: float, new_v: float) -> None:
    if new_v < STANDING_SPEED and old_v >= STANDING_SPEED:
        w.state.vehicles[slot.vehicle].stops += 1


@part
def note_track(w: World, vehicle: Record, track: int) -> None:
    """A vehicle has driven the whole of a track. A link counts as part of the lane that it leaves."""
    here = w.net.tracks[track]
    limit = here.limit if track < w.net.lanes else w.net.tracks[here.start_lane].limit
    vehicle.free_seconds += here.length / min(w.trips.kinds[vehicle.kind].max_speed, limit)


@part
def note_signal(w: World, vehicle: Record, old: int, new: int) -> None:
    """Record that a vehicle has gone from the incoming lanes of one signal to another's, either ``NONE``.

    ``xlight_steps`` sums each visit's last leaving less its first coming. A visit that has never been left
    is *open*: the present time stands for its leaving.
    """
    if old == new:
        return
    counters, visits, now = w.counters, w.state.visits, w.step + 1
    if old >= 0:
        visit = visits[_visit(w, vehicle, old)]
        if visit.left == NEVER:
            counters.open_visits -= 1
            counters.xlight_steps += now
        else:
            counters.xlight_steps += now - visit.left
        visit.left = now
    if new >= 0 and (_first_of_its_bit(vehicle, new) or _visit(w, vehicle, new) < 0):
        counters.approached += vehicle.last_visit == NONE
        counters.open_visits += 1
        counters.xlight_steps -= now
        visit = visits[counters.visits_used]
        visit.signal, visit.left, visit.earlier = new, NEVER, vehicle.last_visit
        vehicle.last_visit = counters.visits_used
        counters.visits_used += 1


@part
def _first_of_its_bit(vehicle: Record, signal: int) -> bool:
    """Mark a signal as visited, on one of 64 bits. If it was clear, there is no earlier visit to look for."""
    visited = (vehicle.visited_high << 32) | (vehicle.visited_low & 0xFFFFFFFF)
    marked = visited | (1 << (signal & 63))
    vehicle.visited_high, vehicle.visited_low = marked >> 32, marked
    return marked != visited


@part
def _visit(w: World, vehicle: Record, signal: int) -> int:
    visit = vehicle.last_visit
    while visit >= 0 and w.state.visits[visit].signal != signal:
        visit = w.state.visits[visit].earlier
    return visit
