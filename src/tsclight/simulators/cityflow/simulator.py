"""Real CityFlow behind the ``Simulator`` interface.

Each episode's engine has a process of its own. CityFlow can hang when an engine is destroyed and aborts on
input that it dislikes; there it is simply killed, and its crash becomes an error.
"""

import importlib.util
import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from tsclight.arrays import Array, Floats, Ints
from tsclight.errors import TsclightError
from tsclight.files import scratch_folder, write_atomically
from tsclight.scenarios import Scenario, write_scenario
from tsclight.scenarios.demand import Demand
from tsclight.simulators.base import Demands, Journeys, Lanes, Poses, Simulator, Totals, Vehicles
from tsclight.simulators.builtin.trips import RouteTable, schedule
from tsclight.simulators.by_class import CLASS_KINDS, class_figures
from tsclight.simulators.cityflow.episode import CityFlowEpisode
from tsclight.simulators.cityflow.journeys import Fleet
from tsclight.simulators.worker import WORKER_BYTES, Workers

MISSING = (
    "The simulator 'cityflow' needs the package cityflow, which is not installed. It is compiled from "
    "https://github.com/cityflow-project/CityFlow: install the extra tsclight[cityflow], then follow "
    "tsclight's docs/guides/cityflow.md. Without lane changing, --data.simulator builtin gives the same "
    "results."
)


def is_installed() -> bool:
    """Whether ``import cityflow`` would find a package, and not nothing or a mere folder of that name."""
    spec = importlib.util.find_spec("cityflow")
    return spec is not None and spec.origin is not None


