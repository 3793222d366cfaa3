"""Trips with a destination, which gather on the quickest streets as real traffic does."""

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.scenarios.generators.trips import Traveller, Trips
from tsclight.scenarios.roadnet import Roadnet
from tsclight.scenarios.routes import Path

ROAD_SPREAD = 0.4
"""σ of a log-normal factor on how slow each road is thought to be."""
TURN_COST = 0.5
"""What a turn, which is any way through a junction but the likeliest, adds to a trip, in roads."""


class Commuter(Traveller):
    """Each trip ends on a road that leaves the map, and all who share both ends take the same quickest path.

    Exits differ in how busy they are, as entries do. Every entry must lead to some exit, as in a grid.
    """

    def __init__(self, roadnet: Roadnet, trips: Trips, rng: np.random.Generator) -> None:
        super().__init__(roadnet, trips, rng)
        self._exits = np.flatnonzero(self._next[:, 0] < 0)
        self._appeal = rng.lognormal(0.0, trips.imbalance, len(self._exits))
        turning = self._weight < self._weight.max(1, keepdims=True)
        step = rng.lognormal(0.0, ROAD_SPREAD, len(self._next))[self._next] + TURN_COST * turning
        step[self._next < 0] = np.inf

        to_go: Floats = np.where(self._exits[:, None] == np.arange(len(self._next)), 0.0, np.inf)
        while ((shorter := np.minimum(to_go, (step + to_go[:, self._next]).min(-1))) < to_go).any():
            to_go = shorter
        self._reaches = np.isfinite(to_go)
        self._towards = self._next[np.arange(len(self._next)), (step + to_go[:, self._next]).argmin(-1)]

    def paths(self, starts: Ints) -> list[Path]:
        odds = (self._appeal * self._reaches[:, starts].T).cumsum(1)
        goals = (odds > self.rng.random((len(starts), 1)) * odds[:, -1:]).argmax(1)
        trips = list(zip(starts.tolist(), goals.tolist(), strict=True))
        found = {trip: self._path(*trip) for trip in set(trips)}
        return [found[trip] for trip in trips]

    def _path(self, start: int, goal: int) -> Path:
        roads = [start]
        while roads[-1] != self._exits[goal]:
            roads.append(int(self._towards[goal, roads[-1]]))
        return tuple(roads)
