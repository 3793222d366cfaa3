"""An estimate of the wait at each light under the vehicles routed so far."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import pairwise

from tsclight.scenarios.formats.sumo.files import GIVING_WAY, GOING
from tsclight.scenarios.formats.sumo.light_programs import Program
from tsclight.scenarios.formats.sumo.network import Connection, Lane, Network

SATURATION = 1500.0
"""Vehicles that a lane passes in an hour of green. Half as many pass while they give way."""
PERIOD = 0.25
"""Hours over which a queue builds up."""


class Congestion:
    """Takes routes with their flows, and gives the delay of each connection that a light controls."""

    def __init__(self, network: Network, programs: Mapping[str, Program]) -> None:
        self._flow: dict[tuple[str, str], float] = defaultdict(float)
        self._lanes: dict[tuple[str, str], int] = Counter(map(_roads, network.connections))
        self._timing: dict[Connection, tuple[float, float]] = {}
        for connection in network.connections:
            if (program := programs.get(connection.getTLSID())) and (
                link := connection.getTLLinkIndex()
            ) >= 0:
                green = sum(
                    seconds * (state[link] in GOING) / (1 + (state[link] in GIVING_WAY))
                    for state, seconds in zip(program.states, program.durations, strict=True)
                )
                cycle = sum(program.durations)
                self._timing[connection] = cycle, max(green / cycle, 0.001)

    def add(self, route: tuple[str, ...], per_hour: float) -> None:
        for roads in pairwise(route):
            self._flow[roads] += per_hour

    def delays(self) -> dict[Connection, float]:
        """In seconds: Webster's uniform delay, and Akçelik's for the overflow."""
        load: dict[Lane, float] = defaultdict(float)
        for connection, (_, green) in self._timing.items():
            flow = self._flow[_roads(connection)] / self._lanes[_roads(connection)]
            load[connection.getFromLane()] += flow / (SATURATION * green)
        delays = {}
        for connection, (cycle, green) in self._timing.items():
            x = load[connection.getFromLane()]
            uniform = cycle * (1 - green) ** 2 / (2 * (1 - min(x, 0.999) * green))
            overflow = (
                900 * PERIOD * (x - 1 + math.sqrt((x - 1) ** 2 + 4 * x / (SATURATION * green * PERIOD)))
            )
            delays[connection] = uniform + overflow
        return delays


def _roads(connection: Connection) -> tuple[str, str]:
    return connection.getFrom().getID(), connection.getTo().getID()
