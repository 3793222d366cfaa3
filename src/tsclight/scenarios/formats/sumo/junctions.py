"""From SUMO's junctions, connections and programs to intersections."""

from collections import defaultdict
from itertools import accumulate, pairwise
from statistics import fmean
from typing import Literal

import numpy as np

from tsclight.scenarios import limits
from tsclight.scenarios.formats.sumo.files import GIVING_WAY, GOING, YELLOW, Light
from tsclight.scenarios.formats.sumo.forks import forked
from tsclight.scenarios.formats.sumo.light_programs import Program
from tsclight.scenarios.formats.sumo.network import Connection, Network
from tsclight.scenarios.formats.sumo.shapes import SHORTEST, as_points, bent, link_line, make_roads
from tsclight.scenarios.roadnet import Intersection, LaneLink, LightPhase, RoadLink, Roadnet, TrafficLight
from tsclight.scenarios.tracks import Tracks

UNLIT_PHASE = 30.0
"""Seconds, for the one phase of a junction with no light."""


class Translation:
    """A network as a roadnet. ``lights`` and ``inner_lanes`` are those of ``SumoFiles``.

    Attributes:
        programs: those of the lights that control a road.
        roadless: the ids of the other lights.
    """

    def __init__(self, network: Network, programs: dict[str, Program]) -> None:
        self._network = network
        self._index = {lane: index for lanes in network.lanes.values() for index, lane in enumerate(lanes)}
        self._links = 0
        self.lights: dict[int, Light] = {}
        self.inner_lanes: dict[str, tuple[int, float, float]] = {}

        name = self._names(programs)
        roads = make_roads(network, name)
        touching: dict[str, dict[str, None]] = defaultdict(dict)
        for road in roads:
            touching[road.start_intersection][road.id] = touching[road.end_intersection][road.id] = None
        members, connections = defaultdict(list), defaultdict(list)
        for junction, element in network.junctions.items():
            members[name[junction]].append(element)
        for connection in network.connections:
            connections[name[connection.getFrom().getToNode().getID()]].append(connection)

        intersections = []
        for place, key in enumerate(key for key in members if key in touching):
            x, y = (fmean(element.number(axis, least=-1e9) for element in members[key]) for axis in "xy")
            links, phases = self._movements(place, key, connections[key])
            self._check_size(links, members[key][0]["id"])
            intersections.append(
                Intersection(
                    id=key,
                    point=as_points([(x, y)], network.lefthand)[0],
                    virtual=not links,
                    roads=tuple(touching[key]),
                    road_links=links,
                    traffic_light=TrafficLight(lightphases=phases if links else ()),
                )
            )
        self.roadnet = Roadnet(intersections=tuple(intersections), roads=roads)
        self._check_lengths()

    def _names(self, programs: dict[str, Program]) -> dict[str, str]:
        """The id of each junction's intersection. The junctions of one light are one, under its id."""
        lit: dict[str, str] = {}
        for connection in self._network.connections:
            if connection.getTLSID() in programs:
                lit.setdefault(connection.getFrom().getToNode().getID(), connection.getTLSID())
        self.programs = {light: programs[light] for light in lit.values()}
        self.roadless = [light for light in programs if light not in self.programs]
        names = {junction: lit.get(junction, junction) for junction in self._network.junctions}
        for junction in (self.programs.keys() & names.keys()) - lit.keys():
            while names[junction] in self.programs or names[junction] in names:
                names[junction] += "#junction"
        return names

    def _movements(
        self, place: int, name: str, connections: list[Connection]
    ) -> tuple[tuple[RoadLink, ...], tuple[LightPhase, ...]]:
        program = self.programs.get(name)
        states, durations = (program.states, program.durations) if program else (("",), (UNLIT_PHASE,))
        listed = program.listed if program else ()
        states, durations = (*states, *(x.state for x in listed)), (*durations, *(x.seconds for x in listed))
        groups: dict[tuple[object, object, str], list[Connection]] = defaultdict(list)
        for connection in connections:
            slot = connection.getTLLinkIndex() if program and connection.getTLSID() == name else -1
            letters = "".join(state[slot] for state in states) if slot >= 0 else ""
            groups[connection.getFrom(), connection.getTo(), letters].append(connection)

        linked = {(connection.getFromLane(), connection.getToLane()) for connection in connections}
        links, columns, slots, controlled = [], [], [], [-1] * len(states[0])
        for number, ((_, _, letters), group) in enumerate(groups.items()):
            links.append(self._road_link(group, linked))
            has_priority = any(connection.getState() in "MO" for connection in group)
            columns.append(letters or ("G" if has_priority else "g") * len(states))
            slots.append(group[0].getTLLinkIndex() if letters else -1)
            for connection in group if letters else ():
                if controlled[connection.getTLLinkIndex()] < 0:
                    controlled[connection.getTLLinkIndex()] = number
        phases = tuple(
            LightPhase(
                time=duration,
                available_road_links=tuple(i for i, column in enumerate(columns) if column[p] in GOING),
                giving_way=tuple(i for i, column in enumerate(columns) if column[p] in GIVING_WAY),
                yellow=not YELLOW.isdisjoint(state),
            )
            for p, (state, duration) in enumerate(zip(states, durations, strict=True))
        )
        count = len(phases) - len(listed)
        if program:
            self.lights[place] = Light(
                name,
                program.states,
                tuple(controlled),
                tuple(slots),
                least=program.least,
                following=program.following,
                listed=tuple(zip(states[count:], phases[count:], strict=True)),
            )
        return forked(links), phases[:count]

    def _road_link(self, group: list[Connection], linked: set[tuple[object, object]]) -> RoadLink:
        """The map's links, then one to each lane that their start lanes are not yet ``linked`` to."""
        network, lines = self._network, []
        for number, connection in enumerate(group):
            start, inner, end = (
                connection.getFromLane(),
                network.connections[connection],
                connection.getToLane(),
            )
            lines.append((start, end, link_line(start, inner, end)))
            along = list(accumulate((max(lane.getLength(), SHORTEST) for lane in inner), initial=0.0))
            for lane, (a, b) in zip(inner, pairwise(along), strict=True):
                self.inner_lanes[lane.getID()] = (self._links + number, a / along[-1], b / along[-1])
        for start, _, line in lines.copy():
            for end in network.lanes[group[0].getTo()]:
                if (start, end) not in linked:
                    linked.add((start, end))
                    lines.append((start, end, bent(line, end)))
        self._links += len(lines)
        return RoadLink(
            type=_turn(group[0].getDirection(), network.lefthand),
            start_road=group[0].getFrom().getID(),
            end_road=group[0].getTo().getID(),
            lane_links=tuple(
                LaneLink(
                    start_lane_index=self._index[start],
                    end_lane_index=self._index[end],
                    points=as_points(line, network.lefthand),
                )
                for start, end, line in lines
            ),
            lane_changes=len(lines) - len(group),
        )

    def _check_size(self, links: tuple[RoadLink, ...], junction: str) -> None:
        sizes = [len(link.points) for movement in links for link in movement.lane_links]
        for count, most, what in (
            (len(sizes), limits.LINKS_OF_A_JUNCTION, "links"),
            (sum(sizes), limits.LINK_POINTS_OF_A_JUNCTION, "points in its lane links"),
        ):
            if count > most:
                raise self._network.junctions[junction].error(
                    f"it has {count:,} {what}; the limit is {most:,}"
                )

    def _check_lengths(self) -> None:
        with np.errstate(all="ignore"):
            tracks = Tracks(self.roadnet)
            lanes = (tracks.lane_length >= limits.SHORTEST_LANE) & (
                tracks.lane_length <= limits.LONGEST_TRACK
            )
            links = tracks.link_length <= limits.LONGEST_TRACK
        for lane in *np.flatnonzero(~lanes), *tracks.link_start_lane[~links]:
            edge = self._network.edges[self.roadnet.roads[tracks.lane_road[lane]].id]
            raise edge.error("a lane of it, or a connection from it, doubles back or has no usable length")


def _turn(direction: str, mirrored: bool) -> Literal["go_straight", "turn_left", "turn_right"]:
    """A U-turn crosses the oncoming traffic, as a left turn does."""
    if direction in ("l", "L", "r", "R"):
        return "turn_left" if (direction in "lL") != mirrored else "turn_right"
    return "turn_left" if direction in ("t", "T") else "go_straight"
