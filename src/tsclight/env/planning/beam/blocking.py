"""Keep cross traffic out of a junction in which a vehicle may be standing.

When an exit fills, the next vehicle may stop inside the junction, where no detector sees it. Cross traffic
would close round it, and can block the very lanes that would free the exit.
"""

from typing import NamedTuple

import numpy as np

from tsclight.arrays import Bools, Floats, Ints
from tsclight.env.planning.beam.left_turns import trapping
from tsclight.env.planning.beam.model import SPACING
from tsclight.env.signals.layout import Layout
from tsclight.env.traffic import Traffic

SHORT_EXIT = 150.0
"""Metres. Between junctions further apart, holding back the cross traffic only adds to the delay."""


class _ShortExits(NamedTuple):
    lanes: Ints
    crossing: Floats
    """Those lanes × (S · P): 1 for a phase that serves neither the way straight into it nor the way back."""


def unblocking(traffic: Traffic) -> Bools:
    """E × S × P: the allowed phases, less any that would start cross traffic at a full, short exit."""
    exits = traffic.layout.shared("short exits", lambda: _short_exits(traffic.layout))
    barred = trapping(traffic)
    if len(exits.lanes):
        full = traffic.per_lane(traffic.standing & (traffic.vehicles.position < SPACING))[:, exits.lanes]
        barred |= (full @ exits.crossing > 0).reshape(barred.shape)
    kept = traffic.allowed & (
        ~barred | (np.arange(traffic.layout.greens.shape[1]) == traffic.phase[..., None])
    )
    return np.where(kept.any(-1, keepdims=True), kept, traffic.allowed)


def _short_exits(layout: Layout) -> _ShortExits:
    tracks, lanes, rows = layout.scenario.tracks, list[int](), []
    for signal, place in enumerate(layout.junctions):
        junction = layout.scenario.roadnet.intersections[place]
        phases = [junction.traffic_light.lightphases[x] for x in layout.greens[signal] if x >= 0]
        free = set.intersection(*(set(phase.available_road_links) for phase in phases))
        for name in dict.fromkeys(link.end_road for link in junction.road_links):
            road = tracks.road_index[name]
            own = range(*tracks.first_lane[road : road + 2])
            along = {
                number
                for number, link in enumerate(junction.road_links)
                if (link.end_road == name and link.type == "go_straight")
                or tracks.road_start[tracks.road_index[link.start_road]] == tracks.road_end[road]
            } - free
            if along and tracks.lane_lines.lengths[own[0]] < SHORT_EXIT:  # as built, and not as followed
                row = np.zeros(layout.phase_mask.shape)
                row[signal, : len(phases)] = [along.isdisjoint(x.available_road_links) for x in phases]
                lanes += own
                rows += [row.ravel()] * len(own)
    return _ShortExits(np.array(lanes, dtype=np.int64), np.array(rows))
