"""Curves over the course of training, from each run's ``metrics.csv``."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tsclight.arrays import Floats
from tsclight.bench.collect import read_history
from tsclight.bench.finished_run import kind_of, with_unit
from tsclight.env.evaluation.keys import OF_TRAINING
from tsclight.reports.plots.canvas import add_legend, colour, panels, wrapped
from tsclight.reports.tables import Entry, Table

_HEADROOM = 1.5
"""The y axis ends at this multiple of the worst final figure, so that the first rounds do not flatten all."""


class Curve(NamedTuple):
    episodes: Floats
    mean: Floats
    deviation: Floats


def curve_of(entry: Entry, column: str) -> Curve | None:
    """A column of ``metrics.csv`` over an entry's seeds, at the episodes at which all have it."""
    values: dict[float, list[float]] = defaultdict(list)
    trained = [run for run in entry.runs if run.folder and run.rounds]
    for run in trained:
        keys = [f"{group}/{run.played}/{column}" for group in ("held_out", "scenario")] + [
            column
        ] * run.trained
        for row in read_history(run.folder or Path()).rows:
            if (key := next((key for key in keys if key in row), None)) and row.get("episodes"):
                values[row["episodes"]].append(row[key])
    shared = sorted(episodes for episodes, seen in values.items() if len(seen) == len(trained))
    if not shared:
        return None
    seeds = np.array([values[episodes] for episodes in shared], dtype=float)
    return Curve(np.array(shared), seeds.mean(1), seeds.std(1, ddof=min(len(trained) - 1, 1)))


def curves(table: Table) -> Figure | None:
    metric = next((name for name in table.outline.metrics if name not in OF_TRAINING), "travel_time")
    figure, columns, handles = _curves(table, metric, with_unit(metric, table.runs))
    for column, axes in columns.items():
        entries = [entry for entry in table.filled if entry.column == column]
        finals = {entry.row: final for entry in entries if (final := entry.mean(metric)) is not None}
        for entry in entries:
            if not entry.runs[0].rounds and entry.row in finals:
                line = axes.axhline(finals[entry.row], color=colour(table.rows, entry.row), ls="--", lw=1)
                handles[entry.row] = line
        axes.autoscale()
        shows_start = "jumpstart" in table.outline.metrics or kind_of(metric, table.runs).better != "lower"
        if not shows_start and finals and 0 < (top := _HEADROOM * max(finals.values())) < axes.get_ylim()[1]:
            lowest = min(np.min(line.get_ydata()) for line in axes.lines)
            axes.set_ylim(lowest - 0.05 * (top - lowest), top)
    if figure:
        add_legend(figure, {row: handles[row] for row in table.rows if row in handles})
    return figure


def value_error(table: Table) -> Figure | None:
    figure, columns, handles = _curves(table, "train/value_error", "value error")
    for axes in columns.values():
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:.3g}")
        axes.yaxis.set_minor_formatter(_minor_labels(axes))
    if figure:
        add_legend(figure, handles)
    return figure


def _minor_labels(axes: Axes) -> str:
    """A log axis that spans under a decade has no major tick to read it by."""
    low, high = axes.get_ylim()
    return "{x:.3g}" if high < 10 * low else ""


def _curves(table: Table, name: str, label: str) -> tuple[Figure | None, dict[str, Axes], dict[str, Artist]]:
    """A panel for each column in which something trained."""
    found = [(entry, curve) for entry in table.filled if (curve := curve_of(entry, name))]
    columns = [column for column in table.columns if any(entry.column == column for entry, _ in found)]
    if not columns:
        return None, {}, {}
    figure, all_axes = panels(len(columns))
    by_column, handles = dict(zip(columns, all_axes, strict=True)), dict[str, Artist]()
    for entry, (episodes, mean, deviation) in found:
        axes, shade = by_column[entry.column], colour(table.rows, entry.row)
        (handles[entry.row],) = axes.plot(episodes, mean, color=shade, lw=1.3, marker="." * (len(mean) < 3))
        axes.fill_between(episodes, mean - deviation, mean + deviation, color=shade, alpha=0.2, lw=0)
        axes.set(title=wrapped(entry.column, 40), xlabel="episodes trained", ylabel=label)
    return figure, by_column, handles
