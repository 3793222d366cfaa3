"""Keep cross traffic out of a junction in which a left turn may be waiting for a gap.

A vehicle behind it on a shared lane waits inside the junction too, and a yellow is too short for both. Cross
traffic would close round them. A program that follows such a green with a protected left turn empties the
junction, so the search does not skip that phase until the oncoming traffic has left a gap.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from tsclight.arrays import Bools, Floats, Ints
from tsclight.env.signals.layout import Layout
from tsclight.env.signals.phases import lane_movements
from tsclight.env.traffic import Traffic

AT_THE_LINE = 10.0
"""Metres."""
GAP = 5
"""Seconds with no oncoming vehicle at its stop line, in which those that waited have left. A change of
phase that takes as long lets them leave too."""
WIDE = 25.0
"""Metres. On a shorter turn, there is no room for a second vehicle to wait inside the junction."""


class _SharedLanes(NamedTuple):
    """A row for each lane and phase in which its left turn gives way."""

    lane: Ints
    signal: Ints
    phase: Ints
    oncoming: Floats
    """Lanes × rows: 1 for a lane that it may give way to."""
    ending: Floats
    """Rows × (S · P): 1 for a phase in which that turn is red."""


def trapping(traffic: Traffic) -> Bools:
    """E × S × P: the phases that would end such a left turn's green now."""
    shared = traffic.layout.shared("shared lanes", lambda: _shared_lanes(traffic.layout))
    if not len(shared.lane):
        return np.zeros(traffic.allowed.shape, dtype=bool)
    there = traffic.per_lane(traffic.to_stop_line < AT_THE_LINE) > 0
    entered, opposed, waiting = traffic.kept(
        "left turns", lambda: np.zeros((3, len(there), len(shared.lane)))
    )
    green = traffic.phase[:, shared.signal] == shared.phase
    entered[there[:, shared.lane]] = opposed[there @ shared.oncoming > 0] = traffic.time
    waiting[:] = green & (traffic.time - opposed <= GAP) & ((waiting > 0) | (traffic.time - entered < GAP))
    return (waiting @ shared.ending > 0).reshape(traffic.allowed.shape)


def _shared_lanes(layout: Layout) -> _SharedLanes:
    tracks, rows, oncoming, ending = layout.scenario.tracks, list[tuple[int, int, int]](), [], []
    for signal, place in enumerate(layout.junctions):
        junction = layout.scenario.roadnet.intersections[place]
        links, lights = junction.road_links, junction.traffic_light.lightphases
        phases = [set(lights[x].available_road_links) for x in layout.greens[signal] if x >= 0]
        movements = lane_movements(junction, tracks)
        wide = set(tracks.link_road_link[(tracks.link_intersection == place) & (tracks.link_length > WIDE)])
        for (phase, green), (lane, own) in product(enumerate(phases), movements.items()):
            left = {x for x in own if links[x].type == "turn_left"} & green
            straight = {x for x in green if links[x].type == "go_straight"}
            against = {x for x in straight if links[x].start_road != links[own[0]].start_road}
            protected = any(left <= other and not against & other for other in phases)
            if left & wide and straight & {*own} and against and protected and not layout.cyclic[signal]:
                rows.append((lane, signal, phase))
                oncoming.append(np.zeros(len(layout.lane_signal)))
                oncoming[-1][[x for x, theirs in movements.items() if against & {*theirs}]] = 1
                ending.append(np.zeros(layout.phase_mask.shape))
                ending[-1][signal, : len(phases)] = [not left <= other for other in phases]
                ending[-1][signal] *= layout.change_seconds[signal, phase] < GAP
    lanes, signals, during = np.array(rows, dtype=np.int64).reshape(-1, 3).T
    return _SharedLanes(lanes, signals, during, np.array(oncoming).T, np.array([x.ravel() for x in ending]))
