"""The short way to a simulator of one's own: write one second of one episode."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from tsclight.arrays import Array, Floats, Ints
from tsclight.simulators.base import Demands, Journeys, Lanes, Poses, Simulator, Totals, Vehicles
from tsclight.simulators.by_class import CLASS_KINDS, class_figures
from tsclight.simulators.departures import Departure, list_departures
from tsclight.simulators.tally import Tally, VehicleState

Reading = TypeVar("Reading", Lanes, Vehicles, Totals, Journeys)


class StepSimulator(Simulator):
    """A subclass writes ``start`` and ``step``. This class keeps the batch, and works out every reading.

    Attributes:
        states: what ``start`` returned, for each episode.
    """

    metric_kinds = CLASS_KINDS
    states: Sequence[Any] = ()
    _tallies: Sequence[Tally] = ()

    @abstractmethod
    def start(self, departures: list[Departure], seed: int) -> Any:
        """Begin an episode with empty roads, and return an object that holds all of its state.

        Args:
            departures: its vehicles, in order of time. The list is this episode's own.
            seed: from 0 to below 2³². All chance in the episode must follow from it.
        """

    @abstractmethod
    def step(self, state: Any, second: int, phases: Ints) -> Iterable[VehicleState]:
        """Run one second, and give every vehicle that is then on the road or waiting to enter.

        A vehicle that was given before, and is now left out, has finished its trip.

        Args:
            state: what ``start`` returned.
            second: the number of this step, from 0.
            phases: the light phase of each intersection. See ``green_links``.
        """

    def reset(self, seeds: Sequence[int], horizon: int, demand: Demands = None) -> None:
        demands = self.demands(seeds, demand)
        listed = {each: list_departures(self.scenario, each, horizon) for each in set(demands)}
        self._steps_run = 0
        setting = self.scenario.tracks, self.lane_signal
        self._tallies = [Tally(*setting, listed[each], f"{type(self).__name__}.step") for each in demands]
        self.states = [
            self.start(list(listed[each]), int(seed)) for each, seed in zip(demands, seeds, strict=True)
        ]

    def advance(self, phases: Ints) -> None:
        for state, tally, plan in zip(self.states, self._tallies, phases, strict=True):
            for second, now in enumerate(plan, self._steps_run):
                tally.add(self.step(state, second, now))
        self._steps_run += phases.shape[1]

    def lanes(self) -> Lanes:
        return _joined([tally.lanes() for tally in self._tallies])

    def vehicles(self) -> Vehicles:
        lanes, parts = self.scenario.tracks.lanes, (tally.vehicles() for tally in self._tallies)
        return _joined([part._replace(lane=part.lane + i * lanes) for i, part in enumerate(parts)])

    def vehicle_numbers(self) -> Ints:
        return np.concatenate([tally.vehicle_numbers() for tally in self._tallies])

    def next_links(self) -> Ints | None:
        known = [links for tally in self._tallies if (links := tally.next_links()) is not None]
        return np.concatenate(known) if len(known) == self.episodes else None

    def totals(self) -> Totals:
        return _joined([tally.totals() for tally in self._tallies])

    def journeys(self) -> Journeys:
        parts = (tally.journeys() for tally in self._tallies)
        return _joined([part._replace(episode=part.episode + i) for i, part in enumerate(parts)])

    def classes(self, episode: int, numbers: Ints) -> Array:
        return self._tallies[episode].classes[numbers]

    def own_metrics(self) -> dict[str, Floats]:
        classes = np.concatenate([tally.journey_classes() for tally in self._tallies])
        return class_figures(StepSimulator.journeys(self), classes, self.episodes)

    def poses(self, episode: int = 0) -> Poses:
        return self._tallies[episode].poses()


def _joined(parts: list[Reading]) -> Reading:
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))
