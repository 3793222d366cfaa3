"""A table's own figures, as lines along its axis or as bars."""

from collections import defaultdict
from contextlib import suppress
from itertools import product

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from tsclight.bench.finished_run import FIGURES, kind_of, with_unit
from tsclight.reports.plots.canvas import add_legend, colour, panels, wrapped
from tsclight.reports.tables import Entry, Table


def sweep(table: Table) -> Figure:
    """A panel for each metric, and a line across the columns for each row.

    Columns that are named ``axis: value`` get a panel for each axis.
    """
    by_axis: dict[str, dict[str, str]] = defaultdict(dict)
    for column in table.columns:
        axis, _, value = column.rpartition(": ")
        by_axis[axis or table.outline.axis or ""][column] = value
    figure, all_axes = panels(len(table.outline.metrics) * len(by_axis))
    handles: dict[str, Artist] = {}
    for axes, (metric, axis) in zip(all_axes, product(table.outline.metrics, by_axis), strict=True):
        values = by_axis[axis]
        places = {column: float(index) for index, column in enumerate(values)}
        with suppress(ValueError):
            places = {column: float(value) for column, value in values.items()}
            if 0 < 30 * min(places.values()) <= max(places.values()):
                axes.set_xscale("log")
                axes.minorticks_off()
        for row in table.rows:
            if entries := [entry for entry in _having(table, row, metric) if entry.column in places]:
                x = [places[entry.column] for entry in entries]
                means, margins = _figures(entries, metric)
                style = "-" if entries[0].runs[0].rounds else "--"
                shade = colour(table.rows, row)
                handles[row] = axes.errorbar(x, means, margins, color=shade, ls=style, marker="o", ms=4)[0]
        axes.set(xlabel=axis, ylabel=with_unit(metric, table.runs))
        axes.set_xticks(list(places.values()), [wrapped(value, 12) for value in values.values()])
    add_legend(figure, handles)
    return figure


def bars(table: Table) -> Figure:
    """A panel for each metric, and a group of bars for each column."""
    rows = [row for row in table.rows if any(entry.row == row for entry in table.filled)]
    columns = [column for column in table.columns if any(entry.column == column for entry in table.filled)]
    inches = min(max(0.25 * len(columns) * (len(rows) + 1), 4.0), 7.0)
    figure, all_axes = panels(len(table.outline.metrics), (inches, 3.0))
    width, handles = 0.8 / len(rows), dict[str, Artist]()
    for axes, metric in zip(all_axes, table.outline.metrics, strict=True):
        digits = 0 if metric in FIGURES else kind_of(metric, table.runs).digits
        for index, row in enumerate(rows):
            if entries := _having(table, row, metric):
                x = np.array([columns.index(entry.column) for entry in entries]) - 0.4 + (index + 0.5) * width
                means, margins = _figures(entries, metric)
                drawn = axes.bar(x, means, 0.92 * width, yerr=margins, color=colour(table.rows, row))
                axes.bar_label(drawn, fmt=f"%.{digits}f", fontsize=7, padding=1)
                handles[row] = drawn[0]
        slant = {"rotation": 30, "ha": "right"} if len(columns) > 5 else {}
        axes.set_xticks(range(len(columns)), [wrapped(column, 18) for column in columns], **slant)  # type: ignore[arg-type]
        axes.set_ylabel(with_unit(metric, table.runs))
        axes.grid(False, axis="x")
    add_legend(figure, handles)
    return figure


def _having(table: Table, row: str, metric: str) -> list[Entry]:
    in_order = (table.at(row, column) for column in table.columns)
    return [entry for entry in in_order if entry and entry.values(metric)]


def _figures(entries: list[Entry], metric: str) -> tuple[list[float], list[float]]:
    return [entry.mean(metric) or 0.0 for entry in entries], [
        entry.half_width(metric) or 0.0 for entry in entries
    ]
