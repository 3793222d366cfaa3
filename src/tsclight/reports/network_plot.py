"""A drawing of a road network: its lanes, the ways through its junctions, and its signals."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tsclight.errors import TsclightError
from tsclight.files import write_atomically
from tsclight.scenarios import Scenario

FORMATS = ("png", "svg", "pdf")
MOST_LABELS = 30
INCHES = 10.0


def plot_network(scenario: Scenario, signal_ids: Sequence[str]) -> Figure:
    """The map to scale. Signals are labelled with their ids if there are few."""
    tracks, junctions = scenario.tracks, scenario.roadnet.intersections
    span = np.ptp(tracks.lane_lines.points, axis=0) + 1
    size = INCHES * np.maximum(span / span.max(), (0.6, 0.3))
    figure = Figure(figsize=(size[0], size[1] + 1), layout="constrained")
    axes = figure.subplots()
    # As wide as a lane is on the map, less a gap between lanes, but never too thin to see.
    width = float(np.clip(2.5 * 72 * INCHES / span.max(), 0.4, 4))
    axes.add_collection(LineCollection(tracks.lane_shapes, colors="0.3", linewidths=width, label="lane"))
    axes.add_collection(
        LineCollection(tracks.link_shapes, colors="tab:blue", linewidths=width / 4, label="lane link")
    )

    signals = set(signal_ids)
    lit = [j for j in junctions if j.id in signals]
    unlit = [j for j in junctions if not j.virtual and j.id not in signals]
    kinds = (
        ("signal", lit, "o", "tab:red"),
        ("junction without a signal", unlit, "s", "tab:orange"),
        ("edge of the map", [j for j in junctions if j.virtual], ".", "tab:green"),
    )
    for label, group, marker, colour in kinds:
        if group:
            x, y = [j.point.x for j in group], [j.point.y for j in group]
            axes.plot(x, y, marker, color=colour, markersize=float(np.clip(8 * width, 2, 6)), label=label)
    for junction in lit if len(lit) <= MOST_LABELS else ():
        axes.annotate(
            _label(junction.id),
            (junction.point.x, junction.point.y),
            xytext=(8, 8),
            textcoords="offset points",
            fontsize=7,
            parse_math=False,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
        )
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="metres", ylabel="metres")
    axes.set_title(_label(scenario.name), parse_math=False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def draw_network(scenario: Scenario, signal_ids: Sequence[str], path: Path) -> None:
    """Write the map as a picture, in the format that the file's name ends in."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise TsclightError(f"{path}: a drawing's name must end in .png, .svg or .pdf.")
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # An id may be in any script.
        plot_network(scenario, signal_ids).savefig(picture, format=kind, dpi=200)
    write_atomically(path, picture.getvalue())


def _label(text: str) -> str:
    printable = "".join(letter if letter.isprintable() else "?" for letter in text)
    return printable if len(printable) <= 40 else printable[:39] + "…"
