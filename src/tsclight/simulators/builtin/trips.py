"""A demand laid out as the engine's arrays: kinds of vehicle, routes, and a schedule made in advance."""

from collections.abc import Sequence
from itertools import cycle, islice

import numpy as np

from tsclight.arrays import Array, Bools, Floats, Ints
from tsclight.scenarios.demand import Demand, VehicleType
from tsclight.scenarios.routes import Path, Router
from tsclight.simulators.builtin.compiling import kernel
from tsclight.simulators.builtin.records import ARRIVAL, GOAL, KIND, NEVER, STRANDED, Trips

NO_ROUTE = 0
"""The place in a ``RouteTable`` of every route that cannot be driven."""


def kind_table(types: Sequence[VehicleType], dt: float, start_speed: Floats | float = 0.0) -> Array:
    """One ``KIND`` for each type. Three distances are worked out for each:

    - ``reach``: how far ahead it looks for leaders and junctions.
    - ``clear_gap``: beyond this gap no leader of any kind can slow it, so none need be looked at.
    - ``clear_road``: this far from the end of its lane, nothing at or beyond that end can slow it.
    """
    kinds = np.zeros(len(types), KIND)
    for name in set(VehicleType.__struct_fields__) - {"width", "vehicle_class"}:
        kinds[name] = [getattr(vehicle_type, name) for vehicle_type in types]
    kinds["start_speed"], kinds["imposed_speed"] = start_speed, np.nan
    top = kinds["max_speed"]
    kinds["reach"] = top * top / kinds["usual_neg_acc"] / 2 + top * dt * 2

    top = np.maximum(top, start_speed)
    brakes = np.stack([kinds["max_neg_acc"], kinds["usual_neg_acc"]])
    to_brake = np.maximum(
        top * dt + top * top / brakes.min(0) / 2, (top + brakes.max(initial=1) * dt) * dt / 2
    )
    needed = np.maximum(np.maximum(kinds["min_gap"], 0) + to_brake, top * (kinds["headway_time"] + dt))
    kinds["clear_gap"] = needed * (1 + 1e-6) + 1e-6  # well clear of rounding
    beyond = kinds["clear_gap"] + kinds["length"].max(initial=0)
    kinds["clear_road"] = np.maximum(beyond, kinds["reach"] + 1e-6)
    return kinds


class RouteTable:
    """Routes as one array of numbers, which the engine follows without a search.

    A route is the number of lanes that it can start on, those lanes, and then a *leg* for each of its roads:
    the next track from each of that road's lanes.
    """

    def __init__(self, router: Router) -> None:
        self.router = router
        self._numbers = [0]
        self._places: dict[Path | None, int] = {None: NO_ROUTE}

    def place(self, path: Path | None) -> int:
        """Where this path's route starts in ``array()``. A new path is added."""
        if path is not None and path not in self._places:
            self._places[path] = len(self._numbers)
            self._numbers += _route(self.router, path)
        return self._places[path]

    def array(self) -> Array:
        return np.array(self._numbers, dtype=np.int32)

    def avoiding(self, closed: frozenset[int]) -> Array:
        """The same routes in the same places, but on other lanes than these wherever that is possible."""
        numbers, router = self.array(), self.router.avoiding(closed)
        roads = set(router.tracks.lane_road[list(closed)].tolist())
        for path, place in self._places.items():
            if path is not None and not roads.isdisjoint(path):
                route = _route(router, path, choices=numbers[place])
                numbers[place : place + len(route)] = route
        return numbers


def _route(router: Router, path: Path, choices: int | None = None) -> list[int]:
    """With ``choices``, the lanes that it can start on are repeated until there are so many."""
    lanes = router.entry_lanes(path) if path[1:] else []
    lanes = lanes if choices is None else list(islice(cycle(lanes), choices))
    numbers, first_link = [len(lanes), *lanes], router.tracks.lanes
    for leg, road in enumerate(path):
        dead_end = GOAL if road == path[-1] else STRANDED
        numbers += [first_link + x if x >= 0 else dead_end for x in router.next_links(path[leg : leg + 3])]
    return numbers


