"""Tracking and the beam search together, for the rule and the encoder that use them."""

from typing import NamedTuple

import numpy as np

from tsclight.env.planning.beam.blocking import unblocking
from tsclight.env.planning.beam.diamonds import taking_turns
from tsclight.env.planning.beam.model import LONGEST_PLAN, Model
from tsclight.env.planning.beam.queues import Intentions, Queues, no_intentions, no_queues
from tsclight.env.planning.beam.roads import Roads, describe
from tsclight.env.planning.beam.search import Beam, Found, no_beam, search
from tsclight.env.planning.beam.timing import Timing, plan_timing
from tsclight.env.planning.beam.tracking import Belief, estimate_flows, follow, look_at, no_belief
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError

WIDEST = 64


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
        allowed = (
            taking_turns(traffic, unblocking(traffic)) if traffic.protocol.own_changes else traffic.allowed
        )
        choices = traffic.due, np.array(allowed, order="C")
        search(roads, self.model, timing, look, belief, told, choices, self.passes, queues, beam, found)
        return forecast

    def _begin(self, traffic: Traffic) -> Forecast:
        layout, episodes = traffic.layout, len(traffic.phase)
        roads = layout.shared(
            ("roads", self.model, traffic.reach), lambda: describe(layout, traffic.seen_length, self.model)
        )
        horizon = self.slots * (self.seconds or traffic.protocol.interval) if self.slots else self.horizon
        timing = plan_timing(traffic, roads, self.model, horizon, self.seconds)
        signals, phases, lanes = roads.rate.shape
        by_lane = np.zeros((len(Found._fields) - 1, episodes, signals, lanes))
        found = Found(np.full((episodes, signals, phases), np.inf), *by_lane)
        state = no_belief(episodes, roads), no_intentions(episodes, roads)
        return Forecast(roads, timing, *state, no_queues(roads), no_beam(roads, timing, self.width), found)
