"""Put runs in a benchmark's table, beside the published figures, and say whether they reach those."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from math import inf
from statistics import fmean

from tsclight.bench.finished_run import FIGURES, Run, describe_timing, kind_of, metrics_of
from tsclight.bench.jobs import shipped_budget
from tsclight.bench.published import PAPERS, REBUILT, Paper
from tsclight.bench.stored import Cell, Outline, Subject
from tsclight.env.evaluation.keys import OF_CLASS, class_delays
from tsclight.errors import suggest
from tsclight.reports.differences import Difference, obstacles
from tsclight.reports.entries import Entry, name_of, runs_of


@dataclass(frozen=True)
class Comparison:
    """An entry against its paper. Without a ``difference``, the two figures are not comparable."""

    published: float
    difference: float | None = None
    """Ours less the published, as a share of the published."""
    tolerance: float | None = None
    saw_more: bool = False
    """Whether the run saw more than the paper's controllers. It is then not judged."""
    short: str = ""
    """How much less it trained than its config does, if it did. It has then not missed, nor been judged."""

    @property
    def is_over(self) -> bool:
        return self.difference is not None and self.tolerance is not None and self.difference > self.tolerance

    @property
    def missed(self) -> bool:
        return self.is_over and not self.short

    @property
    def verdict(self) -> str:
        if self.saw_more:
            return "saw more than the paper"
        if self.difference is None:
            return "not comparable"
        if self.tolerance is None:
            return ""
        if self.is_over:
            return (
                f"over {self.tolerance:.0%}, {self.short}"
                if self.short
                else f"MISS: over {self.tolerance:.0%}"
            )
        return "better" if self.difference < -self.tolerance else f"within {self.tolerance:.0%}"


@dataclass(frozen=True)
class Table:
    outline: Outline
    entries: list[Entry]
    judged: bool = True
    """Whether a paper's main table says if a figure is within a tolerance of the published one."""
    is_sorted: bool = False
    """Whether ``best_first`` made it."""

    @property
    def paper(self) -> Paper | None:
        return PAPERS.get(self.outline.paper or "")

    @property
    def filled(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.runs]

    @property
    def runs(self) -> list[Run]:
        return runs_of(self.entries)

    @property
    def unmeasured(self) -> list[str]:
        """A sentence for each metric that it asks for, and that neither is ours nor any of its runs has."""
        known = metrics_of(self.runs)
        return [
            f"{self.outline.name}: no finished run has the metric {metric!r}."
            + (suggest(metric, known) or f" They have {', '.join(known)}.")
            for metric in self.outline.metrics
            if known and metric not in (*known, *FIGURES)
        ]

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
        if row == method and entry.timing != describe_timing(paper.protocol, scenario=scenario):
            return Comparison(published)
        judged = self.judged and self.outline.name == self.outline.paper and metric == paper.metrics[0]
        tolerance = paper.tolerance(method, scenario) if judged else None
        episodes, whole = min(run.episodes for run in entry.runs), shipped_budget(method, scenario)
        short = f"on {episodes} of its {whole} episodes" if 0 < episodes < whole else ""
        return Comparison(published, ours / published - 1, tolerance, short=short)

    def in_column(self, column: str) -> list[Entry]:
        return [entry for entry in self.filled if entry.column == column]

    def is_ranked(self, column: str) -> bool:
        """Whether a column's runs all had the same timing, simulator and kind of traffic."""
        return not any(obstacles(one, other) for one, other in combinations(self.in_column(column), 2))

    def is_best(self, entry: Entry, metric: str) -> bool:
        """Whether it is ahead of every rival in its column, by intervals that are clear of zero."""
        if not kind_of(metric, entry.runs).better or self.outline.baseline or not entry.values(metric):
            return False
        rivals = [
            other for other in self.in_column(entry.column) if other is not entry and other.values(metric)
        ]
        return bool(rivals) and all(Difference(entry, rival, metric).is_ahead for rival in rivals)

    def behind(self, row: str) -> float | None:
        """A row's gap to the best figure in the first metric, as a share of it: the mean of all columns."""
        metric, shares = self.outline.metrics[0], []
        choose = max if kind_of(metric, self.runs).better == "higher" else min
        for column in self.columns:
            means = {
                entry.row: x for entry in self.in_column(column) if (x := entry.mean(metric)) is not None
            }
            if row not in means or not (best := choose(means.values())):
                return None
            shares.append(abs(means[row] / best - 1))
        return fmean(shares)

    def best_first(self) -> "Table":
        """The rows in the order of ``behind``. Those that lack a column come last, likewise in order."""
        columns, filled = self.columns, self.filled

        def rank(row: str) -> tuple[bool, float]:
            own = {entry.column for entry in filled if entry.row == row}
            share = replace(self, entries=[x for x in filled if x.column in own]).behind(row) if own else None
            return len(own) < len(columns), inf if share is None else share

        ranks = {row: rank(row) for row in self.rows}
        entries = sorted(
            self.entries, key=lambda x: (ranks[x.row], self.rows.index(x.row), columns.index(x.column))
        )
        return replace(self, entries=entries, is_sorted=True)

    def only(self, column: str) -> "Table":
        return replace(self, entries=[entry for entry in self.entries if entry.column == column])

    def trimmed(self) -> "Table":
        """The table without the rows and columns that have no run."""
        rows, columns = {entry.row for entry in self.filled}, {entry.column for entry in self.filled}
        return replace(self, entries=[e for e in self.entries if e.row in rows and e.column in columns])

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
        return [replace(self, entries=entries) for entries in parts.values()]


