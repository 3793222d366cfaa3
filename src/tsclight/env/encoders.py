"""Encoders: what a signal observes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from tsclight.arrays import Floats
from tsclight.env import measures
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError


class Encoder(ABC):
    """Turns traffic into an observation of E × S × lanes × features. A subclass writes ``features``.

    Args:
        phase: put the current phase first, as the feature ``green``: one bit a lane.
        scale: multiplies the other features.
        log: compress them first to ±⌊log(|x| + 1)⌋ (E-ST-F, equation 9).
        log_base: of that logarithm.
        previous: append the observation of the signal's last decision (DenseLight, equation 3).
    """

    def __init__(
        self,
        phase: bool = True,
        scale: float = 0.1,
        log: bool = False,
        log_base: float = 2.0,
        previous: bool = False,
    ) -> None:
        if log_base <= 1:
            raise TsclightError(f"data.encoder.log_base is {log_base}, but must be above 1.")
        self.phase = phase
        self.scale = scale
        self.log = log
        self.log_base = log_base
        self.previous = previous

    @abstractmethod
    def features(self, traffic: Traffic) -> dict[str, Floats]:
        """Named arrays, each E × S × I, or E × S × (I + O) to take in the outgoing lanes too."""

    def names(self, traffic: Traffic) -> tuple[str, ...]:
        """The names of the observation's features, in order. Refuses features of the wrong shape."""
        features = self.features(traffic)
        narrow = traffic.green.shape
        wide = (*narrow[:2], narrow[2] + traffic.layout.outgoing.shape[1])
        if not isinstance(features, dict) or not features:
            raise TsclightError(f"{type(self).__name__}.features must return a dict of named arrays.")
        for name, values in features.items():
            if np.shape(values) not in (narrow, wide):
                raise TsclightError(
                    f"{type(self).__name__}: feature {name!r} has shape {np.shape(values)}, but must be "
                    f"episodes × signals × lanes: {narrow} from traffic.incoming, "
                    f"or {wide} from traffic.both."
                )
        now = ("green",) * self.phase + tuple(features)
        return now + tuple(f"previous_{name}" for name in now if self.previous)

    def __call__(self, traffic: Traffic) -> Floats:
        columns = list(self.features(traffic).values())
        if self.log:
            bits = np.log2(self.log_base)
            columns = [np.sign(x) * np.floor(np.log2(np.abs(x) + 1) / bits) for x in columns]
        columns = [traffic.green] * self.phase + [column * self.scale for column in columns]
        lanes = max(column.shape[2] for column in columns)
        observation = np.zeros((*traffic.phase.shape, lanes, len(columns)), dtype=np.float32)
        for feature, column in enumerate(columns):
            observation[:, :, : column.shape[2], feature] = column
        if self.previous:
            return np.concatenate([observation, traffic.previous("observation", observation)], -1)
        return observation


