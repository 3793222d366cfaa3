"""The scenario and the light plans on which a simulator is checked, and one run of them that checks share."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace as changed

from tsclight.arrays import Floats, Ints
from tsclight.errors import TsclightError
from tsclight.scenarios import Grid, Scenario, Trips, grid_scenario
from tsclight.scenarios.demand import Demand
from tsclight.scenarios.roadnet import Intersection, LightPhase, TrafficLight
from tsclight.simulators.base import Journeys, Simulator
from tsclight.simulators.conformance.moments import Moment, read
from tsclight.simulators.departures import list_departures
from tsclight.simulators.loading import make_simulator

SEEDS = 3, 8
"""Of the two episodes of a batch."""
GREEN = 15
"""Seconds for which the plan holds each phase."""


class Played(NamedTuple):
    moments: list[Moment]
    """A copy of the readings after the reset, and after each step."""
    given: list[Moment]
    """The very arrays that the simulator gave."""
    journeys: Journeys | None
    own_metrics: dict[str, Floats]


class Trial:
    """Two episodes with different seeds and lights.

    Attributes:
        plan: episodes × seconds × intersections. Each signal goes round its phases.
        all_red: for each intersection, a phase that was added to its file's, as a protocol may add one.
    """

    def __init__(self, cls: type[Simulator], scenario: Scenario | None, seconds: int) -> None:
        scenario = scenario or _two_signals()
        self.cls, self.seconds = cls, seconds
        nodes = scenario.roadnet.intersections
        counts = np.array([max(len(node.traffic_light.lightphases), 1) for node in nodes])
        self.signalled = counts > 1
        if not self.signalled.any():
            raise TsclightError(f"{scenario.name} has no signal to check: no junction has two light phases.")
        roadnet = changed(scenario.roadnet, intersections=tuple(map(_with_all_red, nodes)))
        self.scenario = Scenario(scenario.name, roadnet, scenario.demand)
        self.tracks = self.scenario.tracks
        self.all_red = counts * self.signalled
        turn = np.arange(seconds) // GREEN + np.array([[1], [2]])
        self.plan: Ints = turn[..., None] % counts
        signal = np.where(self.signalled, self.signalled.cumsum() - 1, -1)
        self.lane_signal: Ints = signal[self.tracks.road_end[self.tracks.lane_road]]

    @cached_property
    def simulator(self) -> Simulator:
        """The batch that the checks share. Each resets it."""
        return self._make(len(SEEDS))

    @contextmanager
    def another(self, episodes: int) -> Iterator[Simulator]:
        with closing(self._make(episodes)) as simulator:
            yield simulator

    @cached_property
    def played(self) -> Played:
        """The plan, run a second at a time on a new simulator."""
        self.close()
        simulator, moments, given = self.restarted(), [], []
        for second in range(self.seconds + 1):
            if second:
                simulator.advance(self.plan[:, second - 1 : second].copy())
            given.append(read(simulator))
            moments.append(deepcopy(given[-1]))
        return Played(moments, given, deepcopy(simulator.journeys()), deepcopy(simulator.own_metrics()))

    def restarted(self) -> Simulator:
        self.simulator.reset(SEEDS, self.seconds)
        return self.simulator

    def over_time(self, record: str, field: str) -> Floats:
        """A field of ``lanes`` or ``totals`` as it was played, with the seconds from 0 as a first axis."""
        return np.stack([getattr(getattr(moment, record), field) for moment in self.played.moments])

    def made_by(self, demand: Demand | None = None) -> tuple[Ints, Ints]:
        """The least and the most vehicles that the demand has made after 0, 1, 2… steps.

        Simulators round a flow's interval in different ways, so a vehicle may be a second early or late.
        """
        departures = list_departures(self.scenario, demand or self.scenario.demand, self.seconds + 1)
        times, steps = [each.second for each in departures], np.arange(self.seconds + 1)
        return np.searchsorted(times, steps - 1), np.searchsorted(times, steps + 1)

    def thinned(self) -> Demand:
        """Every other flow of the demand."""
        demand = self.scenario.demand
        fields = "vehicle_type", "route", "interval", "start_time", "end_time"
        return replace(demand, **{name: getattr(demand, name)[1::2] for name in fields})

    def close(self) -> None:
        if "simulator" in vars(self):
            vars(self).pop("simulator").close()

    def _make(self, episodes: int) -> Simulator:
        return make_simulator(self.cls, self.scenario, episodes, self.lane_signal)


def _two_signals() -> Scenario:
    """Short roads, and enough traffic for a queue at every red light."""
    grid = Grid(1, 2, lengths=(150.0,), cross_lengths=(120.0,))
    return grid_scenario(grid, Trips(rate=700, turns=(0.25, 0.5, 0.25)), name="two signals")


def _with_all_red(node: Intersection) -> Intersection:
    if len(phases := node.traffic_light.lightphases) < 2:
        return node
    red = LightPhase(time=0, available_road_links=())
    return changed(node, traffic_light=TrafficLight(lightphases=(*phases, red)))
