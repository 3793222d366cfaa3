"""A table's own figures, as lines along its axis or as bars."""

from contextlib import suppress

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from tsclight.bench.run import with_unit
from tsclight.reports.plots.canvas import add_legend, colour, panels, wrapped
from tsclight.reports.tables import Entry, Table


def sweep(table: Table) -> Figure:
    """A panel for each metric, and a line across the columns for each row."""
    figure, all_axes = panels(len(table.outline.metrics))
    places = [float(index) for index in range(len(table.columns))]
    logarithmic = False
    with suppress(ValueError):
        places = [float(column) for column in table.columns]
        logarithmic = 0 < 50 * min(places) <= max(places)
    handles: dict[str, Artist] = {}
    for axes, metric in zip(all_axes, table.outline.metrics, strict=True):
        for row in table.rows:
            if entries := _having(table, row, metric):
                x = [places[table.columns.index(entry.column)] for entry in entries]
                means, deviations = _figures(entries, metric)
                style = "-" if entries[0].runs[0].rounds else "--"
                shade = colour(table.rows, row)
                handles[row] = axes.errorbar(x, means, deviations, color=shade, ls=style, marker="o", ms=4)[0]
        axes.set(xlabel=table.outline.axis or "", ylabel=with_unit(metric))
        if logarithmic:
            axes.set_xscale("log")
            axes.minorticks_off()
        axes.set_xticks(places, [wrapped(column, 12) for column in table.columns])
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
        for index, row in enumerate(rows):
            if entries := _having(table, row, metric):
                x = np.array([columns.index(entry.column) for entry in entries]) - 0.4 + (index + 0.5) * width
                means, deviations = _figures(entries, metric)
                drawn = axes.bar(x, means, 0.92 * width, yerr=deviations, color=colour(table.rows, row))
                axes.bar_label(drawn, fmt="%.0f", fontsize=7, padding=1)
                handles[row] = drawn[0]
        slant = {"rotation": 30, "ha": "right"} if len(columns) > 5 else {}
        axes.set_xticks(range(len(columns)), [wrapped(column, 18) for column in columns], **slant)  # type: ignore[arg-type]
        axes.set_ylabel(with_unit(metric))
        axes.grid(False, axis="x")
    add_legend(figure, handles)
    return figure


def _having(table: Table, row: str, metric: str) -> list[Entry]:
    in_order = (table.at(row, column) for column in table.columns)
    return [entry for entry in in_order if entry and entry.values(metric)]


def _figures(entries: list[Entry], metric: str) -> tuple[list[float], list[float]]:
    return [entry.mean(metric) or 0.0 for entry in entries], [
        entry.deviation(metric) or 0.0 for entry in entries
    ]