def fill(outline: Outline, runs: Iterable[Run], brought: Iterable[Run] = ()) -> Table:
    """Give each cell its runs, chosen by simulator and budget and never by result.

    Where a cell was run on several versions of a simulator, the table takes the one that fills most of its
    cells. Of several budgets it takes one at the pace that its file asks for; then the one that fills most
    of its cells, so that a study compares like with like; then the present config, whose runs are never
    pooled with an earlier one's; and of those, the one with the most episodes.

    The runs that a benchmark ``brought`` with it fill only the cells that have no other.
    """
    runs = list(runs)
    made_here = {run.subject for run in runs}
    runs += [run for run in brought if run.subject not in made_here]
    subjects = {cell.subject for cell in outline.cells}
    budgets: dict[Subject, dict[tuple[bool, str, str, str], list[Run]]] = defaultdict(
        lambda: defaultdict(list)
    )
    covered: dict[tuple[str, ...], set[Subject]] = defaultdict(set)
    runs = [run for run in runs if run.subject in subjects]
    engine = _engines(runs)
    for run in runs:
        budgets[run.subject][run.outdated, run.overrides, run.timing, engine[run.engine]].append(run)
        covered[run.subject.method, run.subject.scenario, run.overrides].add(run.subject)
        covered[engine[run.engine],].add(run.subject)

    def preference(cell: Cell, group: list[Run]) -> tuple[int, str, int, int, bool, int, int, str]:
        first, on = group[0], engine[group[0].engine]
        cells = covered[first.subject.method, first.subject.scenario, first.overrides]
        lacking = set(filter(None, cell.pace.split("; "))) - set(first.overrides.split("; "))
        return (
            -len(covered[on,]),
            on,
            len(lacking),
            -len(cells),
            first.outdated,
            -first.episodes,
            -len(group),
            first.overrides,
        )

    entries = []
    for cell in outline.cells:
        group = min(budgets[cell.subject].values(), key=partial(preference, cell), default=[])
        others = {key[-1] for key in budgets[cell.subject]} - {engine[run.engine] for run in group}
        earlier = any(key[0] for key in budgets[cell.subject]) and not group[0].outdated
        in_order = sorted(group, key=lambda run: run.seed)
        entries.append(Entry(cell.row, cell.column, cell.subject, in_order, tuple(sorted(others)), earlier))
    return Table(outline, entries)


def _engines(runs: Sequence[Run]) -> dict[str, str]:
    """What each ``Run.engine`` counts as. One with no version goes with its simulator's only known one."""
    known: dict[str, set[str]] = defaultdict(set)
    for run in runs:
        known[run.simulator] |= {run.engine} if run.simulator_version else set()
    return {
        run.engine: min(known[run.simulator]) if len(known[run.simulator]) == 1 else run.engine
        for run in runs
    }


def _further_metrics(runs: Sequence[Run]) -> list[str]:
    """The user's and the simulator's that are not 0 in every run. Of the vehicle classes, only the delays."""
    found = [x for x in metrics_of(runs) if x not in FIGURES and any(run.figures.get(x) for run in runs)]
    return class_delays(found) + [x for x in found if not OF_CLASS.fullmatch(x)]


def make_tables(
    outlines: Sequence[Outline], runs: Sequence[Run], brought: Mapping[str, Sequence[Run]] | None = None
) -> list[Table]:
    """The benchmarks' tables that have any run; then the other runs by timing, and beside the papers.

    ``brought`` has the runs that came with each benchmark, by its name.
    """
    filled = (fill(outline, runs, (brought or {}).get(outline.name, ())) for outline in outlines)
    tables = [table for table in filled if table.filled]
    shown = {cell.subject for outline in outlines for cell in outline.cells}
    others: dict[str, list[Run]] = defaultdict(list)
    for run in runs:
        if run.subject not in shown:
            others[run.timing].append(run)
    for number, group in enumerate(others.values(), 1):
        title = f"Runs under the protocol {' or '.join(sorted({run.protocol for run in group}))}"
        cells, metrics = _cells(group), ["travel_time", *_further_metrics(group)]
        outline = Outline(name=f"runs-{number}", title=title, metrics=metrics, plots=["curves"], cells=cells)
        tables.append(fill(outline, group))

    compared = {entry.subject for table in tables if table.paper for entry in table.filled}
    for key, paper in PAPERS.items():
        group = [
            run
            for run in runs
            if run.subject not in compared and run.subject.evaluation is None
            if run.subject not in shown or run.subject.settings.partition("=")[0] in ("", "data.protocol")
            if run.timing == describe_timing(paper.protocol, scenario=run.subject.scenario)
            if paper.figure(paper.metrics[0], run.subject.method, REBUILT.get(s := run.subject.scenario, s))
        ]
        if group and key not in {table.outline.name for table in tables}:
            title = f"Beside {paper.name}'s figures"
            outline = Outline(name=key, title=title, paper=key, metrics=paper.metrics, cells=_cells(group))
            tables.append(fill(outline, group))
    return tables


def _cells(runs: Sequence[Run]) -> list[Cell]:
    cells = {Cell(name_of(run.subject), run.subject.scenario, run.subject) for run in runs}
    return sorted(cells, key=lambda cell: (cell.row, cell.column))
