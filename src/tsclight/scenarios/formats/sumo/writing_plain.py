"""A road network in the plain XML from which netconvert builds SUMO's."""

from collections import Counter
from collections.abc import Iterator, Mapping
from statistics import fmean
from xml.etree.ElementTree import Element

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from tsclight.scenarios.formats.sumo.files import Light
from tsclight.scenarios.formats.sumo.writing_lights import has_light, program
from tsclight.scenarios.formats.sumo.writing_xml import element, sumo_id
from tsclight.scenarios.geometry import Polylines
from tsclight.scenarios.roadnet import RoadLink
from tsclight.scenarios.tracks import Tracks

SHORTEST_EDGE = 0.1


def _lane_pairs(movement: RoadLink) -> set[tuple[int, int]]:
    """The lanes that a movement joins on SUMO.

    Links from each of several lanes to each of several stand in for lane changing. On SUMO they would make
    neighbours give way to one another, so only a fan of them that do not cross is kept.
    """
    on_map = movement.lane_links[: len(movement.lane_links) - movement.lane_changes]
    pairs = {(link.start_lane_index, link.end_lane_index) for link in on_map}
    starts, ends = sorted({start for start, _ in pairs}), sorted({end for _, end in pairs})
    if len(pairs) < len(starts) * len(ends):
        return pairs
    count = max(len(starts), len(ends))
    return {(starts[k * len(starts) // count], ends[k * len(ends) // count]) for k in range(count)}


class PlainNet:
    """A roadnet under SUMO's names.

    Attributes:
        lanes: each lane's edge and index. SUMO counts from the kerb, and CityFlow from the middle.
        links: for each intersection, the numbers of the lane links that become connections.
        starts, ends_at: each road's two nodes.
    """

    def __init__(self, tracks: Tracks) -> None:
        self.tracks, self.roadnet = tracks, tracks.roadnet
        self.lanes = [
            (sumo_id(road.id), index) for road in self.roadnet.roads for index in range(len(road.lanes))[::-1]
        ]
        self.links = [list(self._kept_links(place)) for place in range(len(self.roadnet.intersections))]
        self.starts = [sumo_id(road.start_intersection) for road in self.roadnet.roads]
        self.ends_at = [sumo_id(road.end_intersection) for road in self.roadnet.roads]
        self._parts = {
            place: self._split(place)
            for place in np.unique(tracks.road_start[tracks.road_start == tracks.road_end]).tolist()
        }

    def _split(self, place: int) -> dict[str, tuple[float, float]]:
        """Give each group of road ends that links join a node of its own, and return where these lie.

        A road within an intersection means several junctions under one light. SUMO has no such loops.
        """
        tracks, roads = self.tracks, self.roadnet.roads
        groups = DisjointSet(
            [(road, -1) for road in np.flatnonzero(tracks.road_end == place).tolist()]
            + [(road, 0) for road in np.flatnonzero(tracks.road_start == place).tolist()]
        )
        for link in self.links[place]:
            start, end = tracks.lane_road[[tracks.link_start_lane[link], tracks.link_end_lane[link]]].tolist()
            groups.merge((start, -1), (end, 0))
        nodes = {}
        for number, group in enumerate(sorted(map(sorted, groups.subsets()))):
            name = f"{sumo_id(self.roadnet.intersections[place].id)}%-{number}"  # No encoded id has "%-".
            for road, end in group:
                (self.ends_at if end else self.starts)[road] = name
            points = [roads[road].points[end] for road, end in group]
            nodes[name] = fmean(point.x for point in points), fmean(point.y for point in points)
        return nodes

    def node(self, link: int) -> str:
        """Where a lane link lies."""
        return self.ends_at[self.tracks.lane_road[self.tracks.link_start_lane[link]]]

    def _kept_links(self, place: int) -> Iterator[int]:
        number, seen = int(self.tracks.first_link[place]), set()
        for movement in self.roadnet.intersections[place].road_links:
            pairs = _lane_pairs(movement)
            for link in movement.lane_links:
                ends = self.ends(number)
                if (link.start_lane_index, link.end_lane_index) in pairs and ends not in seen:
                    seen.add(ends)
                    yield number
                number += 1

    def ends(self, link: int) -> tuple[str, int, str, int]:
        """The edge and lane index at which a lane link starts, and those at which it ends."""
        return *self.lanes[self.tracks.link_start_lane[link]], *self.lanes[self.tracks.link_end_lane[link]]

    def lit(self) -> list[int]:
        """The places of the intersections that get a traffic light."""
        junctions = enumerate(self.roadnet.intersections)
        return [place for place, junction in junctions if self.links[place] and has_light(junction)]

    def nodes(self) -> Iterator[Element]:
        lit = set(self.lit())
        for place, node in enumerate(self.roadnet.intersections):
            own, linked = sumo_id(node.id), set(map(self.node, self.links[place]))
            kind = {"type": "traffic_light", "tl": own} if place in lit else {"type": "priority"}
            for name, (x, y) in self._parts.get(place, {own: (node.point.x, node.point.y)}).items():
                yield element("node", id=name, x=x, y=y, **(kind if name in linked else {"type": "dead_end"}))

    def edges(self) -> Iterator[Element]:
        """Each stops short of its junctions as its lanes do, unless they leave it no room."""
        tracks, roads = self.tracks, self.roadnet.roads
        width = np.array([junction.width for junction in self.roadnet.intersections])
        start, end = width[tracks.road_start], width[tracks.road_end]
        room = start + end + SHORTEST_EDGE < tracks.road_length
        lines = Polylines.from_points([road.points for road in roads]).trimmed(start * room, end * room)
        lengths = np.bincount(tracks.lane_road, tracks.lane_length) / np.diff(tracks.first_lane)
        for number, (road, line, length) in enumerate(zip(roads, lines, lengths.tolist(), strict=True)):
            lanes = enumerate(reversed(road.lanes))
            yield element(
                "edge",
                [element("lane", index=i, speed=lane.max_speed, width=lane.width) for i, lane in lanes],
                id=sumo_id(road.id),
                from_=self.starts[number],
                to=self.ends_at[number],
                numLanes=len(road.lanes),
                speed=max(lane.max_speed for lane in road.lanes),
                length=max(length, SHORTEST_EDGE),
                shape=" ".join(f"{x:.4f},{y:.4f}" for x, y in line.tolist()),
            )

    def _connection(self, link: int, **others: object) -> Element:
        start, start_lane, end, end_lane = self.ends(link)
        return element("connection", from_=start, to=end, fromLane=start_lane, toLane=end_lane, **others)

    def connections(self) -> Iterator[Element]:
        """An edge that leads nowhere says so, or netconvert would guess where it leads.

        Where neighbouring lanes merge, vehicles wait at the stop line. Side by side within the junction, they
        would block each other for good.
        """
        links = [link for kept in self.links for link in kept]
        targets = [(start, end, lane) for start, _, end, lane in map(self.ends, links)]
        merging = {target[:2] for target, count in Counter(targets).items() if count > 1}
        for link, target in zip(links, targets, strict=True):
            yield self._connection(link, **({"contPos": 0} if target[:2] in merging else {}))
        for edge in sorted({edge for edge, _ in self.lanes} - {self.ends(link)[0] for link in links}):
            yield element("connection", from_=edge)

    def programs(self, lights: Mapping[int, Light]) -> Iterator[Element]:
        for place, light in lights.items():
            steps = program(self.roadnet.intersections[place], light.states)
            phases = [element("phase", duration=seconds, state=state) for seconds, state in steps]
            yield element("tlLogic", phases, id=light.id, type="static", programID=0, offset=0)
        for place, light in lights.items():
            for letter, link in enumerate(self.links[place]):
                yield self._connection(link, tl=light.id, linkIndex=letter)
