"""Who pays: the delay at each signal on the city's map, and the difference between two methods."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from tsclight.arrays import Floats
from tsclight.bench.finished_run import Run
from tsclight.bench.read_run import read_settings
from tsclight.csvs import read_table
from tsclight.errors import TsclightError
from tsclight.reports.difference_tables import leads, pairings
from tsclight.reports.entries import Entry
from tsclight.reports.plots.canvas import wrapped
from tsclight.reports.tables import Table
from tsclight.runs.output.folder import RunFolder
from tsclight.scenarios import load_scenario, read_scenario

CAPTION = (
    "The seconds that a vehicle loses on the lanes into each signal, as a mean over seeds and draws. A "
    "circle's area grows with the vehicles that pass."
)
OF_DIFFERENCE = (
    " The third map is their difference, with no confidence interval. Blue means that the first method has "
    "less delay there, and red that it has more."
)
_INCHES = 3.9
_MOST_NUMBERED = 20


class Delays(NamedTuple):
    """One entry a signal."""

    signals: list[str]
    points: Floats
    vehicles: Floats
    mean_delay: Floats


def delays_of(entry: Entry) -> Delays | None:
    """From the ``signals.csv`` of the entry's runs. None if they have none for its scenario."""
    seen: dict[str, list[list[float]]] = defaultdict(list)
    for run in entry.runs:
        if run.folder and (path := RunFolder(run.folder).signals).is_file():
            for line, row in read_table(path)[1].items():
                if row.get("scenario") == run.played:
                    seen[row.get("signal", "")].append(_numbers(row, f"{path}, line {line}"))
    if not seen:
        return None
    means = np.array([np.mean(rows, 0) for rows in seen.values()])
    return Delays(list(seen), means[:, :2], means[:, 2], means[:, 3])


def mapped(table: Table, column: str) -> list[tuple[Entry, Delays]]:
    """The column's best method and the best baseline, if the benchmark has any; else its best two."""
    found = {entry.row: (entry, own) for entry in table.in_column(column) if (own := delays_of(entry))}
    having, metric = (
        Table(table.outline, [x for x, _ in found.values()]).best_first(),
        table.outline.metrics[0],
    )
    baselines = [row for row in having.rows if row in table.outline.against]
    for pair in pairings(having, metric, baselines) + leads(having, metric):
        ours, theirs = found[pair.ours.row], found[pair.theirs.row]
        if ours[1].signals == theirs[1].signals:
            return [ours, theirs]
    return [found[row] for row in having.rows[:1]]


def delay_map(shown: Sequence[tuple[Entry, Delays]]) -> Figure:
    """A panel for each of one or two entries, on one scale, and then one for their difference."""
    (first, delays), count = shown[0], 2 * len(shown) - 1
    lanes = _lanes(first.runs[0], delays.signals)
    points = np.concatenate([delays.points, *lanes])
    span = np.ptp(points, axis=0) + 1
    width = _INCHES * (1.4 if count == 1 else 1)
    figure = Figure((width * count, width * np.clip(span[1] / span[0], 0.4, 1.4) + 1.2), layout="constrained")
    panels = [figure.add_subplot(1, count, index + 1) for index in range(count)]
    figure.suptitle(wrapped(f"Delay on {first.column}", 40 * count))
    for axes in panels:
        axes.add_collection(LineCollection(lanes, colors="#b4bcc6", linewidths=0.7, zorder=1))
        axes.update_datalim(points)
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.08)
        axes.set_axis_off()

    busiest = max(max(own.vehicles.max() for _, own in shown), 1)
    largest = float(np.clip(9000 / len(delays.signals), 30, 620))
    scale = Normalize(0, max(max(own.mean_delay.max() for _, own in shown), 1))
    bar = partial(figure.colorbar, location="bottom", aspect=30, pad=0.01)
    for axes, (entry, own) in zip(panels, shown, strict=False):
        areas = largest * (0.45 + 0.55 * own.vehicles / busiest)
        drawn = _circles(axes, own.points, own.mean_delay, areas, "YlOrRd", scale)
        axes.set_title(wrapped(entry.row, 45))
    bar(drawn, ax=panels[:2], label="delay (s per vehicle)", shrink=0.8 / len(shown))
    if count > 1:
        (second, other), axes = shown[1], panels[2]
        gap = delays.mean_delay - other.mean_delay
        reach = max(abs(gap).max(), 0.1)
        drawn = _circles(axes, delays.points, gap, areas, "RdBu_r", Normalize(-reach, reach))
        axes.set_title(wrapped(f"{first.row} minus {second.row}", 45))
        bar(drawn, ax=axes, label="difference (s per vehicle)", shrink=0.8)
    return figure


def _circles(
    axes: Axes, at: Floats, values: Floats, areas: Floats, colours: str, scale: Normalize
) -> PathCollection:
    drawn = axes.scatter(
        at[:, 0], at[:, 1], areas, values, cmap=colours, norm=scale, ec="#30363d", lw=0.6, zorder=2
    )
    if len(values) <= _MOST_NUMBERED:
        is_dark = drawn.to_rgba(values)[:, :3] @ (0.3, 0.6, 0.1) < 0.5
        digits = int(abs(values).max() < 10)
        for (x, y), value, dark in zip(at, values, is_dark, strict=True):
            number = f"{value:z.{digits}f}".replace("-", "−")
            axes.text(
                x, y, number, color="white" if dark else "black", size=7, ha="center", va="center_baseline"
            )
    return drawn


def _numbers(row: dict[str, str], where: str) -> list[float]:
    with suppress(KeyError, ValueError):
        numbers = [float(row[name]) for name in ("x", "y", "vehicles", "mean_delay")]
        if np.isfinite(numbers).all():
            return numbers
    raise TsclightError(f"{where}: x, y, vehicles and mean_delay must be numbers.")


def _lanes(run: Run, signals: list[str]) -> list[Floats]:
    """The lanes of the run's scenario; none if its files are gone, or no longer have these signals."""
    settings = read_settings(RunFolder(run.folder or ""))
    is_further = run.played in (settings.get("data.held_out") or ())
    roadnet, flow = (None if is_further else settings.get(f"data.{key}") for key in ("roadnet", "flow"))
    with suppress(TsclightError):
        scenario = read_scenario(roadnet, flow) if roadnet else load_scenario(run.played)
        if set(signals) <= {junction.id for junction in scenario.roadnet.intersections}:
            return list(scenario.tracks.lane_shapes)
    return []
