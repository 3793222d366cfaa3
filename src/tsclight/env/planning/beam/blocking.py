"""Two rules that keep the search from locking up a junction with a very short road.

When such a road fills, the next vehicle stops inside the junction, where no detector sees it.

- Cross traffic would close round that vehicle. So none is started while the road is full.
- If two signals both let traffic into the road between them, while the turns out of it give way, each turn
  can be blocked by the queue behind the other. So they take turns, as at a tight diamond interchange.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tsclight.arrays import Bools, Floats, Ints
from tsclight.env.planning.beam.model import SPACING
from tsclight.env.signals.layout import Layout
from tsclight.env.traffic import Traffic

SHORT_ROAD = 30.0
"""Metres."""
TURN = 15
"""The seconds of green after which a signal gives way to the other of its pair."""


class _Exit(NamedTuple):
    """A short road out of a signal. The last two have an entry for each of its phases."""

    signal: int
    lanes: range
    ends: tuple[int, int]
    crossing: list[bool]
    """It serves neither the way straight into the road, nor the way back."""
    opposed: list[bool]
    """It lets traffic into the road, while a turn on the way back gives way."""


class _Tables(NamedTuple):
    lanes: Ints
    crossing: Floats
    """Those lanes × (S · P)"""
    pairs: list[tuple[int, int, Bools, Bools]]
    """A signal, the other of its pair, and the ``opposed`` phases of each."""


def unblocking(traffic: Traffic) -> Bools:
    """E × S × P: the allowed phases that keep both rules. If a signal has none, it gets all allowed ones."""
    tables = traffic.layout.shared("short roads", lambda: _tables(traffic.layout))
    if not len(tables.lanes):
        return traffic.allowed
    phase, green = traffic.phase, traffic.green_time
    full = traffic.per_lane(traffic.standing & (traffic.vehicles.position < SPACING))[:, tables.lanes]
    barred = (full @ tables.crossing > 0).reshape(traffic.allowed.shape)
    barred &= np.arange(barred.shape[2]) != phase[..., None]
    for own, other, opposed, theirs in tables.pairs:
        is_older = (green[:, own] > green[:, other]) | ((green[:, own] == green[:, other]) & (own < other))
        yields = np.where(opposed[phase[:, own]], is_older, green[:, other] < TURN)
        barred[:, own] |= (yields & theirs[phase[:, other]])[:, None] & opposed
    kept = traffic.allowed & ~barred
    return np.where(kept.any(-1, keepdims=True), kept, traffic.allowed)


def _tables(layout: Layout) -> _Tables:
    exits, (signals, phases) = list(_short_exits(layout)), layout.phase_mask.shape
    crossing, opposed = np.zeros((len(exits), signals, phases)), np.zeros((len(exits), phases), dtype=bool)
    for number, way in enumerate(exits):
        crossing[number, way.signal, : len(way.crossing)] = way.crossing
        opposed[number, : len(way.opposed)] = way.opposed
    pairs = [
        (one.signal, other.signal, own, theirs)
        for one, own in zip(exits, opposed, strict=True)
        for other, theirs in zip(exits, opposed, strict=True)
        if one.ends == other.ends[::-1] and one.signal != other.signal and own.any() and theirs.any()
    ]
    lanes = np.array([lane for way in exits for lane in way.lanes], dtype=np.int64)
    rows = crossing.reshape(len(exits), signals * phases).repeat([len(way.lanes) for way in exits], 0)
    return _Tables(lanes, rows, pairs)


def _short_exits(layout: Layout) -> Iterator[_Exit]:
    tracks = layout.scenario.tracks
    for signal, place in enumerate(layout.junctions.tolist()):
        junction = layout.scenario.roadnet.intersections[place]
        phases = [junction.traffic_light.lightphases[x] for x in layout.greens[signal] if x >= 0]
        links = dict(enumerate(junction.road_links))
        for name in dict.fromkeys(link.end_road for link in links.values()):
            road = tracks.road_index[name]
            lanes, end = range(*tracks.first_lane[road : road + 2]), int(tracks.road_end[road])
            into = {x for x, link in links.items() if link.end_road == name and link.type == "go_straight"}
            back = {
                x for x, link in links.items() if tracks.road_start[tracks.road_index[link.start_road]] == end
            }
            turns = {x for x in back if links[x].type == "turn_left"}
            if into | back and tracks.lane_lines.lengths[lanes[0]] < SHORT_ROAD:  # as built, not as followed
                crossing = [(into | back).isdisjoint(x.available_road_links) for x in phases]
                opposed = [bool(into & {*x.available_road_links} and turns & {*x.giving_way}) for x in phases]
                yield _Exit(signal, lanes, (place, end), crossing, opposed)
