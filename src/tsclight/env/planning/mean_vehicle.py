"""The vehicle that both searches plan with."""

import numpy as np

from tsclight.arrays import Array
from tsclight.env.signals.layout import Layout
from tsclight.scenarios.demand import VehicleType


def mean_vehicle(layout: Layout) -> Array:
    """Length, headway time, acceleration and top speed, as a mean over the scenario's flows."""
    demand = layout.scenario.demand
    kinds = demand.vehicle_types if len(demand) else (VehicleType(),)
    table = np.array([(k.length, k.headway_time, k.max_pos_acc, k.max_speed) for k in kinds])
    return table[demand.vehicle_type].mean(0) if len(demand) else table[0]
