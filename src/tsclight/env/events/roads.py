"""Events on the roads: closed lanes, and slow traffic."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from tsclight.arrays import Floats
from tsclight.env.events.base import Event
from tsclight.scenarios.entries import count_vehicles, duration
from tsclight.scenarios.scenario import Scenario
from tsclight.simulators.effects import Closed, Slowed

MOST_INCIDENTS = 1000
LEAST_FACTOR = 0.01


class LaneClosure(Event):
    """No vehicle enters a lane for a time. Vehicles use the road's other lanes if they can, or else wait.

    Args:
        road: the road's id. In SUMO's files it is an edge.
        lane: counted from the left, from 0, among the lanes for cars and buses. None closes the whole road.
        start: when the event starts, in seconds from the start of the episode.
        end: the second at which the lane opens again. None is never.
    """

    def __init__(
        self, road: str | int, lane: int | None = None, start: int = 0, end: int | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.road, self.lane, self.start, self.end = road, lane, start, end

    def effects(self, scenario: Scenario, horizon: int, rng: np.random.Generator) -> Iterator[Closed]:
        lanes = self.lanes_of(scenario, self.road)
        if self.lane is not None and not 0 <= self.lane < len(lanes):
            raise self.error(f"road {self.road!r} has no lane {self.lane}: it has {len(lanes)}, from 0.")
        closed = lanes if self.lane is None else [lanes[self.lane]]
        yield Closed(closed, *self.period(self.start, self.end, horizon))


class Slowdown(Event):
    """The top speed falls for a time, as in rain or at roadworks.

    Args:
        factor: multiplies the top speed. It is from 0.01 to 1.
        start: when the event starts, in seconds from the start of the episode.
        end: the second at which the speed is as usual again. None is never.
        roads: the ids of the roads that are slowed. None is all of them.
    """

    def __init__(
        self,
        factor: float,
        start: int = 0,
        end: int | None = None,
        roads: list[str | int] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if not LEAST_FACTOR <= factor <= 1:
            raise self.error(f"factor is {factor}, but must be from {LEAST_FACTOR} to 1.")
        if roads is not None and (isinstance(roads, str) or not roads):
            raise self.error(f"roads is {roads!r}, but must list some roads, or be None for all of them.")
        self.factor, self.start, self.end, self.roads = factor, start, end, roads

    def effects(self, scenario: Scenario, horizon: int, rng: np.random.Generator) -> Iterator[Slowed]:
        lanes = [lane for road in self.roads or () for lane in self.lanes_of(scenario, road)]
        period = self.period(self.start, self.end, horizon)
        yield Slowed(lanes or range(scenario.tracks.lanes), self.factor, *period)


class RandomIncidents(Event):
    """Single lanes are closed at random places and times, while vehicles are still arriving.

    A road is chosen in proportion to its traffic, and then one of its lanes.

    Args:
        count: the number of incidents in an episode.
        seconds: how long each lasts.
    """

    def __init__(self, count: int = 3, seconds: int = 600, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if not 0 <= count <= MOST_INCIDENTS:
            raise self.error(f"count is {count}, but must be from 0 to {MOST_INCIDENTS}.")
        if seconds < 1:
            raise self.error(f"seconds is {seconds}, but must be at least 1.")
        self.count, self.seconds = count, seconds

    def effects(self, scenario: Scenario, horizon: int, rng: np.random.Generator) -> Iterator[Closed]:
        traffic, first_lane = _road_traffic(scenario, horizon), scenario.tracks.first_lane
        if not traffic.any():
            raise self.error(f"no vehicle drives in {scenario.name} within {horizon} s.")
        latest = max(min(horizon, duration(scenario.demand)) - self.seconds, 0)
        for _ in range(self.count):
            road = rng.choice(len(traffic), p=traffic / traffic.sum())
            lane, start = rng.integers([first_lane[road], 0], [first_lane[road + 1], latest + 1]).tolist()
            yield Closed([lane], start, min(start + self.seconds, horizon))


@lru_cache(maxsize=4)
def _road_traffic(scenario: Scenario, horizon: int) -> Floats:
    """For each road, the vehicles of an episode whose routes use it."""
    demand, traffic = scenario.demand, np.zeros(len(scenario.roadnet.roads))
    by_route = np.bincount(demand.route, count_vehicles(demand, horizon), len(demand.routes))
    for route, vehicles in zip(demand.routes, by_route, strict=True):
        traffic[list(scenario.router.path(route) or ())] += vehicles
    return traffic
