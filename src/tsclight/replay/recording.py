"""An episode, kept small enough to put in a web page.

A vehicle's trip is cut into *legs*, each on one track. A leg holds where it starts, and then one byte a
second for the distance moved. Stored vehicle by vehicle, those bytes are long runs that compress well.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tsclight.arrays import Array, Floats, Ints
from tsclight.env.evaluation.metrics import travel_time
from tsclight.errors import TsclightError
from tsclight.replay.events import Notice, notices
from tsclight.scenarios.geometry import offsets
from tsclight.scenarios.scenario import Scenario

if TYPE_CHECKING:
    from tsclight.env import Env

MARK = 0.25
"""Positions are rounded to marks this many metres apart."""
BYTE = 255


@dataclass(frozen=True, eq=False)
class Recording:
    """One episode. Time counts from 0, when the roads are empty, to ``seconds``.

    Attributes:
        entry: for each vehicle, the first time at which it is on the road.
        length: of each vehicle, in metres.
        legs: how many legs each vehicle has. They follow each other in the ``leg_`` arrays.
        leg_mark: where on its track each leg starts.
        moves: for each second of each leg, the marks passed since the second before; 0 in its first.
        lights: seconds × intersections, the phase in force from each time to the next.
        running: at each time, the vehicles on the road.
        queued: those of them that stand on a lane.
        waiting: the vehicles that have yet to get in.
        travel_time: the episode's, in seconds; None if it was not played to its end.
        about: what is shown under the name, after the scenario's.
        vehicle_class: of each vehicle, or empty if the simulator does not tell.
        queues: (seconds + 1) × roads, the vehicles that stand on each.
        events: what disturbed the episode.
        warnings: the episode's own, such as of gridlock.
    """

    name: str
    scenario: Scenario
    entry: Ints
    length: Floats
    legs: Ints
    leg_track: Ints
    leg_mark: Ints
    leg_seconds: Ints
    moves: Array
    lights: Ints
    running: Ints
    queued: Ints
    waiting: Ints
    travel_time: float | None = None
    about: str = ""
    vehicle_class: Array = field(default_factory=lambda: np.zeros(0, str))
    queues: Array | None = None
    events: Sequence[Notice] = ()
    warnings: Sequence[str] = ()

    @property
    def seconds(self) -> int:
        return len(self.lights)

    @property
    def road_queues(self) -> Array:
        """``queues``, or zeros if none were recorded."""
        shape = self.seconds + 1, len(self.scenario.roadnet.roads)
        return np.zeros(shape, np.uint16) if self.queues is None else self.queues

    @cached_property
    def junction_queues(self) -> Array:
        """(seconds + 1) × intersections: the vehicles that stand on the roads into each."""
        sums = np.zeros((len(self.scenario.roadnet.intersections), self.seconds + 1), np.uint16)
        for node, queue in zip(self.scenario.tracks.road_end, self.road_queues.T, strict=True):
            sums[node] += queue
        return sums.T

    def at(self, time: int) -> tuple[Ints, Ints, Floats]:
        """The vehicles on the road at ``time``, in order of number, with their tracks and positions."""
        vehicle, start, first_move = self._legs
        leg = np.flatnonzero((start <= time) & (time < start + self.leg_seconds))
        moved = self._odometer[first_move[leg] + time - start[leg]] - self._odometer[first_move[leg]]
        return vehicle[leg], self.leg_track[leg], (self.leg_mark[leg] + moved) * MARK

    @cached_property
    def _legs(self) -> tuple[Ints, Ints, Ints]:
        """Each leg's vehicle, first time and first place in ``moves``."""
        vehicle = np.repeat(np.arange(len(self.legs)), self.legs)
        first_move = offsets(self.leg_seconds)[:-1]
        into_trip = first_move - first_move[offsets(self.legs)[vehicle]]
        return vehicle, self.entry[vehicle] + into_trip, first_move

    @cached_property
    def _odometer(self) -> Array:
        # It wraps round, but a leg covers less than 2¹⁶ marks, so differences within one are right.
        return np.cumsum(self.moves, dtype=np.uint16)


_TRAIL = np.dtype(
    [
        ("track", "i8"),
        ("mark", "i8"),
        ("leg_start", "i8"),
        ("seconds", "i8"),
        ("length", "f8"),
        ("class", "U16"),
    ]
)


