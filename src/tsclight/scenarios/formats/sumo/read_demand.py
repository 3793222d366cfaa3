"""From the vehicles, trips and flows of SUMO's files to a demand."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

import numpy as np

from tsclight.scenarios import limits
from tsclight.scenarios.demand import Demand, VehicleType
from tsclight.scenarios.formats.sumo.assignment import Flow, assign_routes
from tsclight.scenarios.formats.sumo.config import Config
from tsclight.scenarios.formats.sumo.definitions import DEFINING, Choice, Definitions
from tsclight.scenarios.formats.sumo.departures import (
    DAY,
    RATES,
    Departures,
    Span,
    departure,
    flow_departures,
    is_random,
)
from tsclight.scenarios.formats.sumo.documents import Element, to_number
from tsclight.scenarios.formats.sumo.light_programs import Program
from tsclight.scenarios.formats.sumo.network import Network

T = TypeVar("T")
DRAWN_SECONDS = 2 * DAY
"""How much of a flow is translated if each of its vehicles has to be drawn. Many such flows never end."""
VEHICLES, PERSONS = ("vehicle", "trip", "flow"), ("person", "personFlow", "container", "containerFlow")
STEERING = "rerouter", "variableSpeedSign", "calibrator", "vaporizer", "WAUT"


class Traffic:
    """Takes the files one by one, then makes the demand.

    Attributes:
        classes: the number of vehicles of each ``vClass``.
        route_classes: as in ``SumoFiles``, once the demand is made.
        counts: of persons, and of the vehicles that there is something to say about.
        unsorted: the elements that SUMO ignores, as they depart before the one above them.
        misplaced: the rerouters and their like in route files, where SUMO does not look for them.
        ended: the flows that were given the config's end, as SUMO is not told it.
    """

    def __init__(self, network: Network, programs: Mapping[str, Program], config: Config) -> None:
        self._network, self._programs, self._config = network, programs, config
        self._rng = np.random.default_rng(0)
        self._flows: list[Flow] = []
        self._ids: dict[tuple[bool, str], Element] = {}
        self._owed = 0.5
        self.definitions = Definitions(network)
        self.classes: Counter[str] = Counter()
        self.route_classes: dict[tuple[str, ...], str] = {}
        self.counts: Counter[str] = Counter()
        self.unsorted: list[Element] = []
        self.misplaced: list[Element] = []
        self.ended: list[Element] = []

    def add(self, root: Element, is_route_file: bool) -> None:
        """SUMO reads an additional file whole, and a route file as time passes."""
        config, latest = self._config, -math.inf
        in_order = is_route_file and not to_number(config.value("route-steps", "200")) <= 0
        whole = config.begin, None
        for element, span in _timed(root, whole):
            if element.tag not in VEHICLES + PERSONS:
                self.definitions.add(element)
                if is_route_file and element.tag in STEERING:
                    self.misplaced.append(element)
                continue
            is_flow, time = _is_flow(element), _start(element, span, config.begin)
            if is_flow and span is whole and config.end and time < config.end and _has_open_end(element):
                element.attributes["end"] = f"{config.end:.3f}"
                self.ended.append(element)
            if time < config.begin and not is_flow:
                self.counts["early"] += element.tag in VEHICLES
                continue
            if in_order and not element.get("begin" if is_flow else "depart").isalpha():
                if time < latest:
                    self.unsorted.append(element)
                    continue
                latest = latest if "line" in element else time
            if element.tag in PERSONS:
                times, count, _ = (
                    self._departures(element, span, 1.0, DRAWN_SECONDS) if is_flow else ([time], 1, 1.0)
                )
                self.counts["persons"] += len(times) * count
            else:
                self._add_vehicles(element, time, span)

    def _departures(self, flow: Element, span: Span, scale: float, seconds: float | None) -> Departures:
        begin = self._config.begin
        episode = begin, begin + (seconds or limits.LONGEST_EPISODE)
        return flow_departures(flow, span, episode, scale * self._config.scale, self._rng)

    def _add_vehicles(self, element: Element, time: float, span: Span) -> None:
        first = self._ids.setdefault((element.tag == "flow", element["id"]), element)
        if first is not element:
            raise element.error(f"this id is already used, on line {first.line} of {first.path.name}")
        kinds, plans = self.definitions.kinds(element), self.definitions.plans(element)
        count, period, scale = 1, 1.0, kinds.options[0].scale
        if element.tag == "flow":
            drawn = is_random(element) or len(kinds.options) * len(plans.options) > 1
            departures = self._departures(element, span, scale, DRAWN_SECONDS if drawn else None)
            self.counts["cut short"] += drawn and element.time("end", 0) > self._config.begin + DRAWN_SECONDS
            if departures.period < 1 or drawn:
                self._check_room(element, len(departures.times) * departures.vehicles)
                departures = departures.singly()
            times, count, period = departures.times.tolist(), departures.vehicles, departures.period
        else:
            copies, self._owed = divmod(self._owed + scale * self._config.scale, 1)
            times = [time] * int(copies)
        self._check_room(element, len(times))
        for time, kind, plan in zip(
            times, self._draw(kinds, len(times)), self._draw(plans, len(times)), strict=True
        ):
            self._flows.append(Flow(time, count, period, kind, plan, element))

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
        flows, counts = sorted(self._flows, key=lambda flow: flow.time), self.counts
        types: dict[VehicleType, int] = {}
        routes: dict[tuple[str, ...], int] = {}
        rows = []
        rerouted = any("device.rerouting" in key for key in self._config.options)
        strict = not rerouted and not self._config.is_on("ignore-route-errors")
        found = assign_routes(flows, self._network, self._programs, strict)
        for (time, count, period, kind, plan, _), route in zip(flows, found, strict=True):
            self.classes[kind.vehicle_class] += count
            if route is None or len(route) == 1:
                counts["off the roads" if route is None else "one road"] += count
                continue
            if kind.vehicle_class == "passenger" or route not in routes:
                self.route_classes[route] = kind.vehicle_class
            counts["trips"] += count * (not plan.complete)
            counts["stopping"] += count * plan.stops
            counts["imperfect"] += count * kind.imperfect
            start = min(math.ceil(time - self._config.begin - 1e-9), limits.LATEST_TIME)
            end = min(start + math.ceil((count - 1) * period), limits.LATEST_TIME)
            numbers = types.setdefault(kind.vehicle, len(types)), routes.setdefault(route, len(routes))
            rows.append((*numbers, start, end, period if count > 1 else 1.0))
        *whole, interval = np.array(rows, dtype=np.float64).reshape(-1, 5).T.copy()
        vehicle_type, route_number, start_time, end_time = (column.astype(np.int64) for column in whole)
        return Demand(tuple(types), tuple(routes), vehicle_type, route_number, interval, start_time, end_time)


def first_departure(roots: Iterable[Element]) -> float:
    """The earliest second at which a vehicle or a person in these files departs, or 0 if there is none."""
    entries = (entry for root in roots for entry in _timed(root, (0.0, None)))
    return min((_start(e, span, 0) for e, span in entries if e.tag in VEHICLES + PERSONS), default=0.0)


def _start(element: Element, span: Span, begin: float) -> float:
    return (
        departure(element, "begin", begin, span[0])
        if _is_flow(element)
        else departure(element, "depart", begin)
    )


def _is_flow(element: Element) -> bool:
    return element.tag.lower().endswith("flow")


def _has_open_end(flow: Element) -> bool:
    return "end" not in flow and not ("number" in flow and any(key in flow for key in RATES))


def _timed(element: Element, span: Span) -> Iterator[tuple[Element, Span]]:
    """The file's entries, each with the begin and end that a flow there has by default.

    SUMO goes by an entry's own tag, whatever stands around it. Only a calibrator's flows are not demand.
    """
    if element.tag in VEHICLES + PERSONS + DEFINING:
        yield element, span
    elif element.tag in STEERING:
        yield element, span
        yield from ((child, span) for child in element.find(*DEFINING) if "id" in child)
    else:
        if element.tag == "interval":
            span = element.time("begin"), element.time("end")
        for child in element.children:
            yield from _timed(child, span)
