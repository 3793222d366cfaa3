"""The controllers that a traffic engineer would install."""

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.env.rules.base import Rule
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError


class Webster(Rule):
    """Fixed time, with the cycle and the splits worked out from measured flows (Webster 1958).

    With y each phase's highest flow over the saturation flow, and L the lost time, the cycle is
    (1.5 L + 5) / (1 − Σ y), and its green is shared in proportion to y. Ask it every second.

    Args:
        saturation_flow: vehicles an hour that a lane discharges in green.
        window: seconds over which flows are measured for each new plan.
        min_green: the shortest green, in seconds.
        max_cycle: the longest cycle, in seconds.
        start_up: seconds lost at the start of each green, besides the clearance.
    """

    def __init__(
        self,
        saturation_flow: float = 1800.0,
        window: int = 300,
        min_green: int = 5,
        max_cycle: int = 180,
        start_up: float = 2.0,
    ) -> None:
        _positive(saturation_flow=saturation_flow, window=window, min_green=min_green, max_cycle=max_cycle)
        self.saturation_flow = saturation_flow
        self.window = window
        self.min_green = min_green
        self.max_cycle = max_cycle
        self.start_up = start_up

    def greens(self, traffic: Traffic, flows: Floats) -> Floats:
        """E × S × P seconds, for flows (E × S × I) in vehicles an hour. With no flow, all are equal."""
        layout = traffic.layout
        shares = layout.serves / np.maximum(layout.serves.sum(1, keepdims=True), 1)
        ratios = (flows[:, :, None] * shares).max(-1) / self.saturation_flow + 1e-12 * layout.phase_mask
        total = ratios.sum(-1, keepdims=True)
        lost = layout.phase_mask.sum(-1, keepdims=True) * (layout.mean_change[:, None] + self.start_up)
        cycle = np.minimum((1.5 * lost + 5) / np.maximum(1 - total, 1e-9), self.max_cycle)
        return np.maximum(np.round((cycle - lost) * ratios / total + self.start_up), self.min_green)

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        passed = traffic.incoming(traffic.lanes.distance / traffic.seen_length)
        now, plan = np.full(traffic.phase.shape, traffic.time), np.zeros(traffic.allowed.shape)
        before = traffic.previous("Webster.passed", passed)
        since = traffic.previous("Webster.since", now)
        plan += traffic.previous("Webster.greens", plan)
        fresh = (now - since >= self.window) | ~plan.any(-1)
        if fresh.any():
            flows = 3600 * (passed - before) / np.maximum(now - since, 1)[..., None]
            plan[fresh] = self.greens(traffic, flows)[fresh]
        passed[~fresh], now[~fresh] = before[~fresh], since[~fresh]  # what the next decision is given
        over = traffic.green_time >= np.take_along_axis(plan, traffic.phase[..., None], -1)[..., 0]
        return traffic.permitted(np.where(over, traffic.order[..., 1], traffic.phase))


class Actuated(Rule):
    """Fully actuated control: a green is extended while vehicles keep coming, up to a maximum.

    A green ends at a gap-out or a max-out, and only if another phase has a call. The next phase in order
    that has one follows. Under ``FieldProtocol`` every phase of a program is an action, so one is skipped if
    another serves all its calls and more. Ask it every second.

    Args:
        min_green: the shortest green, in seconds.
        max_green: the longest green, in seconds.
        gap: the green is extended for a vehicle within so many seconds of the stop line, at its top speed.
    """

    def __init__(self, min_green: int = 5, max_green: int = 40, gap: float = 3.0) -> None:
        _positive(min_green=min_green, max_green=max_green, gap=gap)
        if max_green < min_green:
            raise TsclightError(f"model.rule.max_green is {max_green}, below its min_green of {min_green}.")
        self.min_green = min_green
        self.max_green = max_green
        self.gap = gap

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        near = traffic.incoming(
            traffic.per_lane(traffic.to_stop_line <= self.gap * traffic.vehicles.top_speed)
        )
        gap_out = ~(near * traffic.green).any(-1) & (traffic.green_time >= self.min_green)
        ends = gap_out | (traffic.green_time >= self.max_green)
        waiting = (traffic.layout.serves > 0) & (near * (traffic.green < 1) > 0)[:, :, None]  # E × S × P × I
        calls = waiting.any(-1)
        if traffic.protocol.own_changes:
            covered = (waiting[:, :, :, None] <= waiting[:, :, None]).all(-1)  # the row's by the column's
            others = (np.arange(calls.shape[2]) != traffic.phase[..., None])[:, :, None]
            calls &= ~(covered & ~np.swapaxes(covered, 2, 3) & others).any(-1)
        calls = np.take_along_axis(calls, traffic.order, -1)
        calls &= traffic.order != traffic.phase[..., None]
        called = np.take_along_axis(traffic.order, calls.argmax(-1)[..., None], -1)[..., 0]
        return traffic.permitted(np.where(ends, called, traffic.phase))


def _positive(**settings: float) -> None:
    for key, value in settings.items():
        if not value > 0:
            raise TsclightError(f"model.rule.{key} is {value}, but must be above 0.")
