"""Tracking and the beam search together, for the rule and the encoder that use them."""

from typing import NamedTuple

import numpy as np

from tsclight.env.planning.beam.model import LONGEST_PLAN, Model
from tsclight.env.planning.beam.queues import Intentions, Queues, no_intentions, no_queues
from tsclight.env.planning.beam.roads import Roads, describe
from tsclight.env.planning.beam.search import Beam, Found, Timing, no_beam, search
from tsclight.env.planning.beam.tracking import Belief, estimate_flows, follow, look_at, no_belief
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError

WIDEST = 64
COARSENING = 0.2
"""A plan's moments are apart by about this share of their time from now, where decisions are closer."""


class Forecast(NamedTuple):
    """All that an episode's signals know and plan. It lasts from one decision to the next."""

    roads: Roads
    timing: Timing
    belief: Belief
    told: Intentions
    queues: Queues
    beam: Beam
    found: Found


class Forecaster:
    """Tracks vehicles from signal to signal, and searches each signal's next phases and their lengths.

    The arguments are those of the encoder ``TrackedLookahead``.
    """

    def __init__(
        self,
        horizon: int = 75,
        width: int = 2,
        passes: int = 1,
        tracking: bool = True,
        seconds: int | None = None,
        slots: int | None = None,
    ) -> None:
        ranges = {"horizon": (horizon, LONGEST_PLAN), "seconds": (seconds, LONGEST_PLAN)}
        ranges |= {"slots": (slots, LONGEST_PLAN), "width": (width, WIDEST), "passes": (passes, WIDEST)}
        for name, (value, most) in ranges.items():
            if value is not None and not 1 <= value <= most:
                raise TsclightError(f"the search's {name} is {value}, but must be from 1 to {most}.")
        self.horizon, self.width, self.passes, self.tracking = horizon, width, passes, tracking
        self.seconds, self.slots = seconds, slots
        self.model = Model()

    def __call__(self, traffic: Traffic) -> Forecast:
        return traffic.shared(self, lambda: self._plan(traffic))

    def _plan(self, traffic: Traffic) -> Forecast:
        forecast = traffic.kept(self, lambda: self._begin(traffic))
        roads, timing, belief, told, queues, beam, found = forecast
        look = look_at(traffic, roads, self.model)
        if self.tracking:
            estimate_flows(traffic, roads, self.model, belief)
        follow(roads, self.model, look, belief)
        choices = traffic.due, np.array(traffic.allowed, order="C")
        search(roads, self.model, timing, look, belief, told, choices, self.passes, queues, beam, found)
        return forecast

    def _begin(self, traffic: Traffic) -> Forecast:
        layout, episodes, timing = traffic.layout, len(traffic.phase), self._timing(traffic)
        roads = layout.shared(
            ("roads", self.model, traffic.reach), lambda: describe(layout, traffic.seen_length, self.model)
        )
        signals, phases, lanes = roads.rate.shape
        by_lane = np.zeros((len(Found._fields) - 1, episodes, signals, lanes))
        found = Found(np.full((episodes, signals, phases), np.inf), *by_lane)
        state = no_belief(episodes, roads), no_intentions(episodes, roads)
        return Forecast(roads, timing, *state, no_queues(roads), no_beam(roads, timing, self.width), found)

    def _timing(self, traffic: Traffic) -> Timing:
        protocol, (keep, change) = traffic.protocol, traffic.steps
        horizon = self.slots * (self.seconds or protocol.interval) if self.slots else self.horizon
        keep = max(keep, self.seconds or 1)
        change = max(change, keep, protocol.clearance + (protocol.min_green or 1))
        unit = np.gcd(keep, change) if self.seconds is None and traffic.steps[1] % keep else keep
        moments = [0, keep]
        while moments[-1] < min(horizon, LONGEST_PLAN):
            moments.append(moments[-1] + max(keep, unit * int(COARSENING * moments[-1] / unit)))
        times = np.minimum(moments, LONGEST_PLAN).astype(np.float64)
        return Timing(
            moments=times,
            after_change=np.minimum(np.searchsorted(times, times + change), len(times) - 1),
            clearance=float(protocol.clearance or self.model.emptying),
            overlap=not protocol.clearance or protocol.overlaps,
            cyclic=protocol.cyclic,
        )
