"""The traffic as the detectors report it. Nothing else of the simulator reaches a controller."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsclight.arrays import Array, Bools, Floats, Ints
from tsclight.env.kernels import multiply_sparse
from tsclight.env.sensing.approaches import OWN, Approaches
from tsclight.env.sensing.detectors import Detectors
from tsclight.simulators.base import STANDING_SPEED, Lanes, Simulator, Vehicles
from tsclight.simulators.builtin.compiling import kernel, part

_MISSED, _LANE, _NOISE = range(3)
"""The draws that are made for a vehicle. From ``_NOISE`` on there are two for each second."""


class _Reading(NamedTuple):
    """What the detectors report of one second."""

    lane: Ints
    values: Floats
    """A row for each other field of ``Vehicles``, and a last one for the vehicles' numbers."""
    sums: Floats
    true: Lanes | None = None
    """Kept only if it is reported later."""


class Sight:
    """Stands in for the simulator in a controller's ``Traffic``.

    Every draw is a hash of the seeds, the vehicle and the second, so no unseen vehicle changes what is
    seen. Imperfect detectors keep sums and waiting times of their own, and must ``watch`` every second.
    """

    def __init__(self, simulator: Simulator, approaches: Approaches, detectors: Detectors, seed: int) -> None:
        self._simulator, self._approaches, self._detectors, self._seed = (
            simulator,
            approaches,
            detectors,
            seed,
        )
        self._length = approaches.layout.scenario.tracks.lane_length
        self._places = np.stack([0 * approaches.shown, approaches.shown, approaches.source], 1)
        self._settings = *detectors.reaches, float(detectors.missed), float(detectors.noise)
        entrance_seen = self._length[approaches.shown] - approaches.shift <= detectors.reaches[0]
        self._backlog_shares = approaches.share * entrance_seen * (not detectors.missed)
        self.watches = not detectors.perfect

    def reset(self, seeds: Sequence[int]) -> None:
        layout, lanes = self._approaches.layout, len(self._length)
        read = np.union1d(layout.incoming[layout.incoming_mask], layout.outgoing[layout.outgoing_mask])
        self.live = np.ones((len(seeds), lanes), dtype=bool)
        self._keys = np.zeros(len(seeds), dtype=np.int64)
        for episode, seed in enumerate(seeds):
            rng = np.random.default_rng([self._seed, seed])
            self._keys[episode] = rng.integers(2**62)
            for group in read, np.setdiff1d(np.arange(lanes), read):
                self.live[episode, rng.permutation(group)[: round(self._detectors.dead * len(group))]] = False
        self._sums = np.zeros((4, len(seeds) * lanes))
        self._stood = np.zeros((0, len(seeds), 3, 2), dtype=np.int32)
        self._driven = np.ones(len(seeds) * lanes)
        self._time = 0
        self._readings: deque[_Reading] = deque(maxlen=int(self._detectors.delay) + 1)
        self._vehicles: Vehicles | None = None
        if self._detectors.delay:
            self._readings.append(self._detect())  # the empty roads, until the first reading arrives

    @property
    def sees_every_queue(self) -> Bools:
        """E × lanes: where no vehicle can stand unseen."""
        prompt = not (self._detectors.missed or self._detectors.delay)
        return self.live & (self._length <= self._detectors.reaches[1]) & prompt

    def watch(self, time: int) -> None:
        """The simulator has moved on to this second."""
        self._time, self._vehicles = time, None
        if self.watches:
            self._readings.append(self._detect())
        else:
            self._readings.clear()

    @property
    def _reading(self) -> _Reading:
        """The one that has just arrived."""
        if not self._readings:
            self._readings.append(self._detect())
        return self._readings[0]

    def vehicles(self) -> Vehicles:
        if self._vehicles is None:
            lane, values, *_ = self._reading
            order = np.argsort(lane - values[0] / (2 * self._length.max()), kind="stable")
            *fields, self._numbers = values.take(order, 1)
            self._vehicles = Vehicles(lane[order], *fields)
        return self._vehicles

    def vehicle_numbers(self) -> Ints:
        self.vehicles()
        return self._numbers.astype(np.int64)

    def classes(self, episode: int, numbers: Ints) -> Array | None:
        return self._simulator.classes(episode, numbers)

    def lanes(self) -> Lanes:
        true, vehicles = self._reading.true or self._simulator.lanes(), self.vehicles()
        shape, cells = self.live.shape, self.live.size
        outside = self._moved([true.backlog, true.backlog_seconds], self._backlog_shares)
        backlog, backlog_seconds = outside * self.live
        seen = self._reading.sums.reshape(4, *shape).copy() if self.watches else self._true_sums(true)
        count, queue = (
            np.bincount(vehicles.lane, counted, cells).reshape(shape).astype(np.float64)
            for counted in (None, vehicles.speed < STANDING_SPEED)
        )
        return Lanes(count, queue, backlog, seen[0], seen[1], backlog_seconds, seen[2], seen[3])

    def _true_sums(self, true: Lanes) -> Floats:
        """Before a fork, the metres driven are shared out as those after it are."""
        table = self._approaches
        seconds = self._moved([true.vehicle_seconds, true.queue_seconds], table.share)
        metres = np.zeros(seconds.shape)
        for episode, driven in enumerate(true.distance):
            weights = (driven + self._length)[table.shown]
            shares = weights / np.bincount(table.group, weights)[table.group]
            for moved, field in zip(metres, (true.distance, true.ideal_distance), strict=True):
                moved[episode] = np.bincount(table.shown, shares * field[episode, table.source], len(driven))
        return np.concatenate([seconds, metres])

    def _moved(self, fields: list[Floats], shares: Floats) -> Floats:
        """Values of the real lanes, on the lanes where their vehicles are shown."""
        values = np.concatenate(fields)[:, None]
        multiply_sparse(shares, self._places, values, moved := np.zeros(values.shape))
        return moved.reshape(len(fields), *self.live.shape)

    def _detect(self) -> _Reading:
        true, numbers, table = self._simulator.vehicles(), self._simulator.vehicle_numbers(), self._approaches
        lane, values = np.empty(3 * len(numbers), dtype=np.int64), np.empty((6, 3 * len(numbers)))
        if self.watches and (most := numbers.max(initial=0)) >= len(self._stood):
            self._stood = np.concatenate(
                [self._stood, np.zeros((most + 1, *self._stood.shape[1:]), np.int32)]
            )
        count = _detect(
            (true.lane, numbers, np.array(true[1:])),
            (table.first, table.count, table.shown, table.shift, self._length),
            (self.live, self._keys, self._settings, self._time),
            (self.watches, self._sums, self._stood, self._driven, np.zeros(len(self._driven))),
            lane,
            values,
        )
        if self._detectors.delay:
            return _Reading(
                lane[:count].copy(), values[:, :count].copy(), self._sums.copy(), self._simulator.lanes()
            )
        return _Reading(lane[:count], values[:, :count], self._sums)


