"""The flows of a CityFlow flow file, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta

from tsclight.arrays import Floats, Ints
from tsclight.errors import suggest
from tsclight.scenarios.roadnet import Record

Positive = Annotated[float, Meta(ge=0.01, le=1000)]
NotNegative = Annotated[float, Meta(ge=0, le=1000)]

PASSENGER = "passenger"
VEHICLE_CLASSES = (
    *(PASSENGER, "bus", "tram", "bicycle", "emergency", "truck", "taxi", "coach", "delivery", "trailer"),
    *("motorcycle", "moped", "scooter", "private", "authority", "army", "vip", "hov", "evehicle"),
    *("pedestrian", "wheelchair", "rail", "rail_urban", "rail_electric", "rail_fast", "subway", "cable_car"),
    *("ship", "container", "aircraft", "drone", "custom1", "custom2", "ignoring"),
)
"""SUMO's names, which serve on every simulator."""


def class_mistake(name: str) -> str:
    """A sentence if this is no class of vehicle, and else nothing."""
    if name in VEHICLE_CLASSES:
        return ""
    hint = suggest(str(name), VEHICLE_CLASSES) or f" Some are {', '.join(VEHICLE_CLASSES[:6])}."
    return f"there is no vehicle class {name!r}.{hint}"


class VehicleType(Record, frozen=True):
    """Size and driving style, in metres and seconds. The class, such as ``bus``, changes neither."""

    length: Positive = 5.0
    width: Positive = 2.0
    max_pos_acc: Positive = 2.0
    max_neg_acc: Positive = 4.5
    usual_pos_acc: Positive = 2.0
    usual_neg_acc: Positive = 4.5
    min_gap: NotNegative = 2.5
    max_speed: Positive = 11.111
    headway_time: NotNegative = 2.0
    vehicle_class: str = PASSENGER

    def cityflow_keys(self) -> dict[str, Any]:
        """All but the class, which CityFlow does not know."""
        return {key: value for key, value in msgspec.to_builtins(self).items() if key != "vehicleClass"}


@dataclass(frozen=True, eq=False)
class Demand:
    """Flows in file order. Each array has one entry a flow.

    A variation of a demand keeps the very same ``vehicle_types`` and ``routes``, so a simulator
    need not find the paths again.
    """

    vehicle_types: tuple[VehicleType, ...]
    routes: tuple[tuple[str, ...], ...]
    """The distinct lists of anchor roads."""
    vehicle_type: Ints
    """Index into ``vehicle_types``."""
    route: Ints
    """Index into ``routes``."""
    interval: Floats
    start_time: Ints
    end_time: Ints
    """-1 for a flow that never ends."""
    remarks: tuple[str, ...] = ()
    """Where its file was read otherwise than CityFlow reads it."""

    def __len__(self) -> int:
        return len(self.route)


def joined(demands: Sequence[Demand]) -> Demand:
    """The flows of them all, one demand after another."""
    whole = demands[0]
    for more in demands[1:]:
        types, kind = _merged(whole.vehicle_types, more.vehicle_types)
        routes, route = _merged(whole.routes, more.routes)
        whole = replace(
            whole,
            vehicle_types=types,
            routes=routes,
            vehicle_type=np.concatenate([whole.vehicle_type, kind[more.vehicle_type]]),
            route=np.concatenate([whole.route, route[more.route]]),
            interval=np.concatenate([whole.interval, more.interval]),
            start_time=np.concatenate([whole.start_time, more.start_time]),
            end_time=np.concatenate([whole.end_time, more.end_time]),
        )
    return whole


def _merged(own: tuple[Any, ...], more: tuple[Any, ...]) -> tuple[tuple[Any, ...], Ints]:
    """Both as one, and the place there of each of ``more``."""
    if more is own:
        return own, np.arange(len(own))
    return (*own, *more), len(own) + np.arange(len(more))
