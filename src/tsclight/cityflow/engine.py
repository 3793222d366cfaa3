"""CityFlow's ``Engine`` and ``Archive``: ids and dicts outside, the built-in engine's arrays inside."""

import logging
import math
from collections.abc import Iterable, Mapping
from operator import index
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from tsclight.cityflow.config import read_config
from tsclight.cityflow.errors import EngineError, as_engine_errors
from tsclight.cityflow.plans import Kind
from tsclight.cityflow.replay import ReplayLog, write_roadnet_log
from tsclight.cityflow.simulation import Simulation
from tsclight.cityflow.snapshots import read_snapshot, write_snapshot
from tsclight.errors import suggest
from tsclight.scenarios.demand import VehicleType
from tsclight.scenarios.formats.cityflow.read_json import read_scenario

logger = logging.getLogger(__name__)

PUSHED_TYPE = VehicleType(
    length=5.0,
    width=2.0,
    max_pos_acc=4.5,
    max_neg_acc=4.5,
    usual_pos_acc=2.5,
    usual_neg_acc=2.5,
    min_gap=2.0,
    max_speed=16.66667,
    headway_time=1.0,
)
"""What a pushed vehicle is like where its ``info`` does not say."""
FASTEST_START = 1000.0


class Engine:
    """A simulation with the interface of ``cityflow.Engine``. Units are metres and seconds.

    Args:
        config_file: a CityFlow config.
        thread_num: accepted, and not used: an episode runs on one thread.

    Raises:
        EngineError: here and from any method, for a bad file, id or value.
    """

    @as_engine_errors()
    def __init__(self, config_file: str | Path, thread_num: int = 1) -> None:
        if _whole(thread_num) < 1:
            raise EngineError(f"thread_num must be at least 1, not {thread_num}.")
        self._config = config = read_config(config_file)
        scenario = read_scenario(config.path(config.roadnet_file), config.path(config.flow_file))
        for remark in scenario.demand.remarks:
            logger.warning("%s: %s", config.flow_file, remark)
        self._simulation = Simulation(scenario, config.interval, config.seed, not config.rl_traffic_light)
        self._tracks = tracks = scenario.tracks

        self._lane_numbers = dict(sorted((name, lane) for lane, name in enumerate(tracks.lane_ids)))
        self._lanes = np.array(list(self._lane_numbers.values()), dtype=np.int64)
        self._signals = {
            node.id: (number, len(node.traffic_light.lightphases))
            for number, node in enumerate(scenario.roadnet.intersections)
        }
        self._places: dict[tuple[int, int], dict[str, str]] = {}
        self._warned: set[str] = set()

        self._replay: ReplayLog | None = None
        self._save_replay = config.save_replay
        if config.save_replay:
            write_roadnet_log(tracks, config.path(config.roadnet_log_file))
            self._replay = ReplayLog(self._simulation, config.path(config.replay_log_file))

    def next_step(self) -> None:
        """Simulate one ``interval``."""
        self._simulation.step()
        if self._replay and self._save_replay:
            self._replay.write_step()

    def reset(self, seed: bool = False) -> None:
        """Go back to time 0. The random numbers go on, unless ``seed`` asks for the config's seed again."""
        self._simulation.reset(self._config.seed if seed else None)
        self._places.clear()

    def set_random_seed(self, seed: int) -> None:
        self._simulation.seed(_whole(seed))

    def get_current_time(self) -> float:
        return self._simulation.episodes.step * self._config.interval

    def get_average_travel_time(self) -> float:
        """Over the vehicles that have finished, are on the road or wait to enter it."""
        count = self._simulation.count
        just_pushed = count("made") - count("placed")
        vehicles = count("finished") + count("running") + count("waiting") + just_pushed
        return self._simulation.episodes.travel_seconds().item() / max(vehicles, 1)

    def get_vehicle_count(self) -> int:
        """The vehicles on the road."""
        return self._simulation.count("running")

    def get_vehicles(self, include_waiting: bool = False) -> list[str]:
        """The ids of the vehicles on the road, and optionally of those that wait to enter it."""
        simulation = self._simulation
        numbers = simulation.living() if include_waiting else simulation.running.number
        order = simulation.state.vehicles["priority"][0][numbers].argsort()
        return simulation.roster.ids[numbers[order]].tolist()

    def get_lane_vehicle_count(self) -> dict[str, int]:
        counts = self._simulation.state.blocks["count"][0][self._lanes]
        return dict(zip(self._lane_numbers, counts.tolist(), strict=True))

    def get_lane_waiting_vehicle_count(self) -> dict[str, int]:
        """The vehicles on each lane that are slower than 0.1 m/s."""
        counts = self._simulation.state.lanes["queue"][0][self._lanes].astype(np.int64)
        return dict(zip(self._lane_numbers, counts.tolist(), strict=True))

    def get_lane_vehicles(self) -> dict[str, list[str]]:
        """The ids on each lane, the vehicle nearest its end first."""
        running = self._simulation.running
        ids, first = running.ids(), running.first_row[: len(self._lanes) + 1].tolist()
        return {name: ids[first[lane] : first[lane + 1]] for name, lane in self._lane_numbers.items()}

    def get_vehicle_speed(self) -> dict[str, float]:
        running = self._simulation.running
        return running.by_id(running.speed)

    def get_vehicle_distance(self) -> dict[str, float]:
        """How far each vehicle's front is along its lane or lane link."""
        running = self._simulation.running
        return running.by_id(running.position)

    def get_vehicle_info(self, vehicle_id: str) -> dict[str, str]:
        """Whether a vehicle is running and, if so, where, how fast and by which roads, all as text."""
        details = self._simulation.running.details().get(vehicle_id)
        if details is None:
            self._number(vehicle_id)
            return {"running": "0"}
        place, position, speed = details
        if place not in self._places:
            self._places[place] = self._describe_place(*place)
        return {"distance": f"{position:f}", **self._places[place], "running": "1", "speed": f"{speed:f}"}

    def get_leader(self, vehicle_id: str) -> str:
        """The id of the vehicle that this one follows, or an empty string."""
        leader = self._simulation.running.leaders.get(vehicle_id)
        if leader is None:
            self._number(vehicle_id)
        return leader or ""

    def set_tl_phase(self, intersection_id: str, phase_id: int) -> None:
        """Show a light phase until further notice. It needs ``rlTrafficLight``."""
        try:
            number, phases = self._signals[intersection_id]
        except KeyError:
            hint = suggest(str(intersection_id), self._signals)
            raise EngineError(f"There is no intersection {intersection_id!r}.{hint}") from None
        if not self._config.rl_traffic_light:
            self._warn("set_tl_phase does nothing, because rlTrafficLight is false in the config.")
        elif 0 <= _whole(phase_id) < phases:
            self._simulation.lights.phase[number] = _whole(phase_id)
        elif phases:  # a virtual intersection has none, and takes any
            raise EngineError(f"{intersection_id!r} has the phases 0 to {phases - 1}, not {phase_id}.")

    def set_vehicle_speed(self, vehicle_id: str, speed: float) -> None:
        """For one step, aim at this speed and not at the usual gap. Lights and limits still bind."""
        if not math.isfinite(speed):
            raise EngineError(f"The speed of {vehicle_id!r} must be finite, not {speed}.")
        self._simulation.impose_speed(self._number(vehicle_id), float(speed))

    def set_vehicle_route(self, vehicle_id: str, route: Iterable[str]) -> bool:
        """Send a vehicle on from its present road through these roads.

        Returns:
            False, with nothing changed, if an id is unknown, the vehicle is inside a junction, or it cannot
            get there from its lane.
        """
        roads, number = _road_list(route), self._simulation.number(vehicle_id)
        return number is not None and self._simulation.reroute(number, roads)

    def push_vehicle(self, info: Mapping[str, float], roads: Iterable[str]) -> None:
        """Add the vehicle ``manually_pushed_<n>``, which asks to enter in the next step.

        Args:
            info: any keys of a flow's ``vehicle``, and the ``speed`` at which it enters.
            roads: the anchors of its route.
        """
        kind, roads = _pushed_kind(info), _road_list(roads)
        if not roads:
            raise EngineError("push_vehicle needs the roads of a route, but the list is empty.")
        for road in roads:
            if road not in self._tracks.road_index:
                raise EngineError(f"There is no road {road!r}.{suggest(str(road), self._tracks.road_index)}")
        if not self._simulation.push(kind, roads):
            self._warn("A pushed vehicle is dropped if its route has one road only, or cannot be driven.")

    def snapshot(self) -> "Archive":
        return Archive(self)

    def load(self, archive: "Archive") -> None:
        """Go back to a snapshot of this engine, or of another with the same roadnet, flow and interval."""
        if not isinstance(archive, Archive):
            raise TypeError(f"load takes an Archive, not {type(archive).__name__}. See load_from_file.")
        self._simulation.restore(archive._snapshot)
        self._places.clear()

    def load_from_file(self, path: str | Path) -> None:
        """Go back to a snapshot that ``Archive.dump`` wrote."""
        snapshot = read_snapshot(Path(path), self._simulation.state)
        try:
            self._simulation.restore(snapshot)
        except EngineError as error:
            raise EngineError(f"{path}: {error}") from None
        self._places.clear()

    def set_save_replay(self, open: bool) -> None:
        """Pause the replay log, or go on with it. It needs ``saveReplay``."""
        if self._replay is None:
            self._warn("set_save_replay does nothing, because saveReplay is false in the config.")
        self._save_replay = bool(open)

    @as_engine_errors()
    def set_replay_file(self, replay_file: str | Path) -> None:
        """Write the replay log to a new file in the config's ``dir``. It needs ``saveReplay``."""
        if self._replay is None:
            self._warn("set_replay_file does nothing, because saveReplay is false in the config.")
        else:
            self._replay.start(self._config.path(str(replay_file)))

    def _number(self, vehicle_id: str) -> int:
        number = self._simulation.number(vehicle_id)
        if number is None:
            raise EngineError(f"Vehicle {vehicle_id!r} not found")
        return number

    def _describe_place(self, track: int, leg: int) -> dict[str, str]:
        tracks, roads = self._tracks, self._tracks.roadnet.roads
        ahead = self._simulation.plans.roads_from(leg, on_link=track >= tracks.lanes)
        route = "".join(f"{roads[road].id} " for road in ahead)
        if track >= tracks.lanes:
            return {"drivable": tracks.link_ids[track - tracks.lanes], "route": route}
        road = roads[ahead[0]]
        lane = tracks.lane_ids[track]
        return {"drivable": lane, "intersection": road.end_intersection, "road": road.id, "route": route}

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            logger.warning(message)


