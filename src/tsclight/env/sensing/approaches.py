"""A signal's lanes, followed through the junctions that have no signal."""

import heapq
from collections import Counter, defaultdict
from copy import copy
from dataclasses import replace

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.env.signals.layout import Layout

OWN, UPSTREAM, DOWNSTREAM = range(3)
"""How a vehicle may be shown: on its own lane, before an incoming one, and after an outgoing one."""

_Links = dict[int, list[tuple[int, float]]]
"""For a lane, the lanes next to it, and the length of the link to each."""


class Approaches:
    """On which lanes a vehicle is shown, and where. It follows from the map alone.

    Whole lanes are added to a signal's lane until it is ``metres`` long. Where a road is merely cut, a short
    piece is always added, and the two signals at its ends see it as one road.

    Attributes:
        layout: as controllers get it. A followed lane is longer, and still ends at its stop line.
        followed: whether any lane is.
        first: 3 × lanes, where a lane's entries start in ``source``, ``shown`` and ``shift``, for each way.
        count: 3 × lanes, how many it has. Each of its vehicles takes one.
        source: for each entry, the real lane.
        shown: the lane on which its vehicles are shown.
        shift: the metres to add to their positions.
        group: its way and its real lane, as one number.
        share: 1 over the number of entries in its group.
    """

    def __init__(self, layout: Layout, metres: float) -> None:
        self._tracks = tracks = layout.scenario.tracks
        self._metres = metres
        before, after = self._free_links(layout) if metres else ({}, {})
        upstream = self._follow_all(layout.incoming, layout.outgoing, before)
        outgoing = self._joined(layout, upstream) if upstream else layout.outgoing
        downstream = self._follow_all(outgoing, layout.incoming, after)
        self.followed = bool(upstream or downstream)

        length, road = tracks.lane_length, tracks.lane_road
        added = np.zeros(len(tracks.road_length))
        for lane, gaps in (upstream | downstream).items():
            added[road[lane]] = max(added[road[lane]], *(gap + length[x] for x, gap in gaps.items()))
        entries = [
            (UPSTREAM, other, lane, added[road[lane]] - gap - length[other])
            for lane, gaps in upstream.items()
            for other, gap in gaps.items()
        ] + [
            (DOWNSTREAM, other, lane, length[lane] + gap)
            for lane, gaps in downstream.items()
            for other, gap in gaps.items()
        ]
        moved = {entry[1] for entry in entries} - {*layout.incoming.flat, *outgoing.flat}
        kept = (lane for lane in range(tracks.lanes) if lane not in moved)
        entries += [(OWN, lane, lane, added[road[lane]] * (lane in upstream)) for lane in kept]
        table = np.array(sorted(entries))
        way, self.source, self.shown = table[:, :3].T.astype(np.int64, order="C")
        self.shift: Floats = table[:, 3].copy()
        self.group: Ints = way * tracks.lanes + self.source
        self.count: Ints = np.bincount(self.group, minlength=3 * tracks.lanes)
        self.first: Ints = (self.count.cumsum() - self.count).reshape(3, -1)
        self.count = self.count.reshape(3, -1)
        self.share: Floats = 1 / self.count[way, self.source]
        self.layout = _lengthened(layout, added, outgoing) if self.followed else layout

    def _free_links(self, layout: Layout) -> tuple[_Links, _Links]:
        """Backwards and forwards through the junctions with no signal, but for U-turns and lane changes."""
        tracks = self._tracks
        start, end = tracks.lane_road[tracks.link_start_lane], tracks.lane_road[tracks.link_end_lane]
        free = ~np.isin(tracks.link_intersection, [*layout.junctions, *layout.left_alone])
        mapped = [
            place < len(movement.lane_links) - movement.lane_changes
            for junction in tracks.roadnet.intersections
            for movement in junction.road_links
            for place in range(len(movement.lane_links))
        ]
        onward = tracks.road_end[end] != tracks.road_start[start]
        links = np.flatnonzero(free & onward & np.array(mapped, dtype=bool)).tolist()
        before: _Links = defaultdict(list)
        after: _Links = defaultdict(list)
        for link in links:
            first, second = int(tracks.link_start_lane[link]), int(tracks.link_end_lane[link])
            before[second].append((first, tracks.link_length[link]))
            after[first].append((second, tracks.link_length[link]))
        pairs = {(int(start[link]), int(end[link])) for link in links}
        ways_on, ways_in = Counter(a for a, _ in pairs), Counter(b for _, b in pairs)
        self._cuts = {a: b for a, b in pairs if ways_on[a] == ways_in[b] == 1}
        return before, after

    def _follow_all(self, lanes: Ints, opposite: Ints, links: _Links) -> dict[int, dict[int, float]]:
        """For each signal's lane that is followed: the lanes added, and the metres between it and each."""
        found = {
            lane: self._follow(lane, links, set(others))
            for own, others in zip(lanes.tolist(), opposite.tolist(), strict=True)
            for lane in own
            if lane in links
        }
        return {lane: gaps for lane, gaps in found.items() if gaps}

    def _follow(self, lane: int, links: _Links, barred: set[int]) -> dict[int, float]:
        length, road = self._tracks.lane_length, self._tracks.lane_road
        gaps: dict[int, float] = {}
        nearest = [(-length[lane], lane)]
        while nearest:
            gap, here = heapq.heappop(nearest)
            if here in gaps or here in barred:
                continue
            gaps[here], beyond = gap, gap + length[here]
            for other, link in links.get(here, ()):
                cut = self._cuts.get(road[here]) == road[other] or self._cuts.get(road[other]) == road[here]
                if length[lane] + beyond < self._metres or (cut and length[other] < self._metres):
                    heapq.heappush(nearest, (beyond + link, other))
        del gaps[lane]
        return gaps

    def _joined(self, layout: Layout, upstream: dict[int, dict[int, float]]) -> Ints:
        """The outgoing lanes, with the next signal's incoming ones in place of the start of a cut road."""
        tracks, outgoing = self._tracks, layout.outgoing.copy()
        for place in zip(*np.nonzero(layout.outgoing_mask), strict=True):
            first = last = tracks.lane_road[outgoing[place]]
            while last in self._cuts:
                last = self._cuts[last]
            start, end = (range(*tracks.first_lane[road : road + 2]) for road in (first, last))
            added = {other for lane in end for other in upstream.get(lane, ())}
            if len(start) == len(end) and added.issuperset(start):
                outgoing[place] += end[0] - start[0]
        return outgoing


def _lengthened(layout: Layout, added: Floats, outgoing: Ints) -> Layout:
    tracks, scenario = copy(layout.scenario.tracks), replace(layout.scenario)
    tracks.lane_length = tracks.lane_length + added[tracks.lane_road]
    tracks.road_length = tracks.road_length + added
    vars(scenario)["tracks"] = tracks
    return layout.seen_as(scenario, outgoing)
