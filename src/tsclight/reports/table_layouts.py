"""Lay a table out for reading: as a matrix of one metric, or with a line for each figure."""

from collections.abc import Iterable, Sequence
from statistics import fmean

from tsclight.bench.finished_run import kind_of, with_unit
from tsclight.bench.published import REBUILT
from tsclight.reports.formats import Grid, Text
from tsclight.reports.losses import loss
from tsclight.reports.notes import SCENARIO_NOTES, not_run, notes, sight_cell, sight_heading
from tsclight.reports.notes import partly_measured as partly_measured
from tsclight.reports.tables import Comparison, Entry, Table

NOT_RUN = "not run"
BUDGET = ["seeds", "rounds", "episodes"]
_MOST_COLUMNS = 8
_PRINTED_AS = {"ny196": "NY196", "jinan1-fluctuating": "JN12(f)"}


def figure(entry: Entry | None, metric: str) -> str:
    """The mean, and half the width of its 95% interval if it has one."""
    if entry is None or (found := entry.estimate(metric)) is None:
        return NOT_RUN if entry and not entry.runs else ""
    digits = kind_of(metric, entry.runs).digits
    return f"{found.mean:.{digits}f}" + (
        "" if found.half_width is None else f" ± {found.half_width:.{digits}f}"
    )


def percent(share: float, digits: int = 1) -> str:
    text = f"{share:+.{digits}%}".replace("-", "−")
    return text if round(share * 100, digits) else text[1:]


def budget(entries: Iterable[Entry]) -> list[Text]:
    """The cells under ``BUDGET``. Where a row's entries differ, each has its own, from left to right."""
    entries = list(entries)
    filled = [entry.runs for entry in entries if entry.runs]
    columns = (
        [str(entry.seeds) for entry in entries if entry.runs],
        [_span(run.rounds for run in runs) for runs in filled],
        [_span(run.episodes for run in runs) for runs in filled],
    )
    return [Text(" / ".join(cells if len(set(cells)) > 1 else cells[:1])) for cells in columns]


def _span(counts: Iterable[int]) -> str:
    return " to ".join(map(str, dict.fromkeys([min(values := list(counts)), max(values)])))


def grids_of(table: Table, overview: bool = True, gaps: bool = True, sort: bool = False) -> list[Grid]:
    """The table's grids, one protocol at a time.

    Args:
        table: the table.
        overview: give a table with published figures as a matrix too, which repeats our figures.
        gaps: name the cells that were not run.
        sort: put the best method first, where the methods can be ranked.
    """
    parts, grids = table.by_protocol(), list[Grid]()
    for part in parts:
        compared = any(part.compare(e, metric) for e in part.entries for metric in part.outline.metrics)
        shown = part.trimmed() if part.filled else part
        if sort and kind_of(part.outline.metrics[0], part.runs).better and not part.outline.baseline:
            shown = shown.best_first() if all(map(shown.is_ranked, shown.columns)) else shown
        wide = len(shown.columns) > 1
        if part.outline.losses and part.filled:
            own = [losses(shown, metric) for metric in part.outline.metrics]
        elif part.outline.leaderboard and part.filled and all(map(shown.is_ranked, shown.columns)):
            own = [standings(shown)] * wide + [ranking(shown.only(column)) for column in shown.columns]
        else:
            own = [
                matrix(shown, metric)
                for metric in part.outline.metrics
                if wide and (overview or not compared)
            ]
            own += [listing(shown)] if compared or not wide else []
        own[-1].notes = (
            _not_run(part) if gaps and (compared or len(shown.entries) < len(part.entries)) else []
        )
        said = {note for grid in grids for note in grid.notes if note in SCENARIO_NOTES.values()}
        own[-1].notes += [note for note in notes(part) if note not in said]
        grids += own
    if len(parts) > 1:
        grids[-1].notes.append("These tables have different protocols, so they are not ranked together.")
    return grids


def matrix(table: Table, metric: str, may_turn: bool = True) -> Grid:
    """A line for each row. With too many columns to read across, it is turned."""
    rows, baseline = [], table.outline.baseline
    for row in table.rows:
        entries = [table.at(row, column) for column in table.columns]
        first = table.at(row, baseline) if baseline else None
        cells = []
        for entry in entries:
            text, base = figure(entry, metric), first and first.mean(metric)
            if base and entry and entry is not first and entry.values(metric):
                text += f" ({percent((entry.mean(metric) or 0) / base - 1, digits=2)})"
            cells.append(Text(text, entry is not None and table.is_best(entry, metric)))
        rows.append([Text(row), *cells, *budget(filter(None, entries)), *sight_cell(table, row)])
    axis = f", by {table.outline.axis}" if table.outline.axis else ""
    caption = f"{with_unit(metric, table.runs)}{_scenario(table)}{axis}.{conditions(table.filled)}"
    header = ["method", *table.columns, *BUDGET, *sight_heading(table)]
    if may_turn and len(table.columns) > max(len(rows), _MOST_COLUMNS):
        turned = [[Text(name), *(row[index] for row in rows)] for index, name in enumerate(header)]
        return Grid(caption, [table.outline.axis or "scenario", *table.rows], turned[1:])
    return Grid(caption, header, rows)