class Archive:
    """The whole state of an engine at one moment, its random numbers included."""

    def __init__(self, engine: Engine) -> None:
        self._snapshot = engine._simulation.snapshot()

    @as_engine_errors()
    def dump(self, path: str | Path) -> None:
        """Write a file for ``Engine.load_from_file``. Real CityFlow cannot read it."""
        write_snapshot(self._snapshot, Path(path))


def _road_list(roads: Iterable[str]) -> list[str]:
    if isinstance(roads, str):
        raise TypeError(f"A route is a list of road ids, not the text {roads!r}.")
    return list(roads)


def _pushed_kind(info: Mapping[str, float]) -> Kind:
    try:
        given = {key: float(value) for key, value in info.items()}
        vehicle_type = msgspec.convert(msgspec.to_builtins(PUSHED_TYPE) | given, VehicleType)
    except (TypeError, ValueError, msgspec.ValidationError) as error:
        raise EngineError(f"push_vehicle cannot use {info}: {error}.") from None
    speed = given.get("speed", 0.0)
    if not 0 <= speed <= FASTEST_START:
        raise EngineError(f"push_vehicle needs a speed from 0 to {FASTEST_START:g}, not {speed}.")
    return Kind(vehicle_type, speed)


def _whole(number: Any) -> int:
    """What CityFlow takes for an int: any number that converts to one, but no Python float."""
    return index(number) if isinstance(number, float) or not hasattr(number, "__int__") else int(number)
