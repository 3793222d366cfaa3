"""What there is to draw of a road network."""

import re
from contextlib import suppress
from itertools import count

import numpy as np

from tsclight.arrays import Bools, Floats, Ints
from tsclight.scenarios.geometry import Polylines, offsets
from tsclight.scenarios.roadnet import Intersection
from tsclight.scenarios.scenario import Scenario
from tsclight.scenarios.tracks import RIGHT, Tracks


class StreetMap:
    """A road network's shapes, in metres, and what its lights show.

    Attributes:
        junctions: the intersections that are not virtual.
        centres: the point of each of ``junctions``.
        outlines: the paved area of each of ``junctions``.
        stop_lines: lanes × 2 × 2, a line across the end of each lane.
        signalled: for each intersection, whether it has phases to change between. Only those show lights.
        light: for each track, the intersection whose light governs it, or -1.
        green: phases × tracks. A lane is green when a link out of it is, leaving out right turns (which
            are often always green) unless it has no other.
        has_arrow: for each link, whether it is the first from its lane into its road.
        phase_numbers: for each intersection and light phase, its place among the greens, or -1 for a change.
    """

    def __init__(self, tracks: Tracks) -> None:
        self.tracks = tracks
        nodes = tracks.roadnet.intersections
        self.junctions = [i for i, node in enumerate(nodes) if not node.virtual]
        self.junction_ids = [nodes[i].id for i in self.junctions]
        self.centres = np.array([(nodes[i].point.x, nodes[i].point.y) for i in self.junctions]).reshape(-1, 2)
        self.top_speed = float(tracks.lane_speed.max())
        self.low: Floats = tracks.track_lines.points.min(axis=0)
        self.high: Floats = tracks.track_lines.points.max(axis=0)
        self.stop_lines = self._across(tracks.lane_length)
        self.outlines = self._outline_junctions()
        self.signalled: Bools = np.array([len(node.traffic_light.lightphases) > 1 for node in nodes])
        link_light = np.where(self.signalled[tracks.link_intersection], tracks.link_intersection, -1)
        self.light: Ints = np.concatenate([np.full(tracks.lanes, -1), link_light])
        self.light[tracks.link_start_lane] = link_light
        self.green = self._green_tracks()
        ways = np.stack([tracks.link_start_lane, tracks.lane_road[tracks.link_end_lane]])
        self.has_arrow = np.isin(np.arange(tracks.links), np.unique(ways, axis=1, return_index=True)[1])
        self.phase_numbers = [_phase_numbers(node) for node in nodes]

    def _across(self, distance: Floats) -> Floats:
        point, heading = self.tracks.lane_lines.locate(np.arange(self.tracks.lanes), distance)
        half = heading[:, ::-1] * (1, -1) * self.tracks.lane_width[:, None] / 2
        return np.stack([point - half, point + half], axis=1)

    def _outline_junctions(self) -> Polylines:
        """Join the corners of the lanes that meet each junction, in order of bearing."""
        tracks = self.tracks
        corners = np.concatenate([self._across(np.zeros(tracks.lanes)), self.stop_lines]).reshape(-1, 2)
        node = np.concatenate([tracks.road_start[tracks.lane_road], tracks.road_end[tracks.lane_road]])
        real = np.isin(node, self.junctions).repeat(2)
        corners, junction = corners[real], np.searchsorted(self.junctions, node.repeat(2)[real])
        east, north = (corners - self.centres[junction]).T
        order = np.lexsort((np.arctan2(north, east), junction))
        return Polylines(corners[order], offsets(np.bincount(junction, minlength=len(self.junctions))))

    def _green_tracks(self) -> Bools:
        tracks = self.tracks
        plans = [node.traffic_light.lightphases for node in tracks.roadnet.intersections]
        links = np.zeros((max(1, *map(len, plans)), tracks.links), dtype=bool)
        for i, plan in enumerate(plans):
            own = slice(tracks.first_link[i], tracks.first_link[i + 1])
            for p, phase in enumerate(plan):
                links[p, own] = np.isin(tracks.link_road_link[own], phase.available_road_links)
        main = tracks.link_rank != RIGHT
        shown = main | ~np.isin(tracks.link_start_lane, tracks.link_start_lane[main])
        lanes = np.zeros((len(links), tracks.lanes), dtype=bool)
        open_phase, open_link = np.nonzero(links & shown)
        lanes[open_phase, tracks.link_start_lane[open_link]] = True
        return np.concatenate([lanes, links], axis=1)


def _phase_numbers(node: Intersection) -> list[int]:
    phases, numbers = node.traffic_light.lightphases, count()
    always = set(range(len(node.road_links))).intersection(*(x.available_road_links for x in phases))
    return [
        -1 if x.yellow or x.leads_to is not None or always >= set(x.available_road_links) else next(numbers)
        for x in phases
    ]


def is_from_openstreetmap(scenario: Scenario) -> bool:
    """Whether the scenario's name or the head of its SUMO network says so."""
    with suppress(OSError):
        if scenario.sumo:
            with scenario.sumo.net.open("rb") as file:
                if re.search(rb"(?i)\bosm\b|openstreetmap", file.read(16_384)):
                    return True
    return scenario.name.removeprefix("resco-").startswith(("cologne", "ingolstadt"))