class CityFlowSimulator(Simulator):
    """A batch of episodes on the ``cityflow`` package, stepped side by side.

    Args:
        lane_change: let vehicles change lane. Without it, every figure is the built-in engine's.
    """

    lane_changing = "optional"
    cityflow_model = True
    batch_limit = 8
    metric_kinds = CLASS_KINDS
    episode_bytes = WORKER_BYTES

    def __init__(
        self, scenario: Scenario, episodes: int, lane_signal: Ints, lane_change: bool = False
    ) -> None:
        if not is_installed():
            raise TsclightError(MISSING)
        super().__init__(scenario, episodes, lane_signal)
        self.lane_change = lane_change
        self._router = scenario.router
        self._workers = Workers(f"CityFlow, on {scenario.name},")
        self._demands: list[Demand] = []
        self._horizon = self._time = 0
        self._reusable = False

    def __getstate__(self) -> dict[str, Any]:
        self._workers.refuse_copy(self._time, self._horizon)
        return vars(self) | {"_at_start": bool(self._workers) and not self._time}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy starts engines of its own."""
        vars(self).update(state)
        if vars(self).pop("_at_start"):
            self.reset(self._seeds, self._horizon, self._demands)

    def reset(self, seeds: Sequence[int], horizon: int, demand: Demands = None) -> None:
        demands = self.demands(seeds, demand)
        loaded = self._workers and demands == self._demands and horizon == self._horizon
        if not loaded or (self._time and not self._reusable):
            self._start(demands, horizon)
        self._time, self._seeds = 0, list(seeds)
        self._workers.ask("reset", [(int(seed) % 2**32,) for seed in seeds])

    def advance(self, phases: Ints) -> None:
        if self._time + phases.shape[1] > self._horizon:
            raise TsclightError(f"The episodes were reset for {self._horizon} steps, and cannot run longer.")
        self._workers.ask("advance", [(lights,) for lights in phases])
        self._time += phases.shape[1]

    def lanes(self) -> Lanes:
        return Lanes(*np.stack(self._workers.ask("lanes"), axis=1))

    def vehicles(self) -> Vehicles:
        lanes = self.scenario.tracks.lanes
        parts = [
            part._replace(lane=part.lane + i * lanes) for i, part in enumerate(self._workers.ask("vehicles"))
        ]
        return Vehicles(*map(np.concatenate, zip(*parts, strict=True)))

    def vehicle_numbers(self) -> Ints:
        return np.concatenate(self._workers.ask("vehicle_numbers"))

    def totals(self) -> Totals:
        return Totals(*np.stack(self._workers.ask("totals"), axis=1))

    def journeys(self) -> Journeys:
        parts = [
            part._replace(episode=part.episode + i) for i, part in enumerate(self._workers.ask("journeys"))
        ]
        return Journeys(*map(np.concatenate, zip(*parts, strict=True)))

    def classes(self, episode: int, numbers: Ints) -> Array:
        return self._fleets[episode].classes[numbers]

    def own_metrics(self) -> dict[str, Floats]:
        classes = np.concatenate([fleet.classes[fleet.with_route(self._time)] for fleet in self._fleets])
        return class_figures(CityFlowSimulator.journeys(self), classes, self.episodes)

    def poses(self, episode: int = 0) -> Poses:
        poses: Poses = self._workers.ask("poses", only=episode)[0]
        return poses

    def close(self) -> None:
        self._workers.close()

    def _start(self, demands: list[Demand], horizon: int) -> None:
        """Load new engines, as one cannot be given other flows."""
        fleets = {demand: self._fleet(demand, horizon) for demand in dict.fromkeys(demands)}
        self.close()
        # A reset engine skips the flows that it found invalid, and so draws other numbers than a new one.
        self._reusable = all(all(fleet.entry_lanes) for fleet in fleets.values())
        self._demands, self._horizon, self._fleets = demands, horizon, [fleets[x] for x in demands]
        with scratch_folder() as folder:
            configs = {x: str(self._write_files(x, folder / str(i))) for i, x in enumerate(fleets)}
            roads = self.scenario.tracks, self.lane_signal
            self._workers.start(CityFlowEpisode, [(configs[x], *roads, fleets[x]) for x in demands])

    def _fleet(self, demand: Demand, horizon: int) -> Fleet:
        self._refuse_short_intervals(demand)
        table, paths = RouteTable(self._router), list(map(self._router.path, demand.routes))
        entry_lanes = [self._router.entry_lanes(path) if path else [] for path in paths]
        arrivals = schedule(demand, np.array(list(map(table.place, paths)), np.int64), horizon, dt=1.0)
        routes = table.array()
        made: defaultdict[int, count[int]] = defaultdict(count)
        return Fleet(
            ids=[f"flow_{flow}_{next(made[flow])}" for flow in arrivals["flow"].tolist()],
            first=np.searchsorted(arrivals["step"], np.arange(horizon + 1)),
            entry_lanes=[entry_lanes[route] for route in demand.route[arrivals["flow"]].tolist()],
            length=np.array([kind.length for kind in demand.vehicle_types])[arrivals["kind"]],
            max_speed=np.array([kind.max_speed for kind in demand.vehicle_types])[arrivals["kind"]],
            first_leg=arrivals["route"] + 1 + routes[arrivals["route"]],
            routes=routes,
            classes=np.array([kind.vehicle_class for kind in demand.vehicle_types], str)[arrivals["kind"]],
        )

    def _refuse_short_intervals(self, demand: Demand) -> None:
        short = np.flatnonzero((demand.interval < 1) & (demand.start_time != demand.end_time))
        if len(short):
            raise TsclightError(
                f"{self.scenario.name}: flow {short[0]} has an interval of {demand.interval[short[0]]:g} s, "
                "and CityFlow aborts on one under 1 s. "
                "Split it into several flows, or use --data.simulator builtin."
            )

    def _write_files(self, demand: Demand, folder: Path) -> Path:
        """CityFlow reads the checked scenario, never the user's own files."""
        roadnet, flow, config = (folder / f"{name}.json" for name in ("roadnet", "flow", "config"))
        write_scenario(replace(self.scenario, demand=demand), roadnet, flow)
        settings = {
            "interval": 1.0,
            "seed": 0,
            "dir": "",
            "roadnetFile": str(roadnet),
            "flowFile": str(flow),
            "rlTrafficLight": True,
            "laneChange": self.lane_change,
            "saveReplay": False,
        }
        write_atomically(config, json.dumps(settings).encode())
        return config
