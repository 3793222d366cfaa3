"""How vehicles pass from track to track, and out of the network."""

from tsclight.simulators.base import STANDING_SPEED
from tsclight.simulators.builtin.claims import note_claims
from tsclight.simulators.builtin.compiling import part, whole
from tsclight.simulators.builtin.following import next_track
from tsclight.simulators.builtin.records import GONE, NONE, Record, World
from tsclight.simulators.builtin.running_sums import count_on_lane, note_signal, note_stop, note_track
from tsclight.simulators.builtin.storage import add_tail, copy_slot, remove


@part
def change_tracks(w: World) -> None:
    """Take those who have passed the end of their track off it, and put them where they have got to."""
    movers = w.state.movers
    for number in range(w.counters.movers):
        track, slot = movers[number].track, movers[number].slot
        if w.net.tracks[track].signal >= 0:
            w.counters.longest_wait = max(w.counters.longest_wait, w.step - w.state.slots[slot].since)
        remove(w.state, track, slot)
        note_claims(w, track)
    for number in range(w.counters.movers):
        mover = movers[number]
        vehicle = w.state.vehicles[mover.vehicle]
        track, leg = whole(mover.track), whole(vehicle.leg)
        while track >= 0 and mover.x > w.net.tracks[track].length:
            mover.x -= w.net.tracks[track].length
            note_track(w, vehicle, track)
            track, leg = next_track(w, track, leg)
        vehicle.previous_track, vehicle.moved_step = mover.track, w.step
        vehicle.leg = vehicle.sighted_leg = leg
        note_signal(
            w, vehicle, w.net.tracks[mover.track].signal, w.net.tracks[track].signal if track >= 0 else NONE
        )
        if track >= 0:
            _join(w, mover, track, leg)
        else:
            vehicle.status = GONE
            w.counters.running -= 1
            w.counters.finished += 1
            w.counters.finished_seconds += w.step * w.dt - vehicle.entry_step * w.dt
    w.counters.movers = 0


@part
def _join(w: World, mover: Record, track: int, leg: int) -> None:
    """Join a track at its tail, but ahead of those who came in this step and have not got as far."""
    state, here = w.state, w.net.tracks[track]
    place = add_tail(state, track)
    while (
        place > state.blocks[track].head
        and w.after[place - 1].x < mover.x
        and state.vehicles[state.slots[place - 1].vehicle].moved_step == w.step
    ):
        copy_slot(state, place - 1, place)
        place -= 1
    slot, standing = state.slots[place], whole(mover.v < STANDING_SPEED)
    slot.vehicle, slot.kind, slot.since = mover.vehicle, mover.kind, w.step + 1 - standing
    slot.next = next_track(w, track, leg)[0]
    w.after[place].x, w.after[place].v, w.before[place].v = mover.x, mover.v, mover.old_v
    note_stop(w, slot, mover.old_v, mover.v)
    note_claims(w, track)
    if track < w.net.lanes:
        top_speed = min(w.trips.kinds[mover.kind].max_speed, here.limit)
        count_on_lane(state.lanes[track], 1, standing, mover.v, top_speed)
