"""Put runs in a benchmark's table: their mean over seeds, the published figure, and whether they reach it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import fmean, stdev

from tsclight.bench.published import PAPERS, REBUILT, Paper
from tsclight.bench.run import HIGHER_IS_BETTER, UNRANKED, Run, describe_timing
from tsclight.bench.stored import Cell, Outline, Subject


@dataclass(frozen=True)
class Entry:
    """A cell with its runs, one a seed and all of one budget. It has none if none was made."""

    row: str
    column: str
    subject: Subject
    runs: list[Run]

    def values(self, metric: str) -> list[float]:
        return [run.figures[metric] for run in self.runs if metric in run.figures]

    def mean(self, metric: str) -> float | None:
        return fmean(values) if (values := self.values(metric)) else None

    def deviation(self, metric: str) -> float | None:
        """The sample standard deviation over seeds, if there are several."""
        return stdev(values) if len(values := self.values(metric)) > 1 else None

    @property
    def timing(self) -> str:
        return self.runs[0].timing


@dataclass(frozen=True)
class Comparison:
    """An entry against its paper. Without a ``difference``, the two figures are not comparable."""

    published: float
    difference: float | None = None
    """Ours less the published, as a share of the published."""
    tolerance: float | None = None
    saw_more: bool = False
    """Whether the run saw more than the paper's controllers. It is then not judged."""

    @property
    def missed(self) -> bool:
        return self.difference is not None and self.tolerance is not None and self.difference > self.tolerance

    @property
    def verdict(self) -> str:
        if self.saw_more:
            return "saw more than the paper"
        if self.difference is None:
            return "not comparable"
        if self.tolerance is None:
            return ""
        if self.missed:
            return f"MISS: over {self.tolerance:.0%}"
        return "better" if self.difference < -self.tolerance else f"within {self.tolerance:.0%}"


@dataclass(frozen=True)
class Table:
    outline: Outline
    entries: list[Entry]

    @property
    def paper(self) -> Paper | None:
        return PAPERS.get(self.outline.paper or "")

    @property
    def filled(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.runs]

    @property
    def rows(self) -> list[str]:
        return list(dict.fromkeys(entry.row for entry in self.entries))

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(entry.column for entry in self.entries))

    def at(self, row: str, column: str) -> Entry | None:
        return next((entry for entry in self.entries if (entry.row, entry.column) == (row, column)), None)

    def compare(self, entry: Entry, metric: str) -> Comparison | None:
        """The published figure for an entry, if there is one. Only a paper's main table is judged."""
        paper, (method, scenario, _, evaluation) = self.paper, entry.subject
        if paper is None or evaluation is not None:
            return None
        row = f"{entry.row}, {entry.column}" if self.outline.axis else entry.row
        published = paper.figure(metric, row, REBUILT.get(scenario, scenario))
        if published is None:
            return None
        ours = entry.mean(metric)
        if ours is not None and any(paper.saw_less(method, run.sight_reach) for run in entry.runs):
            return Comparison(published, saw_more=True)
        if ours is None or paper.not_comparable or scenario in REBUILT:
            return Comparison(published)
        if row == method and entry.timing != describe_timing(paper.protocol):
            return Comparison(published)
        judged = self.outline.name == self.outline.paper and metric == paper.metrics[0]
        return Comparison(
            published, ours / published - 1, paper.tolerance(method, scenario) if judged else None
        )

    def is_ranked(self, column: str) -> bool:
        """Whether a column's runs all had the same timing."""
        return len({entry.timing for entry in self.filled if entry.column == column}) <= 1

    def is_best(self, entry: Entry, metric: str) -> bool:
        """Whether it leads a column that has rivals, all of them under its own timing."""
        if metric in UNRANKED or self.outline.baseline or not self.is_ranked(entry.column):
            return False
        means = [other.mean(metric) for other in self.filled if other.column == entry.column]
        rivals = [mean for mean in means if mean is not None]
        return len(set(rivals)) > 1 and entry.mean(metric) == (max if metric in HIGHER_IS_BETTER else min)(
            rivals
        )

    def by_protocol(self) -> list["Table"]:
        """A table for each protocol, two with one timing counting as one. Empty cells stay in their row."""
        if self.outline.baseline:  # each row is compared only with itself
            return [self]
        of_row = {entry.row: describe_timing(entry.runs[0].protocol) for entry in reversed(self.filled)}
        first = next(reversed(of_row.values()), "")
        parts: dict[str, list[Entry]] = defaultdict(list)
        for entry in self.entries:
            key = describe_timing(entry.runs[0].protocol) if entry.runs else of_row.get(entry.row, first)
            parts[key].append(entry)
        return [Table(self.outline, entries) for entries in parts.values()]


