"""Where signals lie, and which are neighbours."""

import math
from collections.abc import Sequence

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.scenarios.roadnet import Intersection, Roadnet


def neighbour_edges(roadnet: Roadnet, signal_ids: Sequence[str]) -> Ints:
    """2 × N: both directions of each pair of signals that roads join with no other signal between them."""
    number = {name: signal for signal, name in enumerate(signal_ids)}
    end = {road.id: road.end_intersection for road in roadnet.roads}
    followers: dict[str, list[str]] = {}
    for junction in roadnet.intersections:
        for link in junction.road_links:
            followers.setdefault(link.start_road, []).append(link.end_road)
    # Converted maps often join roads at virtual intersections, which have no links.
    leaving: dict[str, list[str]] = {
        junction.id: [] for junction in roadnet.intersections if junction.virtual
    }
    for out in roadnet.roads:
        leaving.get(out.start_intersection, []).append(out.id)
    followers |= {road: leaving[junction] for road, junction in end.items() if junction in leaving}

    pairs = set()
    for junction in roadnet.intersections:
        if junction.id not in number:
            continue
        ahead = list({link.end_road for link in junction.road_links})
        seen = set(ahead)
        while ahead:
            road = ahead.pop()
            if end[road] not in number:
                unseen = set(followers.get(road, ())) - seen
                seen |= unseen
                ahead += unseen
            elif end[road] != junction.id:
                here, there = number[junction.id], number[end[road]]
                pairs |= {(here, there), (there, here)}
    return np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2).T.copy()


def map_positions(signals: Sequence[Intersection], heading: float) -> Floats:
    """S × 2, metres from the lowest corner, with the map turned so that ``heading`` points west."""
    points = np.array([(junction.point.x, junction.point.y) for junction in signals]).reshape(-1, 2)
    cos, sin = -math.cos(heading), -math.sin(heading)
    turned = points @ np.array([[cos, -sin], [sin, cos]])
    return np.round(turned - turned.min(0, initial=np.inf), 3)
