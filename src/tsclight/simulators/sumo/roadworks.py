"""Closed and slowed lanes in SUMO's terms."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from tsclight.scenarios.formats.sumo.files import SumoFiles
from tsclight.scenarios.formats.sumo.writing_xml import element, write_xml
from tsclight.scenarios.tracks import Tracks
from tsclight.simulators.effects import LaneConditions

KEEP_ROUTES = 8
"""The routing mode in which a vehicle waits before a closed lane. In any other, SUMO refuses its route."""

SpeedCaps = dict[int, list[tuple[str, float]]]
"""By the second: the lanes whose cap changes then, each with its new cap in m/s."""


def write_closures(schedule: Mapping[int, LaneConditions], files: SumoFiles, path: Path) -> bool:
    """Write a rerouter for each lane that closes, which reroutes nobody. Returns whether there is any."""
    seconds, rerouters = files.begin + np.array(list(schedule)), []
    closed = np.array([now.closed[: len(files.lanes)] for now in schedule.values()], dtype=np.int64)
    for lane in np.flatnonzero(closed.any(0)).tolist():
        name, changes = files.lanes[lane][0], np.diff(closed[:, lane], prepend=0)
        edge = name.rpartition("_")[0]
        rerouters.append(element("rerouter", id=f"tsclight_closure_{lane}", edges=edge, probability=0))
        for begin, end in zip(seconds[changes > 0].tolist(), seconds[changes < 0].tolist(), strict=True):
            rerouters[-1].append(interval := element("interval", begin=begin, end=end))
            interval.append(element("closingLaneReroute", id=name, disallow="all"))
    if rerouters:
        write_xml(path, "additional", rerouters)
    return bool(rerouters)


def speed_caps(schedule: Mapping[int, LaneConditions], files: SumoFiles, tracks: Tracks) -> SpeedCaps:
    """A lane inside a junction has the cap of the lane that leads to it."""
    names = [*(name for name, _ in files.lanes), *files.inner_lanes]
    links = [link for link, *_ in files.inner_lanes.values()]
    lanes = np.concatenate([np.arange(len(files.lanes)), tracks.link_start_lane[links]])
    changes, before = {}, np.full(len(names), np.inf)
    for second, conditions in schedule.items():
        caps = conditions.speed_cap[lanes]
        changes[second] = [(names[i], float(caps[i])) for i in np.flatnonzero(caps != before).tolist()]
        before = caps
    return changes
