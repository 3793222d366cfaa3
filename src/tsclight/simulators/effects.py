"""What an event can do to an episode. Every simulator is told of events in these four terms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import msgspec
import numpy as np

from tsclight.arrays import Bools, Floats
from tsclight.scenarios.demand import PASSENGER, Demand, joined
from tsclight.scenarios.entries import single_vehicles
from tsclight.scenarios.scenario import Scenario


@dataclass(frozen=True)
class Closed:
    """No vehicle enters these lanes from second ``start`` until ``end``. Those that are on them drive on.

    Lanes are numbered as in ``Scenario.tracks``. A vehicle keeps its route: it takes another lane of the same
    road if one serves its next turn, and otherwise it waits.
    """

    lanes: Sequence[int]
    start: int
    end: int


@dataclass(frozen=True)
class Slowed:
    """The top speed on these lanes, and in the junctions after them, is multiplied by ``factor``."""

    lanes: Sequence[int]
    factor: float
    start: int
    end: int


@dataclass(frozen=True)
class Added:
    """These vehicles come in addition to the episode's own."""

    demand: Demand


@dataclass(frozen=True)
class Reclassed:
    """Each passenger car belongs to ``vehicle_class`` with the chance ``share``. It drives as before."""

    vehicle_class: str
    share: float


Effect = Closed | Slowed | Added | Reclassed


class LaneConditions(NamedTuple):
    """Each field has one entry a lane."""

    closed: Bools
    speed_cap: Floats
    """In m/s, and infinite where the lane is not slowed."""


def on_lanes(effects: Iterable[Effect]) -> list[Closed | Slowed]:
    return [effect for effect in effects if isinstance(effect, Closed | Slowed)]


def lane_conditions(scenario: Scenario, effects: Iterable[Effect]) -> dict[int, LaneConditions]:
    """By the second, in order: the conditions that hold from then on. Slowdowns that overlap multiply."""
    acting, tracks, changes = on_lanes(effects), scenario.tracks, {}
    fastest = max((kind.max_speed for kind in scenario.demand.vehicle_types), default=np.inf)
    usual = np.minimum(tracks.lane_speed, fastest)  # a limit that no vehicle reaches would hide the factor
    for second in sorted({time for effect in acting for time in (effect.start, effect.end)}):
        closed, factor = np.zeros(tracks.lanes, dtype=bool), np.ones(tracks.lanes)
        for effect in (effect for effect in acting if effect.start <= second < effect.end):
            if isinstance(effect, Closed):
                closed[list(effect.lanes)] = True
            else:
                factor[list(effect.lanes)] *= effect.factor
        changes[second] = LaneConditions(closed, np.where(factor < 1, factor * usual, np.inf))
    return changes


def added_vehicles(effects: Iterable[Effect]) -> list[Demand]:
    return [effect.demand for effect in effects if isinstance(effect, Added)]


def changed_demand(demand: Demand, effects: Sequence[Effect], seed: int, horizon: int) -> Demand:
    """``demand`` with the vehicles that are added, and then with the new classes."""
    demand, rng = joined([demand, *added_vehicles(effects)]), np.random.default_rng([seed, 1])
    for effect in (effect for effect in effects if isinstance(effect, Reclassed)):
        demand = single_vehicles(demand, horizon)
        kinds, kind = demand.vehicle_types, demand.vehicle_type
        is_car = np.array([each.vehicle_class == PASSENGER for each in kinds], dtype=bool)
        chosen = is_car[kind] & (rng.random(len(demand)) < effect.share)
        twins = (msgspec.structs.replace(each, vehicle_class=effect.vehicle_class) for each in kinds)
        demand = replace(demand, vehicle_types=(*kinds, *twins), vehicle_type=kind + chosen * len(kinds))
    return demand
