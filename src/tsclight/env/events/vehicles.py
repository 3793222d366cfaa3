"""Events that change who drives."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tsclight.env.events.base import Event
from tsclight.scenarios.entries import check_vehicle_count, single_vehicles
from tsclight.scenarios.scenario import Scenario
from tsclight.scenarios.variation import COPY_JITTER
from tsclight.simulators.effects import Added, Reclassed

GREATEST_SURGE = 100


class Surge(Event):
    """More vehicles arrive for a time. Each new one repeats a trip of that period, up to 30 s from it.

    Args:
        factor: multiplies the number of vehicles that arrive. It is at least 1.
        start: when the event starts, in seconds from the start of the episode.
        end: the second at which the demand is as usual again. None is never.
    """

    def __init__(self, factor: float, start: int = 0, end: int | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if not 1 <= factor <= GREATEST_SURGE:
            raise self.error(f"factor is {factor}, but must be from 1 to {GREATEST_SURGE}.")
        self.factor, self.start, self.end = factor, start, end

    def effects(self, scenario: Scenario, horizon: int, rng: np.random.Generator) -> Iterator[Added]:
        start, end = self.period(self.start, self.end, horizon)
        trips = single_vehicles(scenario.demand, end)
        if not len(usual := np.flatnonzero(trips.start_time >= start)):
            raise self.error(f"no vehicle of {scenario.name} arrives from second {start} to {end}.")
        check_vehicle_count(len(usual) * self.factor, f"data.events: Surge: a factor of {self.factor:g}")
        copied = np.resize(rng.permutation(usual), round(len(usual) * (self.factor - 1)))
        time = trips.start_time[copied]
        time = rng.integers(np.maximum(time - COPY_JITTER, start), np.minimum(time + COPY_JITTER + 1, end))
        kind, route, interval = trips.vehicle_type[copied], trips.route[copied], trips.interval[copied]
        yield Added(
            replace(trips, vehicle_type=kind, route=route, interval=interval, start_time=time, end_time=time)
        )


class EmergencyVehicles(Event):
    """Some of the passenger cars get the class ``emergency``. They drive as before, and obey the signals.

    They gain only if the controller gives them priority: see ``data.class_weights``.

    Args:
        share: the chance that a car is one of them.
    """

    def __init__(self, share: float = 0.01, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if not 0 <= share <= 1:
            raise self.error(f"share is {share}, but must be from 0 to 1.")
        self.share = share

    def effects(self, scenario: Scenario, horizon: int, rng: np.random.Generator) -> Iterator[Reclassed]:
        yield Reclassed("emergency", self.share)
