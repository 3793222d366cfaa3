"""The encoder of the shipped policy: what tracking and the beam search find."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tsclight.arrays import Floats
from tsclight.env.encoders.profiles import ApproachProfile
from tsclight.env.planning import Forecaster
from tsclight.env.spec import PHASE_PRIOR
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError

USUAL_INTERVAL = 15
"""Seconds. Regrets grow with the time between decisions, and are scaled to this."""
CONFIDENCE = 1.2
"""How much a regret lowers a phase's prior. With more, training hardly ever tries another phase."""
HOPELESS = 1e4
"""Vehicle-seconds: the regret of a phase that is not allowed."""


class TrackedLookahead(ApproachProfile):
    """The traffic near the stop line, the vehicles tracked from other signals, and a beam search's plans.

    A phase's regret is the extra delay of the best plan that starts with it. ``LanePhase`` starts from the
    phase with the least, and learns when to depart from it.

    Args:
        horizon: the seconds that a plan covers.
        width: how many plans are kept for each moment, first phase and last phase.
        passes: how many times the signals plan at a decision, each knowing the others' latest plans.
        tracking: expect the vehicles that are out of sight.
        seconds: the least length of a plan's steps. None is the time between two decisions.
        slots: in place of ``horizon``, so many times ``seconds``, or the protocol's interval.
        borders: the far end of each bin of moving vehicles, in metres from the stop line.
    """

    def __init__(
        self,
        horizon: int = 75,
        width: int = 2,
        passes: int = 1,
        tracking: bool = True,
        seconds: int | None = None,
        slots: int | None = None,
        borders: Sequence[int] = (15, 55, 110, 165),
        **kwargs: Any,
    ) -> None:
        super().__init__(borders=borders, **kwargs)
        self.forecaster = Forecaster(horizon, width, passes, tracking, seconds, slots)

    def features(self, traffic: Traffic) -> dict[str, Floats]:
        forecast, layout = self.forecaster(traffic), traffic.layout
        found, rate = forecast.found, forecast.roads.rate
        regret = 2 * np.log1p(np.minimum(found.regret * USUAL_INTERVAL / traffic.steps[0], HOPELESS) / 2)
        fastest = (rate == rate.max(1, keepdims=True)) & layout.phase_mask[..., None]
        features = self.profile(traffic)
        del features[f"moving_{self.bins - 1}"]  # it depends on how far the detectors reach
        features |= {
            "queue": np.minimum(features["queue"], 5),
            "regret": np.where(fastest, regret[..., None], np.inf).min(2),
            "planned_delay": np.sqrt(found.lane_delay) / 8,
            "until_green": found.until_green / 30,
            "coming": np.sqrt(found.coming),
        }
        if self.surroundings:
            load, room = forecast.belief.load, forecast.roads.room
            features |= {
                "fullness": 3 * traffic.incoming(np.minimum(load / room, 1)),
                "fullness_ahead": 3 * found.ahead,
                "blockage_ahead": 3 * found.blockage,
                "held_back": np.log1p(found.behind),
                "shortness": traffic.incoming(np.broadcast_to(np.minimum(13 / room, 3), load.shape)),
            }
        return features | {PHASE_PRIOR: _in_lanes(traffic, -CONFIDENCE * regret)}


def _in_lanes(traffic: Traffic, phases: Floats) -> Floats:
    """E × S × P, laid along the incoming lanes, or along the outgoing ones too if there are too few."""
    count, lanes = phases.shape[2], traffic.layout.incoming.shape[1]
    lanes += traffic.layout.outgoing.shape[1] * (count > lanes)
    if count > lanes:
        raise TsclightError(f"a signal has {count} phases and {lanes} lanes: lower data.protocol.phases.")
    laid = np.zeros((*phases.shape[:2], lanes))
    laid[..., :count] = phases
    return laid
