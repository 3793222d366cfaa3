"""The time-space diagram: each vehicle's way along a corridor, with the red and green of its signals."""

from collections.abc import Sequence
from itertools import pairwise

import matplotlib as mpl
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tsclight.arrays import Floats
from tsclight.errors import TsclightError
from tsclight.replay import Recording
from tsclight.replay.street_map import StreetMap
from tsclight.reports.formats import one_line
from tsclight.reports.plots.canvas import STYLE, wrapped
from tsclight.reports.plots.episodes import GREEN, RED, Episode, junction_number, recording_of, spans, window
from tsclight.scenarios import Scenario
from tsclight.scenarios.tracks import STRAIGHT, Tracks

_MOST_ROADS = 9
"""Of a corridor that is chosen automatically."""


def plot_time_space(
    episode: Episode, corridor: Sequence[str] = (), start: int | None = None, seconds: int | None = None
) -> Figure:
    """Draw a time-space diagram, and return the matplotlib figure.

    Each line is one vehicle, and is flat while the vehicle stands. A bar shows when the signal is green and
    red for the traffic that follows the corridor. Lanes that serve only other turns are left out.

    Args:
        episode: a run's folder, a checkpoint, or a ``Recording``.
        corridor: the ids of two or more junctions, in the direction of travel. They are joined by the
            shortest way. By default it is the straight corridor through the busiest road.
        start: the first second that is shown. By default the diagram shows the middle of the episode.
        seconds: how many seconds are shown. The default is 600.
    """
    recording = recording_of(episode)
    tracks, times = recording.scenario.tracks, window(recording, start, seconds)
    roads = _between(recording.scenario, corridor) if corridor else _busiest(recording)
    offset, stop_lines = _distances(tracks, roads)
    streets, names = StreetMap(tracks), {}
    with mpl.rc_context(STYLE):
        figure = Figure((7.0, 4.2), layout="constrained")
        axes = figure.add_subplot()
        axes.add_collection(
            LineCollection(_paths(recording, offset, times), colors="#30363d", linewidths=0.5)
        )
        for (road, following), metres in zip(pairwise(roads), stop_lines, strict=False):
            if streets.signalled[node := tracks.road_end[road]]:
                links = tracks.lanes + _links(tracks, road, following)
                green = np.any(streets.green[recording.lights[times, node]][:, links], axis=1)
                for colour, holds in (GREEN, green), (RED, ~green):
                    bars = np.array(spans(holds, times[0])).reshape(-1, 2)
                    axes.hlines([metres] * len(bars), bars[:, 0], bars.sum(1), colour, lw=3.5)
                names[metres] = wrapped(tracks.roadnet.intersections[node].id, 18)
        axes.set(xlim=(times.start, times.stop), ylim=(0, stop_lines[-1]))
        axes.set(xlabel="time (s)", ylabel="distance along the corridor (m)")
        axes.set_title(one_line(f"{recording.name} on {recording.scenario.name}"))
        axes.secondary_yaxis("right").set_yticks(list(names), list(names.values()), size=7, parse_math=False)
        axes.grid(False)
    return figure


def _links(tracks: Tracks, road: int, following: int) -> np.ndarray:
    starts, ends = tracks.lane_road[tracks.link_start_lane], tracks.lane_road[tracks.link_end_lane]
    return np.flatnonzero((starts == road) & (ends == following))


def _extended(tracks: Tracks, roads: list[int], traffic: Floats, each_way: int) -> list[int]:
    """With up to so many more roads at each end, as far as the way leads straight on."""
    straight = tracks.link_rank == STRAIGHT
    starts, ends = (tracks.lane_road[x[straight]] for x in (tracks.link_start_lane, tracks.link_end_lane))
    for _ in range(each_way):
        for place, options in (len(roads), ends[starts == roads[-1]]), (0, starts[ends == roads[0]]):
            if new := [road for road in options.tolist() if road not in roads]:
                roads.insert(place, max(new, key=lambda road: traffic[road]))
    return roads


def _busiest(recording: Recording) -> list[int]:
    tracks = recording.scenario.tracks
    lanes = recording.leg_track[recording.leg_track < tracks.lanes]
    traffic = np.bincount(tracks.lane_road[lanes], minlength=len(tracks.road_end)).astype(np.float64)
    through = tracks.link_start_lane[(tracks.link_rank == STRAIGHT)]
    lit = StreetMap(tracks).light[through] >= 0
    if not len(options := tracks.lane_road[through[lit]]):
        raise TsclightError(f"No road of {recording.scenario.name} leads straight on. Name a corridor.")
    return _extended(tracks, [int(options[traffic[options].argmax()])], traffic, _MOST_ROADS // 2)


def _between(scenario: Scenario, corridor: Sequence[str]) -> list[int]:
    """The roads through these junctions, and one more at each end so that the first queue shows."""
    tracks = scenario.tracks
    if isinstance(corridor, str) or len(set(corridor)) < 2:
        raise TsclightError("A corridor needs two or more junctions, in the direction of travel.")
    longest_first = np.argsort(-tracks.road_length).tolist()
    road_between = {(int(tracks.road_start[x]), int(tracks.road_end[x])): x for x in longest_first}
    size, ends = len(scenario.roadnet.intersections), np.array(list(road_between), np.int32).T
    graph = csr_array((tracks.road_length[list(road_between.values())], tuple(ends)), (size, size))
    roads: list[int] = []
    for names in pairwise(corridor):
        first, node = (junction_number(scenario, name) for name in names)
        before, part = dijkstra(graph, indices=first, return_predecessors=True)[1], []
        while before[node] >= 0:
            part.append(road_between[int(before[node]), node])
            node = int(before[node])
        if node != first:
            raise TsclightError(f"No road of {scenario.name} leads from {names[0]!r} to {names[1]!r}.")
        roads += reversed(part)
    for road, following in (pair for pair in pairwise(roads) if not len(_links(tracks, *pair))):
        ids = [scenario.roadnet.roads[x].id for x in (road, following)]
        raise TsclightError(f"The corridor needs a turn from {ids[0]!r} into {ids[1]!r}, and there is none.")
    return _extended(tracks, roads, tracks.road_length, 1)


def _distances(tracks: Tracks, roads: list[int]) -> tuple[Floats, list[float]]:
    """Where each track starts along the corridor, or NaN if it is no part of it; and each road's end."""
    offset, stop_lines, metres = np.full(tracks.lanes + tracks.links, np.nan), [], 0.0
    for road, following in zip(roads, [*roads[1:], -1], strict=True):
        links = _links(tracks, road, following)
        lanes = tracks.link_start_lane[links] if len(links) else np.flatnonzero(tracks.lane_road == road)
        offset[lanes] = metres
        stop_lines.append(metres := metres + float(tracks.lane_length[lanes].max()))
        offset[tracks.lanes + links] = metres
        metres += float(tracks.link_length[links].max(initial=0))
    return offset, stop_lines


def _paths(recording: Recording, offset: Floats, times: range) -> list[Floats]:
    """For each stay of a vehicle on the corridor, its points: the second and the metres."""
    rows = []
    for time in range(times.start, times.stop + 1):
        vehicle, track, position = recording.at(time)
        rows.append(np.stack([vehicle, np.full(len(vehicle), time), offset[track] + position], 1))
    points = np.concatenate(rows)
    points = points[~np.isnan(points[:, 2])]
    points = points[np.lexsort((points[:, 1], points[:, 0]))]
    breaks = np.flatnonzero((np.diff(points[:, 0]) != 0) | (np.diff(points[:, 1]) != 1)) + 1
    return np.split(points[:, 1:], breaks)
