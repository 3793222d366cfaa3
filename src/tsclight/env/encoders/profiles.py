"""The encoders of our own recipe, whose features fit any junction."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tsclight.arrays import Floats
from tsclight.env import measures
from tsclight.env.encoders.base import Encoder
from tsclight.env.planning import Planner
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError

_FARTHEST = 1_000_000
"""Metres: beyond the start of any lane."""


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
        self.bin_of_metre = np.searchsorted(borders, np.arange(min(borders[-1], _FARTHEST) + 1), side="right")
        self.bins = len(borders) + 1
        self.surroundings = surroundings

    def _moving(self, traffic: Traffic) -> Floats:
        """Bins × E × S × I."""

        def count() -> Floats:
            bins = self.bin_of_metre.take(traffic.to_stop_line.astype(np.int64), mode="clip")
            return traffic.incoming(traffic.per_stretch(bins, self.bins, ~traffic.standing))

        return traffic.shared(("moving", self), count)

    def profile(self, traffic: Traffic) -> dict[str, Floats]:
        """The features of the lane itself."""
        moving, queue = self._moving(traffic), traffic.incoming(traffic.lanes.queue)
        near = traffic.to_stop_line < 55
        return {f"moving_{i}": np.minimum(count, 10) for i, count in enumerate(moving)} | {
            "queue": queue / 4,
            "front_of_queue": np.minimum(queue, 8) / 2,
            "speed_at_line": traffic.incoming(traffic.per_lane(traffic.vehicles.speed * near)) / 10,
        }

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        layout, lanes, features = traffic.layout, traffic.lanes, self.profile(traffic)
        if self.surroundings:
            full = lanes.vehicles / measures.capacity(traffic)
            ahead, same = traffic.outgoing(full), np.ones((len(full), 1))
            let_go = np.where(layout.serves.any(1), traffic.green, 1)
            coming = np.minimum(traffic.incoming(lanes.queue), 8) + self._moving(traffic)[
                : self.bins // 2
            ].sum(0)
            features |= {
                "fullness": 3 * traffic.incoming(full),
                "fullness_ahead": 3 * layout.downstream(ahead),
                "blockage_ahead": 3
                * layout.downstream(np.square(np.square(np.minimum(ahead, 1))), mean=False),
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
        self.planner = Planner(slots, seconds, passes)

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        features = super().features(traffic) | self._planned(traffic)
        return features | self._spillback(traffic) if self.surroundings else features

    def _planned(self, traffic: Traffic) -> dict[str, Floats]:
        plans, served = self.planner(traffic), traffic.layout.serves > 0
        extra = plans.phase_delay - plans.phase_delay.min(-1, keepdims=True)
        by_phase = np.where(served.swapaxes(0, 1)[:, None], extra.transpose(2, 0, 1)[..., None], np.inf)
        regret = np.where(served.any(1), by_phase.min(0), 0)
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
