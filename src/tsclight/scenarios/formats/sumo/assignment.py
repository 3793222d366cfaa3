"""The roads that each vehicle takes in a translation."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from tsclight.scenarios.formats.cityflow.documents import shown
from tsclight.scenarios.formats.sumo.congestion import PERIOD, Congestion
from tsclight.scenarios.formats.sumo.definitions import Plan
from tsclight.scenarios.formats.sumo.documents import Element
from tsclight.scenarios.formats.sumo.light_programs import Program
from tsclight.scenarios.formats.sumo.network import CARS_AND_BUSES, Network
from tsclight.scenarios.formats.sumo.routing import Ways
from tsclight.scenarios.formats.sumo.vehicle_types import Kind

SHARES = 8
Route = tuple[str, ...] | None


class Flow(NamedTuple):
    """From ``time`` on, so many ``vehicles``, ``period`` seconds apart."""

    time: float
    vehicles: int
    period: float
    kind: Kind
    plan: Plan
    element: Element


def assign_routes(
    flows: Sequence[Flow], network: Network, programs: Mapping[str, Program], strict: bool
) -> list[Route]:
    """Incremental assignment: trips are routed a share at a time, around the queues of those before them.

    SUMO routes a trip by the traffic of the moment. On an empty network's ways, a busy map locks up.

    Args:
        flows: in the order of their departure.
        network: where they drive.
        programs: by light.
        strict: whether a car or a bus that cannot follow its plan is an error.

    Returns:
        For each flow its roads, or None if no way leads over the roads.
    """
    if not flows:
        return []
    congestion = Congestion(network, programs)
    seconds = max(flow.time + (flow.vehicles - 1) * flow.period for flow in flows) - flows[0].time
    hours = max(seconds / 3600, PERIOD)
    fixed = [number for number, flow in enumerate(flows) if flow.plan.complete]
    trips = [number for number, flow in enumerate(flows) if not flow.plan.complete]
    routes: list[Route] = [None] * len(flows)
    for share in filter(None, [fixed, *(trips[first::SHARES] for first in range(SHARES))]):
        delays, classes = congestion.delays(), {flows[number].kind.vehicle_class for number in share}
        ways = {name: Ways(network, name, delays) for name in classes}
        found: dict[tuple[str, Plan], Route] = {}
        for number in sorted(share, key=lambda number: flows[number].plan.places[:1]):
            flow = flows[number]
            if (key := (flow.kind.vehicle_class, flow.plan)) not in found:
                found[key] = _route(flow, ways[flow.kind.vehicle_class], strict)
            routes[number] = route = found[key]
            if trips and route:
                congestion.add(route, flow.vehicles / hours)
    return routes


def _route(flow: Flow, ways: Ways, strict: bool) -> Route:
    plan, vehicle_class = flow.plan, flow.kind.vehicle_class
    if not plan.places:
        return None
    route = ways.route(plan.places)
    is_broken = route is None or (plan.complete and len(route) != len(plan.places))
    if is_broken and strict and vehicle_class in CARS_AND_BUSES:
        raise flow.element.error(_no_way(plan, ways, vehicle_class))
    return route


def _no_way(plan: Plan, ways: Ways, vehicle_class: str) -> str:
    if plan.complete:
        for (start,), (end,) in pairwise(plan.places):
            if not ways.leads(start, end):
                return f"edge {shown(start)} has no connection to {shown(end)} for the class {vehicle_class}"
    start, end = (shown(" ".join(place)) for place in (plan.places[0], plan.places[-1]))
    return f"no way leads from edge {start} to {end} for the class {vehicle_class}"
