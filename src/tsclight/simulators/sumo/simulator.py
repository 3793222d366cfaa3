"""SUMO behind the ``Simulator`` interface.

libsumo holds one simulation a process, so each episode has a ``Worker``. A worker runs all the seconds up to
the next decision at one request, and sends their frames, from which the readings are kept here.
"""

import importlib.util
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tsclight.arrays import Array, Floats, Ints
from tsclight.errors import TsclightError
from tsclight.files import temporary_folder
from tsclight.scenarios.demand import Demand, joined
from tsclight.scenarios.formats.sumo.arguments import sumo_arguments
from tsclight.scenarios.formats.sumo.executables import MISSING, find_program, named_home
from tsclight.scenarios.formats.sumo.files import SumoFiles
from tsclight.scenarios.formats.sumo.writing import write_routes, write_sumo
from tsclight.scenarios.scenario import Scenario
from tsclight.simulators.base import Demands, Emitted, Journeys, Lanes, Poses, Simulator, Totals, Vehicles
from tsclight.simulators.effects import Effect, Reclassed, added_vehicles, lane_conditions
from tsclight.simulators.sumo.episode import SumoEpisode
from tsclight.simulators.sumo.figures import KINDS, batch_figures, episode_warnings, with_the_lost
from tsclight.simulators.sumo.lights import Signalling
from tsclight.simulators.sumo.names import names_of
from tsclight.simulators.sumo.outcome import Outcome
from tsclight.simulators.sumo.roadworks import KEEP_ROUTES, speed_caps, write_closures
from tsclight.simulators.sumo.running_sums import Books
from tsclight.simulators.worker import WORKER_BYTES, Workers

_EMISSION_OPTIONS = {
    "device.emissions.probability": "1",
    "device.emissions.deterministic": "true",  # or else it would use up the random numbers of other devices
    "emissions.volumetric-fuel": "false",
}