@part
def _chance(key: int, vehicle: int, draw: int) -> float:
    """Uniform between 0 and 1, by SplitMix64's mixing."""
    x = np.uint64(key) + np.uint64(vehicle) * np.uint64(0x9E3779B97F4A7C15)
    x += np.uint64(draw) * np.uint64(0xD1B54A32D192ED03)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((x ^ (x >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2**52


@part
def _errors(key: int, vehicle: int, time: int) -> tuple[float, float]:
    """Two standard normal draws (Box and Muller)."""
    radius = math.sqrt(-2 * math.log(_chance(key, vehicle, _NOISE + 2 * time)))
    angle = 2 * math.pi * _chance(key, vehicle, _NOISE + 2 * time + 1)
    return radius * math.cos(angle), radius * math.sin(angle)


@part
def _drawn(first: int, options: int, shown: Ints, weights: Floats, start: int, chance: float) -> int:
    """One of so many entries, by the weights of their lanes."""
    total = 0.0
    for entry in range(first, first + options):
        total += weights[start + shown[entry]] + 1e-9
    left = chance * total
    for entry in range(first, first + options - 1):
        left -= weights[start + shown[entry]] + 1e-9
        if left < 0:
            return entry
    return first + options - 1


@kernel
def _detect(
    true: tuple[Ints, Ints, Floats],
    table: tuple[Ints, Ints, Ints, Floats, Floats],
    detectors: tuple[Bools, Ints, tuple[float, float, float, float], int],
    books: tuple[bool, Floats, Array, Floats, Floats],
    lane: Ints,
    values: Floats,
) -> int:
    """Write the vehicles that are seen into ``lane`` and the rows of ``values``, and return how many.

    ``stood`` holds, for a vehicle and each way of showing it, its lane and the seconds seen standing there.
    ``driven`` sums the speeds seen so far on each real lane, by which vehicles before a fork are shared out.
    ``in_use`` is that, but 0 for an empty lane: no vehicle stands waiting for one.
    """
    (cells, numbers, real), (first, options, shown, shift, length) = true, table
    (live, keys, (reach, queue_reach, missed, noise), time) = detectors
    watches, sums, stood, driven, in_use = books
    count = 0
    for way in range(3):
        for index in range(len(cells)):
            episode, own = divmod(cells[index], len(length))
            number, standing = numbers[index], real[1, index] < STANDING_SPEED
            if options[way, own] == 0 or (missed > 0 and _chance(keys[episode], number, _MISSED) < missed):
                continue
            entry, start = first[way, own], episode * len(length)
            if options[way, own] > 1:
                weights, chance = in_use if standing else driven, _chance(0, number, _LANE)
                entry = _drawn(entry, options[way, own], shown, weights, start, chance)
            there, position = shown[entry], real[0, index] + shift[entry]
            far = queue_reach if standing else reach
            if not live[episode, there] or length[there] - position > far:
                continue
            speed, acceleration, waited = real[1, index], real[3, index], real[4, index]
            if noise > 0:
                along, faster = _errors(keys[episode], number, time)
                position = min(max(position + noise * along, length[there] - far, 0.0), length[there])
                if not standing:
                    factor = max(1 + noise / 100 * faster, 0.0)
                    speed, acceleration = max(speed * factor, STANDING_SPEED), acceleration * factor
            lane[count] = cell = start + there
            if way == OWN:
                driven[cell] += speed
                in_use[cell] = driven[cell]
            if watches:
                before = stood[number, episode, way, 1] * (stood[number, episode, way, 0] == there)
                stood[number, episode, way, 0], stood[number, episode, way, 1] = there, before + standing
                waited = before + standing
                sums[0, cell] += 1
                sums[1, cell] += standing
                sums[2, cell] += speed
                sums[3, cell] += real[2, index]
            values[0, count], values[1, count], values[2, count] = position, speed, real[2, index]
            values[3, count], values[4, count], values[5, count] = acceleration, waited, number
            count += 1
    return count
