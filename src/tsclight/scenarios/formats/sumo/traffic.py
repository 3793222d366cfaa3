"""From the vehicles, trips and flows of SUMO's files to a demand."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from tsclight.scenarios import limits
from tsclight.scenarios.demand import Demand, VehicleType
from tsclight.scenarios.formats.cityflow.documents import shown
from tsclight.scenarios.formats.sumo.config import Config
from tsclight.scenarios.formats.sumo.definitions import Choice, Definitions, Plan
from tsclight.scenarios.formats.sumo.departures import Departures, departure, flow_departures
from tsclight.scenarios.formats.sumo.documents import Element, to_number
from tsclight.scenarios.formats.sumo.network import CARS_AND_BUSES, Network
from tsclight.scenarios.formats.sumo.routing import Ways
from tsclight.scenarios.formats.sumo.vehicle_types import Kind

T = TypeVar("T")
VEHICLES, PERSONS = ("vehicle", "trip", "flow"), ("person", "personFlow", "container", "containerFlow")


class _Flow(NamedTuple):
    time: float
    count: int
    period: float
    kind: Kind
    plan: Plan
    element: Element


class Traffic:
    """Takes the files one by one, then makes the demand.

    Attributes:
        classes: the number of vehicles of each ``vClass``.
        counts: of persons, and of the vehicles that there is something to say about.
        unsorted: the elements that SUMO ignores, as they depart before the one above them.
    """

    def __init__(self, network: Network, config: Config) -> None:
        self._network, self._config = network, config
        self._rng = np.random.default_rng(0)
        self._flows: list[_Flow] = []
        self._ids: dict[tuple[bool, str], Element] = {}
        self._owed = 0.5
        self.definitions = Definitions(network)
        self.classes: Counter[str] = Counter()
        self.counts: Counter[str] = Counter()
        self.unsorted: list[Element] = []

    def add(self, root: Element, is_route_file: bool) -> None:
        """SUMO reads an additional file whole, and a route file as time passes."""
        config, latest = self._config, -math.inf
        in_order = is_route_file and not to_number(config.options.get("route-steps", "200")) <= 0
        for element, span in _timed(root, (config.begin, config.end)):
            if element.tag not in VEHICLES + PERSONS:
                self.definitions.add(element)
                continue
            is_flow = element.tag.lower().endswith("flow")
            key = "begin" if is_flow else "depart"
            time = departure(element, key, config.begin, span[0] if is_flow else None)
            if time < config.begin and not is_flow:
                self.counts["early"] += element.tag in VEHICLES
                continue
            if in_order and not element.get(key).isalpha():
                if time < latest:
                    self.unsorted.append(element)
                    continue
                latest = latest if "line" in element else time
            if element.tag in PERSONS:
                times, count, _ = self._departures(element, span, 1.0) if is_flow else ([time], 1, 1.0)
                self.counts["persons"] += len(times) * count
            else:
                self._add_vehicles(element, time, span)

    def _departures(self, flow: Element, span: tuple[float, float | None], scale: float) -> Departures:
        return flow_departures(flow, span, self._config.begin, scale * self._config.scale, self._rng)

    def _add_vehicles(self, element: Element, time: float, span: tuple[float, float | None]) -> None:
        first = self._ids.setdefault((element.tag == "flow", element["id"]), element)
        if first is not element:
            raise element.error(f"this id is already used, on line {first.line} of {first.path.name}")
        kinds, plans = self.definitions.kinds(element), self.definitions.plans(element)
        count, period, scale = 1, 1.0, kinds.options[0].scale
        if element.tag == "flow":
            departures = self._departures(element, span, scale)
            if departures.period < 1 or len(kinds.options) * len(plans.options) > 1:
                self._check_room(element, len(departures.times) * departures.count)
                departures = departures.singly()
            times, count, period = departures.times.tolist(), departures.count, departures.period
        else:
            copies, self._owed = divmod(self._owed + scale * self._config.scale, 1)
            times = [time] * int(copies)
        self._check_room(element, len(times))
        for time, kind, plan in zip(
            times, self._draw(kinds, len(times)), self._draw(plans, len(times)), strict=True
        ):
            self._flows.append(_Flow(time, count, period, kind, plan, element))

    def _check_room(self, element: Element, more: int) -> None:
        if (total := len(self._flows) + more) > limits.VEHICLES:
            raise element.error(f"with it there are {total:,} vehicles; the limit is {limits.VEHICLES:,}")

    def _draw(self, choice: Choice[T], count: int) -> list[T]:
        if len(choice.options) == 1:
            return choice.options * count
        shares = np.array(choice.weights) / sum(choice.weights)
        return [choice.options[i] for i in self._rng.choice(len(shares), count, p=shares)]

    def demand(self) -> Demand:
        """The vehicles that can be translated, in the order of their departure."""
        found, counts = self._routes(), self.counts
        types: dict[VehicleType, int] = {}
        routes: dict[tuple[str, ...], int] = {}
        rows = []
        for time, count, period, kind, plan, _ in sorted(self._flows, key=lambda flow: flow.time):
            self.classes[kind.vehicle_class] += count
            route = found[kind.vehicle_class, plan]
            if route is None or len(route) == 1:
                counts["off the roads" if route is None else "one road"] += count
                continue
            counts["stopping"] += count * plan.stops
            counts["imperfect"] += count * kind.imperfect
            start = min(math.ceil(time - self._config.begin - 1e-9), limits.LATEST_TIME)
            end = min(start + math.ceil((count - 1) * period), limits.LATEST_TIME)
            numbers = types.setdefault(kind.vehicle, len(types)), routes.setdefault(route, len(routes))
            rows.append((*numbers, start, end, period if count > 1 else 1.0))
        *whole, interval = np.array(rows, dtype=np.float64).reshape(-1, 5).T.copy()
        vehicle_type, route_number, start_time, end_time = (column.astype(np.int64) for column in whole)
        return Demand(tuple(types), tuple(routes), vehicle_type, route_number, interval, start_time, end_time)

    def _routes(self) -> dict[tuple[str, Plan], tuple[str, ...] | None]:
        first = {(flow.kind.vehicle_class, flow.plan): flow.element for flow in reversed(self._flows)}
        ways = {name: Ways(self._network, name) for name in {name for name, _ in first}}
        options = self._config.options
        mended = self._config.is_on("ignore-route-errors") or any(
            "device.rerouting" in key for key in options
        )
        found = {}
        for (name, plan), element in sorted(first.items(), key=lambda item: item[0]):
            route = ways[name].route(plan.places) if plan.places else None
            has_gap = plan.complete and route is not None and len(route) != len(plan.places)
            if name in CARS_AND_BUSES and plan.places and not mended and (route is None or has_gap):
                raise element.error(_no_way(plan, ways[name], name))
            found[name, plan] = route
        return found


def _no_way(plan: Plan, ways: Ways, vehicle_class: str) -> str:
    if plan.complete:
        for (start,), (end,) in pairwise(plan.places):
            if not ways.leads(start, end):
                return f"edge {shown(start)} has no connection to {shown(end)} for the class {vehicle_class}"
    start, end = (shown(" ".join(place)) for place in (plan.places[0], plan.places[-1]))
    return f"no way leads from edge {start} to {end} for the class {vehicle_class}"


def _timed(
    root: Element, span: tuple[float, float | None]
) -> Iterator[tuple[Element, tuple[float, float | None]]]:
    """The file's entries, each with the begin and end that a flow there has by default."""
    for element in root.children:
        if element.tag == "interval":
            yield from _timed(element, (element.time("begin"), element.time("end")))
        elif element.tag in ("routes", "additional"):
            yield from _timed(element, span)
        else:
            yield element, span
