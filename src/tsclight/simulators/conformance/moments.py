"""All the readings of a batch at one moment, with their types and shapes checked as they are taken."""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from tsclight.arrays import Array, Ints
from tsclight.simulators.base import Lanes, Poses, Simulator, Totals, Vehicles

R = TypeVar("R", bound=tuple[Any, ...])
_WHOLE = {"lane", "episode", "stops", "vehicle", "track"}
"""The fields that are ``Ints``."""


class Broken(AssertionError):
    """The simulator breaks a promise. The message is one sentence."""


class NotOffered(Exception):
    """A check is of something optional that the simulator does not have."""


class Moment(NamedTuple):
    """The last three are None where the simulator does not offer them."""

    lanes: Lanes
    vehicles: Vehicles
    totals: Totals
    numbers: Ints | None
    next_links: Ints | None
    poses: list[Poses] | None

    def arrays(self) -> dict[str, Array]:
        """Every array, by the call that gave it."""
        records: dict[str, Any] = {
            "lanes()": self.lanes,
            "vehicles()": self.vehicles,
            "totals()": self.totals,
        }
        records |= {f"poses({episode})": poses for episode, poses in enumerate(self.poses or ())}
        found = {f"{call}.{name}": x for call, each in records.items() for name, x in each._asdict().items()}
        optional = {"vehicle_numbers()": self.numbers, "next_links()": self.next_links}
        return found | {call: array for call, array in optional.items() if array is not None}

    def difference(self, other: "Moment") -> str | None:
        """The first reading that is not the same in both, beyond rounding."""
        theirs = other.arrays()
        return next((call for call, ours in self.arrays().items() if not same(ours, theirs.get(call))), None)


def same(first: Array, second: Array | None) -> bool:
    return second is not None and first.shape == second.shape and np.allclose(first, second, 1e-9, 1e-9)


def defines(simulator: Simulator, method: str) -> bool:
    return getattr(type(simulator), method) is not getattr(Simulator, method)


def read(simulator: Simulator) -> Moment:
    """Take every reading that an episode offers while it runs."""
    episodes = simulator.episodes
    lanes = checked_record(simulator.lanes(), Lanes, "lanes()", (episodes, simulator.scenario.tracks.lanes))
    vehicles = checked_record(simulator.vehicles(), Vehicles, "vehicles()")
    if (lane := vehicles.lane.max(initial=0)) >= (cells := lanes.vehicles.size):
        raise Broken(f"vehicles().lane holds {lane}, but must be below episodes × lanes, which is {cells}.")
    totals = checked_record(simulator.totals(), Totals, "totals()", (episodes,))
    numbers = poses = None
    if defines(simulator, "poses"):
        poses = [checked_record(simulator.poses(i), Poses, f"poses({i})") for i in range(episodes)]
    if poses or defines(simulator, "vehicle_numbers"):
        numbers = checked_array(
            simulator.vehicle_numbers(), "vehicle_numbers()", vehicles.lane.shape, np.int64
        )
    if (links := simulator.next_links()) is not None:
        checked_array(links, "next_links()", vehicles.lane.shape, np.int64)
    return Moment(lanes, vehicles, totals, numbers, links, poses)


def checked_record(record: Any, kind: type[R], call: str, shape: tuple[int, ...] | None = None) -> R:
    """With no ``shape``, each field must have one dimension, and the length of the first."""
    if not isinstance(record, kind):
        raise Broken(f"{call} gives a {type(record).__name__}, but must give {kind.__name__}.")
    for name, array in record._asdict().items():  # type: ignore[attr-defined]
        dtype = np.int64 if name in _WHOLE else np.float64
        checked_array(array, f"{call}.{name}", shape or (np.size(record[0]),), dtype)
        if name != "acceleration" and array.min(initial=0) < 0:
            raise Broken(f"{call}.{name} holds {array.min():g}, but cannot be negative.")
    return record


def checked_array(array: Any, call: str, shape: tuple[int, ...], dtype: type, nan: bool = False) -> Array:
    if not isinstance(array, np.ndarray):
        raise Broken(f"{call} is a {type(array).__name__}, but must be a NumPy array.")
    if array.shape != shape:
        raise Broken(f"{call} has the shape {array.shape}, but must have {shape}.")
    if array.dtype != dtype:
        raise Broken(f"{call} has the dtype {array.dtype}, but must have {dtype.__name__}, even when empty.")
    if (wrong := np.isinf(array) if nan else ~np.isfinite(array)).any():
        raise Broken(f"{call} holds {array[wrong][0]}, but must be finite.")
    return array
