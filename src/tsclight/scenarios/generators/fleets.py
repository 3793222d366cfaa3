"""The vehicles of generated demand."""

import numpy as np
from msgspec.structs import replace

from tsclight.scenarios.demand import VehicleType
from tsclight.scenarios.generators.irregular import pick

CAR = VehicleType()
BRISK_CAR = VehicleType(length=4.5, max_pos_acc=2.8, usual_pos_acc=2.5, min_gap=2.0, headway_time=1.4)
VAN = VehicleType(length=6.5, max_pos_acc=1.8, usual_pos_acc=1.6, usual_neg_acc=3.5, headway_time=1.8)
BUS = VehicleType(
    length=12.0,
    width=2.5,
    max_pos_acc=1.2,
    usual_pos_acc=1.2,
    max_neg_acc=4.0,
    usual_neg_acc=3.0,
    vehicle_class="bus",
)

Fleet = tuple[tuple[VehicleType, float], ...]
CARS: Fleet = ((CAR, 1.0),)
BRISK_CARS: Fleet = ((BRISK_CAR, 1.0),)
MIXED: Fleet = ((CAR, 0.5), (BRISK_CAR, 0.35), (VAN, 0.1), (BUS, 0.05))


def draw_fleet(rng: np.random.Generator, weights: dict[Fleet, float], speed: float) -> Fleet:
    """One of these fleets, with ``speed`` as its top speed. Buses are a fifth slower."""
    return tuple(
        (replace(kind, max_speed=round(speed * (0.8 if kind is BUS else 1), 3)), share)
        for kind, share in pick(rng, weights)
    )