class SumoSimulator(Simulator):
    """A batch of episodes on SUMO: the scenario's own SUMO files if it has them, and else a translation."""

    random_drivers = True
    lane_changing = "always"
    runs_sumo_files = True
    batch_limit = 8
    metric_kinds = KINDS
    episode_bytes = WORKER_BYTES

    def __init__(self, scenario: Scenario, episodes: int, lane_signal: Ints) -> None:
        super().__init__(scenario, episodes, lane_signal)
        self._program = find_program("sumo") if named_home() else None
        if not self._program and importlib.util.find_spec("libsumo") is None:
            raise TsclightError(MISSING)
        self._workers = Workers(f"SUMO, on {scenario.name},")
        self._books: list[Books] = []
        self._outcomes: list[Outcome] = []
        self._written: dict[Path, tuple[Demand, int]] = {}
        self._horizon = self._time = self._ahead = 0
        self._meters = False

    def __getstate__(self) -> dict[str, Any]:
        """A copy writes its own files and starts its own SUMO."""
        self._workers.refuse_copy(self._time or self._ahead, self._horizon)
        self._finish()
        return {k: x for k, x in vars(self).items() if k not in ("_folder", "_files")} | {"_written": {}}

    @cached_property
    def version(self) -> str:  # type: ignore[override]
        self._hire()
        version: str = self._workers.ask("version", only=0)[0]
        return version

    def reset(self, seeds: Sequence[int], horizon: int, demand: Demands = None) -> None:
        """SUMO itself starts with the first step."""
        self._demands, self._seeds = self.demands(seeds, demand), list(seeds)
        self._books = [Books(self.scenario.tracks, self.lane_signal) for _ in seeds]
        self._horizon, self._time, self._ahead = horizon, 0, 0
        self._outcomes = []
        self._effects: Sequence[Sequence[Effect]] = [()] * self.episodes

    def drawn_demands(self, seeds: Sequence[int], horizon: int) -> Demands:
        """SUMO's own files run as they are, and SUMO draws what they leave to chance."""
        is_own = self.scenario.sumo and self.scenario.sumo.demand is self.scenario.demand
        return None if is_own else super().drawn_demands(seeds, horizon)

    def reset_with_effects(
        self, seeds: Sequence[int], horizon: int, demand: Demands, effects: Sequence[Sequence[Effect]]
    ) -> None:
        """The effects go beside the scenario's files, which keep their stops, persons and drivers."""
        self.reset(seeds, horizon, demand)
        self._effects = effects

    def announce(self, phases: Ints) -> Ints:
        if not self._books:
            raise TsclightError("SUMO is not running: reset the simulator first.")
        if self._ahead:
            raise TsclightError(f"{self._ahead} of the steps that were announced have yet to be run.")
        if self._time + phases.shape[1] > self._horizon:
            raise TsclightError(f"The episodes were reset for {self._horizon} steps, and cannot run longer.")
        if not self._time:
            self._start()
        watched = [light.id for light in self._watched.values()]
        changes = (own.changes(plan) for own, plan in zip(self._signalling, phases, strict=True))
        replies = self._workers.ask("advance", [(own, watched, self._meters) for own in changes])
        self._ahead, shown = phases.shape[1], phases.copy()
        for books, frames, plan in zip(self._books, replies, shown, strict=True):
            books.take(frames)
            if watched:
                plan[:, list(self._watched)] = [
                    [known.get(state, 0) for known, state in zip(self._phase_of, states, strict=True)]
                    for states in frames.states
                ]
        return shown

    def advance(self, phases: Ints) -> None:
        if not (steps := phases.shape[1]):
            return
        if not self._ahead:
            self.announce(phases)
        if steps > self._ahead:
            raise TsclightError(f"{steps} steps cannot be run where {self._ahead} were announced.")
        for books in self._books:
            books.enter(steps)
        self._time, self._ahead = self._time + steps, self._ahead - steps

    def lanes(self) -> Lanes:
        return Lanes(*np.stack([books.lanes() for books in self._books], axis=1))

    def vehicles(self) -> Vehicles:
        lanes, parts = self.scenario.tracks.lanes, [books.vehicles() for books in self._books]
        if len(parts) == 1:
            return parts[0]
        parts = [part._replace(lane=part.lane + i * lanes) for i, part in enumerate(parts)]
        return Vehicles(*map(np.concatenate, zip(*parts, strict=True)))

    def vehicle_numbers(self) -> Ints:
        return np.concatenate([books.vehicle_numbers() for books in self._books])

    def totals(self) -> Totals:
        """Which vehicles SUMO has lost is known only at the horizon."""
        totals = Totals(*np.stack([books.totals() for books in self._books], axis=1))
        return with_the_lost(totals, outcomes) if (outcomes := self._finish()) else totals

    def poses(self, episode: int = 0) -> Poses:
        return self._books[episode].poses()

    def journeys(self) -> Journeys | None:
        """SUMO tells of its trips only as it ends, so None before the horizon."""
        if not (outcomes := self._finish()):
            return None
        episode = np.repeat(np.arange(len(outcomes)), [len(own.trips) for own in outcomes])
        delay, stops = (np.concatenate([own.trips[key] for own in outcomes]) for key in ("delay", "stops"))
        return Journeys(episode, delay, stops.astype(np.int64))

    def classes(self, episode: int, numbers: Ints) -> Array:
        return self._books[episode].classes[numbers]

    def emissions(self) -> Emitted:
        """They take time to measure, so that starts only once they have been asked for."""
        if not self._meters and (self._time or self._ahead):
            raise TsclightError(
                "SUMO measures emissions by lane only if they are read before the first step."
            )
        self._meters = True
        return Emitted(*np.stack([books.emitted for books in self._books], axis=1))

    def own_metrics(self) -> dict[str, Floats]:
        classes = self.scenario.sumo.contents.vehicles if self.scenario.sumo else ()
        return batch_figures(self._finish(), classes)

    def warnings(self, episode: int = 0) -> list[str]:
        return episode_warnings(outcomes[episode]) if (outcomes := self._finish()) else []

    def close(self) -> None:
        self._workers.close()
        self._books, self._written = [], {}
        vars(self).pop("_files", None)
        if folder := vars(self).pop("_folder", None):
            folder.cleanup()

    @cached_property
    def _folder(self) -> tempfile.TemporaryDirectory[str]:
        return temporary_folder()

    @cached_property
    def _files(self) -> SumoFiles:
        return self.scenario.sumo or write_sumo(self.scenario, Path(self._folder.name), horizon=1)

    def _hire(self) -> None:
        if not self._workers:
            setup = self._program, names_of(self.scenario.tracks, self._files), Path(self._folder.name)
            self._workers.start(SumoEpisode, [setup] * self.episodes)

    def _start(self) -> None:
        self._hire()
        self._workers.ask("start", [self._arguments(episode) for episode in range(self.episodes)])
        lights = self._files.lights
        # A translation has no program but the scenario's plan, which is what the environment shows.
        alone = set(self.uncontrolled) if self.scenario.sumo else set()
        self._watched = {place: light for place, light in lights.items() if place in alone}
        self._phase_of = [
            {state: phase for phase, state in reversed(list(enumerate(light.states)))}
            for light in self._watched.values()
        ]
        driven = {place: light for place, light in lights.items() if place not in alone}
        self._signalling = [Signalling(self.scenario.roadnet, driven) for _ in range(self.episodes)]

    def _arguments(self, episode: int) -> tuple[Any, ...]:
        """Those of ``SumoEpisode.start``. SUMO runs in the temporary folder."""
        files, folder, demand = self._files, Path(self._folder.name), self._demands[episode]
        routes, effects = None, self._effects[episode]
        if not self.scenario.sumo or demand is not files.demand:
            routes = [path := folder / f"{self._demands.index(demand)}.rou.xml"]
            if self._written.get(path) != (demand, self._horizon):
                write_routes(self.scenario, demand, files, path, self._horizon)
                self._written[path] = demand, self._horizon
        options, more = {"time-to-teleport": "-1", **files.options, **_EMISSION_OPTIONS}, []
        if added := added_vehicles(effects):
            more.append(path := folder / f"{episode}.added.xml")
            write_routes(self.scenario, joined(added), files, path, self._horizon, prefix="tsclight_added_")
        schedule = lane_conditions(self.scenario, effects)
        if schedule and write_closures(schedule, files, path := folder / f"{episode}.closures.xml"):
            more.append(path)
            options["device.rerouting.mode"] = str(int(options.get("device.rerouting.mode", 0)) | KEEP_ROUTES)
        seed = (int(self._seeds[episode]) + 2**31) % 2**32 - 2**31  # a C int
        return (
            [*sumo_arguments(replace(files, options=options), folder, routes, more), f"--seed={seed}"],
            Path(f"{episode}.tripinfo.xml"),
            speed_caps(schedule, files, self.scenario.tracks) if schedule else {},
            [effect for effect in effects if isinstance(effect, Reclassed)],
        )

    def _finish(self) -> list[Outcome]:
        if not self._outcomes and self._books and self._time == self._horizon > 0:
            self._outcomes = self._workers.ask("finish")
        return self._outcomes
