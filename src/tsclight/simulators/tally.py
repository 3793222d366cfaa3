"""Every reading of one episode, worked out from where its vehicles are after each step."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tsclight.arrays import Array, Ints
from tsclight.errors import TsclightError
from tsclight.scenarios.tracks import Tracks
from tsclight.simulators.base import STANDING_SPEED, Journeys, Lanes, Poses, Totals, Vehicles
from tsclight.simulators.departures import Departure


class VehicleState(NamedTuple):
    """Where a vehicle is after a step."""

    number: int
    """That of its ``Departure``."""
    track: int
    """A lane; or inside a junction, the number of lanes + a lane link."""
    position: float = 0.0
    """Metres from the start of the track to the front bumper."""
    speed: float = 0.0
    """In m/s."""
    waiting: bool = False
    """Whether it is still outside the network, waiting to enter by the lane ``track``."""
    next_link: int | None = None
    """The lane link that it will take, or -1 on its last road. None if that is not known."""


_STATE = np.dtype(list(zip(VehicleState._fields, ("i8", "i8", "f8", "f8", "?", "f8"), strict=True)))
_RECORD = np.dtype(
    [(name, "f8") for name in ("length", "max_speed", "speed", "acceleration", "stood", "delay")]
    + [("stops", "i8"), ("road", "i8"), ("made", "?"), ("approached", "?")]
)


class Tally:
    """The methods give ``Simulator``'s readings, as for a batch of this one episode.

    Args:
        source: what gives the vehicles' states, for messages.
    """

    def __init__(self, tracks: Tracks, lane_signal: Ints, departures: list[Departure], source: str) -> None:
        self._source = source
        self._lane_signal, self._lane_road = lane_signal, tracks.lane_road
        self._limit = np.concatenate([tracks.lane_speed, tracks.lane_speed[tracks.link_start_lane]])
        self._records = np.zeros(len(departures), _RECORD)
        for name in "length", "max_speed":
            self._records[name] = [getattr(each.vehicle_type, name) for each in departures]
        self.classes = np.array([each.vehicle_type.vehicle_class for each in departures], dtype=str)
        self._lanes = Lanes(*np.zeros((len(Lanes._fields), 1, tracks.lanes)))
        self._running = self._on_lanes = np.zeros(0, _STATE)
        self._last_on_approach: dict[tuple[int, int], int] = {}  # by vehicle and signal
        self._time = self._waiting = self._xlight_seconds = 0
        self._travel_seconds = self._longest_wait = 0.0

    def add(self, states: Iterable[VehicleState]) -> None:
        """Enter a step. ``states`` has every vehicle that is on the road after it, or waiting to enter."""
        rows = self._checked(states)
        waiting, running = rows[rows["waiting"]], rows[~rows["waiting"]]
        self._running = running[np.lexsort((-running["position"], running["track"]))]
        self._on_lanes = self._running[self._running["track"] < len(self._lane_road)]
        self._time, self._waiting = self._time + 1, len(waiting)
        self._travel_seconds += len(rows)
        self._records["made"][rows["number"]] = True
        self._records["delay"][waiting["number"]] += 1
        self._follow_vehicles()
        self._sum_lanes(waiting["track"])
        self._follow_approaches()

    def lanes(self) -> Lanes:
        return self._lanes

    def vehicles(self) -> Vehicles:
        rows, records = self._on_lanes, self._records[self._on_lanes["number"]]
        motion = rows["position"], rows["speed"], self._top_speed(rows), records["acceleration"]
        return Vehicles(rows["track"], *motion, records["stood"])

    def vehicle_numbers(self) -> Ints:
        return self._on_lanes["number"]

    def next_links(self) -> Ints | None:
        links = self._on_lanes["next_link"]
        return None if np.isnan(links).any() else links.astype(np.int64)

    def totals(self) -> Totals:
        lanes, running = self._lanes, len(self._running)
        figures = {
            "travel_seconds": self._travel_seconds,
            "approach_seconds": (lanes.vehicle_seconds - lanes.vehicles)[0, self._lane_signal >= 0].sum(),
            "xlight_seconds": self._xlight_seconds - lanes.vehicles[0, self._lane_signal >= 0].sum(),
            "approached": self._records["approached"].sum(),
            "finished": self._records["made"].sum() - running - self._waiting,
            "running": running,
            "waiting": self._waiting,
            "max_waiting_time": self._longest_wait,
        }
        return Totals(**{name: np.array([value], np.float64) for name, value in figures.items()})

    def journeys(self) -> Journeys:
        made = self._records[self._records["made"]]
        return Journeys(np.zeros(len(made), np.int64), np.maximum(made["delay"], 0), made["stops"])

    def journey_classes(self) -> Array:
        return self.classes[self._records["made"]]

    def poses(self) -> Poses:
        rows = self._running
        fields = (rows[name].copy() for name in ("number", "track", "position", "speed"))
        return Poses(*fields, self._records["length"][rows["number"]])  # type: ignore[call-arg]

    def _checked(self, states: Iterable[VehicleState]) -> Array:
        """Refuses what would be entered under another vehicle or track."""
        where = f"In second {self._time}, {self._source}"
        states = list(states) if isinstance(states, Iterable) else [states]
        if strays := [type(state).__name__ for state in states if not isinstance(state, VehicleState)]:
            raise TsclightError(f"{where} gave a {strays[0]}, and not a VehicleState for each vehicle.")
        rows = np.array(states, _STATE)
        tracks = np.where(rows["waiting"], len(self._lane_road), len(self._limit))
        for name, end in ("number", len(self._records)), ("track", tracks):
            if (wrong := (rows[name] < 0) | (rows[name] >= end)).any():
                raise TsclightError(f"{where} gave {states[wrong.argmax()]}, but there is no such {name}.")
        if (counts := np.bincount(rows["number"], minlength=1)).max() > 1:
            raise TsclightError(f"{where} gave vehicle {counts.argmax()} twice.")
        return rows

    def _top_speed(self, rows: Array) -> Array:
        return np.minimum(self._records["max_speed"][rows["number"]], self._limit[rows["track"]])

    def _follow_vehicles(self) -> None:
        rows = self._running
        records, speed = self._records[rows["number"]], rows["speed"]
        road = np.full(len(rows), -1)
        road[: len(self._on_lanes)] = self._lane_road[self._on_lanes["track"]]
        standing = speed < STANDING_SPEED
        records["stops"] += standing & (records["speed"] >= STANDING_SPEED)
        records["stood"] = records["stood"] * (records["road"] == road) + standing
        records["delay"] += 1 - speed / self._top_speed(rows)
        records["acceleration"] = speed - records["speed"]
        records["speed"], records["road"] = speed, road
        self._records[rows["number"]] = records

    def _sum_lanes(self, entrances: Ints) -> None:
        rows, before = self._on_lanes, self._lanes

        def by_lane(lane: Ints, values: Array | None = None) -> Array:
            return np.bincount(lane, values, len(self._lane_road)).astype(np.float64)[None]

        vehicles, backlog = by_lane(rows["track"]), by_lane(entrances)
        queue = by_lane(rows["track"], rows["speed"] < STANDING_SPEED)
        self._lanes = Lanes(
            vehicles,
            queue,
            backlog,
            before.vehicle_seconds + vehicles,
            before.queue_seconds + queue,
            before.backlog_seconds + backlog,
            before.distance + by_lane(rows["track"], rows["speed"]),
            before.ideal_distance + by_lane(rows["track"], self._top_speed(rows)),
        )

    def _follow_approaches(self) -> None:
        signal = self._lane_signal[self._on_lanes["track"]]
        number = self._on_lanes["number"][signal >= 0]
        self._records["approached"][number] = True
        self._longest_wait = self._records["stood"][number].max(initial=self._longest_wait)
        for visit in zip(number.tolist(), signal[signal >= 0].tolist(), strict=True):
            self._xlight_seconds += self._time - self._last_on_approach.get(visit, self._time - 1)
            self._last_on_approach[visit] = self._time
