"""What ``tsclight compare`` prints: each method's figure and spreads, and their differences."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tsclight.bench.finished_run import kind_of, with_unit
from tsclight.csvs import csv_text
from tsclight.reports.difference_tables import difference_grid
from tsclight.reports.differences import Difference, inequalities
from tsclight.reports.entries import Entry, runs_of
from tsclight.reports.formats import Grid, Text, as_markdown, as_text
from tsclight.reports.latex import BOOKTABS, as_latex
from tsclight.reports.pairing import home_of
from tsclight.reports.results_csv import rounded
from tsclight.reports.statistics import Estimate
from tsclight.reports.table_layouts import budget, conditions, figure, partly_measured


class Part(NamedTuple):
    """A comparison in one metric, which all its entries have."""

    metric: str
    entries: list[Entry]
    differences: list[Difference]


def grids_of(parts: Sequence[Part]) -> list[Grid]:
    grids = []
    for part in parts:
        grids += [_figures(part), *([difference_grid(part.differences)] if part.differences else [])]
    return grids


def as_csv(parts: Sequence[Part]) -> str:
    """A line for each method's own figure, and one for each difference, whose rival is in ``against``."""
    header = ["metric", "scenario", "method", "against", "mean", "ci95", "low", "high", "seeds", "draws"]
    header += ["episodes", "sd_seeds", "sd_draws", "simulator", "share", "paired", "verdict", "differs_in"]
    lines: list[Sequence[object]] = []
    for metric, entries, differences in parts:
        for entry in entries:
            sample = entry.sample(metric)
            line = [metric, entry.column, entry.row, "", *_bounds(entry.estimate(metric)), entry.seeds]
            line += [
                entry.draws,
                budget([entry])[2].text,
                sample.spread_over_seeds(),
                sample.spread_over_draws(),
            ]
            lines.append([*line, entry.engine, *[None] * 4])
        for found in differences:
            gap, unequal = found.estimate, ", ".join(inequalities(found.ours, found.theirs))
            line = [
                metric,
                found.ours.column,
                found.ours.row,
                found.theirs.row,
                *_bounds(gap),
                None,
                gap.draws,
            ]
            paired = int(gap.paired and gap.draws > 0)
            lines.append([*line, *[None] * 4, found.share, paired, found.verdict, unequal])
    return csv_text([header, *([rounded(x, str(line[0]), 6) for x in line] for line in lines)])


def _as_latex(parts: Sequence[Part]) -> str:
    tables = (as_latex(grid, "", f"comparison-{number}") for number, grid in enumerate(grids_of(parts), 1))
    return "\n\n".join([BOOKTABS, *tables]) + "\n"


FORMATS: dict[str, Callable[[Sequence[Part]], str]] = {
    "text": lambda parts: "\n\n".join(map(as_text, grids_of(parts))) + "\n",
    "markdown": lambda parts: "\n\n".join(map(as_markdown, grids_of(parts))) + "\n",
    "latex": _as_latex,
    "csv": as_csv,
}


def _bounds(found: Estimate | None) -> list[object]:
    if found is None or found.half_width is None:
        return [found and found.mean, None, None, None]
    return [found.mean, found.half_width, found.mean - found.half_width, found.mean + found.half_width]


def _figures(part: Part) -> Grid:
    metric, entries, differences = part
    columns = list(dict.fromkeys(entry.column for entry in entries))
    several, rows, runs = len(columns) > 1, [], runs_of(entries)
    digits = kind_of(metric, runs).digits or 1
    for entry in entries:
        sample, (seeds, _, episodes) = entry.sample(metric), budget([entry])
        spreads = sample.spread_over_seeds(), sample.spread_over_draws()
        cells = (
            figure(entry, metric),
            *("" if x is None else f"{x:.{digits}f}" for x in spreads),
        )
        names = [Text(entry.column)] * several + [Text(entry.row)]
        rows.append([*names, seeds, Text(str(entry.draws)), episodes, *map(Text, cells)])
    header = ["scenario"] * several + [
        "method",
        "seeds",
        "draws",
        "episodes",
        "mean",
        "SD, seeds",
        "SD, draws",
    ]
    where = "" if several else f" on {columns[0]}"
    caption = (
        f"{with_unit(metric, runs)}{where}: the mean ± half the width of its 95% confidence interval. SD is "
        f"the standard deviation, over training seeds and over draws of the traffic.{conditions(entries)}"
    )
    held_out: dict[tuple[str, str], list[str]] = defaultdict(list)
    for entry in entries:
        home = home_of(entry.subject)
        if entry.is_trained and entry.column not in (home, *home.split("+")):
            held_out[entry.column, home].append(entry.row)
    notes = [
        f"{on} is held out: {' and '.join(of)} trained on {home}." for (on, home), of in held_out.items()
    ]
    notes += partly_measured(entries, [metric])
    if alone := [c for c in columns if all(found.ours.column != c for found in differences)]:
        notes.append(f"On {', '.join(alone)} there are not two methods to compare.")
    if outdated := dict.fromkeys(e.row for e in entries if any(run.outdated for run in e.runs)):
        notes.append(f"Run with an earlier version of the method's config: {'; '.join(outdated)}.")
    return Grid(caption, header, rows, 1 + several, notes)
