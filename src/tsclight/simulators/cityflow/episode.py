"""One real CityFlow engine, with the books that turn its dictionaries into arrays and running sums."""

from itertools import chain, repeat
from typing import Any

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.scenarios.tracks import Tracks
from tsclight.simulators.base import STANDING_SPEED, Journeys, Lanes, Poses, Totals, Vehicles
from tsclight.simulators.cityflow.journeys import Fleet, JourneyBooks


class Entrances:
    """Who waits to enter by which lane.

    CityFlow does not say, so this draws the same random numbers as it does. Lane changes draw some too, out
    of sight: with them a waiting vehicle is on the right road, but where several of its lanes would do,
    perhaps not at the one that CityFlow chose.
    """

    def __init__(self, tracks: Tracks, fleet: Fleet, seed: int) -> None:
        self.fleet = fleet
        self.spawned = 0
        self.backlog = np.zeros(tracks.lanes)
        self._lane_road = tracks.lane_road
        self._random = np.random.RandomState(seed)
        self._lane: dict[int, int] = {}
        self._priority: dict[int, int] = {}
        self._taken: set[int] = set()

    def _word(self) -> int:
        return int(self._random.randint(2**32, dtype=np.uint32))

    def spawn(self, step: int) -> None:
        made, choices = range(self.fleet.first[step], self.fleet.first[step + 1]), self.fleet.entry_lanes
        for vehicle in made:
            while (priority := self._word()) in self._taken:
                pass
            self._priority[vehicle] = priority
            self._taken.add(priority)
            self._word()
        self.retire([vehicle for vehicle in made if not choices[vehicle]])
        valid = [vehicle for vehicle in made if choices[vehicle]]
        for vehicle in sorted(valid, key=lambda vehicle: self._lane_road[choices[vehicle][0]]):
            self._lane[vehicle] = lane = choices[vehicle][self._word() % len(choices[vehicle])]
            self.backlog[lane] += 1
        self.spawned += len(valid)

    def admit(self, vehicles: list[int]) -> list[int]:
        """Returns the lanes by which they have entered."""
        lanes = list(map(self._lane.pop, vehicles))
        for lane in lanes:
            self.backlog[lane] -= 1
        return lanes

    def retire(self, vehicles: list[int]) -> None:
        self._taken.difference_update(map(self._priority.pop, vehicles))