def shared_trips(kinds: Array, routes: Array, arrivals: Array, dt: float) -> Trips:
    """Trips whose routes are the same in all episodes."""
    return Trips(kinds, routes, arrivals, dt, routes[None])


def schedule(demand: Demand, route_places: Ints, steps: int, dt: float) -> Array:
    """An ``ARRIVAL`` for each vehicle that the flows make in the first ``steps`` steps, in that order."""
    clock = np.concatenate([[0.0], np.cumsum(np.full(steps, dt))])[:steps]
    first = np.searchsorted(clock, demand.start_time)
    last = np.where(demand.end_time == -1, steps, np.searchsorted(clock, demand.end_time, side="right"))
    route = route_places[demand.route]
    invalid: Bools = route == NO_ROUTE
    last = np.where(invalid, np.minimum(last, first + 1), last)

    interval = np.array(demand.interval, dtype=np.float64)
    arrivals = np.zeros(_run_flows(first, last, interval, dt, np.zeros(0, ARRIVAL)), ARRIVAL)
    _run_flows(first, last, interval, dt, arrivals)
    arrivals["kind"], arrivals["route"] = demand.vehicle_type[arrivals["flow"]], route[arrivals["flow"]]
    return arrivals.take(np.argsort(arrivals["step"], kind="stable"))


@kernel
def _run_flows(first: Ints, last: Ints, interval: Floats, dt: float, arrivals: Array) -> int:
    """Count the vehicles of each flow's steps ``first:last``, and list as many as there is room for."""
    made = 0
    for flow in range(len(first)):
        credit = interval[flow]
        for step in range(first[flow], last[flow]):
            while credit >= interval[flow]:
                if made < len(arrivals):
                    arrivals[made].step, arrivals[made].flow = step, flow
                made += 1
                credit -= interval[flow]
            credit += dt
    return made


class TripPlanner:
    """Turns demands into ``Trips``, and repeats no work that one demand shares with the last.

    Attributes:
        types: the vehicle types of the last batch, in the order of its ``Trips.kinds``.
    """

    types: Sequence[VehicleType] = ()

    def __init__(self, router: Router, dt: float = 1.0) -> None:
        self.table = RouteTable(router)
        self.dt = dt
        self._anchors: Sequence[Sequence[str]] | None = None
        self._last: tuple[Demand, int, Trips] | None = None

    def plan(self, demand: Demand, steps: int) -> Trips:
        if self._last is None or self._last[:2] != (demand, steps):
            if demand.routes is not self._anchors:
                paths = map(self.table.router.path, demand.routes)
                self._places = np.array([self.table.place(path) for path in paths], dtype=np.int64)
                self._anchors, self._routes = demand.routes, self.table.array()
            kinds = kind_table(demand.vehicle_types, self.dt)
            arrivals = schedule(demand, self._places, steps, self.dt)
            self._last = demand, steps, shared_trips(kinds, self._routes, arrivals, self.dt)
        return self._last[2]

    def plan_each(self, demands: Sequence[Demand], steps: int) -> tuple[Trips, list[int]]:
        """The trips of a batch with a demand for each episode, and where each one's schedule starts."""
        plans = {demand: self.plan(demand, steps) for demand in dict.fromkeys(demands)}
        if len(plans) == 1:
            self.types = demands[0].vehicle_types
            return plans[demands[0]], [0] * len(demands)
        self.types = types = list(dict.fromkeys(kind for demand in plans for kind in demand.vehicle_types))
        number, end = {kind: i for i, kind in enumerate(types)}, np.array([(NEVER, 0, 0, NO_ROUTE)], ARRIVAL)
        schedules, starts, size = [], {}, 0
        for demand, plan in plans.items():
            own = plan.arrivals.copy()
            own["kind"] = np.array([number[kind] for kind in demand.vehicle_types], np.int64)[own["kind"]]
            schedules += [own, end]
            starts[demand], size = size, size + len(own) + 1
        arrivals = np.concatenate(schedules, dtype=ARRIVAL)
        trips = shared_trips(kind_table(types, self.dt), self._routes, arrivals, self.dt)
        return trips, [starts[demand] for demand in demands]
