"""Many small, separate towns in one scenario, on which one policy can learn to work anywhere."""

from collections.abc import Sequence

import numpy as np

from tsclight.scenarios import limits
from tsclight.scenarios.demand import Demand
from tsclight.scenarios.generators.building import build_roadnet
from tsclight.scenarios.generators.fleets import BRISK_CARS, CARS, MIXED, draw_fleet
from tsclight.scenarios.generators.grids import Grid
from tsclight.scenarios.generators.irregular import Irregular, log_uniform, pick
from tsclight.scenarios.generators.saturation import capacity
from tsclight.scenarios.generators.streets import Design
from tsclight.scenarios.generators.trips import Traveller, Trips
from tsclight.scenarios.roadnet import Roadnet
from tsclight.scenarios.scenario import Scenario

Town = tuple[Roadnet, Demand]

MOST_TOWNS = limits.GENERATED_JUNCTIONS // 10
PLOT = 6000.0
"""Metres between the towns, which stand in rows of eight."""
LOADS = (0.25, 0.95, 1.15)
"""The least, the likeliest and the most demand, as a share of the town's estimated capacity."""
SHAPES = {(1, 1): 3, (1, 2): 1, (1, 3): 1, (1, 4): 1, (1, 6): 1, (2, 2): 2, (2, 3): 2, (2, 4): 1, (3, 3): 2.0}
SPEEDS = {8.333: 1, 11.111: 6, 13.889: 2, 16.667: 1.0}


def towns_scenario(towns: int, seed: int = 0) -> Scenario:
    """Towns of about four signals each. Even ones are grids and arterials, and odd ones irregular.

    Every id of town ``k`` starts with ``town<k>_``. A town depends on ``seed`` and ``k`` alone, so a larger
    scenario begins with the towns of a smaller one.
    """
    limits.require("the number of towns", 1, MOST_TOWNS, towns)
    return join_towns(f"towns{towns}", [make_town(k, seed) for k in range(towns)])


def join_towns(name: str, towns: Sequence[Town]) -> Scenario:
    """One scenario of towns that share no id."""
    roadnets, demands = zip(*towns, strict=True)
    roadnet = Roadnet(
        tuple(junction for town in roadnets for junction in town.intersections),
        tuple(road for town in roadnets for road in town.roads),
    )
    return Scenario(name, roadnet, merge_demands(demands))


def merge_demands(demands: Sequence[Demand]) -> Demand:
    """The flows of all, one demand after another."""
    kinds = list(dict.fromkeys(kind for demand in demands for kind in demand.vehicle_types))
    routes = {
        route: i for i, route in enumerate(dict.fromkeys(r for demand in demands for r in demand.routes))
    }
    return Demand(
        vehicle_types=tuple(kinds),
        routes=tuple(routes),
        vehicle_type=np.concatenate(
            [
                np.array([kinds.index(k) for k in d.vehicle_types], dtype=np.int64)[d.vehicle_type]
                for d in demands
            ]
        ),
        route=np.concatenate(
            [np.array([routes[r] for r in d.routes], dtype=np.int64)[d.route] for d in demands]
        ),
        interval=np.concatenate([d.interval for d in demands]),
        start_time=np.concatenate([d.start_time for d in demands]),
        end_time=np.concatenate([d.end_time for d in demands]),
    )


def make_town(number: int, seed: int) -> Town:
    rng = np.random.default_rng([seed, number])
    regular, speed = number % 2 == 0, pick(rng, SPEEDS)
    plan = _grid(rng, speed) if regular else _irregular(rng, speed)
    row, column = divmod(number, 8)
    roadnet = build_roadnet(plan.streets(rng).moved(f"town{number}_", shift=complex(column, row) * PLOT))
    left, right = rng.uniform(0.05, 0.25), rng.uniform(0.05, 0.35)
    fleets = {CARS: 6.0, BRISK_CARS: 1, MIXED: 1} if regular else {CARS: 1.0, BRISK_CARS: 1, MIXED: 1}
    trips = Trips(
        turns=(left, 1 - left - right, right),
        imbalance=rng.uniform(0.1, 0.7),
        swing=rng.uniform(0.05, 0.6),
        turn_spread=rng.uniform(0.0, 0.5),
        by_lanes=True,
        fleet=draw_fleet(rng, fleets, speed),
    )
    traveller = Traveller(roadnet, trips, rng)
    return roadnet, traveller.demand(rng.triangular(*LOADS) * capacity(traveller))


def _grid(rng: np.random.Generator, speed: float) -> Grid:
    rows, columns = rng.permutation(pick(rng, SHAPES)).tolist()
    spans = pick(rng, {(400, 800): 3, (250, 450): 2, (100, 350): 3.0})

    def lengths(count: int) -> list[float]:
        return [float(round(log_uniform(rng, *spans))) for _ in range(1 if rng.random() < 0.6 else count + 1)]

    two_lanes = rng.random() < (0.5 if rows * columns == 1 else 0.1)
    lanes, cross_lanes = (2, 2) if two_lanes else pick(rng, {(3, 3): 8, (4, 3): 1, (3, 2): 1.0})
    design = Design(right_turns=pick(rng, {"banned": 2, "signalled": 1})) if two_lanes else Design()
    missing = 0.0 if design.right_turns == "banned" else pick(rng, {0.0: 5, 0.2: 1.0})
    return Grid(rows, columns, lengths(columns), lengths(rows), lanes, cross_lanes, speed, missing, design)


def _irregular(rng: np.random.Generator, speed: float) -> Irregular:
    return Irregular(
        junctions=int(rng.integers(1, 8)),
        spacing=pick(rng, {(50.0, 200.0): 1, (100.0, 350.0): 2, (200.0, 600.0): 1.0}),
        arms=(8, 10, 1, 0.3),
        lanes=pick(rng, {(3, 2): 1.0, (2, 4, 2): 2, (1, 3, 4, 2, 0.5): 1}),
        speeds=(speed, speed, speed, round(0.75 * speed, 3)),
        one_way=0.15,
        unsignalled=0.15,
    )
