"""The moments of a plan, and what each change of phase does to each lane."""

from typing import NamedTuple

import numpy as np

from tsclight.arrays import Bools, Floats, Ints
from tsclight.env.planning.beam.model import LONGEST_PLAN, Model
from tsclight.env.planning.beam.roads import Roads
from tsclight.env.signals.layout import Layout
from tsclight.env.signals.phases import lane_movements
from tsclight.env.traffic import Traffic

COARSENING = 0.2
"""A plan's moments are apart by about this share of their time from now, where decisions are closer."""
GOES_ON = -1.0


class Timing(NamedTuple):
    moments: Floats
    """Seconds from now, starting with 0. Keeping a phase leads from one to the next."""
    after_change: Ints
    """Lengths × moments: the moment to which a change and the least green after it lead."""
    length: Ints
    """S × P × P: each change's row in that."""
    opens: Floats
    """S × P × P × I: the seconds into a change at which a lane gets green, or ``GOES_ON``."""
    stops: Floats
    """Likewise, at which it loses green. That is later than 0 where a crossing has to clear first."""
    clearance: Floats
    """S: the usual seconds that a change loses."""
    cyclic: Bools
    """S"""


def plan_timing(traffic: Traffic, roads: Roads, model: Model, horizon: int, seconds: int | None) -> Timing:
    """``seconds`` is the least length of a plan's steps."""
    layout, protocol, (keep, usual) = traffic.layout, traffic.protocol, traffic.steps
    keep = max(keep, seconds or 1)
    usual = max(usual, keep, protocol.clearance + (protocol.min_green or 1))
    unit = np.gcd(keep, usual) if seconds is None and traffic.steps[1] % keep else keep
    moments = [0, keep]
    while moments[-1] < min(horizon, LONGEST_PLAN):
        moments.append(moments[-1] + max(keep, unit * int(COARSENING * moments[-1] / unit)))
    times = np.minimum(moments, LONGEST_PLAN).astype(np.float64)

    takes = np.full(layout.change_seconds.shape, usual)
    if protocol.own_changes:
        takes = layout.change_seconds + np.maximum(takes, layout.least_green[:, None])
        opens, stops = layout.shared("lanes in changes", lambda: _lanes_in_changes(layout))
        changing = layout.change_seconds[..., None] - stops
        lost = changing.sum((1, 2, 3), where=_ending(roads)) / np.maximum(_ending(roads).sum((1, 2, 3)), 1)
    else:
        lost = np.full(len(layout), float(protocol.clearance or model.emptying))
        goes_on = (roads.rate[:, :, None] > 0) & (not protocol.clearance or protocol.overlaps)
        opens = np.where(goes_on, GOES_ON, lost[0]).repeat(roads.rate.shape[1], 2)
        stops = np.zeros(opens.shape)
    lengths, length = np.unique(takes, return_inverse=True)
    after = np.minimum(np.searchsorted(times, times + lengths[:, None]), len(times) - 1)
    return Timing(times, after, length.reshape(takes.shape), opens, stops, lost, layout.cyclic)


def _ending(roads: Roads) -> Bools:
    """S × P × P × I: the lanes that go before a change and not after it."""
    real = np.arange(roads.rate.shape[1]) < roads.phases[:, None]
    return (roads.rate[:, :, None] > 0) & (roads.rate[:, None] == 0) & real[:, None, :, None]


def _lanes_in_changes(layout: Layout) -> tuple[Floats, Floats]:
    """``opens`` and ``stops``, from the lights that the changes show."""
    opens, stops = np.zeros((2, *layout.change_seconds.shape, layout.incoming.shape[1]))
    for signal, index in enumerate(layout.junctions):
        junction = layout.scenario.roadnet.intersections[index]
        shown = np.zeros((len(junction.traffic_light.lightphases), len(junction.road_links)), dtype=bool)
        for row, phase in zip(shown, junction.traffic_light.lightphases, strict=True):
            row[list(phase.available_road_links)] = True
        greens, movements = layout.greens[signal], lane_movements(junction, layout.scenario.tracks)
        signalled = ~shown[greens[greens >= 0]].all(0)
        green = np.zeros((len(shown), layout.incoming.shape[1]), dtype=bool)
        for place, lane in enumerate(layout.incoming[signal].tolist()):
            green[:, place] = shown[:, [x for x in movements.get(lane, ()) if signalled[x]]].any(1)
        seconds, lights = layout.change_seconds[signal, ..., None], layout.change_lights[signal]
        steps = np.arange(1, lights.shape[-1] + 1)[:, None]
        red = ~green[lights] & (steps <= seconds[..., None])  # P × P × seconds × I
        opens[signal] = np.where(~red.any(2) & green[greens, None], GOES_ON, (red * steps).max(2))
        stops[signal] = np.where(red.any(2), red.argmax(2), seconds) * green[greens, None]
    return opens, stops
