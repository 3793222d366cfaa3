"""The built-in engine behind the ``Simulator`` interface."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from tsclight.arrays import Array, Floats, Ints
from tsclight.scenarios.scenario import Scenario
from tsclight.simulators.base import Demands, Journeys, Lanes, Poses, Simulator, Totals, Vehicles
from tsclight.simulators.builtin.compiling import for_types_of, kernel
from tsclight.simulators.builtin.episodes import Episodes
from tsclight.simulators.builtin.network import build_network
from tsclight.simulators.builtin.roadworks import Roadworks
from tsclight.simulators.builtin.threads import thread_count
from tsclight.simulators.builtin.trips import TripPlanner
from tsclight.simulators.by_class import CLASS_KINDS, class_figures
from tsclight.simulators.effects import LaneConditions


class BuiltinSimulator(Simulator):
    """CityFlow's model without lane changing. Results do not depend on the number of threads."""

    cityflow_model = True
    metric_kinds = CLASS_KINDS

    def __init__(self, scenario: Scenario, episodes: int, lane_signal: Ints) -> None:
        super().__init__(scenario, episodes, lane_signal)
        self.threads = thread_count()
        self._net = build_network(scenario.tracks, lane_signal)
        self._lanes = self._net.tracks[: self._net.lanes]
        self._read_lanes: Callable[..., int] | None = None
        self._planner = TripPlanner(scenario.router)
        self.reset(range(episodes), horizon=0)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_read_lanes": None}  # machine code cannot be pickled

    def reset(self, seeds: Sequence[int], horizon: int, demand: Demands = None) -> None:
        trips, starts = self._planner.plan_each(self.demands(seeds, demand), horizon)
        self._batch = Episodes(self._net, trips, [int(seed) for seed in seeds], self.threads, starts)
        self._classes = np.array([kind.vehicle_class for kind in self._planner.types], dtype=str)
        self._roadworks: Roadworks | None = None

    def change_lanes(self, schedules: Sequence[Mapping[int, LaneConditions]]) -> None:
        self._roadworks = Roadworks(self._batch, self._planner.table, schedules)

    def advance(self, phases: Ints) -> None:
        while self._roadworks and (steps := self._roadworks.change_roads()) < phases.shape[1]:
            self._batch.advance(phases[:, : int(steps)])
            phases = phases[:, int(steps) :]
        self._batch.advance(phases)

    def lanes(self) -> Lanes:
        books = self._batch.state.lanes
        return Lanes(*books.view(np.float64).reshape(*books.shape, -1).transpose(2, 0, 1).copy())

    def vehicles(self) -> Vehicles:
        batch, state = self._batch, self._batch.state
        most = sum(batch.counters["running"].tolist())
        lane, values = np.empty(most, dtype=np.int64), np.empty((len(Vehicles._fields) - 1, most))
        arguments = (
            self._lanes,
            batch.trips.kinds,
            state.blocks,
            state.slots,
            state.motion,
            batch.step,
            lane,
            values,
        )
        self._read_lanes = self._read_lanes or for_types_of(_read_lanes, *arguments)
        count = self._read_lanes(*arguments)
        return Vehicles(lane[:count], *[row[:count] for row in values])

    def vehicle_numbers(self) -> Ints:
        state = self._batch.state
        numbers = np.empty(sum(self._batch.counters["running"].tolist()), dtype=np.int64)
        return numbers[: _read_numbers(self._net.lanes, state.blocks, state.slots, numbers)]

    def next_links(self) -> Ints:
        batch, lanes, tracks = self._batch, self._net.lanes, []
        for episode, (track, place) in enumerate(map(batch.on_road, range(self.episodes))):
            tracks.append(batch.state.slots["next"][episode, place[track < lanes]])
        return np.maximum(np.concatenate(tracks, dtype=np.int64) - lanes, -1)

    def totals(self) -> Totals:
        batch, lanes = self._batch, self.lanes()
        count = {name: batch.counters[name].astype(np.float64) for name in batch.counters.dtype.names or ()}
        vehicles, longest_wait = self.vehicles(), count["longest_wait"]
        episode, lane = np.divmod(vehicles.lane, self._net.lanes)
        np.maximum.at(longest_wait, episode, vehicles.waiting_time * (self.lane_signal[lane] >= 0))
        return Totals(
            travel_seconds=batch.travel_seconds(),
            approach_seconds=(lanes.vehicle_seconds - lanes.vehicles)[:, self.lane_signal >= 0].sum(-1),
            xlight_seconds=count["xlight_steps"] + count["open_visits"] * batch.step,
            approached=count["approached"],
            finished=count["finished"],
            running=count["running"],
            waiting=count["waiting"],
            max_waiting_time=longest_wait,
        )

    def journeys(self) -> Journeys:
        return self._batch.journeys()

    def classes(self, episode: int, numbers: Ints) -> Array:
        return self._classes[self._batch.state.vehicles["kind"][episode, numbers]]

    def own_metrics(self) -> dict[str, Floats]:
        journeys = BuiltinSimulator.journeys(self)  # a subclass may list other vehicles, or none
        return class_figures(journeys, self._classes[self._batch.journey_kinds()], self.episodes)

    def poses(self, episode: int = 0) -> Poses:
        batch = self._batch
        track, place = batch.on_road(episode)
        slots, motion = batch.state.slots[episode, place], batch.motion[episode, place]
        length = batch.trips.kinds["length"][slots["kind"]]
        return Poses(slots["vehicle"].astype(np.int64), track, motion["x"].copy(), motion["v"].copy(), length)


@kernel
def _read_lanes(
    lanes: Array,
    kinds: Array,
    blocks: Array,
    slots: Array,
    motion: Array,
    step: int,
    lane: Ints,
    values: Floats,
) -> int:
    """Write the fields of ``Vehicles`` into ``lane`` and the rows of ``values``, and return how many."""
    count, now = 0, step & 1
    for episode in range(len(blocks)):
        for number in range(len(lanes)):
            block = blocks[episode, number]
            for place in range(block.head, block.head + block.count):
                slot, moving = slots[episode, place], motion[episode, now, place]
                lane[count] = episode * len(lanes) + number
                values[0, count] = moving.x
                values[1, count] = moving.v
                values[2, count] = min(kinds[slot.kind].max_speed, lanes[number].limit)
                values[3, count] = moving.v - motion[episode, 1 - now, place].v
                values[4, count] = step - slot.since
                count += 1
    return count


@kernel
def _read_numbers(lanes: int, blocks: Array, slots: Array, numbers: Ints) -> int:
    count = 0
    for episode in range(len(blocks)):
        for lane in range(lanes):
            block = blocks[episode, lane]
            for place in range(block.head, block.head + block.count):
                numbers[count] = slots[episode, place].vehicle
                count += 1
    return count
