"""The replay as one web page that needs no server and no network."""

import base64
import zlib
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from numpy.typing import ArrayLike

from tsclight.files import write_atomically
from tsclight.replay import colours
from tsclight.replay.recording import MARK, Recording
from tsclight.replay.street_map import StreetMap, is_from_openstreetmap

SCRIPTS = (
    "unpack.js",
    "streets.js",
    "episode.js",
    "camera.js",
    "map.js",
    "chart.js",
    "details.js",
    "address.js",
    "player.js",
)


def write_page(recordings: Sequence[Recording], path: str | Path) -> None:
    """Write a page that plays one recording, or two side by side on one clock."""
    colours.check_runs(len(recordings))
    maps: list[dict[str, Any]] = []
    runs = []
    for recording, colour in zip(recordings, colours.RUNS, strict=False):
        streets = _pack_streets(StreetMap(recording.scenario.tracks))
        if streets not in maps:
            maps.append(streets)
        runs.append(_pack_episode(recording) | {"map": maps.index(streets), "colour": colour})
    palette = {name.lower(): value for name, value in vars(colours).items() if name.isupper()}
    html = jinja2.Template(_source("page.html"), autoescape=True).render(
        recordings=recordings,
        palette=palette,
        credit=any(is_from_openstreetmap(recording.scenario) for recording in recordings),
        style=_source("page.css"),
        script="\n".join(map(_source, SCRIPTS)),
        data={"maps": maps, "runs": runs, "palette": palette},
    )
    write_atomically(Path(path), html.encode(errors="replace"))


def _source(name: str) -> str:
    return (files(__package__) / "web" / name).read_text(encoding="utf-8")


def _pack(values: ArrayLike, dtype: str) -> dict[str, str]:
    """An array as ``unpack.js`` reads it: little-endian, deflated, in base 64."""
    raw = np.ascontiguousarray(values, dtype=np.dtype(dtype).newbyteorder("<")).tobytes()
    return {"dtype": dtype, "deflated": base64.b64encode(zlib.compress(raw)).decode()}


def _pack_streets(streets: StreetMap) -> dict[str, Any]:
    tracks = streets.tracks
    middle = (streets.low + streets.high) / 2

    def on_screen(points: ArrayLike) -> dict[str, str]:
        """Measured from the map's middle, which keeps float32 precise, with y running down."""
        return _pack((np.asarray(points) - middle) * (1, -1), "float32")

    return {
        "size": (streets.high - streets.low).tolist(),
        "topSpeed": streets.top_speed,
        "points": on_screen(tracks.track_lines.points),
        "firstPoint": _pack(tracks.track_lines.first, "int32"),
        "laneWidth": _pack(tracks.lane_width, "float32"),
        "stopLines": on_screen(streets.stop_lines),
        "signalled": _pack(streets.signalled, "uint8"),
        "light": _pack(streets.light, "int32"),
        "green": _pack(streets.green, "uint8"),
        "junctions": streets.junctions,
        "junctionIds": streets.junction_ids,
        "hasArrow": _pack(streets.has_arrow, "uint8"),
        "phaseNumbers": streets.phase_numbers,
        "centres": on_screen(streets.centres),
        "corners": on_screen(streets.outlines.points),
        "firstCorner": _pack(streets.outlines.first, "int32"),
    }


def _pack_episode(recording: Recording) -> dict[str, Any]:
    real = [not node.virtual for node in recording.scenario.roadnet.intersections]
    queues = recording.junction_queues
    return {
        "events": [notice._asdict() for notice in recording.events],
        "marked": {
            name: vehicles
            for name in colours.CLASSES
            if (vehicles := np.flatnonzero(recording.vehicle_class == name).tolist())
        },
        "queues": _pack(queues.T[real], "uint16"),
        "meanQueues": queues.mean(0)[real].round(2).tolist(),
        "seconds": recording.seconds,
        "mark": MARK,
        "entry": _pack(recording.entry, "int32"),
        "length": _pack(recording.length, "float32"),
        "legs": _pack(recording.legs, "int32"),
        "legTrack": _pack(recording.leg_track, "int32"),
        "legMark": _pack(recording.leg_mark, "int32"),
        "legSeconds": _pack(recording.leg_seconds, "uint8"),
        "moves": _pack(recording.moves, "uint8"),
        "lights": _pack(recording.lights.T, "uint16"),
        "running": _pack(recording.running, "int32"),
        "queued": _pack(recording.queued, "int32"),
        "waiting": _pack(recording.waiting, "int32"),
    }