class VehicleCount(Encoder):
    """Vehicles on each lane (FRAP, CoLight, PressLight).

    Args:
        outgoing: count the outgoing lanes as well.
    """

    def __init__(self, outgoing: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.outgoing = outgoing

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        return {"vehicles": (traffic.both if self.outgoing else traffic.incoming)(traffic.lanes.vehicles)}


class QueueLength(Encoder):
    """Standing vehicles on each lane (QL-XLight)."""

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        return {"queue": traffic.incoming(traffic.lanes.queue)}


class VehiclePressure(Encoder):
    """Vehicles on each lane, less those on the road it leads to (MPLight)."""

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        return {"pressure": measures.pressure(traffic, traffic.lanes.vehicles)}


class EfficientPressure(Encoder):
    """Each lane's queue, less the mean queue of the road it leads to (Efficient-XLight)."""

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        return {"efficient_pressure": measures.pressure(traffic, traffic.lanes.queue, efficient=True)}


class AdvancedState(EfficientPressure):
    """Efficient pressure, and the running vehicles in range (Advanced-XLight, DenseLight).

    Args:
        reach: the observation range in metres. None is the speed limit × the decision interval.
    """

    def __init__(self, reach: float | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.reach = reach

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        return super().features(traffic) | {
            "running_in_range": measures.running_in_range(traffic, self.reach)
        }


class LaneSegments(Encoder):
    """Running vehicles in three stretches of each lane, in and out, and its queue (AttendLight).

    Args:
        length: metres in a stretch, counted back from the lane's end.
    """

    def __init__(self, length: float = 100.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if length <= 0:
            raise TsclightError(f"data.encoder.length is {length}, but must be above 0.")
        self.length = length

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        stretch = (traffic.to_stop_line / self.length).astype(np.int64)
        running = traffic.both(traffic.per_stretch(stretch, 3, ~traffic.standing))
        return {f"running_{i}": x for i, x in enumerate(running)} | {
            "queue": traffic.both(traffic.lanes.queue)
        }


class LaneTimeLoss(Encoder):
    """Σ (1 − v / v_max) on each lane (TimeLoss-FRAP)."""

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        return {"time_loss": measures.time_loss(traffic)}


class MixedPressure(Encoder):
    """Static plus dynamic pressure on incoming lanes, and minus it on outgoing ones (MonitorLight, 4.2).

    Args:
        omega: how much a second of waiting adds to a vehicle's pressure.
        reach: metres before the end of a lane that are seen.
        l_max: the distance that scales dynamic pressure, in metres.
    """

    def __init__(self, omega: float = 0.0, reach: float = 75.0, l_max: float = 800.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.settings = omega, reach, l_max

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        static, dynamic = measures.mixed_pressure(traffic, *self.settings)
        mixed = static + dynamic
        return {"mixed_pressure": np.concatenate([traffic.incoming(mixed), -traffic.outgoing(mixed)], -1)}


class Intensity(Encoder):
    """The intensity of the phase that serves each lane, and the impact of the signal before it (IPDALight).

    Args:
        neighbour_weight: multiplies the neighbours' impact.
    """

    def __init__(self, neighbour_weight: float = 0.1, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.neighbour_weight = neighbour_weight

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        layout = traffic.layout
        into, out_of = measures.intensity(traffic)
        phases = layout.by_phase(into - layout.downstream(out_of))
        serving = layout.serves.sum(1)
        let_go = np.where(serving > 0, traffic.green, 1)
        return {
            "intensity": np.einsum("esp,spl->esl", phases, layout.serves) / np.maximum(serving, 1),
            "neighbour_impact": self.neighbour_weight * layout.upstream(into * let_go),
        }


class CountSpeedAcceleration(Encoder):
    """The number of vehicles on each lane, their mean speed and their mean acceleration (E-ST-F, 3.3).

    Args:
        reach: metres before the stop line that are seen. None is the whole lane, as in the paper.
    """

    def __init__(self, reach: float | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.reach = np.inf if reach is None else reach

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        seen, vehicles = traffic.to_stop_line <= self.reach, traffic.vehicles
        count = traffic.per_lane(seen)
        divisor = np.maximum(count, 1)
        return {
            "vehicles": traffic.incoming(count),
            "speed": traffic.incoming(traffic.per_lane(vehicles.speed * seen) / divisor),
            "acceleration": traffic.incoming(traffic.per_lane(vehicles.acceleration * seen) / divisor),
        }


class ApproachProfile(Encoder):
    """Moving vehicles by distance to the stop line, the queue, the room downstream and the arrivals upstream.

    No feature depends on a junction's shape, so with ``LanePhase`` a policy carries over to any network.

    Args:
        borders: the far end of each bin, in metres from the stop line. A last bin takes the rest of the lane.
        surroundings: include what is downstream and upstream.
    """

    def __init__(
        self,
        borders: Sequence[int] = (15, 35, 55, 80, 110, 140, 170, 220, 280, 340, 500),
        surroundings: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if not borders or list(borders) != sorted(borders):
            raise TsclightError(f"data.encoder.borders must be rising distances; got {list(borders)}.")
        self.bin_of_metre = np.searchsorted(borders, np.arange(borders[-1] + 1), side="right")
        self.bins = len(borders) + 1
        self.surroundings = surroundings

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        layout, lanes = traffic.layout, traffic.lanes
        bins = self.bin_of_metre.take(traffic.to_stop_line.astype(np.int64), mode="clip")
        moving = traffic.incoming(traffic.per_stretch(bins, self.bins, ~traffic.standing))
        queue = traffic.incoming(lanes.queue)
        near = traffic.to_stop_line < 55
        features = {f"moving_{i}": np.minimum(count, 10) for i, count in enumerate(moving)} | {
            "queue": queue / 4,
            "front_of_queue": np.minimum(queue, 8) / 2,
            "speed_at_line": traffic.incoming(traffic.per_lane(traffic.vehicles.speed * near)) / 10,
        }
        if self.surroundings:
            full = lanes.vehicles / measures.capacity(traffic)
            ahead, same = traffic.outgoing(full), np.ones((len(full), 1))
            let_go = np.where(layout.serves.any(1), traffic.green, 1)
            coming = np.minimum(queue, 8) + moving[: self.bins // 2].sum(0)
            features |= {
                "fullness": 3 * traffic.incoming(full),
                "fullness_ahead": 3 * layout.downstream(ahead),
                "blockage_ahead": 3 * layout.downstream(np.minimum(ahead, 1) ** 4, mean=False),
                "queue_ahead": layout.downstream(traffic.outgoing(lanes.queue)) / 4,
                "released_upstream": layout.upstream(coming * let_go),
                "held_upstream": layout.upstream(coming * (1 - let_go)),
                "backlog": traffic.incoming(np.log1p(lanes.backlog)),
                "shortness": traffic.incoming(same * np.minimum(100 / traffic.tracks.lane_length, 3)),
                "speed_limit": traffic.incoming(same * np.minimum(traffic.tracks.lane_speed - 11, 10) / 2),
            }
        return features


class Lookahead(ApproachProfile):
    """``ApproachProfile``, what a search over the next few phases finds, and the signs of spillback.

    A lane's regret is the extra delay of the best plan that lets it go at once, over the best plan of all.

    Args:
        slots: how many phases ahead the search looks.
        seconds: the length of each, clearance included. None is the protocol's interval.
        passes: how many times all signals plan. From the second, they expect what their neighbours will send.
        borders: the far end of each bin of moving vehicles, in metres from the stop line.
    """

    def __init__(
        self,
        slots: int = 5,
        seconds: int | None = None,
        passes: int = 2,
        borders: Sequence[int] = (15, 55, 110, 170, 280, 500),
        **kwargs: Any,
    ) -> None:
        super().__init__(borders=borders, **kwargs)
        from tsclight.env.planning import Planner  # Numba is slow to import

        self.planner = Planner(slots, seconds, passes)

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        features = super().features(traffic) | self._planned(traffic)
        return features | self._spillback(traffic) if self.surroundings else features

    def _planned(self, traffic: Traffic) -> dict[str, Floats]:
        plans, served = self.planner(traffic), traffic.layout.serves > 0
        extra = plans.phase_delay - plans.phase_delay.min(-1, keepdims=True)
        regret = np.where(served.any(1), np.where(served, extra[..., None], np.inf).min(2), 0)
        return {
            "regret": 2 * np.log1p(regret / 2),
            "near_best": 4 * np.exp(-regret / 4),
            "planned_delay": np.sqrt(plans.lane_delay) / 4,
            "planned_next": 2.0 * (plans.pattern >> 1 & 1),
            "sent_in_15_s": traffic.incoming(plans.sent_between(0, 15)),
            "sent_in_30_s": traffic.incoming(plans.sent_between(15, 30)),
        }

    def _spillback(self, traffic: Traffic) -> dict[str, Floats]:
        vehicles, layout = traffic.vehicles, traffic.layout
        slowness = (1 - vehicles.speed / vehicles.top_speed) ** 2
        slow = traffic.outgoing(traffic.per_stretch((vehicles.position / 45).astype(np.int64), 2, slowness))
        return {
            "jam_at_exit": layout.downstream(slow[0], mean=False) / 2,
            "jam_near_exit": layout.downstream(slow[1], mean=False) / 2,
            "held_back": np.log1p(measures.held_back(traffic, traffic.incoming(traffic.lanes.queue))),
        }
