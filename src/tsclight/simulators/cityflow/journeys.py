"""Each vehicle's delay and stops, from what real CityFlow tells of it."""

from dataclasses import dataclass, field

import numpy as np

from tsclight.arrays import Array, Floats, Ints
from tsclight.scenarios.tracks import Tracks
from tsclight.simulators.base import STANDING_SPEED, Journeys, Poses
from tsclight.simulators.builtin.records import GOAL

ANYWHERE = -1


@dataclass(frozen=True)
class Fleet:
    """The vehicles that a demand makes, numbered in the order that it makes them.

    Attributes:
        ids: CityFlow's name for each.
        first: step ``t`` makes the vehicles ``first[t]:first[t + 1]``.
        entry_lanes: the lanes that each may start on; none if its route is invalid.
        first_leg: where each one's roads start in ``routes``, which is a ``RouteTable``'s array.
    """

    ids: list[str]
    first: Ints
    entry_lanes: list[list[int]]
    length: Floats
    max_speed: Floats
    first_leg: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    routes: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    classes: Array = field(default_factory=lambda: np.zeros(0, str))

    def with_route(self, time: int) -> Ints:
        """The vehicles that are made before ``time``, and whose routes can be driven."""
        return np.flatnonzero(list(map(bool, self.entry_lanes[: self.first[time]])))


class JourneyBooks:
    """CityFlow names the lane that a vehicle is on. The links and short lanes between follow from its route.

    Attributes:
        lane: for each vehicle, the last lane that it is known to have been on.
    """

    def __init__(self, tracks: Tracks, fleet: Fleet) -> None:
        self._tracks, self._fleet, size = tracks, fleet, len(fleet.ids)
        self.lane = np.zeros(size, dtype=np.int64)
        self._leg, self._stops = fleet.first_leg.copy(), np.zeros(size, dtype=np.int64)
        self._free_seconds, self._exit = np.zeros(size), np.full(size, np.inf)

    def count_stops(self, running: Ints, before: Floats, after: Floats) -> None:
        """The speeds are of the whole fleet."""
        self._stops[running] += (before[running] >= STANDING_SPEED) & (after[running] < STANDING_SPEED)

    def see(self, vehicles: Ints, lanes: Ints) -> None:
        """These vehicles are on these lanes."""
        roads = self._tracks.lane_road[lanes]
        moved = roads != self._tracks.lane_road[self.lane[vehicles]]
        for vehicle, road in zip(vehicles[moved].tolist(), roads[moved].tolist(), strict=True):
            self._drive(vehicle, road)
        self.lane[vehicles] = lanes

    def finish(self, vehicles: list[int], step: int) -> None:
        for vehicle in vehicles:
            self._drive(vehicle, ANYWHERE)
            lane = self.lane[vehicle]
            self._free_seconds[vehicle] += self._tracks.lane_length[lane] / self._top_speed(vehicle, lane)
        self._exit[vehicles] = step

    def journeys(self, poses: Poses, time: int) -> Journeys:
        tracks, fleet, lane, driven = self._tracks, self._fleet, poses.track.copy(), poses.position.copy()
        on_link = lane >= tracks.lanes
        lane[on_link] = tracks.link_start_lane[lane[on_link] - tracks.lanes]
        driven[on_link] += tracks.lane_length[lane[on_link]]
        self.see(poses.vehicle, lane)
        free_seconds = self._free_seconds.copy()
        free_seconds[poses.vehicle] += driven / self._top_speed(poses.vehicle, lane)

        entry = np.repeat(np.arange(time), np.diff(fleet.first[: time + 1]))
        valid = fleet.with_route(time)
        delay = np.minimum(self._exit[valid], time) - entry[valid] - free_seconds[valid]
        return Journeys(np.zeros_like(valid), np.maximum(delay, 0.0), self._stops[valid])

    def _drive(self, vehicle: int, road: int) -> None:
        """Take a vehicle along its route to the start of this road, or else of its last."""
        tracks, lane = self._tracks, self.lane[vehicle]
        while (here := tracks.lane_road[lane]) != road:
            first, leg = tracks.first_lane[here], self._leg[vehicle]
            ways = self._fleet.routes[leg : leg + tracks.first_lane[here + 1] - first]
            own = ways[lane - first]
            link = (own if own >= 0 else ways.max()) - tracks.lanes  # with no way on, it has changed lane
            if link < 0 or (own == GOAL and road == ANYWHERE):
                break
            metres = tracks.lane_length[lane] + tracks.link_length[link]
            self._free_seconds[vehicle] += metres / self._top_speed(vehicle, lane)
            self.lane[vehicle] = lane = tracks.link_end_lane[link]
            self._leg[vehicle] += len(ways)

    def _top_speed(self, vehicle: int | Ints, lane: int | Ints) -> Floats:
        return np.minimum(self._fleet.max_speed[vehicle], self._tracks.lane_speed[lane])