class Recorder:
    """Records the first episode of an environment: pass it as ``on_second``, then call ``finish``."""

    def __init__(self) -> None:
        self._scenario: Scenario | None = None
        self._trails = np.zeros(0, _TRAIL)
        self._legs: list[Ints] = []
        self._moves: list[tuple[Ints, Array]] = []
        self._lights: list[Ints] = []
        self._counts = [(0, 0, 0)]
        self._travel_time: float | None = None
        self._queues: list[Array] = []
        self._events: list[Notice] = []

    def __call__(self, env: "Env") -> None:
        tracks, poses, lanes = env.scenario.tracks, env.simulator.poses(), env.simulator.lanes()
        if self._scenario is None:
            self._scenario, self._events = env.scenario, notices(env.effects[0], tracks, env.protocol.horizon)
        self._lights.append(env.lights[0].astype(np.uint16))
        self._counts.append((len(poses.vehicle), int(lanes.queue[0].sum()), int(lanes.backlog[0].sum())))
        queues = np.bincount(tracks.lane_road, lanes.queue[0])
        self._queues.append(np.minimum(queues, 2**16 - 1).astype(np.uint16))
        if len(self._lights) == env.protocol.horizon:
            self._travel_time = float(travel_time(env.simulator.totals())[0])

        time, vehicle = len(self._lights), poses.vehicle
        if (highest := int(vehicle.max(initial=0))) >= len(self._trails):
            self._trails = np.concatenate([self._trails, np.zeros(highest + 1, _TRAIL)])
        trails = self._trails
        mark = np.rint(poses.position / MARK).astype(np.int64)
        move = mark - trails["mark"][vehicle]
        new = vehicle[trails["seconds"][vehicle] == 0]
        if (classes := env.simulator.classes(0, new)) is not None:
            trails["class"][new] = classes
        new_leg = (
            (trails["seconds"][vehicle] == 0)
            | (trails["track"][vehicle] != poses.track)
            | (time - trails["leg_start"][vehicle] == BYTE)
            | (move < 0)
            | (move > BYTE)
        )
        starting = vehicle[new_leg]
        self._legs.append(
            np.stack([starting, np.full_like(starting, time), poses.track[new_leg], mark[new_leg]])
        )
        self._moves.append((vehicle.astype(np.int32), np.where(new_leg, 0, move).astype(np.uint8)))
        trails["leg_start"][starting] = time
        trails["track"][starting] = poses.track[new_leg]
        trails["length"][starting] = poses.length[new_leg]
        trails["mark"][vehicle] = mark
        trails["seconds"][vehicle] += 1

    def finish(self, name: str, about: str = "", warnings: Sequence[str] = ()) -> Recording:
        """What has been recorded, under the name that the page and the GIF show, with ``Env.warnings``."""
        if self._scenario is None:
            raise TsclightError(f"There is nothing to replay for {name}: no second was recorded.")
        seconds = self._trails["seconds"]
        moves = np.empty(seconds.sum(), np.uint8)
        cursor = offsets(seconds)
        for vehicles, moved in self._moves:
            moves[cursor[vehicles]] = moved
            cursor[vehicles] += 1

        table = np.concatenate(self._legs, axis=1)
        vehicle, start, track, mark = table[:, np.argsort(table[0], kind="stable")]
        seen, first_leg, legs = np.unique(vehicle, return_index=True, return_counts=True)
        entry = start[first_leg]
        end = np.roll(start, -1)
        end[first_leg + legs - 1] = entry + seconds[seen]
        running, queued, waiting = np.array(self._counts).T
        return Recording(
            name=name,
            scenario=self._scenario,
            entry=entry,
            length=self._trails["length"][seen],
            legs=legs,
            leg_track=track,
            leg_mark=mark,
            leg_seconds=end - start,
            moves=moves,
            lights=np.stack(self._lights).astype(np.int64),
            running=running,
            queued=queued,
            waiting=waiting,
            travel_time=self._travel_time,
            about=about,
            vehicle_class=self._trails["class"][seen],
            queues=np.stack([0 * self._queues[0], *self._queues]),
            events=self._events,
            warnings=warnings,
        )
