"""Each method's loss under each event, as a bar with its interval."""

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from tsclight.bench.finished_run import with_unit
from tsclight.reports.losses import loss
from tsclight.reports.plots.canvas import add_legend, colour, panels, wrapped
from tsclight.reports.tables import Table


def losses(table: Table) -> Figure | None:
    """A panel for each metric, with a group of bars for each column but the baseline."""
    baseline, rows = table.outline.baseline or "", table.rows
    columns = [column for column in table.columns if column != baseline]
    height = max(0.13 * len(columns) * (len(rows) + 1), 2.5)
    figure, all_axes = panels(len(table.outline.metrics), (4.0, height))
    thickness, handles = 0.8 / len(rows), dict[str, Artist]()
    for axes, metric in zip(all_axes, table.outline.metrics, strict=True):
        for turn, row in enumerate(rows):
            for place, column in enumerate(columns):
                if found := loss(table.at(row, column), table.at(row, baseline), metric):
                    at, shade = place - 0.4 + (turn + 0.5) * thickness, colour(rows, row)
                    whisker = {"xerr": found.half_width, "error_kw": {"lw": 1, "ecolor": "#555555"}}
                    handles[row] = axes.barh(at, found.mean, 0.9 * thickness, color=shade, **whisker)[0]  # type: ignore[arg-type]
        axes.set_yticks(range(len(columns)), [wrapped(column, 18) for column in columns])
        axes.set_xlabel(f"loss in {with_unit(metric, table.runs)}")
        axes.axvline(0, color="black", lw=0.8)
        axes.invert_yaxis()
        axes.grid(False, axis="y")
    if not handles:
        return None
    add_legend(figure, handles)
    return figure
