"""A road network laid out as the engine's arrays."""

import numpy as np

from tsclight.arrays import Array, Ints
from tsclight.scenarios.geometry import offsets
from tsclight.scenarios.tracks import Tracks
from tsclight.simulators.builtin.crossings import find_crossings
from tsclight.simulators.builtin.records import NONE, TRACK, Network

LINK_LIMIT = 10000.0


def build_network(tracks: Tracks, lane_signal: Ints | None = None) -> Network:
    """``lane_signal`` gives the signal that each lane leads into, or -1: the books are kept by it."""
    table = np.zeros(tracks.lanes + tracks.links, TRACK)
    table["signal"] = NONE
    lanes, links = table[: tracks.lanes], table[tracks.lanes :]

    lanes["length"], lanes["limit"] = tracks.lane_length, tracks.lane_speed
    lanes["index"] = np.arange(tracks.lanes) - tracks.first_lane[tracks.lane_road]
    lanes["road_lanes"] = np.diff(tracks.first_lane)[tracks.lane_road]
    lanes["signal"] = NONE if lane_signal is None else lane_signal
    exits = tracks.lanes + np.argsort(tracks.link_start_lane, kind="stable")
    _set_ranges(lanes, np.bincount(tracks.link_start_lane, minlength=tracks.lanes))

    links["length"], links["limit"] = tracks.link_length, LINK_LIMIT
    links["start_lane"], links["end_lane"] = tracks.link_start_lane, tracks.link_end_lane
    links["rank"], links["intersection"] = tracks.link_rank, tracks.link_intersection
    crossings, counts = find_crossings(tracks)
    _set_ranges(links, counts)

    green, first_row, phase_count = _green_table(tracks)
    junction = tracks.link_intersection
    links["green_row"] = first_row[junction] + tracks.link_road_link * phase_count[junction]
    crossings["foe_green_row"] = table["green_row"][crossings["foe_link"]]
    table["allowed"] = table["limit"]
    green = np.concatenate([green, np.zeros(phase_count.max(), dtype=bool)])
    return Network(table, exits.astype(np.int32), crossings, green, phase_count, tracks.lanes, table[None])


def _set_ranges(tracks: Array, sizes: Ints) -> None:
    bounds = offsets(sizes)
    tracks["first"], tracks["last"] = bounds[:-1], bounds[1:]


def _green_table(tracks: Tracks) -> tuple[Array, Ints, Ints]:
    """Tables of road links × phases in one flat array, where each intersection's starts, and its phases.

    Intersections with the same table share it, which keeps the array in the processor's cache.
    """
    tables: dict[bytes, int] = {}
    first_row, phase_count, size = [], [], 0
    for node in tracks.roadnet.intersections:
        phases = node.traffic_light.lightphases
        table = np.zeros((len(node.road_links), max(len(phases), 1)), dtype=bool)
        for number, phase in enumerate(phases):
            table[list(phase.available_road_links), number] = True
        if (key := table.tobytes()) not in tables:
            tables[key], size = size, size + table.size
        first_row.append(tables[key])
        phase_count.append(table.shape[1])
    return np.frombuffer(b"".join(tables), dtype=bool).copy(), np.array(first_row), np.array(phase_count)
