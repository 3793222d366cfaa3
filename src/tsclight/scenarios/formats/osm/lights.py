"""Match a map's signals with the lights of the network that netconvert built of it."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from xml.etree.ElementTree import Element, fromstring

REACH = 60.0
"""Metres from a junction within which a signal on an approach is taken for its stop line."""
BESIDE = 25.0
"""Metres from a light within which any signal is part of it, such as one at the crossing of an exit."""
ONE_CAR = 7.5
"""The metres that a car takes in a queue."""
NO_STOP_LINE = "pedestrian_crossing", "crossing", "ramp_meter", "emergency", "blinker", "level_crossing"
"""Values of the tag ``traffic_signals`` that say that a signal is not there for a junction."""
METRES_OF_A_DEGREE = 111_195.0

Graph = dict[str, dict[str, float]]


class MapSignals:
    """The nodes that are tagged as signals, and the roads between the map's nodes.

    Attributes:
        nodes: the tags of each signal, by its node.
    """

    def __init__(self, xml: bytes) -> None:
        root = fromstring(xml)
        places = {n.attrib["id"]: (float(n.attrib["lat"]), float(n.attrib["lon"])) for n in root.iter("node")}
        tagged = ((node.attrib["id"], _tags(node)) for node in root.iter("node"))
        self.nodes = {name: tags for name, tags in tagged if tags.get("highway") == "traffic_signals"}
        self._driven: Graph = defaultdict(dict)
        self._either_way: Graph = defaultdict(dict)
        self._faced: Graph = defaultdict(dict)
        for way in root.iter("way"):
            steps = [step.attrib["ref"] for step in way.iter("nd") if step.attrib["ref"] in places]
            closed = _closed_direction(_tags(way))
            for a, b in pairwise(steps):
                metres = _metres(places[a], places[b])
                for start, end, direction in (a, b, "forward"), (b, a, "backward"):
                    self._either_way[start][end] = metres
                    if direction != closed:
                        self._driven[start][end] = metres
                        if start in self.nodes and _faces(self.nodes[start], direction):
                            self._faced[start][end] = metres

    def unlit(self, built: "Built") -> list[str]:
        """The junctions with no light of which most approaches, and at least two, have a signal."""
        guarded: dict[str, set[str]] = defaultdict(set)
        for node, tags in self.nodes.items():
            if tags.get("traffic_signals") not in NO_STOP_LINE and (found := self._ahead(node, built)):
                guarded[found[0]].add(found[1])
        return sorted(
            junction
            for junction, approaches in guarded.items()
            if junction not in built.lit and len(approaches) > max(built.approaches[junction] / 2, 1)
        )

    def dropped(self, built: "Built") -> list[str]:
        """The signals that are part of no light."""
        beside = self._either_way
        return [
            node
            for node in self.nodes
            if not any(
                found and found[0] in built.lit
                for found in (self._ahead(node, built), _nearest(node, beside, beside, built.at, BESIDE))
            )
        ]

    def _ahead(self, node: str, built: "Built") -> tuple[str, str] | None:
        return _nearest(node, self._faced, self._driven, built.at, REACH)


class Built:
    """A network's junctions. ``joins`` is netconvert's list of the nodes that it joined.

    Attributes:
        approaches: the number of roads into each junction at which roads meet or a light stands.
        at: for each node of the map that became part of such a junction, the junction.
        lit: those under a light.
        idle: those under a light that has nothing to choose, as all of its greens are the same.
        cramped: for a junction so near to others of its light that no vehicle can wait between them, the
            map's nodes of them all.
    """

    def __init__(self, network: bytes, joins: bytes) -> None:
        root = fromstring(network)
        ends = {e.attrib["id"]: (e.attrib["from"], e.attrib["to"]) for e in root.iter("edge") if e.get("to")}
        neighbours, entries = defaultdict(set), defaultdict(set)
        for edge, (start, end) in ends.items():
            neighbours[start].add(end)
            neighbours[end].add(start)
            entries[end].add(edge)
        choosing = {light.attrib["id"]: _has_a_choice(light) for light in root.iter("tlLogic")}
        lights = {
            ends[link.attrib["from"]][1]: link.attrib["tl"]
            for link in root.iter("connection")
            if link.get("tl") in choosing and link.attrib["from"] in ends
        }
        self.lit = {junction for junction, light in lights.items() if choosing[light]}
        self.idle = sorted(lights.keys() - self.lit)
        self.approaches = {
            junction: len(edges)
            for junction, edges in entries.items()
            if junction in self.lit or (len(edges) > 1 and len(neighbours[junction]) > 2)
        }
        self.at = {junction: junction for junction in self.approaches}
        members: dict[str, list[str]] = {}
        for join in fromstring(joins).iter("join"):
            nodes = join.attrib["nodes"].split()
            if (junction := join.get("id") or _cluster(nodes)) in self.approaches:
                self.at |= dict.fromkeys(nodes, junction)
                members[junction] = nodes
        self.cramped: dict[str, tuple[str, ...]] = {}
        for road in root.iterfind("edge[@to]"):
            pair, metres = ends[road.attrib["id"]], float(road[0].get("length", "inf"))
            if metres < ONE_CAR and pair[0] in self.lit and lights[pair[0]] == lights.get(pair[1]):
                group = {node for x in pair for node in self.cramped.get(x, members.get(x, [x]))}
                for junction in {*pair, *(x for x, own in self.cramped.items() if group.issuperset(own))}:
                    self.cramped[junction] = tuple(sorted(group))


def _cluster(nodes: list[str]) -> str:
    """netconvert's id for joined nodes."""
    return "_".join(["cluster", *sorted(nodes)[:4]]) + f"_#{len(nodes) - 4}more" * (len(nodes) > 4)


def _has_a_choice(light: Element) -> bool:
    states = (phase.attrib["state"].lower() for phase in light.iter("phase"))
    return len({state for state in states if "g" in state and "y" not in state}) > 1


def _nearest(
    node: str, first: Graph, onward: Graph, junctions: Mapping[str, str], reach: float
) -> tuple[str, str] | None:
    """The nearest junction within reach, and the node before it. Only ``first`` leads away from ``node``."""
    waiting, seen = [(0.0, node, node)], set()
    while waiting:
        metres, here, before = heapq.heappop(waiting)
        if here in junctions:
            return junctions[here], before
        if here not in seen:
            seen.add(here)
            for there, more in (first if here == node else onward).get(here, {}).items():
                if metres + more <= reach:
                    heapq.heappush(waiting, (metres + more, there, here))
    return None


def _tags(element: Element) -> dict[str, str]:
    return {tag.attrib["k"]: tag.attrib["v"] for tag in element.iter("tag")}


def _closed_direction(way: Mapping[str, str]) -> str | None:
    implied = way.get("junction") == "roundabout" or way.get("highway") == "motorway"
    oneway = way.get("oneway", "yes" if implied else "no")
    return (
        "backward" if oneway in ("yes", "true", "1") else "forward" if oneway in ("-1", "reverse") else None
    )


def _faces(signal: Mapping[str, str], direction: str) -> bool:
    given = signal.get("traffic_signals:direction", signal.get("direction"))
    return given == direction or given not in ("forward", "backward")


def _metres(a: tuple[float, float], b: tuple[float, float]) -> float:
    return METRES_OF_A_DEGREE * math.hypot(a[0] - b[0], (a[1] - b[1]) * math.cos(math.radians(a[0])))
