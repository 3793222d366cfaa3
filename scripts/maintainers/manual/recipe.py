"""The tables of our own recipe: beside the published figures, and row against row."""

from collections.abc import Sequence
from statistics import fmean

from tsclight.bench.finished_run import describe_timing, with_unit
from tsclight.bench.published import PAPERS
from tsclight.reports.differences import Difference
from tsclight.reports.formats import Grid, Text
from tsclight.reports.table_layouts import budget, figure, percent
from tsclight.reports.tables import Entry, Table

COLUMNS = {
    "denselight": ("best", "denselight"),
    "advanced-xlight": ("best", "advanced_colight"),
    "monitorlight": ("best, no clearance", "monitorlight"),
}
"""By paper, two rows of benchmarks/best.yaml: the one that has its timing, and its own method."""


def _pairs(table: Table) -> list[tuple[str, Entry, Entry]]:
    return [
        (key, ours, theirs)
        for key, (row, rival) in COLUMNS.items()
        for column in table.columns
        if (ours := table.at(row, column)) and (theirs := table.at(rival, column))
    ]


def beside_published(table: Table) -> Grid:
    """Each column of three papers, with the least figure that the paper prints there."""
    rows = []
    for key, ours, _ in _pairs(table):
        paper = PAPERS[key]
        metric = paper.metrics[0]
        lowest = min(
            filter(None, (paper.figure(metric, row, ours.column) for row in paper.tables[metric].rows))
        )
        if (mean := ours.mean(metric)) is None:
            gap = Text("")
        elif ours.timing != describe_timing(paper.protocol):
            gap = Text(f"not comparable: {ours.timing}")
        else:
            gap = Text(percent(mean / lowest - 1), mean < lowest)
        minutes = f"{fmean(run.seconds for run in ours.runs) / 60:.1f}" if ours.runs else ""
        figures = map(Text, (minutes, figure(ours, metric), f"{lowest:.2f}"))
        rows.append([Text(paper.name), Text(ours.column), budget([ours])[0], *figures, gap])
    return Grid("", ["paper", "scenario", "seeds", "minutes", "best", "published", "difference"], rows, 2)


def beside_our_runs(table: Table) -> Grid:
    """The same columns, against our run of the paper's own method."""
    rows = []
    for _, ours, theirs in _pairs(table):
        figures = (Text(figure(entry, m)) for m in ("travel_time", "finished") for entry in (ours, theirs))
        rows.append([Text(theirs.row), Text(ours.column), *budget([theirs])[::2], *figures])
    header = [f"{x} of {whose}" for x in ("travel_time", "finished") for whose in ("best", "the method")]
    return Grid("", ["the paper's method", "scenario", "its seeds", "its episodes", *header], rows, 2)


def duels(table: Table, pairs: Sequence[tuple[str, str]]) -> Grid:
    """A line for each scenario: the figures of the rows named, and the difference within each pair."""
    metric, names = table.outline.metrics[0], list(dict.fromkeys(name for pair in pairs for name in pair))
    rows = [
        [
            Text(column),
            *(Text(figure(table.at(name, column), metric)) for name in names),
            *(_lead(table.at(ours, column), table.at(theirs, column), metric) for ours, theirs in pairs),
        ]
        for column in table.columns
    ]
    header = ["scenario", *names, *(f"{ours} against {theirs}" for ours, theirs in pairs)]
    return Grid(f"{with_unit(metric)}.", header, rows, 1)


def _lead(ours: Entry | None, theirs: Entry | None, metric: str) -> Text:
    """The paired difference as a share of theirs, in bold if ours is clearly ahead."""
    if not (ours and theirs and ours.values(metric) and (base := theirs.mean(metric))):
        return Text("")
    found = Difference(ours, theirs, metric)
    if found.verdict == "not comparable":
        return Text(found.verdict)
    spread = "" if found.estimate.half_width is None else f" ± {found.estimate.half_width / base:.1%}"
    return Text(percent(found.estimate.mean / base) + spread, found.is_ahead)
