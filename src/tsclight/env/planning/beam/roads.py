"""What the queue model knows of the network: the map and the mean vehicle, and no route or entry time."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tsclight.arrays import Bools, Floats, Ints
from tsclight.env.planning.beam.model import LONGEST_DRIVE, SPACING, Model
from tsclight.env.planning.mean_vehicle import mean_vehicle
from tsclight.env.signals.layout import Layout
from tsclight.env.signals.phases import lane_movements
from tsclight.scenarios.tracks import STRAIGHT

STRAIGHT_ON = 4.0
"""Until more is known, so many vehicles go straight on for each that takes a turn."""
TOWN_SPEED = 11.111
"""Metres a second. What a queue loses in getting faster than this does not hold up its discharge."""
ABREAST = 0.2
"""Seconds between pedestrians who leave a kerb."""
RARE = 0.08
"""A way that takes a smaller share of a lane's vehicles is not followed."""

_Ways = dict[int, dict[int, tuple[float, float]]]
"""From a lane or a road, to each next road: a weight, and the metres across the junction."""


class Links(NamedTuple):
    """The ways from a signal's lane to a lane of a next signal, through any junctions that have none."""

    first: Ints
    """Lanes + 1: where each lane's links start in the rest."""
    other: Ints
    """The lane at the other end."""
    share: Floats
    """Of the vehicles that leave the earlier lane, those that reach the later one's road."""
    seconds: Floats
    """From stop line to stop line."""


class Roads(NamedTuple):
    incoming: Ints
    """S × I"""
    phases: Ints
    """S"""
    successor: Ints
    """S × P: the next phase in a cycle."""
    rate: Floats
    """S × P × I: the share of its saturation flow at which a phase lets a lane go, until more is known."""
    signalled: Bools
    """S × I: whether that depends on the phase."""
    sources: Links
    targets: Links
    """The same links, by their later lane and by their earlier."""
    turns: Floats
    """Lanes × kinds: 1 where a signal's lane is of that kind, by the turns that can be made from it."""
    room: Floats
    """For each lane, the vehicles that can stand on it. All that follow are for each lane too."""
    seen: Floats
    """The metres on which moving vehicles are seen."""
    speed: Floats
    headway: Floats
    """Seconds between vehicles leaving its queue."""
    start: Floats
    """Seconds lost in getting up to speed."""


def describe(layout: Layout, seen: Floats, model: Model) -> Roads:
    tracks = layout.scenario.tracks
    length, headway, acceleration, top_speed = mean_vehicle(layout)
    speed = np.minimum(tracks.lane_speed, top_speed)
    links = np.array(list(_links(layout, speed))).reshape(-1, 4)
    source, target = links[:, :2].T.astype(np.int64)
    nearest = np.full(tracks.lanes, np.inf)
    np.minimum.at(nearest, target, links[:, 3] * speed[target])
    metres = np.maximum(tracks.lane_length, np.nan_to_num(nearest, posinf=0) - 4 * SPACING)
    kind = np.zeros(tracks.lanes, dtype=np.int64)
    np.bitwise_or.at(kind, tracks.link_start_lane, 1 << tracks.link_rank)
    rate = _rates(layout, model)
    headways = np.maximum(model.discharge * (headway + length / speed), model.least_headway)

    def by(own: Ints, other: Ints) -> Links:
        order = np.argsort(own, kind="stable")
        first = np.searchsorted(own[order], np.arange(tracks.lanes + 1))
        return Links(first, other[order], links[order, 2], links[order, 3])

    return Roads(
        incoming=layout.incoming,
        phases=layout.phase_mask.sum(-1),
        successor=layout.order[..., 1].copy(),
        rate=rate,
        signalled=np.asarray(((rate != rate[:, :1]) & layout.phase_mask[..., None]).any(1)),
        sources=by(target, source),
        targets=by(source, target),
        turns=((kind[:, None] == np.unique(kind)) & (layout.lane_signal >= 0)[:, None]).astype(np.float64),
        room=np.maximum(metres / SPACING, 1),
        seen=seen,
        speed=speed,
        headway=np.where(layout.crossings, ABREAST, headways),
        start=np.minimum(speed, TOWN_SPEED) / (2 * acceleration),
    )


def _rates(layout: Layout, model: Model) -> Floats:
    """A lane that is green for only some of its movements is soon held up by a vehicle that wants another."""
    rate = np.zeros(layout.serves.shape)
    for signal, index in enumerate(layout.junctions):
        junction = layout.scenario.roadnet.intersections[index]
        lights = [junction.traffic_light.lightphases[x] for x in layout.greens[signal] if x >= 0]
        movements = lane_movements(junction, layout.scenario.tracks)
        for place, lane in enumerate(layout.incoming[signal].tolist()):
            own = [x for x in movements.get(lane, ()) if any(x in y.available_road_links for y in lights)]
            if not own:
                continue
            weights = np.array(
                [STRAIGHT_ON if junction.road_links[x].type == "go_straight" else 1 for x in own]
            )
            green = np.array([[x in light.available_road_links for x in own] for light in lights])
            yields = np.array([[x in light.giving_way for x in own] for light in lights])
            slowness = np.where(yields, 1 / model.giving_way, 1) @ weights / weights.sum()
            served = layout.serves[signal, : len(lights), place]
            goes = served > 0 if served.any() else 1
            rate[signal, : len(lights), place] = goes * (green @ weights / weights.sum()) ** 3 / slowness
    return rate


def _ways(layout: Layout) -> tuple[_Ways, _Ways]:
    """From each lane, and from each road."""
    tracks = layout.scenario.tracks
    start, end = tracks.lane_road[tracks.link_start_lane], tracks.lane_road[tracks.link_end_lane]
    weight = np.where(tracks.link_rank == STRAIGHT, STRAIGHT_ON, 1.0)
    weight[tracks.road_end[end] == tracks.road_start[start]] = RARE
    found: tuple[_Ways, _Ways] = defaultdict(dict), defaultdict(dict)
    for ways, origins in zip(found, (tracks.link_start_lane, start), strict=True):
        for origin, road, *way in zip(
            origins.tolist(), end.tolist(), weight, tracks.link_length, strict=True
        ):
            ways[origin][road] = min(ways[origin].get(road, tuple(way)), tuple(way))
    return found


def _links(layout: Layout, speed: Floats) -> Iterator[tuple[int, int, float, float]]:
    """The earlier lane, the later one, the share and the seconds."""
    tracks, (from_lane, from_road) = layout.scenario.tracks, _ways(layout)
    length = tracks.lane_lines.lengths  # as built, and not as far as the detectors follow them
    for source in layout.incoming[layout.incoming_mask].tolist():
        open_ways = [(from_lane[source], 1.0, 0.0)]
        while open_ways:
            ways, before, since = open_ways.pop()
            total = sum(weight for weight, _ in ways.values())
            for road, (weight, across) in ways.items():
                lanes = range(tracks.first_lane[road], tracks.first_lane[road + 1])
                share, drive = before * weight / total, (across + length[lanes[0]]) / speed[lanes[0]]
                if share < RARE or since + drive > LONGEST_DRIVE:
                    continue
                ends = [lane for lane in lanes if layout.lane_signal[lane] >= 0]
                yield from ((source, lane, share, since + drive) for lane in ends)
                if not ends:
                    open_ways.append((from_road[road], share, since + max(drive, 0.1)))
