"""The engine's ``Trips`` for a run with no known end, to which a program adds kinds of vehicle and routes."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsclight.arrays import Array, Ints
from tsclight.cityflow.errors import as_engine_errors
from tsclight.cityflow.roster import serial_numbers
from tsclight.scenarios.demand import VehicleType
from tsclight.scenarios.entries import check_vehicle_count, count_vehicles
from tsclight.scenarios.routes import Path
from tsclight.scenarios.scenario import Scenario
from tsclight.simulators.builtin.records import Trips
from tsclight.simulators.builtin.trips import NO_ROUTE, RouteTable, kind_table, schedule, shared_trips

FIRST_SECONDS = 600
FIRST_STEPS = 1024
"""The first schedule covers the shorter of these two."""


class Kind(NamedTuple):
    vehicle_type: VehicleType
    start_speed: float = 0.0


class Plans:
    """Kinds, routes and the schedule. Whatever is added leaves the numbers of the rest as they were.

    Attributes:
        steps: how many the schedule covers.
        origins: the flow of each arrival, and its serial number in that flow.
    """

    _routes: list[Array]
    """The flows' routes and then the added ones, which ``trips`` joins into one."""
    _kind_table: Array | None
    _trips: Trips | None
    """Both are None after a change, until ``trips`` is next asked for."""

    def __init__(self, scenario: Scenario, dt: float) -> None:
        self._demand, self._router, self._dt = scenario.demand, scenario.router, dt
        self._flow_kinds = [Kind(vehicle_type) for vehicle_type in self._demand.vehicle_types]
        table, paths = RouteTable(self._router), list(map(self._router.path, self._demand.routes))
        self._flow_paths = {path: table.place(path) for path in paths if path is not None}
        self._flow_places: Ints = np.array([table.place(path) for path in paths], dtype=np.int64)
        self._flow_routes = table.array()
        self._forget_additions()
        self._schedule(min(FIRST_STEPS, int(FIRST_SECONDS / dt) + 1))

    @property
    def trips(self) -> Trips:
        if self._trips is None:
            if self._kind_table is None:
                speeds = np.array([kind.start_speed for kind in self.kinds], dtype=np.float64)
                self._kind_table = kind_table([kind.vehicle_type for kind in self.kinds], self._dt, speeds)
            if len(self._routes) > 1:
                self._routes = [np.concatenate(self._routes)]
            self._trips = shared_trips(self._kind_table, self._routes[0], self.arrivals, self._dt)
        return self._trips

    def cover(self, steps: int) -> None:
        """See that the schedule covers this many steps. A longer one starts with the shorter one."""
        if steps > self.steps:
            self._schedule(max(steps, 2 * self.steps))

    def kind_number(self, kind: Kind) -> int:
        if kind not in self._kind_numbers:
            self._kind_numbers[kind] = len(self.kinds)
            self.kinds.append(kind)
            self._trips = self._kind_table = None
        return self._kind_numbers[kind]

    def route_place(self, path: Path | None) -> int:
        """Where this path's route starts in ``trips.routes``."""
        if path is None:
            return NO_ROUTE
        if path not in self._places:
            table = RouteTable(self._router)  # of its own, so that no call converts all the routes again
            start = table.place(path)
            self._places[path] = self._route_numbers
            self._starts.append(self._route_numbers)
            self._paths.append(path)
            self._routes.append(table.array()[start:])
            self._route_numbers += len(self._routes[-1])
            self._trips = None
        return self._places[path]

    def first_leg(self, path: Path) -> int:
        return self.route_place(path) + 1 + len(self._router.entry_lanes(path))

    def path_at(self, place: int) -> Path:
        """The path whose route holds this place in ``trips.routes``."""
        return self._paths[bisect_right(self._starts, place) - 1]

    def roads_from(self, leg: int, on_link: bool) -> Path:
        """The roads from this leg's on. For a vehicle on a link they start with the road behind it."""
        path, first_lane = self.path_at(leg), self._router.tracks.first_lane
        passed, place = 0, self.first_leg(path)
        while place < leg:
            place += first_lane[path[passed] + 1] - first_lane[path[passed]]
            passed += 1
        return path[passed - on_link :]

    def additions(self) -> tuple[tuple[Kind, ...], tuple[Path, ...]]:
        """The kinds and the paths that are not the flows' own."""
        return tuple(self.kinds[len(self._flow_kinds) :]), tuple(self._paths[len(self._flow_paths) :])

    def set_additions(self, kinds: Sequence[Kind], paths: Sequence[Path]) -> None:
        if (tuple(kinds), tuple(paths)) != self.additions():
            self._forget_additions()
            for kind in kinds:
                self.kind_number(kind)
            for path in paths:
                self.route_place(path)

    def _forget_additions(self) -> None:
        self.kinds = self._flow_kinds.copy()
        self._kind_numbers = {kind: number for number, kind in enumerate(self.kinds)}
        self._places = self._flow_paths.copy()
        self._paths, self._starts = list(self._places), list(self._places.values())
        self._routes, self._route_numbers = [self._flow_routes], len(self._flow_routes)
        self._trips = self._kind_table = None

    @as_engine_errors()
    def _schedule(self, steps: int) -> None:
        seconds = steps * self._dt
        check_vehicle_count(count_vehicles(self._demand, seconds).sum(), f"in {seconds:,.0f} s the flows")
        self.arrivals = schedule(self._demand, self._flow_places, steps, self._dt)
        self.origins = np.stack([self.arrivals["flow"], serial_numbers(self.arrivals["flow"])], axis=1)
        self.steps, self._trips = steps, None
