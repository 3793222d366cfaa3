"""Two signals with almost no room between them, as at a tight diamond interchange, take turns.

If both send traffic at once, a left turn that waits at each can block the other's way, and no phase undoes
that. So only one has the turn. The other shows a *receiving* phase, which lets all traffic from the first
go, and sends none back.
"""

from typing import NamedTuple

import numpy as np

from tsclight.arrays import Bools, Ints
from tsclight.env.signals.layout import Layout
from tsclight.env.traffic import Traffic

TIGHT = 20.0
"""Metres between the two junctions."""
CALLING = 40.0
"""Metres from the stop line within which a vehicle asks for the turn, or keeps it."""
LONGEST_TURN = 60
"""Seconds, while the other signal asks for it."""


class _Pairs(NamedTuple):
    signals: Ints
    receiving: Ints
    """These two are pairs × 2."""
    inner: Bools
    outer: Bools
    """Pairs × 2 × I: a signal's lanes that come from the other, and those that its receiving phase stops."""


def taking_turns(traffic: Traffic, allowed: Bools) -> Bools:
    """E × S × P: ``allowed``, with only the receiving phase for a signal that does not have the turn."""
    pairs = traffic.layout.shared("tight pairs", lambda: _tight_pairs(traffic.layout))
    if not len(pairs.signals):
        return allowed
    shape = len(allowed), len(pairs.signals)
    turn, since, ending = traffic.kept("turns", lambda: np.zeros((3, *shape), dtype=np.int64))
    near = traffic.incoming(traffic.per_lane(traffic.to_stop_line < CALLING))[:, pairs.signals]
    calls, between = ((near * lanes).sum(-1) > 0 for lanes in (pairs.outer, pairs.inner))
    cleared = (traffic.green_time[:, pairs.signals] > 0) | ~calls  # or there is no one to clear
    receives = (traffic.phase[:, pairs.signals] == pairs.receiving) & cleared

    has = turn[..., None] == np.arange(2)
    own, other = (calls[side].reshape(shape) for side in (has, ~has))
    since[~other] = traffic.time
    ending |= other & (~own | (traffic.time - since > LONGEST_TURN))
    passed = (ending > 0) & receives.all(-1) & ~between[~has].reshape(shape)
    turn ^= passed
    since[passed], ending[passed] = traffic.time, 0

    free = (turn[..., None] == np.arange(2)) & (ending == 0)[..., None]
    kept = allowed.copy()
    kept[:, pairs.signals] &= free[..., None] | (pairs.receiving[..., None] == np.arange(allowed.shape[2]))
    return np.where(kept.any(-1, keepdims=True), kept, allowed)


def _tight_pairs(layout: Layout) -> _Pairs:
    """Those in which each signal has a receiving phase. A signal is in at most one."""
    tracks, signal = layout.scenario.tracks, {place: s for s, place in enumerate(layout.junctions.tolist())}
    short = np.flatnonzero(tracks.lane_lines.lengths[tracks.first_lane[:-1]] < TIGHT).tolist()
    ends = {(signal.get(tracks.road_start[x], -1), signal.get(tracks.road_end[x], -1)): x for x in short}
    found: list[list[tuple[int, int, Bools, Bools]]] = []
    for (first, second), road in ends.items():
        taken = {side[0] for pair in found for side in pair}
        if 0 <= first < second and (second, first) in ends and not taken & {first, second}:
            back = ends[second, first]
            sides = _receiver(layout, first, back, road), _receiver(layout, second, road, back)
            if sides[0] and sides[1]:
                found.append([sides[0], sides[1]])
    return _Pairs(*(np.array([[side[field] for side in pair] for pair in found]) for field in range(4)))


def _receiver(layout: Layout, signal: int, into: int, out: int) -> tuple[int, int, Bools, Bools] | None:
    """A signal's entries in ``_Pairs``, if a left turn from the road ``into`` has to give way at it."""
    tracks = layout.scenario.tracks
    junction = layout.scenario.roadnet.intersections[layout.junctions[signal]]
    links, lights = junction.road_links, junction.traffic_light.lightphases
    phases = [set(lights[x].available_road_links) for x in layout.greens[signal] if x >= 0]
    coming = {i for i, link in enumerate(links) if tracks.road_index[link.start_road] == into}
    going = {i for i, link in enumerate(links) if tracks.road_index[link.end_road] == out}
    going -= set.intersection(*phases)
    turning = {i for i in coming if links[i].type == "turn_left"}
    receiving = [p for p, green in enumerate(phases) if coming <= green and not going & green]
    if layout.cyclic[signal] or not receiving or not any(turning & x and going & x for x in phases):
        return None
    inner = (tracks.lane_road[layout.incoming[signal]] == into) & layout.incoming_mask[signal]
    serves = layout.serves[signal]
    return signal, receiving[0], inner, serves.any(0) & (serves[receiving[0]] < 1) & ~inner
