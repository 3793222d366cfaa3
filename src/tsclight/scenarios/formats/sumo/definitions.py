"""What vehicles refer to: types, routes, their distributions, stops, districts and junctions."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from tsclight.scenarios.formats.sumo.documents import Element, to_number
from tsclight.scenarios.formats.sumo.network import Network
from tsclight.scenarios.formats.sumo.vehicle_types import BUILT_IN, Kind, read_type

T = TypeVar("T")
STOPS = "busStop", "trainStop", "containerStop", "chargingStation", "parkingArea"
DEFINING = "vType", "vTypeDistribution", "route", "routeDistribution", "taz", *STOPS


class Plan(NamedTuple):
    """Where a vehicle goes.

    Attributes:
        places: to pass in turn: an edge, or any edge of a junction or district. None for coordinates.
        complete: whether they are all of its edges.
        stops: whether it halts on the way.
    """

    places: tuple[tuple[str, ...], ...]
    complete: bool
    stops: bool


class Choice(NamedTuple, Generic[T]):
    """A distribution. A single type or route is one with a single option."""

    options: list[T]
    weights: list[float]


class Definitions:
    """Collects the definitions in additional and route files, and resolves a vehicle's references.

    Attributes:
        dangling: the types whose ``refId`` names no type. SUMO reads them as if they had none.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._types = {
            name: Choice([read_type(Element("vType", {"vClass": kind}, network.root.path, 0))], [1.0])
            for name, kind in BUILT_IN.items()
        }
        self._routes: dict[str, Choice[Plan]] = {}
        self._districts: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {}
        self.stops: dict[tuple[str, str], str] = {}
        self.dangling: list[Element] = []

    def add(self, element: Element) -> None:
        """Take note of the element, if it defines something."""
        match element.tag:
            case "vType":
                self._types[element["id"]] = self._type(element)
            case "vTypeDistribution":
                self._types[element["id"]] = self._distribution(element, "vType", self._types, self._type)
            case "route" | "routeDistribution":
                self._routes[element["id"]] = self._route(element)
            case "taz":
                both = element.get("edges").split()
                sources, sinks = ([e["id"] for e in element.find(tag)] for tag in ("tazSource", "tazSink"))
                self._districts[element["id"]] = (
                    self._edges(element, both + sources),
                    self._edges(element, both + sinks),
                )
            case tag if tag in STOPS:
                self.stops[tag.replace("train", "bus"), element["id"]] = self._edge_of_lane(element)

    def kinds(self, vehicle: Element) -> Choice[Kind]:
        return _look_up(vehicle, "vehicle type", vehicle.get("type", "DEFAULT_VEHTYPE"), self._types)

    def plans(self, vehicle: Element) -> Choice[Plan]:
        stops = [self._stop_edge(stop) for stop in vehicle.find("stop")]
        if embedded := vehicle.find("route", "routeDistribution"):
            routes = self._route(embedded[0])
        elif "route" in vehicle:
            routes = _look_up(vehicle, "route", vehicle["route"], self._routes)
        else:
            return Choice([Plan(self._places(vehicle, stops), False, bool(stops))], [1.0])
        return (
            Choice([plan._replace(stops=True) for plan in routes.options], routes.weights)
            if stops
            else routes
        )

    def _type(self, element: Element) -> Choice[Kind]:
        base, share = None, 1.0
        if bases := self._types.get(element.get("refId")):
            # Of a distribution SUMO draws one member, once. Here it is the likeliest.
            base = bases.options[bases.weights.index(max(bases.weights))]
            share = to_number(dict(base.given).get("probability", "1"))
        elif "refId" in element:
            self.dangling.append(element)
        return Choice([read_type(element, base)], [element.number("probability", share)])

    def _route(self, element: Element) -> Choice[Plan]:
        if element.tag == "routeDistribution":
            return self._distribution(element, "route", self._routes, self._route)
        if not (edges := self._edges(element, element["edges"].split())):
            raise element.error("it has no edges")
        edges *= 1 + int(element.number("repeat", 0, most=1_000_000 // len(edges)))
        plan = Plan(tuple([(edge,) for edge in edges]), True, bool(element.find("stop")))
        return Choice([plan], [element.number("probability", 1.0)])

    def _distribution(
        self, element: Element, tag: str, known: dict[str, Choice[T]], read: Callable[[Element], Choice[T]]
    ) -> Choice[T]:
        members = [_look_up(element, tag, name, known) for name in element.get(f"{tag}s").split()]
        shares = [sum(member.weights) for member in members]
        if given := [to_number(text) for text in element.get("probabilities").split()]:
            shares = (given + [1.0] * len(members))[: len(members)]
        for child in (child for child in element.walk() if child.tag == tag):
            refers = "refId" in child and not (tag == "vType" and "id" in child)
            members.append(_look_up(child, tag, child["refId"], known) if refers else read(child))
            shares.append(child.number("probability", 1.0 if refers else sum(members[-1].weights)))
            if "id" in child:
                known[child["id"]] = members[-1]
        if not all(0 <= share <= 1e9 for share in shares) or not sum(shares):
            raise element.error(f"it needs a {tag} with a probability above 0, and none below")
        if sum(len(member.options) for member in members) > 100_000:
            raise element.error("it has more than 100,000 members")
        weights = [
            share * (weight / total if total else 1.0)
            for member, share in zip(members, shares, strict=True)
            for total in [sum(member.weights)]
            for weight in member.weights
        ]
        return Choice([option for member in members for option in member.options], weights)

    def _places(self, trip: Element, stops: list[str]) -> tuple[tuple[str, ...], ...]:
        if any(f"{end}{kind}" in trip for end in ("from", "via", "to") for kind in ("XY", "LonLat")):
            return ()
        via = self._edges(trip, trip.get("via").split()) or filter(None, stops)
        between: list[tuple[str, ...]] = [(edge,) for edge in via]
        between += [self._at_junction(trip, name, "to") for name in trip.get("viaJunctions").split()]
        start, end = self._end(trip, "from"), self._end(trip, "to")
        if not (stops or between or (start and end) or "from" in trip or "to" in trip):
            raise trip.error("it needs a route, or both 'from' and 'to'")
        return (*start, *between, *end)

    def _end(self, trip: Element, end: str) -> list[tuple[str, ...]]:
        if end in trip:
            return [self._edges(trip, [trip[end]])]
        if f"{end}Junction" in trip:
            return [self._at_junction(trip, trip[f"{end}Junction"], end)]
        if (name := trip.get(f"{end}Taz")) in self._network.junctions and name not in self._districts:
            return [self._at_junction(trip, name, end)]
        return [_look_up(trip, "district", name, self._districts)[end == "to"]] if name else []

    def _at_junction(self, trip: Element, name: str, end: str) -> tuple[str, ...]:
        _look_up(trip, "junction", name, self._network.junctions)
        net = self._network.net
        if not net.hasNode(name):
            return ()
        edges = net.getNode(name).getIncoming() if end == "to" else net.getNode(name).getOutgoing()
        return tuple(edge.getID() for edge in edges)

    def _stop_edge(self, stop: Element) -> str:
        for tag in STOPS:
            if tag in stop:
                key = tag.replace("train", "bus"), stop[tag]
                if key not in self.stops:
                    raise stop.unknown(tag, stop[tag], [name for kind, name in self.stops if kind == key[0]])
                return self.stops[key]
        return self._edge_of_lane(stop) if "lane" in stop else stop.get("edge")

    def _edge_of_lane(self, element: Element) -> str:
        edge = element["lane"].rpartition("_")[0]
        if not self._network.net.hasEdge(edge):
            raise element.unknown("lane", element["lane"], [f"{name}_0" for name in self._network.edges])
        return edge if edge in self._network.edges else ""

    def _edges(self, element: Element, names: list[str]) -> tuple[str, ...]:
        for name in names:
            if name not in self._network.edges:
                raise element.unknown("edge", name, self._network.edges)
        return tuple(names)


def _look_up(element: Element, kind: str, name: str, known: dict[str, T]) -> T:
    if name not in known:
        raise element.unknown(kind, name, known)
    return known[name]
