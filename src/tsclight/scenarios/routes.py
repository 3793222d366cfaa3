"""From a flow's anchor roads to the roads, lanes and links that its vehicles drive."""

import heapq
from collections.abc import Sequence
from copy import copy
from itertools import groupby, pairwise

import numpy as np

from tsclight.scenarios.tracks import Tracks

Path = tuple[int, ...]
"""Road numbers, each road leading into the next."""


class _Reached:
    """An entry of the search's heap. As in CityFlow it compares by cost alone, which decides ties."""

    __slots__ = ("cost", "road")

    def __init__(self, cost: float, road: int) -> None:
        self.cost = cost
        self.road = road

    def __lt__(self, other: "_Reached") -> bool:
        return self.cost < other.cost


class Router:
    """Finds the very paths that CityFlow finds, and remembers them."""

    def __init__(self, tracks: Tracks) -> None:
        self.tracks = tracks
        self._first_lane: list[int] = tracks.first_lane.tolist()
        self._end_lane: list[int] = tracks.link_end_lane.tolist()
        self._cost = (np.bincount(tracks.lane_road, tracks.lane_length) / np.diff(tracks.first_lane)).tolist()

        self._links: list[dict[int, list[int]]] = [{} for _ in range(tracks.lanes)]  # by lane, then next road
        end_road = tracks.lane_road[tracks.link_end_lane].tolist()
        for link, lane in enumerate(tracks.link_start_lane.tolist()):
            self._links[lane].setdefault(end_road[link], []).append(link)

        listed = [[tracks.road_index[road] for road in node.roads] for node in tracks.roadnet.intersections]
        self._followers = []
        for road, node in enumerate(tracks.road_end.tolist()):
            linked = {follower for lane in self._lanes(road) for follower in self._links[lane]}
            self._followers.append([follower for follower in listed[node] if follower in linked])

        self._paths: dict[tuple[str, ...], Path | None] = {}
        self._legs: dict[tuple[int, int], Path | None] = {}
        self._next_links: dict[Path, tuple[int, ...]] = {}
        self._onward: dict[tuple[frozenset[int], Path], tuple[bool, frozenset[int]]] = {}
        self._closed: frozenset[int] = frozenset()

    def avoiding(self, closed: frozenset[int]) -> "Router":
        """A router with the same paths, which takes one of these lanes only where no other will do."""
        other = copy(self)
        other._closed, other._next_links, other._onward = closed, {}, {}
        return other

    def path(self, anchors: Sequence[str]) -> Path | None:
        """The roads through these anchors. None if one is unknown, or they are unjoinable or one road."""
        anchors = tuple(anchors)
        if anchors not in self._paths:
            index = self.tracks.road_index
            known = all(anchor in index for anchor in anchors)
            self._paths[anchors] = (
                self._join([index[road] for road, _ in groupby(anchors)]) if known else None
            )
        return self._paths[anchors]

    def entry_lanes(self, path: Path) -> list[int]:
        """The lanes of the first road that link to the second: a vehicle starts on one of them at random."""
        lanes = [lane for lane in self._lanes(path[0]) if path[1] in self._links[lane]]
        return [lane for lane in lanes if lane not in self._closed] or lanes

    def next_links(self, roads: Path) -> tuple[int, ...]:
        """For each lane of ``roads[0]``, the link that a vehicle takes towards ``roads[1]``, or -1.

        It is the link whose end lane's index is closest to the lane's own, among those that can go on to
        ``roads[2]`` if that is given. Further roads do not matter.
        """
        roads = roads[:3]
        if roads not in self._next_links:
            self._next_links[roads] = tuple(self._next_link(lane, roads) for lane in self._lanes(roads[0]))
        return self._next_links[roads]

    def may_strand(self, path: Path) -> bool:
        """Whether a vehicle on this path can reach a lane that it could leave only by changing lane."""
        lanes = frozenset(self.entry_lanes(path))
        for leg, road in enumerate(path[:-1]):
            if (key := (lanes, path[leg : leg + 3])) not in self._onward:
                choices = self.next_links(key[1])
                links = {choices[lane - self._first_lane[road]] for lane in lanes}
                self._onward[key] = -1 in links, frozenset(self._end_lane[x] for x in links if x >= 0)
            is_dead_end, lanes = self._onward[key]
            if is_dead_end and road != path[-1]:
                return True
        return False

    def _lanes(self, road: int) -> range:
        return range(self._first_lane[road], self._first_lane[road + 1])

    def _next_link(self, lane: int, roads: Path) -> int:
        if len(roads) == 1:
            return -1
        links = self._links[lane].get(roads[1], [])
        if len(roads) == 3:
            links = [link for link in links if roads[2] in self._links[self._end_lane[link]]]
        if self._closed:
            links = [link for link in links if self._end_lane[link] not in self._closed] or links
        opposite = lane - self._first_lane[roads[0]] + self._first_lane[roads[1]]
        return min(links, key=lambda link: abs(self._end_lane[link] - opposite), default=-1)

    def _join(self, anchors: list[int]) -> Path | None:
        path = anchors[:1]
        for ends in pairwise(anchors):
            if ends not in self._legs:
                self._legs[ends] = self._shortest(*ends)
            if (leg := self._legs[ends]) is None:
                return None
            path += leg
        return tuple(path) if len(path) > 1 else None

    def _shortest(self, start: int, goal: int) -> Path | None:
        """Dijkstra's search: the roads after ``start``, up to and with ``goal``."""
        if goal in self._followers[start]:
            return (goal,)
        cost, came_from, heap = {start: 0.0}, {}, [_Reached(0.0, start)]
        while heap and heap[0].road != goal:
            top = heapq.heappop(heap)
            for road in self._followers[top.road]:
                total = top.cost + self._cost[road]
                if road not in cost or total < cost[road]:
                    cost[road], came_from[road] = total, top.road
                    heapq.heappush(heap, _Reached(total, road))
        if not heap:
            return None
        backwards = [goal]
        while came_from[backwards[-1]] != start:
            backwards.append(came_from[backwards[-1]])
        return tuple(reversed(backwards))
