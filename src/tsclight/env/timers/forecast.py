"""PRGLight's timer."""

import numpy as np

from tsclight.arrays import Array, Floats, Ints
from tsclight.env import measures
from tsclight.env.signals.protocols import Protocol
from tsclight.env.timers.base import LearningTimer
from tsclight.env.traffic import Traffic
from tsclight.scenarios import limits


class ForecastGreen(LearningTimer):
    """PRGLight's timer: the time that the present volume needs, capped by the forecast volume.

    One duration serves the whole network, as in the authors' code. It is the clearance plus the time for k
    queued vehicles to pass the stop line, k being the mean capacity pressure of the chosen phases. The cap is
    the largest forecast of a phase's mean volume, as seconds. A volume is a lane's highest count at a
    minute's decisions. An example for the predictor is ``history`` minutes of them and the volume ``ahead``
    minutes on.

    Args:
        shortest: the shortest green, in seconds.
        lowest_cap: the lowest cap on a green, in seconds. It also holds until there is enough history.
        highest_cap: the highest cap on a green, in seconds.
        history: minutes that the forecast reads.
        ahead: minutes that it looks ahead, and between forecasts.
    """

    def __init__(
        self,
        shortest: int = 10,
        lowest_cap: int = 20,
        highest_cap: int = 50,
        history: int = 10,
        ahead: int = 5,
    ) -> None:
        limits.require("data.timer.history and ahead", 0, limits.LONGEST_EPISODE // 60, history, ahead)
        self.shortest = shortest
        self.caps = lowest_cap, highest_cap
        self.history = history
        self.ahead = ahead

    def in_step(self, protocol: Protocol) -> bool:
        return True

    def reset(self, traffic: Traffic, training: bool) -> None:
        self._volumes = np.zeros((traffic.protocol.horizon // 60 + 1, *traffic.green.shape), dtype=np.float32)
        self._cap = np.full(len(traffic.phase), self.caps[0])
        self._next_forecast = self.history

    def duration(self, traffic: Traffic, phase: Ints, clearance: Ints) -> Ints:
        minute, volume = traffic.time // 60, traffic.incoming(traffic.lanes.vehicles)
        self._volumes[minute] = np.maximum(self._volumes[minute], volume)
        if minute >= self._next_forecast:
            self._next_forecast = minute + self.ahead
            forecast = self._predict(self._volumes[minute - self.history : minute].swapaxes(0, 1))
            per_lane = traffic.layout.by_phase(forecast) / np.maximum(traffic.layout.serves.sum(-1), 1)
            self._cap = np.clip(per_lane.max((1, 2)).astype(np.int64), *self.caps)
        demand = (measures.capacity_pressure(traffic, traffic.lanes.queue) * traffic.served_by(phase)).sum(-1)
        change = max(traffic.protocol.clearance, int(traffic.layout.change_seconds.max()))
        needed = np.ceil(discharge_time(np.floor(demand.mean(-1))) + change)
        least = max(self.shortest, change + 1)
        return np.maximum(np.minimum(needed.astype(np.int64), self._cap), least)[:, None]

    def examples(self) -> tuple[Array, Array]:
        minutes = self._volumes[:-1]
        starts = np.arange(max(len(minutes) - self.history - self.ahead + 1, 0))
        inputs = minutes[starts[:, None] + np.arange(self.history)].swapaxes(1, 2)
        targets = minutes[starts + self.history + self.ahead - 1]
        return inputs.reshape(-1, *inputs.shape[2:]), targets.reshape(-1, *targets.shape[2:])


def discharge_time(
    queue: Floats, spacing: float = 7.5, acceleration: float = 2.0, speed: float = 11.111
) -> Floats:
    """Seconds until the last of ``queue`` standing vehicles reaches the stop line, if all start at once."""
    distance = np.maximum(queue - 1, 0) * spacing
    run_up = speed * speed / (2 * acceleration)
    return np.sqrt(2 * np.minimum(distance, run_up) / acceleration) + np.maximum(distance - run_up, 0) / speed
