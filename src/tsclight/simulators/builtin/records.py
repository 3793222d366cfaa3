"""The arrays that the engine works on. Units are metres and seconds; a ``step`` counts from the reset."""

from typing import Any, NamedTuple

import numpy as np

from tsclight.arrays import Array
from tsclight.simulators.base import Lanes

Record = Any
"""One element of a structured array. In compiled code its fields are attributes, and it is a reference."""

NONE = -1
GOAL, STRANDED = -1, -2
"""In place of a next track: the route ends here, or it goes on only from another lane of this road."""
NEW, WAITING, RUNNING, GONE = 0, 1, 2, 3
"""A vehicle's status: made; in a lane's waiting line; on the road; finished, or without a valid route."""
NEVER = 2**31 - 1


def _record(floats: str = "", ints: str = "") -> np.dtype[np.void]:
    return np.dtype([(n, "f8") for n in floats.split()] + [(n, "i4") for n in ints.split()], align=True)


TRACK = _record(
    "length limit allowed",  # allowed is the limit, or less during a slowdown
    "first last "  # a lane's links in Network.exits, or a link's crossings in Network.crossings
    "index road_lanes signal closed "  # of a lane
    "start_lane end_lane rank intersection green_row",  # of a link
)
CROSSING = _record("distance foe_distance", "foe_link foe_green_row")
"""One side of a crossing: how far along its own link it lies, and how far along the other link."""

KIND = _record(
    "length max_pos_acc max_neg_acc usual_pos_acc usual_neg_acc min_gap max_speed headway_time "
    "start_speed imposed_speed "  # imposed_speed is NaN unless a program has set the vehicle's speed
    "reach clear_gap clear_road"  # see trips.kind_table
)
ARRIVAL = _record(ints="step flow kind route")

VEHICLE = _record(
    "free_seconds",  # what the tracks behind it would have taken at top speed
    "status priority same_bucket kind entry_step next_in_line "
    "leg sighted_leg "  # its place in Trips.routes: now, and when it last found its leader
    "previous_track moved_step blocker blocked_step stops "
    "last_visit visited_low visited_high",  # see books.note_signal
)
SLOT = _record(ints="vehicle kind next since")
"""A place on a track: who is there, and its next track. It has stood ``step - since`` steps on this one."""
MOTION = _record("x v")
BLOCK = _record("settled_top_speeds", "head count start end settled admitted_step first_in_line last_in_line")
"""A track's vehicles are the slots ``head:head + count``, head first, within its own ``start:end``.

The first ``settled`` of them are a queue that cannot move before its head does.
"""
LANE = _record(" ".join(Lanes._fields))
VISIT = _record(ints="signal left earlier")
"""A vehicle's time at a signal: the step after which it last left, and its visit to the signal before."""
MOVER = _record("x v old_v", "track slot vehicle kind")
BLOCKED = _record(ints="vehicle blocker")
COUNTERS = _record(
    "finished_seconds xlight_steps",
    "step arrived made placed running waiting finished slots_used visits_used movers blocked word disturbed "
    "approached open_visits longest_wait",
)


_SHARED = np.zeros(0)
"""Stands for one row that all episodes share. ``Episodes`` fills it in."""


class Network(NamedTuple):
    """The roads. Tracks are numbered as in ``Scenario.tracks``."""

    tracks: Array
    exits: Array
    """The links that leave each lane, as tracks."""
    crossings: Array
    green: Array
    """Whether a link is green in a phase: ``green[link.green_row + phase]``. Its last row is all red."""
    phase_count: Array
    lanes: int
    own_tracks: Array = _SHARED
    """What a step reads in place of ``tracks``: one row for all episodes, or a row for each."""


class Trips(NamedTuple):
    """Who drives where and when."""

    kinds: Array
    routes: Array
    """See ``trips.RouteTable``."""
    arrivals: Array
    """One schedule, or several end to end. Each episode reads on from its own ``counters.arrived``."""
    dt: float
    own_routes: Array = _SHARED
    """Likewise for ``routes``."""


class State(NamedTuple):
    """Everything that changes. In a batch, each array has the episodes as its first axis."""

    counters: Array
    words: Array
    """The state of the random number generator."""
    buckets: Array
    """A hash table of vehicles by priority, chained by ``same_bucket``."""
    vehicles: Array
    blocks: Array
    occupied: Array
    """A bit for each track that holds a vehicle."""
    lined_up: Array
    """A bit for each lane that has a waiting line."""
    claims: Array
    """For each link, who may be claiming its crossings: see ``claims``."""
    lanes: Array
    slots: Array
    motion: Array
    """2 × slots. A step reads ``motion[step % 2]`` and writes the other."""
    visits: Array
    movers: Array
    blocked: Array
    order: Array
    """Scratch space, a number for each vehicle."""


class World(NamedTuple):
    """One episode during one step: what every stage is given."""

    net: Network
    trips: Trips
    state: State
    counters: Record
    before: Array
    """Each slot's motion before anyone moves."""
    after: Array
    phases: Array
    """Of each intersection."""
    step: int
    dt: float
