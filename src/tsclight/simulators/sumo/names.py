"""From SUMO's ids to the scenario's numbers."""

from typing import NamedTuple

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.scenarios.formats.sumo.files import SumoFiles
from tsclight.scenarios.tracks import Tracks


class Names(NamedTuple):
    """What SUMO's ids stand for.

    Attributes:
        pieces: for each of SUMO's lanes, its place in the next two.
        track: of the scenario. The last, -1, is for vehicles on none, such as those that are parked.
        measures: 3 × pieces, the metres along the track at which it starts and ends, and the track's metres
            for each of SUMO's.
        roads: each edge's number.
        lane: for each track, the lane that it is or leaves.
        kerbs: for a walking area, the piece on which those who wait there for each crossing are shown.
    """

    pieces: dict[str, int]
    track: Ints
    measures: Floats
    roads: dict[str, int]
    kerbs: dict[str, dict[str, int]]
    lane: Ints


def names_of(tracks: Tracks, files: SumoFiles) -> Names:
    rows = [
        (lane, 0.0, tracks.lane_length[lane], tracks.lane_length[lane] / max(length, 1e-9))
        for lane, (_, length) in enumerate(files.lanes)
    ]
    rows += [
        (tracks.lanes + link, start * tracks.link_length[link], end * tracks.link_length[link], 1.0)
        for link, start, end in files.inner_lanes.values()
    ]
    ids, sides = [name for name, _ in files.lanes], []
    for lane, link in files.side_lanes.items():  # the pieces end together at the stop line
        length = tracks.lane_length[lane]
        scale = length / max((piece.to_stop_line for piece in link.pieces), default=1.0)
        rows += [
            (lane, length - scale * far, length - scale * (far - own), scale) for _, far, own in link.pieces
        ]
        rows += [(lane, length, length, 0.0)] * bool(link.kerbs)
        sides += [piece.id for piece in link.pieces] + [link.lane] * bool(link.kerbs)
    track, *measures = np.array([*rows, (-1, 0.0, 0.0, 0.0)]).T
    roads = {
        ids[lane].rpartition("_")[0]: road for road, lane in enumerate(tracks.first_lane) if lane < len(ids)
    }
    pieces = {name: row for row, name in enumerate([*ids, *files.inner_lanes, *sides])}
    kerbs: dict[str, dict[str, int]] = {}
    for link in files.side_lanes.values():
        for area, crossing in link.kerbs:
            kerbs.setdefault(area, {})[crossing] = pieces[link.lane]
    lanes = np.concatenate([np.arange(tracks.lanes), tracks.link_start_lane])
    return Names(pieces, track.astype(np.int64), np.array(measures), roads, kerbs, lanes)
