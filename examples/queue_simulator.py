"""A simulator of one's own: the point-queue model.

A vehicle drives along its lane at top speed, and then waits at the stop line in a queue that takes no room.
On green, one vehicle leaves the lane every HEADWAY seconds. A junction takes no time to cross, and a lane is
never full, so a queue never blocks the junction behind it.

    tsclight check --simulator examples.queue_simulator.QueueSimulator
    tsclight test --config max_pressure --data.simulator examples.queue_simulator.QueueSimulator
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from tsclight.simulators import Departure, StepSimulator, VehicleState

HEADWAY = 2
"""Seconds between two vehicles that leave a lane: a saturation flow of 1,800 vehicles an hour."""


@dataclass
class Car:
    departure: Departure
    roads: tuple[int, ...]
    """The rest of its route, from the road that it is on."""
    link: int
    """The lane link by which it will leave its lane, or -1 on its last road."""
    position: float = 0.0


@dataclass
class Episode:
    departures: deque[Departure]
    rng: np.random.Generator
    lanes: list[deque[Car]]
    """The cars on each lane, head first."""
    free_from: list[int]
    """The second from which each lane may let its next car go."""


class QueueSimulator(StepSimulator):
    def start(self, departures, seed):
        lanes = self.scenario.tracks.lanes
        empty = [deque() for _ in range(lanes)]
        return Episode(deque(departures), np.random.default_rng(seed), empty, [0] * lanes)

    def step(self, state, second, phases):
        tracks, green = self.scenario.tracks, self.green_links(phases)
        lengths, limits = tracks.lane_length.tolist(), tracks.lane_speed.tolist()

        # The head of each queue leaves its lane: to its next road on green, or out of the network.
        for lane, cars in enumerate(state.lanes):
            if not cars or cars[0].position < lengths[lane] or second < state.free_from[lane]:
                continue
            if cars[0].link < 0:
                cars.popleft()
            elif green[cars[0].link]:
                car = cars.popleft()
                self.enter_road(state, car.departure, car.roads[1:])
                state.free_from[lane] = second + HEADWAY

        while state.departures and state.departures[0].second <= second:
            departure = state.departures.popleft()
            self.enter_road(state, departure, departure.roads)

        # Every car drives on, as far as the stop line or the car ahead.
        for lane, cars in enumerate(state.lanes):
            furthest = lengths[lane]
            for car in cars:
                top_speed = min(car.departure.vehicle_type.max_speed, limits[lane])
                furthest = min(car.position + top_speed, furthest)
                speed, car.position = furthest - car.position, furthest
                yield VehicleState(car.departure.number, lane, car.position, speed, next_link=car.link)

    def enter_road(self, state, departure, roads):
        """Put a car at the start of ``roads[0]``, on a random lane among those that lead on."""
        router, first_lane = self.scenario.router, self.scenario.tracks.first_lane
        first, end = first_lane[roads[0]], first_lane[roads[0] + 1]
        lanes = router.entry_lanes(roads) if len(roads) > 1 else range(first, end)
        lane = lanes[state.rng.integers(len(lanes))]
        state.lanes[lane].append(Car(departure, roads, link=router.next_links(roads[:2])[lane - first]))
