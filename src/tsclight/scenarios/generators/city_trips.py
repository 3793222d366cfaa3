"""Invented demand for a real road network, at a level that follows from what its signals can pass."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from msgspec.structs import replace
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from tsclight.arrays import Floats, Ints
from tsclight.errors import TsclightError
from tsclight.scenarios.demand import Demand
from tsclight.scenarios.entries import HOUR, check_vehicle_count
from tsclight.scenarios.generators.fleets import BRISK_CAR
from tsclight.scenarios.routes import Path
from tsclight.scenarios.scenario import Scenario

CAR = replace(BRISK_CAR, max_speed=33.333)
SATURATION_FLOW = 1600.0
"""Vehicles that a lane passes in an hour of green."""
GIVING_WAY = 0.4
"""The share of that which is left to a movement that gives way."""
BUSIEST_SHARE, BUSY = 0.05, 0.5
"""At a load of 1, this share of the signals has on average this degree of saturation on its fullest lane."""
FULL = 0.7
"""Up to a load of 1, no trip is made that would take a lane's degree of saturation over this."""
CROWDING = 60.0
"""Seconds that a saturated lane is thought to cost. They go with the fourth power, as in the BPR function."""
ROAD_SPREAD = 0.2
"""σ of a log-normal factor on how slow each movement is thought to be, drawn anew for each batch of trips."""
TRIP_SECONDS = 240.0
"""A destination's appeal falls by a factor of e for each so many seconds of the way."""
NEAR_SECONDS = 60.0
"""The same holds for the way from an origin to the nearest signal, and from there to a destination."""
SHORTEST_END, FASTEST_STREET = 20.0, 20.0
"""Within the map, trips start and end on roads at least so many metres long, and at most so many m/s fast."""
EDGE_METRES = 300.0
"""A lane that enters or leaves the map at 50 km/h draws as many trips as so many metres of street."""
CANDIDATES = 3
"""A trip is picked from so many, and those that meet more signals a minute are likelier."""
BATCH_SHARE, TRIPS_OF_A_TREE, PATIENCE = 0.05, 6, 10


