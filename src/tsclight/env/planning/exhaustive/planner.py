"""Planning a signal's next few phases, for the rule and the encoder that look ahead."""

import numpy as np

from tsclight.arrays import Bools, Floats
from tsclight.env.planning.exhaustive.search import (
    BIN,
    MOST_PATTERNS,
    Approaching,
    Plans,
    Scratch,
    Signals,
    search,
)
from tsclight.env.planning.mean_vehicle import mean_vehicle
from tsclight.env.signals.layout import Layout
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError
from tsclight.scenarios import limits

MOST_SLOTS = 7
MOST_PASSES = 1000
LONGEST_SLOT = 3600
MOST_PLANS = 1024
"""A signal with many phases plans fewer slots, to stay within this."""
DISCHARGE = 0.9
"""Of the headway at speed, what vehicles keep as they leave a queue."""
WARM_UP = 300
"""A mean flow is taken over at least this many seconds, so that the first vehicles do not inflate it."""


class Planner:
    """Tries every sequence of phases over the next few slots, each signal on its own.

    Each pass after the first lets a signal expect the vehicles that its neighbours then planned to send it.

    Args:
        slots: how many phases ahead.
        seconds: the length of a slot, clearance included. None is the protocol's interval.
        passes: how many times all signals plan.
    """

    def __init__(self, slots: int = 5, seconds: int | None = None, passes: int = 2) -> None:
        if not 1 <= slots <= MOST_SLOTS:
            raise TsclightError(f"a plan's slots are {slots}, but must be from 1 to {MOST_SLOTS}.")
        if passes < 1 or (seconds is not None and seconds < 1):
            raise TsclightError(
                f"a plan's passes and seconds must be at least 1; got {passes} and {seconds}."
            )
        limits.require("a plan's passes", 1, MOST_PASSES, passes)
        self.slots = slots
        self.seconds = seconds
        self.passes = passes

    def __call__(self, traffic: Traffic) -> Plans:
        layout, vehicles = traffic.layout, traffic.vehicles
        clearance, usual = traffic.protocol.clearance, traffic.protocol.interval
        if traffic.protocol.own_changes:  # a slot has to hold a whole change
            clearance = round(layout.mean_change.mean())
            usual = max(usual, clearance + round(layout.least_green[layout.phase_mask].mean()))
        timing = self.slots, self.seconds or usual, clearance
        limits.require("a plan's seconds, by default the protocol's interval,", 1, LONGEST_SLOT, timing[1])
        signals = layout.shared(("signals to plan", *timing), lambda: _describe(layout, *timing))

        count = np.bincount(vehicles.lane, minlength=traffic.lanes.vehicles.size).reshape(
            len(traffic.phase), -1
        )
        bins = int(self.slots * signals.slot / BIN)
        lag = signals.start.take(traffic.vehicle_lane) * (1 - vehicles.speed / vehicles.top_speed) ** 2
        entering = _entering(traffic, signals, bins)
        coming = Approaching(
            first=count.cumsum().reshape(count.shape) - count,
            vehicles=count,
            arrival=traffic.to_stop_line / vehicles.top_speed + lag,
            expected=entering,
            share=_lane_shares(traffic),
            green=(traffic.green > 0) | ~signals.signalled[signals.kind],
            openings=openings(traffic),
        )
        arrival, weight, leave = np.empty((3, count.max() + bins))
        work = Scratch(
            arrival, weight, leave, np.empty(3 * MOST_PATTERNS), np.empty(signals.patterns.shape[2])
        )
        for _ in range(self.passes):
            plans = Plans(
                phase_delay=np.full((len(count), *layout.phase_mask.shape), np.inf),
                lane_delay=np.zeros(coming.green.shape),
                pattern=np.zeros(coming.green.shape, dtype=np.int64),
                sent=np.zeros(coming.expected.shape),
            )
            search(signals, coming, work, plans)
            coming = coming._replace(expected=entering + plans.sent)
        return plans


def openings(traffic: Traffic) -> Bools:
    """E × S × P: the phases with which a plan may start. In a cycle, any other stands for moving on."""
    moves_on = traffic.layout.cyclic[:, None] & (traffic.allowed.sum(-1, keepdims=True) > 1)
    return traffic.allowed | (moves_on & traffic.layout.phase_mask)


def _entering(traffic: Traffic, signals: Signals, bins: int) -> Floats:
    """E × lanes × bins: what to expect on the lanes that no signal feeds.

    Those waiting to enter come first, one a bin, and then the lane's mean flow so far, from where the
    detectors' reach ends.
    """
    lanes, layout = traffic.lanes, traffic.layout
    unfed = layout.lane_signal >= 0
    unfed[layout.outgoing[layout.outgoing_mask]] = False
    seen = traffic.seen_length[unfed]
    drive = signals.drive[unfed] * (seen / traffic.tracks.lane_length[unfed])
    since = np.arange(bins) - np.floor(drive[:, None] / BIN)
    flow = lanes.distance[:, unfed] / seen * BIN / max(traffic.time, WARM_UP)
    expected = np.zeros((*lanes.backlog.shape, bins))
    expected[:, unfed] = (since >= 0) * np.maximum(
        np.minimum(lanes.backlog[:, unfed, None] - since, 1), flow[..., None]
    )
    return expected


def _lane_shares(traffic: Traffic) -> Floats:
    """E × lanes: each lane's share of the metres driven on its road so far, and equal shares at first."""
    tracks = traffic.tracks
    driven = traffic.lanes.distance + tracks.lane_length
    return driven / np.add.reduceat(driven, tracks.first_lane[:-1], axis=1)[:, tracks.lane_road]


def _describe(layout: Layout, slots: int, seconds: int, clearance: int) -> Signals:
    described = np.concatenate([layout.serves > 0, layout.phase_mask[..., None]], -1)
    kinds, kind = np.unique(described, axis=0, return_inverse=True)
    served, phases = kinds[..., :-1], kinds[..., -1].sum(-1)
    depths = np.array(
        [max(n for n in range(1, slots + 1) if n == 1 or p**n <= MOST_PLANS) for p in phases.tolist()]
    )
    signalled = np.asarray(served.any(1))
    patterns = np.zeros((*signalled.shape, (phases**depths).max()), dtype=np.uint8)
    for table, lanes, count, depth in zip(patterns, served, phases, depths, strict=True):
        plans = np.arange(count**depth)
        for slot in range(depth):
            table[:, plans] |= lanes[plans // count**slot % count].T.astype(np.uint8) << slot
    patterns[~signalled] = (1 << slots) - 1

    tracks = layout.scenario.tracks
    length, headway, acceleration, top_speed = mean_vehicle(layout)
    speed = np.minimum(tracks.lane_speed, top_speed)
    return Signals(
        incoming=layout.incoming,
        outgoing=layout.outgoing,
        exits=layout.exits,
        kind=kind.ravel(),
        phases=phases,
        slots=depths,
        plans=phases**depths,
        patterns=patterns,
        signalled=signalled,
        drive=tracks.lane_length / speed,
        headway=DISCHARGE * (headway + length / speed),
        start=speed / (2 * acceleration),
        slot=float(seconds),
        clearance=float(clearance),
    )
