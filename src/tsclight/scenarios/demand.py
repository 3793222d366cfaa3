"""The flows of a CityFlow flow file, as arrays."""

from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

from tsclight.arrays import Floats, Ints
from tsclight.scenarios.roadnet import Record

Positive = Annotated[float, Meta(ge=0.01, le=1000)]
NotNegative = Annotated[float, Meta(ge=0, le=1000)]


class VehicleType(Record, frozen=True):
    """Size and driving style, in metres and seconds."""

    length: Positive = 5.0
    width: Positive = 2.0
    max_pos_acc: Positive = 2.0
    max_neg_acc: Positive = 4.5
    usual_pos_acc: Positive = 2.0
    usual_neg_acc: Positive = 4.5
    min_gap: NotNegative = 2.5
    max_speed: Positive = 11.111
    headway_time: NotNegative = 2.0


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
