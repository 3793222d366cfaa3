"""Grids whose main streets carry more than they can, so that queues spill back through junctions."""

import numpy as np

from tsclight.scenarios import limits
from tsclight.scenarios.generators.building import build_roadnet
from tsclight.scenarios.generators.commuting import Commuter
from tsclight.scenarios.generators.grids import Grid
from tsclight.scenarios.generators.irregular import log_uniform, pick
from tsclight.scenarios.generators.saturation import capacity
from tsclight.scenarios.generators.towns import Town, join_towns, make_town
from tsclight.scenarios.generators.trips import Traveller, Trips
from tsclight.scenarios.scenario import Scenario

MOST_DISTRICTS = limits.GENERATED_JUNCTIONS // 100
TOWNS_TO_A_DISTRICT = 8
PLOT = 8000.0
"""Metres between the districts, which stand in a row to the south of the towns."""
LOADS = (1.4, 2.8)
"""The least and the most demand, as a share of what the busiest junction can carry."""
SMALL = {(3, 3): 1, (3, 4): 1, (4, 4): 1.0}
LARGE = {(3, 7): 1, (4, 5): 1, (4, 7): 1, (5, 5): 1, (3, 9): 1.0}


def districts_scenario(districts: int, seed: int = 0) -> Scenario:
    """Separate overloaded grids of 9 to 28 signals. Every id of the k-th starts with ``district<k>_``.

    In two of every three, trips take the quickest way to a destination. The third is smaller, with longer
    roads and random turns.
    """
    limits.require("the number of districts", 1, MOST_DISTRICTS, districts)
    return join_towns(f"districts{districts}", [_district(k, seed) for k in range(districts)])


def region_scenario(towns: int, seed: int = 0) -> Scenario:
    """The towns of ``towns_scenario``, and a district for every eight of them."""
    limits.require("the number of towns", 1, MOST_DISTRICTS * TOWNS_TO_A_DISTRICT, towns)
    districts = [_district(k, seed) for k in range(towns // TOWNS_TO_A_DISTRICT)]
    return join_towns(f"region{towns}", [make_town(k, seed) for k in range(towns)] + districts)


def _district(number: int, seed: int) -> Town:
    rng = np.random.default_rng([seed, number, 1])
    commuters = number % 3 != 2
    rows, columns = rng.permutation(pick(rng, LARGE if commuters else SMALL)).tolist()
    spans = (150, 400) if commuters else (300, 800)
    lengths, cross_lengths = ([float(round(log_uniform(rng, *spans)))] for _ in range(2))
    streets = Grid(rows, columns, lengths, cross_lengths).streets(rng)
    roadnet = build_roadnet(streets.moved(f"district{number}_", shift=complex(number, -1) * PLOT))
    left, right = rng.uniform(0.07, 0.18), rng.uniform(0.07, 0.3)
    trips = Trips(
        turns=(left, 1 - left - right, right),
        imbalance=rng.uniform(0.6, 1.1),
        swing=rng.uniform(0.05, 0.6),
        turn_spread=0.0 if commuters else rng.uniform(0.2, 0.8),
    )
    traveller = (Commuter if commuters else Traveller)(roadnet, trips, rng)
    return roadnet, traveller.demand(rng.uniform(*LOADS) * capacity(traveller))