def fill(outline: Outline, runs: Iterable[Run]) -> Table:
    """Give each cell its runs, chosen by budget and never by result.

    Where a method was run on a scenario with several budgets, the table takes one at the pace that its file
    asks for; then the one that fills most of its cells, so that a study compares like with like; and of
    those, the one with the most episodes.
    """
    subjects = {cell.subject for cell in outline.cells}
    budgets: dict[Subject, dict[tuple[str, str], list[Run]]] = defaultdict(lambda: defaultdict(list))
    covered: dict[tuple[str, str, str], set[Subject]] = defaultdict(set)
    for run in runs:
        if run.subject in subjects:
            budgets[run.subject][run.overrides, run.timing].append(run)
            covered[run.subject.method, run.subject.scenario, run.overrides].add(run.subject)

    def preference(cell: Cell, group: list[Run]) -> tuple[int, int, int, int, str]:
        first = group[0]
        cells = covered[first.subject.method, first.subject.scenario, first.overrides]
        lacking = set(filter(None, cell.pace.split("; "))) - set(first.overrides.split("; "))
        return len(lacking), -len(cells), -first.episodes, -len(group), first.overrides

    entries = []
    for cell in outline.cells:
        group = min(budgets[cell.subject].values(), key=partial(preference, cell), default=[])
        entries.append(Entry(cell.row, cell.column, cell.subject, sorted(group, key=lambda run: run.seed)))
    return Table(outline, entries)


def make_tables(outlines: Sequence[Outline], runs: Sequence[Run]) -> list[Table]:
    """The benchmarks' tables that have any run; then the other runs by timing, and beside the papers."""
    tables = [table for outline in outlines if (table := fill(outline, runs)).filled]
    shown = {cell.subject for outline in outlines for cell in outline.cells}
    others: dict[str, list[Run]] = defaultdict(list)
    for run in runs:
        if run.subject not in shown:
            others[run.timing].append(run)
    for number, group in enumerate(others.values(), 1):
        title = f"Runs under the protocol {' or '.join(sorted({run.protocol for run in group}))}"
        cells = _cells(group)
        outline = Outline(
            name=f"runs-{number}", title=title, metrics=["travel_time"], plots=["curves"], cells=cells
        )
        tables.append(fill(outline, group))

    compared = {entry.subject for table in tables if table.paper for entry in table.filled}
    for key, paper in PAPERS.items():
        group = [
            run
            for run in runs
            if run.subject not in compared and run.subject.evaluation is None
            if run.subject not in shown or run.subject.settings.partition("=")[0] in ("", "data.protocol")
            if run.timing == describe_timing(paper.protocol)
            if paper.figure(paper.metrics[0], run.subject.method, REBUILT.get(s := run.subject.scenario, s))
        ]
        if group and key not in {table.outline.name for table in tables}:
            title = f"Beside {paper.name}'s figures"
            outline = Outline(name=key, title=title, paper=key, metrics=paper.metrics, cells=_cells(group))
            tables.append(fill(outline, group))
    return tables


def _cells(runs: Sequence[Run]) -> list[Cell]:
    def row(subject: Subject) -> str:
        played = "" if subject.evaluation is None else f"checkpoint {subject.evaluation}".strip()
        return ", ".join(filter(None, (subject.method, subject.settings, played)))

    cells = {Cell(row(run.subject), run.subject.scenario, run.subject) for run in runs}
    return sorted(cells, key=lambda cell: (cell.row, cell.column))
