"""The running sums of one SUMO episode, kept from its frames."""

import numpy as np

from tsclight.arrays import Array, Floats, Ints
from tsclight.scenarios.tracks import Tracks
from tsclight.simulators.base import STANDING_SPEED, Lanes, Poses, Totals, Vehicles
from tsclight.simulators.builtin.compiling import kernel
from tsclight.simulators.sumo.episode import Frames

_VEHICLE = np.dtype(
    [(name, "f8") for name in ("length", "max_speed", "factor", "speed", "stood")]
    + [(name, "i8") for name in ("seen", "road", "approached")]
)
_VEHICLES, _QUEUE, _BACKLOG, _VEHICLE_SECONDS, _QUEUE_SECONDS, _BACKLOG_SECONDS, _DISTANCE, _IDEAL = range(8)
"""The fields of ``Lanes``."""
_TRAVEL, _APPROACH, _XLIGHT, _APPROACHED, _FINISHED, _RUNNING, _WAITING, _MAX_WAITING = range(8)
"""The fields of ``Totals``."""


class Books:
    """``Simulator``'s readings for one episode. Frames may be taken in ahead, and entered bit by bit.

    Attributes:
        classes: each vehicle's, by its number.
        emitted: the fields of ``Emitted``.
    """

    def __init__(self, tracks: Tracks, lane_signal: Ints) -> None:
        self._network = tracks.lane_road, tracks.first_lane, tracks.lane_speed, lane_signal
        self._sums = np.zeros((len(Lanes._fields), tracks.lanes))
        self._totals = np.zeros(len(Totals._fields))
        self._fleet = np.zeros(0, _VEHICLE)
        self._left = np.zeros((0, lane_signal.max(initial=0) + 1), dtype=np.int32)
        self.classes = np.zeros(0, "U16")
        self.emitted: Floats = np.zeros((2, tracks.lanes))
        self._time = 0
        empty = np.zeros(0, dtype=np.int64)
        self.take(Frames(np.zeros(1, np.int64), empty.reshape(2, 0), np.zeros((2, 0)), empty, empty, [], []))

    def take(self, frames: Frames) -> None:
        """Hold the frames of the next seconds."""
        self._frames, self._second = frames, 0
        self._found = np.empty((3, frames.rows.shape[1]))
        self._now = self._on_lanes = slice(0)
        if not frames.entered:
            return
        if (most := max(frames.entered)[0]) >= len(self._fleet):
            self._fleet = np.concatenate([self._fleet, np.zeros(most + 1, _VEHICLE)])
            self._left = np.concatenate([self._left, np.zeros((most + 1, self._left.shape[1]), np.int32)])
            self.classes = np.concatenate([self.classes, np.zeros(most + 1, self.classes.dtype)])
        for number, length, max_speed, factor, vehicle_class in frames.entered:
            self.classes[number] = vehicle_class
            self._fleet[number] = length, max_speed, factor, 0, 0, 0, -1, 0

    def enter(self, seconds: int) -> None:
        """Go on by so many of them."""
        frames, start = self._frames, self._second
        end_of_lanes = _enter(
            (frames.first, frames.rows, frames.motion, frames.counts, frames.entrances),
            self._network,
            (self._sums, self._totals, self._left, self._found),
            self._fleet,
            start,
            start + seconds,
            self._time,
        )
        self.emitted = sum(frames.emitted[start : start + seconds], self.emitted)
        self._second, self._time = start + seconds, self._time + seconds
        first, end = frames.first[self._second - 1 : self._second + 1].tolist()
        self._now, self._on_lanes = slice(first, end), slice(first, end_of_lanes)

    def lanes(self) -> Floats:
        """The fields of ``Lanes``."""
        return self._sums

    def totals(self) -> Floats:
        """The fields of ``Totals``."""
        return self._totals

    def vehicles(self) -> Vehicles:
        frames, rows = self._frames, self._on_lanes
        return Vehicles(frames.rows[1, rows], *frames.motion[:, rows], *self._found[:, rows])

    def vehicle_numbers(self) -> Ints:
        return self._frames.rows[0, self._on_lanes]

    def poses(self) -> Poses:
        vehicle, track = self._frames.rows[:, self._now]
        position, speed = self._frames.motion[:, self._now]
        return Poses(vehicle, track, position, speed, self._fleet["length"][vehicle])


@kernel
def _enter(
    frames: tuple[Ints, Ints, Floats, Ints, Ints],
    network: tuple[Ints, Ints, Floats, Ints],
    books: tuple[Floats, Floats, Array, Floats],
    fleet: Array,
    start: int,
    end: int,
    time: int,
) -> int:
    """Enter these seconds, and return the row at which the last one's vehicles on lanes end.

    ``left`` is vehicles × signals: the second after each was last on the signal's lanes, or 0.
    ``found`` gets each row's top speed, acceleration and waiting time.
    """
    (first, rows, motion, counts, entrances), (lane_road, first_lane, lane_speed, lane_signal) = (
        frames,
        network,
    )
    sums, totals, left, found = books
    waiting = end_of_lanes = 0
    for second in range(start):
        waiting += counts[second, 2]
    for second in range(start, end):
        time += 1
        for lane in range(len(lane_road)):
            if lane_signal[lane] >= 0:  # these count a second late
                totals[_APPROACH] += sums[_VEHICLES, lane]
                totals[_XLIGHT] += sums[_VEHICLES, lane]
            sums[_VEHICLES, lane] = sums[_QUEUE, lane] = sums[_BACKLOG, lane] = 0.0
        end_of_lanes = first[second]
        for row in range(first[second], first[second + 1]):
            number, lane, speed = rows[0, row], rows[1, row], motion[1, row]
            vehicle = fleet[number]
            found[1, row] = speed - vehicle.speed if vehicle.seen else 0.0
            vehicle.speed, vehicle.seen = speed, 1
            if lane >= len(lane_road):
                vehicle.road = -1
                continue
            end_of_lanes, standing, signal = row + 1, speed < STANDING_SPEED, lane_signal[lane]
            vehicle.stood = vehicle.stood * (vehicle.road == lane_road[lane]) + standing
            vehicle.road = lane_road[lane]
            found[0, row] = min(vehicle.max_speed, vehicle.factor * lane_speed[lane])
            found[2, row] = vehicle.stood
            sums[_VEHICLES, lane] += 1
            sums[_QUEUE, lane] += standing
            sums[_VEHICLE_SECONDS, lane] += 1
            sums[_QUEUE_SECONDS, lane] += standing
            sums[_DISTANCE, lane] += speed
            sums[_IDEAL, lane] += found[0, row]
            if signal >= 0:
                totals[_MAX_WAITING] = max(totals[_MAX_WAITING], vehicle.stood)
                totals[_APPROACHED] += 1 - vehicle.approached
                if left[number, signal]:
                    totals[_XLIGHT] += time - left[number, signal]
                vehicle.approached, left[number, signal] = 1, time + 1
        for place in range(waiting, waiting + counts[second, 2]):
            road = entrances[place]
            if road >= 0:  # SUMO chooses the lane only on entry
                for lane in range(first_lane[road], first_lane[road + 1]):
                    sums[_BACKLOG, lane] += 1 / (first_lane[road + 1] - first_lane[road])
                    sums[_BACKLOG_SECONDS, lane] += 1 / (first_lane[road + 1] - first_lane[road])
        waiting += counts[second, 2]
        totals[_FINISHED], totals[_RUNNING] = counts[second, 0], counts[second, 1]
        totals[_WAITING] = counts[second, 2]
        totals[_TRAVEL] += counts[second, 1] + counts[second, 2]
    return end_of_lanes