class CityFlowEpisode:
    """``Simulator``'s methods for one episode, so without the axis of episodes. It runs in a ``Worker``.

    A step costs two calls to CityFlow besides the step itself. Positions are read only when asked for.
    """

    def __init__(self, config: str, tracks: Tracks, lane_signal: Ints, fleet: Fleet) -> None:
        import cityflow

        self.engine = cityflow.Engine(config, thread_num=1)
        self.tracks, self.lane_signal, self.fleet = tracks, lane_signal, fleet
        self._number = {name: number for number, name in enumerate(fleet.ids)}
        # Of two links that join the same lanes, and so share an id, vehicles take the first.
        self._track = {name: i for i, name in reversed(list(enumerate(tracks.lane_ids + tracks.link_ids)))}
        self._lit = np.array([len(n.traffic_light.lightphases) > 1 for n in tracks.roadnet.intersections])

    def reset(self, seed: int) -> None:
        self.engine.reset()
        self.engine.set_random_seed(seed - 2**32 if seed >= 2**31 else seed)  # it takes a C int
        self._entrances = Entrances(self.tracks, self.fleet, seed)
        self._books = JourneyBooks(self.tracks, self.fleet)
        self._time = 0
        self._phases = np.zeros(len(self._lit), dtype=np.int64)
        self._lanes = Lanes(*np.zeros((len(Lanes._fields), self.tracks.lanes)))
        self._on_lanes = self._lane = np.zeros(0, dtype=np.int64)

        # By vehicle.
        size = len(self.fleet.ids)
        self._running, self._approached = np.zeros((2, size), dtype=bool)
        self._speed: Floats = np.zeros(size)
        self._last_speed: Floats = np.zeros(size)
        self._stood = np.zeros(size)
        self._road, self._signal = np.full((2, size), -1)

        self._finished = self._travel_seconds = 0
        self._max_waiting_time = 0.0
        # By vehicle and signal: when it first came, and when it last left.
        self._came: dict[tuple[int, int], int] = {}
        self._left: dict[tuple[int, int], int] = {}

    def advance(self, phases: Ints) -> None:
        intersections = self.tracks.roadnet.intersections
        for lights in phases:
            for i in np.flatnonzero((lights != self._phases) & self._lit).tolist():
                self.engine.set_tl_phase(intersections[i].id, int(lights[i]))
            self._phases = lights
            self._entrances.spawn(self._time)
            self.engine.next_step()
            self._time += 1
            self._read_speeds()
            self._read_lanes()
            self._add_to_lanes()
            self._follow_approaches()

    def _numbers(self, names: Any) -> Ints:
        return np.fromiter(map(self._number.__getitem__, names), np.int64, len(names))

    def _by_vehicle(self, values: dict[str, float]) -> tuple[Ints, Floats]:
        """The vehicles that ``values`` names, and an array over the whole fleet that holds their values."""
        numbers, array = self._numbers(values), np.zeros(len(self.fleet.ids))
        array[numbers] = np.fromiter(values.values(), np.float64, len(values))
        return numbers, array

    def _read_speeds(self) -> None:
        self._last_speed = self._speed
        numbers, self._speed = self._by_vehicle(self.engine.get_vehicle_speed())
        running = np.zeros_like(self._running)
        running[numbers] = True
        finished = np.flatnonzero(self._running & ~running).tolist()
        admitted = np.flatnonzero(running & ~self._running).tolist()
        self._books.lane[admitted] = self._entrances.admit(admitted)
        self._books.count_stops(numbers, self._last_speed, self._speed)
        self._books.finish(finished, self._time - 1)
        self._entrances.retire(finished)
        self._running = running
        self._finished += len(finished)
        self._travel_seconds += self._entrances.spawned - self._finished

    def _read_lanes(self) -> None:
        by_id = self.engine.get_lane_vehicles()
        lists = list(map(by_id.__getitem__, self.tracks.lane_ids))
        lane = np.repeat(np.arange(len(lists)), np.fromiter(map(len, lists), np.int64, len(lists)))
        # A vehicle that is changing lane has a "_shadow" on the other one, which is not in the fleet.
        numbers = np.fromiter(
            map(self._number.get, chain.from_iterable(lists), repeat(-1)), np.int64, len(lane)
        )
        self._on_lanes, self._lane = numbers[numbers >= 0], lane[numbers >= 0]
        self._books.see(self._on_lanes, self._lane)

    def _top_speeds(self) -> Floats:
        return np.minimum(self.fleet.max_speed[self._on_lanes], self.tracks.lane_speed[self._lane])

    def _add_to_lanes(self) -> None:
        lanes, lane, speed = self._lanes, self._lane, self._speed[self._on_lanes]
        lanes.vehicles[:] = np.bincount(lane, minlength=self.tracks.lanes)
        lanes.queue[:] = np.bincount(lane, speed < STANDING_SPEED, self.tracks.lanes)
        lanes.backlog[:] = self._entrances.backlog
        lanes.vehicle_seconds[:] += lanes.vehicles
        lanes.queue_seconds[:] += lanes.queue
        lanes.backlog_seconds[:] += lanes.backlog
        lanes.distance[:] += np.bincount(lane, speed, self.tracks.lanes)
        lanes.ideal_distance[:] += np.bincount(lane, self._top_speeds(), self.tracks.lanes)

    def _follow_approaches(self) -> None:
        vehicle = self._on_lanes
        road, signal = np.full((2, len(self.fleet.ids)), -1)
        road[vehicle], signal[vehicle] = self.tracks.lane_road[self._lane], self.lane_signal[self._lane]
        stood = self._stood[vehicle] * (road[vehicle] == self._road[vehicle])
        self._stood[vehicle] = stood = stood + (self._speed[vehicle] < STANDING_SPEED)
        self._max_waiting_time = stood.max(where=signal[vehicle] >= 0, initial=self._max_waiting_time)

        moved = np.flatnonzero(signal != self._signal)
        for number, old, new in np.stack([moved, self._signal[moved], signal[moved]], axis=1).tolist():
            if old >= 0:
                self._left[number, old] = self._time
            if new >= 0:
                self._came.setdefault((number, new), self._time)
                self._approached[number] = True
        self._road, self._signal = road, signal

    def lanes(self) -> Lanes:
        return self._lanes

    def vehicles(self) -> Vehicles:
        vehicle = self._on_lanes
        _, position = self._by_vehicle(self.engine.get_vehicle_distance())
        speed = self._speed[vehicle]
        return Vehicles(
            lane=self._lane,
            position=position[vehicle],
            speed=speed,
            top_speed=self._top_speeds(),
            acceleration=speed - self._last_speed[vehicle],
            waiting_time=self._stood[vehicle],
        )

    def vehicle_numbers(self) -> Ints:
        return self._on_lanes

    def totals(self) -> Floats:
        """The fields of ``Totals``, as one row."""
        approach_seconds = (self._lanes.vehicle_seconds - self._lanes.vehicles)[self.lane_signal >= 0].sum()
        xlight_seconds = sum(self._left.get(visit, self._time) - came for visit, came in self._came.items())
        totals = {
            "travel_seconds": self._travel_seconds,
            "approach_seconds": approach_seconds,
            "xlight_seconds": xlight_seconds,
            "approached": self._approached.sum(),
            "finished": self._finished,
            "running": self._running.sum(),
            "waiting": self._entrances.backlog.sum(),
            "max_waiting_time": self._max_waiting_time,
        }
        return np.array([totals[name] for name in Totals._fields], dtype=np.float64)

    def journeys(self) -> Journeys:
        return self._books.journeys(self.poses(), self._time)

    def poses(self) -> Poses:
        _, position = self._by_vehicle(self.engine.get_vehicle_distance())
        vehicle, track = np.flatnonzero(self._running), np.full(len(self.fleet.ids), -1)
        track[self._on_lanes] = self._lane
        for number in vehicle[track[vehicle] < 0].tolist():
            track[number] = self._track[self.engine.get_vehicle_info(self.fleet.ids[number])["drivable"]]
        return Poses(
            vehicle, track[vehicle], position[vehicle], self._speed[vehicle], self.fleet.length[vehicle]
        )
