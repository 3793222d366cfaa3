"""Where signals lie, and which are neighbours."""

import math
from collections.abc import Sequence

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.scenarios.roadnet import Intersection, Road, Roadnet


def road_followers(roadnet: Roadnet) -> dict[str, list[str]]:
    """For each road, the roads that it leads on to."""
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
    return followers | {
        x.id: leaving[x.end_intersection] for x in roadnet.roads if x.end_intersection in leaving
    }


def upstream_signals(roadnet: Roadnet, signal_ids: Sequence[str]) -> dict[str, int]:
    """For each road into a signal, the other signal that is the fewest roads before it, or -1."""
    number = {name: signal for signal, name in enumerate(signal_ids)}
    start = {road.id: road.start_intersection for road in roadnet.roads}
    before: dict[str, list[str]] = {}
    for road, followers in road_followers(roadnet).items():
        for follower in followers:
            before.setdefault(follower, []).append(road)

    def nearest(first: Road) -> int:
        roads, seen = [first.id], {first.id}
        for road in roads:
            if start[road] not in number:
                roads += (unseen := [x for x in dict.fromkeys(before.get(road, ())) if x not in seen])
                seen.update(unseen)
            elif start[road] != first.end_intersection:
                return number[start[road]]
        return -1

    return {road.id: nearest(road) for road in roadnet.roads if road.end_intersection in number}


def neighbour_edges(roadnet: Roadnet, signal_ids: Sequence[str]) -> Ints:
    """2 × N: both directions of each pair of signals that roads join with no other signal between them."""
    number = {name: signal for signal, name in enumerate(signal_ids)}
    end = {road.id: road.end_intersection for road in roadnet.roads}
    followers = road_followers(roadnet)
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
