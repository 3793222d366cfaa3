"""What a second of delay costs for each class of vehicle: the setting ``data.class_weights``."""

from collections.abc import Mapping

import numpy as np

from tsclight.arrays import Array, Floats
from tsclight.errors import TsclightError
from tsclight.scenarios.demand import class_mistake
from tsclight.simulators.base import Simulator, vehicle_classes

GREATEST_WEIGHT = 1000


class ClassWeights:
    """The weights of one environment. A class that is not named has the weight 1.

    Attributes:
        extra_gap: E × lanes, the sum of (weight − 1) × (top speed − speed) over the vehicles and the seconds.
        were_read: whether any part has asked for the weights, so that they have had an effect.
    """

    def __init__(self, weights: Mapping[str, float]) -> None:
        for name, weight in weights.items():
            if mistake := class_mistake(name):
                raise TsclightError(f"data.class_weights: {mistake}")
            if not 0 <= weight <= GREATEST_WEIGHT:
                raise TsclightError(
                    f"data.class_weights: {name} has the weight {weight}, "
                    f"but it must be from 0 to {GREATEST_WEIGHT}."
                )
        self._weights, self.were_read = dict(weights), False

    def reset(self, simulator: Simulator) -> None:
        self.extra_gap = np.zeros((simulator.episodes, simulator.scenario.tracks.lanes))

    def of(self, classes: Array) -> Floats:
        """The weight of each of these vehicles."""
        weights = np.ones(len(classes))
        for name, weight in self._weights.items():
            weights[classes == name] = weight
        return weights

    def watch(self, simulator: Simulator) -> None:
        """The simulator has moved on by a second."""
        vehicles = simulator.vehicles()
        extra = self.of(vehicle_classes(simulator, vehicles.lane, self.extra_gap.shape)) - 1
        sums = np.bincount(vehicles.lane, extra * (vehicles.top_speed - vehicles.speed), self.extra_gap.size)
        self.extra_gap = self.extra_gap + sums.reshape(self.extra_gap.shape)

    def warnings(self, metrics: Mapping[str, Floats]) -> list[str]:
        """Why the weights have had no effect, if they have had none. ``metrics`` are the simulator's own."""
        if not self.were_read:
            return [
                "Class weights: data.class_weights has no effect here. It is read by the beam search, "
                "and by the rewards Delay, DistanceGap and TimeLoss."
            ]
        present = {key.split("/")[1] for key in metrics if key.startswith("by_class/")}
        absent = [name for name in self._weights if present and name not in present and name != "pedestrian"]
        return [f"Class weights: no vehicle has the class {' or '.join(absent)}."] * bool(absent)
