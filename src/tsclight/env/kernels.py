"""Compiled sums, for the measures that are taken at every step. Each adds to zeroed arrays.

``lane`` counts through all episodes, as in ``Vehicles``, and arrays of the network have one entry a lane.
"""

from tsclight.arrays import Floats, Ints
from tsclight.simulators.base import STANDING_SPEED
from tsclight.simulators.builtin.compiling import kernel, part


@part
def _first_lane(lane: int, first: int, lanes: int) -> int:
    """The first lane of the episode that ``lane`` is in, given that of an earlier vehicle's."""
    return first if first <= lane < first + lanes else lane - lane % lanes


@kernel
def count_running(lane: Ints, position: Floats, speed: Floats, start: Floats, sums: Floats) -> None:
    """The moving vehicles that are past their lane's ``start``."""
    first = 0
    for vehicle in range(len(lane)):
        first = _first_lane(lane[vehicle], first, len(start))
        counted = (speed[vehicle] > STANDING_SPEED) & (position[vehicle] >= start[lane[vehicle] - first])
        sums[lane[vehicle]] += counted


@kernel
def sum_motion(
    lane: Ints,
    position: Floats,
    speed: Floats,
    acceleration: Floats,
    length: Floats,
    reach: float,
    sums: Floats,
) -> None:
    """Rows of ``sums``: the vehicles within ``reach`` of the lane's end, their speeds and accelerations."""
    first = 0
    for vehicle in range(len(lane)):
        first = _first_lane(lane[vehicle], first, len(length))
        if length[lane[vehicle] - first] - position[vehicle] <= reach:
            sums[0, lane[vehicle]] += 1
            sums[1, lane[vehicle]] += speed[vehicle]
            sums[2, lane[vehicle]] += acceleration[vehicle]


@kernel
def sum_mixed_pressure(
    lane: Ints,
    position: Floats,
    speed: Floats,
    waiting_time: Floats,
    length: Floats,
    settings: tuple[float, float, float],
    sums: Floats,
) -> None:
    """Rows of ``sums``: static and dynamic pressure, as ``measures.mixed_pressure`` defines them."""
    (omega, reach, l_max), first = settings, 0
    for vehicle in range(len(lane)):
        first = _first_lane(lane[vehicle], first, len(length))
        distance = length[lane[vehicle] - first] - position[vehicle]
        if distance <= reach and speed[vehicle] < STANDING_SPEED:
            sums[0, lane[vehicle]] += 1 + omega * waiting_time[vehicle]
        elif distance <= reach:
            sums[1, lane[vehicle]] += l_max / (speed[vehicle] * distance + l_max)


@kernel
def multiply_sparse(factors: Floats, places: Ints, values: Floats, products: Floats) -> None:
    """Each signal's matrix times its values. A row of ``places`` has an entry's signal, row and column."""
    for episode in range(len(values)):
        for entry in range(len(factors)):
            signal, row, column = places[entry, 0], places[entry, 1], places[entry, 2]
            products[episode, signal, row] += factors[entry] * values[episode, signal, column]
