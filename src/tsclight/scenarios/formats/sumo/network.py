"""A ``.net.xml`` as sumolib reads it, with errors that give the line."""

from typing import Any, TypeAlias

from tsclight.scenarios import limits
from tsclight.scenarios.formats.cityflow.documents import shown
from tsclight.scenarios.formats.sumo.documents import Element

CARS_AND_BUSES = frozenset({"passenger", "private", "taxi", "hov", "evehicle", "bus", "coach", "all"})

Edge: TypeAlias = Any
Lane: TypeAlias = Any
Connection: TypeAlias = Any
"""sumolib's classes, which have no annotations."""


class Network:
    """The part of a network that cars or buses may use.

    Attributes:
        net: sumolib's network, which has all of it.
        edges: the element of each edge outside the junctions, by id. ``junctions`` likewise.
        lanes: for each edge that is a road, the lanes that cars or buses may use, from the middle outwards.
        connections: between such lanes, each with the lanes within the junction that it leads over.
        elements: the element of every connection.
    """

    def __init__(self, root: Element) -> None:
        from sumolib.net import NetReader

        self.root = root
        self.lefthand = root.get("lefthand").lower() in ("true", "1")
        self.edges: dict[str, Element] = {}
        self.junctions = {e["id"]: e for e in root.find("junction") if e.get("type") != "internal"}
        self._reader = NetReader(withInternal=True, withFoes=False, withPedestrianConnections=True)
        self.net = self._reader.getNet()
        for element in root.find("edge"):
            self._add_edge(element)
        self.elements = {self._connect(element): element for element in root.find("connection")}

        self.lanes: dict[Edge, list[Lane]] = {}
        for edge in map(self.net.getEdge, self.edges):
            if lanes := [lane for lane in reversed(edge.getLanes()) if _is_road(lane)]:
                self.lanes[edge] = lanes
        if not self.lanes:
            raise root.error("it has no edge that cars or buses may use")
        self.connections: dict[Connection, list[Lane]] = {}
        for connection in self.elements:
            if connection.getFrom() in self.lanes and connection.getTo() in self.lanes:
                inner = self.inner_lanes(connection)
                if all(map(_is_road, [connection.getFromLane(), *inner, connection.getToLane()])):
                    self.connections[connection] = inner

    def _add_edge(self, element: Element) -> None:
        name, lanes = element["id"], element.find("lane")
        if self.net.hasEdge(name):
            raise element.error("another edge has this id")
        if not 1 <= len(lanes) <= limits.LANES_OF_A_ROAD:
            hint = "" if lanes else " A network is what netconvert makes of plain node and edge files."
            raise element.error(
                f"it must have from 1 to {limits.LANES_OF_A_ROAD} lanes, not {len(lanes)}", hint
            )
        if element.get("function") in ("internal", "crossing", "walkingarea"):
            self._reader.startElement("edge", {"id": name, "function": "internal"})
        else:
            for key in "from", "to":
                if element[key] not in self.junctions:
                    raise element.unknown("junction", element[key], self.junctions)
            self._reader.startElement("edge", {key: element[key] for key in ("id", "from", "to")})
            self.edges[name] = element
        for index, lane in enumerate(lanes):
            if lane["id"] != f"{name}_{index}":
                raise lane.error(f"its id must be {shown(f'{name}_{index}')}")
            lane.number("speed", most=1e6)
            lane.number("length", most=limits.LONGEST_TRACK)
            lane.number("width", 3.2, least=-1, most=1000)
            try:
                self._reader.startElement("lane", lane.attributes)
                shape = self.net.getEdge(name).getLane(index).getShape()
            except ValueError:
                shape = []
            if not shape or not all(abs(x) < 1e8 and abs(y) < 1e8 for x, y in shape):
                raise lane.error(f"shape must be points such as '0,0 10,0', not {shown(lane['shape'])}")

    def _connect(self, element: Element) -> Connection:
        for key in "from", "to":
            if not self.net.hasEdge(element[key]):
                raise element.unknown("edge", element[key], self.edges)
            element.number(f"{key}Lane", most=self.net.getEdge(element[key]).getLaneNumber() - 1)
        start, end = (self.edges.get(element[key]) for key in ("from", "to"))
        if start and end and start["to"] != end["from"]:
            raise element.error(f"edge {shown(end['id'])} does not start where {shown(start['id'])} ends")
        try:
            self._reader.startElement("connection", element.attributes)
        except KeyError as error:
            raise element.error(f"the attribute {error} is missing") from None
        except ValueError:
            raise element.error("fromLane, toLane and linkIndex must be whole numbers") from None
        return self.net.getEdge(element["from"]).getLane(int(element["fromLane"])).getOutgoing()[-1]

    def inner_lanes(self, connection: Connection) -> list[Lane]:
        """Those within the junction that a connection leads over."""
        lanes: list[Lane] = []
        while name := connection.getViaLaneID():
            try:
                lane = self.net.getLane(name)
            except (LookupError, ValueError):
                raise self.elements[connection].error(f"there is no lane {shown(name)}") from None
            if lane in lanes or len(lanes) > limits.NESTING:
                raise self.elements[connection].error(f"it leads in a circle, back to lane {shown(name)}")
            lanes.append(lane)
            if not lane.getOutgoing():
                break
            connection = lane.getOutgoing()[0]
        return lanes


def allows(lane: Lane, vehicle_class: str) -> bool:
    permitted = lane.getPermissions()
    return vehicle_class in permitted or "all" in permitted or vehicle_class == "ignoring"


def _is_road(lane: Lane) -> bool:
    return not CARS_AND_BUSES.isdisjoint(lane.getPermissions())