class CityTrips:
    """Trips by a gravity model, routed by incremental assignment: each batch avoids the lanes already busy.

    A lane's degree of saturation is its flow over what it can pass under the network's own light plan.

    Args:
        scenario: its demand is not used.
        seed: of all chance.
        may_turn: whether cars may go from one road to the next, by their ids.

    Attributes:
        usual: the vehicles an hour at a load of 1.
    """

    def __init__(
        self, scenario: Scenario, seed: int, may_turn: Callable[[str, str], bool] = lambda *_: True
    ) -> None:
        self._scenario, self._seed, self._rng = scenario, seed, np.random.default_rng([seed, 0])
        self._measure_movements(may_turn)
        self._weigh_ends()
        self._paths: list[Path] = []
        self._saturation = np.zeros(scenario.tracks.lanes)
        fruitless = 0
        while self._busyness() < BUSY and fruitless < PATIENCE:
            added, drawn = self._add_batch(FULL)
            fruitless = 0 if added > drawn / 4 else fruitless + 1
        if not self._paths:
            raise TsclightError("no trip that passes a signal could be found.")
        self.usual = len(self._paths)

    def demand(self, load: float = 1.0, seconds: int = HOUR) -> Demand:
        """``load`` times the usual vehicles an hour, at random times. Every hour repeats the same trips."""
        hourly = max(round(load * self.usual), 1)
        count = max(round(hourly * seconds / HOUR), 1)
        check_vehicle_count(max(count, hourly), "this load")
        while len(self._paths) < hourly:
            self._add_batch(np.inf)
        rng, roads = np.random.default_rng([self._seed, 1]), self._scenario.roadnet.roads
        trips = np.concatenate([rng.permutation(hourly) for _ in range(0, count, hourly)])[:count]
        number: dict[Path, int] = {}
        route = [number.setdefault(self._paths[trip], len(number)) for trip in trips.tolist()]
        time = np.sort(rng.integers(seconds, size=count))
        return Demand(
            vehicle_types=(CAR,),
            routes=tuple(tuple(roads[road].id for road in path) for path in number),
            vehicle_type=np.zeros(count, np.int64),
            route=np.array(route, np.int64),
            interval=np.ones(count),
            start_time=time,
            end_time=time.copy(),
        )

    def _measure_movements(self, may_turn: Callable[[str, str], bool]) -> None:
        """For each pair of roads: its seconds when empty, and what a vehicle an hour adds to each lane."""
        tracks = self._scenario.tracks
        capacity: dict[tuple[int, int], dict[int, float]] = {}
        wait: dict[tuple[int, int], float] = {}
        self._signals: list[list[int]] = []
        for junction in tracks.roadnet.intersections:
            phases, lanes = junction.traffic_light.lightphases, set()
            cycle = sum(phase.time for phase in phases)
            for place, link in enumerate(junction.road_links):
                greens = [phase for phase in phases if place in phase.available_road_links]
                usable = sum(p.time * (GIVING_WAY if place in p.giving_way else 1) for p in greens)
                if usable and link.lane_links and may_turn(link.start_road, link.end_road):
                    pair = tracks.road_index[link.start_road], tracks.road_index[link.end_road]
                    own = {int(tracks.first_lane[pair[0]]) + x.start_lane_index for x in link.lane_links}
                    capacity.setdefault(pair, {}).update(dict.fromkeys(own, SATURATION_FLOW * usable / cycle))
                    red = cycle - sum(phase.time for phase in greens)
                    wait[pair] = red**2 / (2 * cycle) + 2.0 * any(place in p.giving_way for p in greens)
                    lanes |= own
            if len(phases) > 1 and lanes:
                self._signals.append(sorted(lanes))
        self._number = {pair: number for number, pair in enumerate(capacity)}
        self._lanes = [list(lanes) for lanes in capacity.values()]
        self._adds = [1 / sum(lanes.values()) for lanes in capacity.values()]
        self._first_lane: Ints = np.array([lanes[0] for lanes in self._lanes], np.int64)
        self._start, self._end = np.array(list(capacity), np.int32).reshape(-1, 2).T
        self._signalled = np.isin(self._first_lane, [lane for lanes in self._signals for lane in lanes])
        if not self._signalled.any():
            raise TsclightError("no trip can be made: no signal lets cars from one road into another.")
        lane = tracks.first_lane[self._end]
        driving = tracks.lane_length[lane] / np.minimum(tracks.lane_speed[lane], CAR.max_speed)
        self._seconds: Floats = driving + np.array(list(wait.values())) + 1.0

    def _weigh_ends(self) -> None:
        tracks = self._scenario.tracks
        length, speed = (of[tracks.first_lane[:-1]] for of in (tracks.lane_length, tracks.lane_speed))
        street = length * (length >= SHORTEST_END) * (speed <= FASTEST_STREET)
        edge = EDGE_METRES * np.diff(tracks.first_lane) * (speed / 13.889) ** 2
        roads = np.arange(len(length))
        leads_on, is_led_to = np.isin(roads, self._start), np.isin(roads, self._end)
        graph = self._graph(self._seconds)
        to_signal = dijkstra(graph.T, indices=np.unique(self._start[self._signalled]), min_only=True)
        from_signal = dijkstra(graph, indices=np.unique(self._end[self._signalled]), min_only=True)
        self._origins: Floats = (street + edge * ~is_led_to + 1e-6) * np.exp(-to_signal / NEAR_SECONDS)
        self._destinations: Floats = (street + edge * ~leads_on + 1e-6) * np.exp(-from_signal / NEAR_SECONDS)

    def _graph(self, seconds: Floats) -> csr_matrix:
        return csr_matrix((seconds, (self._start, self._end)), (len(self._scenario.roadnet.roads),) * 2)

    def _busyness(self) -> float:
        fullest = [self._saturation[lanes].max() for lanes in self._signals]
        return float(np.sort(fullest)[-max(round(BUSIEST_SHARE * len(fullest)), 1) :].mean())

    def _add_batch(self, most: float) -> tuple[int, int]:
        """Keep the trips that fill no lane over ``most``. Returns how many they are, and of how many."""
        before, paths = len(self._paths), list(self._draw())
        ways = [[self._number[pair] for pair in pairwise(path)] for path in paths]
        odds = np.array([self._signalled[way].sum() / (self._seconds[way].sum() + 60) for way in ways]) ** 2
        if not (count := min(len(paths) // CANDIDATES, int(np.count_nonzero(odds)))):
            return 0, 0
        for choice in self._rng.choice(len(paths), count, p=odds / odds.sum()).tolist():
            path, movements = paths[choice], ways[choice]
            lanes = [lane for movement in movements for lane in self._lanes[movement]]
            adds = [self._adds[movement] for movement in movements for _ in self._lanes[movement]]
            after = self._saturation[lanes] + adds
            if after.max() <= most and not self._scenario.router.may_strand(path):
                self._saturation[lanes] = after
                self._paths.append(path)
        return len(self._paths) - before, count

    def _draw(self) -> Iterator[Path]:
        rng, roads = self._rng, len(self._origins)
        seconds = self._seconds * rng.lognormal(0.0, ROAD_SPREAD, len(self._seconds))
        seconds += CROWDING * np.minimum(self._saturation[self._first_lane], 1.5) ** 4
        graph = self._graph(seconds)
        trees = max(round(BATCH_SHARE * len(self._paths) * CANDIDATES / TRIPS_OF_A_TREE), 8)
        for origin in rng.choice(roads, trees, p=self._origins / self._origins.sum()).tolist():
            away, before = dijkstra(graph, indices=origin, return_predecessors=True)
            away[origin] = np.inf
            appeal = self._destinations * np.exp(-(away - away.min()) / TRIP_SECONDS)
            for goal in rng.choice(roads, TRIPS_OF_A_TREE, p=appeal / appeal.sum()).tolist():
                backwards = [goal]
                while backwards[-1] != origin:
                    backwards.append(before.item(backwards[-1]))
                yield tuple(backwards[::-1])
