"""A demand as a list of single vehicles, each with its time and its roads."""

from typing import NamedTuple

import numpy as np

from tsclight.scenarios.demand import Demand, VehicleType
from tsclight.scenarios.entries import list_entries
from tsclight.scenarios.scenario import Scenario


class Departure(NamedTuple):
    """A vehicle that the demand makes."""

    number: int
    """Its place in the list, from 0."""
    second: int
    """The step in which it is made, from 0. After that step it is on the road, or waiting to enter."""
    roads: tuple[int, ...]
    """Its whole route, as places in ``scenario.roadnet.roads``. There are at least two."""
    vehicle_type: VehicleType


def list_departures(scenario: Scenario, demand: Demand, horizon: int) -> list[Departure]:
    """The vehicles of the first ``horizon`` steps, in order of time.

    Those whose routes cannot be driven are left out, and a run warns of them.
    """
    paths = [scenario.router.path(route) for route in demand.routes]
    flow, second = list_entries(demand, horizon)
    order = np.argsort(second, kind="stable")
    rows = np.stack([second, demand.route[flow], demand.vehicle_type[flow]], 1)[order].tolist()
    departures: list[Departure] = []
    for time, route, kind in rows:
        if path := paths[route]:
            departures.append(Departure(len(departures), time, path, demand.vehicle_types[kind]))
    return departures