def listing(table: Table) -> Grid:
    """A line for each entry that was run, with its published figures. The others are named in a note."""
    outline, several = table.outline, len(table.columns) > 1
    parts = (table.only(column) for column in table.columns)
    entries = [entry for part in parts for entry in (part.best_first() if table.is_sorted else part).filled]
    compared = {metric: [table.compare(entry, metric) for entry in entries] for metric in outline.metrics}
    header = [outline.axis or "scenario"] * several + ["method", *BUDGET]
    rows = [[Text(entry.column)] * several + [Text(entry.row), *budget([entry])] for entry in entries]
    for metric, comparisons in compared.items():
        differences = any(c and c.difference is not None for c in comparisons)
        header += [metric] + ["published"] * any(comparisons) + ["difference"] * differences
        for row, entry, comparison in zip(rows, entries, comparisons, strict=True):
            row.append(Text(figure(entry, metric), table.is_best(entry, metric)))
            row += [Text(_published(entry, comparison))] * any(comparisons)
            difference = comparison.difference if comparison else None
            row += [Text("" if difference is None else percent(difference))] * differences
    verdicts = compared[outline.metrics[0]]
    if any(comparison and comparison.verdict for comparison in verdicts):
        header.append("verdict" if table.judged else "note")
        for row, comparison in zip(rows, verdicts, strict=True):
            row.append(Text(comparison.verdict, comparison.missed) if comparison else Text(""))
    header += sight_heading(table)
    for row, entry in zip(rows, entries, strict=True):
        row += sight_cell(table, entry.row)
    names = ", ".join(with_unit(metric, table.runs) for metric in outline.metrics)
    where = _scenario(table) + ("" if several else f"{',' if _scenario(table) else ' on'} {table.columns[0]}")
    caption = f"{names}{where}.{conditions(table.filled)}"
    return Grid(caption, header, rows, 1 + several, _not_run(table))


def standings(table: Table) -> Grid:
    """The first metric in every column, with the best row first."""
    table, metric = table.best_first(), table.outline.metrics[0]
    grid = matrix(table, metric, may_turn=False)
    place = 1 + len(table.columns)
    grid.header.insert(place, "mean gap to the best")
    for row, cells in zip(table.rows, grid.rows, strict=True):
        cells.insert(place, Text("" if (share := table.behind(row)) is None else f"{share:.1%}"))
    return grid


def ranking(table: Table) -> Grid:
    """Every metric of a table with one column, with the best row first, and what the training took."""
    table = table.trimmed().best_first()
    grid = listing(table)
    grid.header.append("minutes of training")
    for entry, cells in zip(table.filled, grid.rows, strict=True):
        seconds = [run.seconds for run in entry.runs if run.trained]
        cells.append(Text(f"{fmean(seconds) / 60:.1f}" if seconds else ""))
    return grid


def losses(table: Table, metric: str) -> Grid:
    """The baseline's figure, and then each other column's loss with its interval and as a share."""
    baseline, digits = table.outline.baseline or "", kind_of(metric, table.runs).digits
    others, rows = [column for column in table.columns if column != baseline], []
    for row in table.rows:
        first = table.at(row, baseline)
        cells = [row, figure(first, metric)]
        for column in others:
            if found := loss(table.at(row, column), first, metric):
                text = f"{found.mean:+.{digits}f}".replace("-", "−")
                text += "" if found.half_width is None else f" ± {found.half_width:.{digits}f}"
                base = first and first.mean(metric)
                cells.append(text + (f" ({percent(found.mean / base)})" if base else ""))
            else:
                cells.append(NOT_RUN)
        rows.append([*map(Text, cells), *budget(filter(None, [first])), *sight_cell(table, row)])
    caption = (
        f"{with_unit(metric, table.runs)}{_scenario(table)} with {baseline}. The other columns show how much "
        f"worse it gets, for the same policy on the same draws.{conditions(table.filled)}"
    )
    return Grid(caption, ["method", baseline, *others, *BUDGET, *sight_heading(table)], rows)


def _not_run(table: Table) -> list[str]:
    if not table.filled:
        return ["Not run."]
    return [f"Not run: {cells}."] if (cells := not_run(table)) else []


def _published(entry: Entry, comparison: Comparison | None) -> str:
    if comparison is None:
        return ""
    original = _PRINTED_AS.get(REBUILT.get(entry.subject.scenario, ""))
    number = f"{comparison.published:.2f}".removesuffix(".00")
    return f"{number} on {original}" if original else number


def _scenario(table: Table) -> str:
    """The table's only scenario, if it has but one and no column names it."""
    scenarios = {entry.subject.scenario for entry in table.entries}
    return f" on {scenarios.pop()}" if len(scenarios) == 1 and scenarios.isdisjoint(table.columns) else ""


def conditions(entries: Sequence[Entry]) -> str:
    """The sentences of a caption that say what all these entries were run under."""
    said = {
        "Timing": {entry.timing for entry in entries},
        "Simulator": {entry.engine * any(run.simulator_version for run in entry.runs) for entry in entries},
        "Traffic": {entry.traffic * bool(entry.draws) for entry in entries},
    }
    return "".join(
        f" {name}: {text}." for name, texts in said.items() if len(texts) == 1 for text in texts if text
    )
