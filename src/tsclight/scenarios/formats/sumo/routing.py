"""The fastest way for a trip, given the delays at the lights."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.scenarios.formats.sumo.network import Connection, Network, allows

MINOR_PENALTY = 1.5
"""Seconds that SUMO adds where a vehicle must give way and there is no light."""


class Ways:
    """The roads that one class of vehicle may use."""

    def __init__(
        self, network: Network, vehicle_class: str, delays: Mapping[Connection, float] | None = None
    ) -> None:
        usable = {
            e: lanes for e, lanes in network.lanes.items() if any(allows(x, vehicle_class) for x in lanes)
        }
        self._roads = [edge.getID() for edge in usable]
        self._index = {road: number for number, road in enumerate(self._roads)}
        self._seconds: dict[tuple[int, int], float] = {}
        for connection, inner in network.connections.items():
            lanes = [*inner, connection.getToLane()]
            if all(allows(lane, vehicle_class) for lane in (connection.getFromLane(), *lanes)):
                seconds = sum(max(lane.getLength(), 0.1) / max(lane.getSpeed(), 0.01) for lane in lanes)
                seconds += delays.get(connection, 0.0) if delays else 0.0
                if inner and not connection.getTLSID() and not connection.getState().isupper():
                    seconds += MINOR_PENALTY
                ends = self._index[connection.getFrom().getID()], self._index[connection.getTo().getID()]
                self._seconds[ends] = min(seconds, self._seconds.get(ends, seconds))
        self._graph: Any = None
        self._tree = lru_cache(maxsize=256)(self._search)

    def leads(self, start: str, end: str) -> bool:
        """Whether one road leads straight into the other."""
        return (self._index.get(start), self._index.get(end)) in self._seconds

    def route(self, places: tuple[tuple[str, ...], ...]) -> tuple[str, ...] | None:
        """The roads through these places, each a choice of edges, or None. Ask in the order of the first."""
        index, path = self._index, list[int]()
        starts = tuple(index[road] for road in places[0] if road in index)
        for place in places[1:] or places:
            goals = [index[road] for road in place if road in index]
            if not starts or not goals or (leg := self._leg(starts, goals)) is None:
                return None
            path += leg[1:] if path else leg
            starts = (path[-1],)
        return tuple([self._roads[road] for road in path])

    def _leg(self, starts: tuple[int, ...], goals: list[int]) -> list[int] | None:
        if len(starts) == len(goals) == 1 and (starts[0], goals[0]) in self._seconds:
            return [starts[0], goals[0]]
        seconds, before = self._tree(starts)
        backwards = [min(goals, key=seconds.item)]
        if np.isinf(seconds[backwards[0]]):
            return None
        while (road := before.item(backwards[-1])) >= 0:
            backwards.append(road)
        return backwards[::-1]

    def _search(self, starts: tuple[int, ...]) -> tuple[Floats, Ints]:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        if self._graph is None:
            rows, columns = np.array(list(self._seconds), dtype=np.int32).reshape(-1, 2).T
            self._graph = csr_matrix((list(self._seconds.values()), (rows, columns)), (len(self._roads),) * 2)
        seconds, before, _ = dijkstra(self._graph, indices=starts, return_predecessors=True, min_only=True)
        return seconds, before
