"""Fill the generated tables in the README and under docs/, from docs/results.csv and the benchmark files.

    python scripts/maintainers/make_results.py [--add DIR... | --runs DIR... | --curves DIR...]
    python scripts/maintainers/make_results.py [--check | --missing]

--add first puts the runs under DIR into docs/results.csv, where one that repeats a row replaces it. --runs
replaces all its rows. Both also take the methods' learning curves from those runs, into
docs/methods/curves.csv and its pictures, and warn of a run that ends over 3% above its best evaluation;
--curves does only that. A run that was made with an earlier config of its method is not added. --check writes
nothing, and exits with 1 if a page is out of date. --missing lists the runs that the tables lack. The runs
that come with the leaderboard, in configs/benchmarks/leaderboard.csv, are kept up to date like a page.

Write a page's prose in the page itself. Where a table belongs, put two comments:

    <!-- results.table("resco") -->
    <!-- end -->

What lies between them is replaced by the answer to the call, which is to a method of ``Results``. "resco" is
configs/benchmarks/resco.yaml, which names the rows, columns and metrics, and may give ``repeats`` and
``against``. Within a sentence, put both comments on one line. The calls of most use:

    results.table("resco")                           figures ± their 95% intervals, and the file's differences
    results.table("resco", "delay", "trip_time")     the same in these metrics
    results.differences("best", "best", "denselight", "advanced_mp")       one row against others, paired
    results.figure("resco", "idqn", "resco-cologne8", "delay")             one figure, for a sentence
    results.verdicts("denselight")                   a paper's claims in manual/claims.yaml, judged
    results.on("1.9.2").table("resco")               only the runs on that version of a simulator
"""

import argparse
import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import jinja2
import msgspec
from manual import claims, curves, recipe
from manual.benchmarks import as_asked, benchmark, missing, shipped_runs

from tsclight.bench.collect import collect_runs
from tsclight.bench.finished_run import FIGURES, Run
from tsclight.bench.published import PAPERS
from tsclight.bench.stored import Outline, Subject, spell
from tsclight.errors import TsclightError, suggest
from tsclight.reports.difference_tables import difference_grid, differences_of, pairings
from tsclight.reports.formats import Grid, Text, as_markdown, markdown_text
from tsclight.reports.results_csv import read_runs, runs_as_csv
from tsclight.reports.table_layouts import NOT_RUN, figure, grids_of, standings
from tsclight.reports.tables import Entry, Table, fill
from tsclight.runs.config.files import PAPER

DOCS = Path(__file__).resolve().parents[2] / "docs"
README = DOCS.with_name("README.md")
GENERATED = re.compile(
    r"(<!-- (results\..*?) -->)(\n?)((?:(?!<!-- results\.).)*?)(<!-- end -->|(?=<!-- results\.)|\Z)",
    re.DOTALL,
)


def against(ours: Entry | None, theirs: Entry | None, metric: str) -> float | None:
    """Ours less theirs, as a share of theirs, if both were run under one timing."""
    if not (ours and theirs and ours.runs and theirs.runs) or ours.timing != theirs.timing:
        return None
    mine, other = ours.mean(metric), theirs.mean(metric)
    return mine / other - 1 if mine is not None and other else None


def outline_of(name: str, runs: Sequence[Run] = ()) -> Outline:
    """A benchmark that takes finished runs gets a row for each method that it has evaluated."""
    found = benchmark(name)
    if not found.evaluations:
        return found.outline
    own = {spell(settings) for settings in found.evaluations.values()}
    return found.on([run for run in runs if run.subject.evaluation in own]).outline


def unjudged(table: Table) -> list[Grid]:
    """A table's figures beside the published ones, with no tolerance: only claims get verdicts."""
    return grids_of(replace(table, judged=False), overview=False, gaps=False)


def known(kind: str, name: str, names: Sequence[str]) -> str:
    if name not in names:
        raise TsclightError(f"there is no {kind} {name!r}.{suggest(name, names)}")
    return name


class Results:
    """What a page can call. Each method but ``on`` gives Markdown."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs = runs
        self._findings = cache(lambda key: [claims.finding(claim, runs) for claim in claims.CLAIMS[key]])

    def _table(self, name: str, *metrics: str) -> Table:
        outline = outline_of(name, self.runs)
        chosen = [known("metric", metric, FIGURES) for metric in metrics] or outline.metrics
        return fill(msgspec.structs.replace(outline, metrics=chosen), self.runs)

    def on(self, version: str) -> "Results":
        """The same for the runs on one version of a simulator."""
        known("version", version, sorted({run.simulator_version for run in self.runs}))
        return Results([run for run in self.runs if run.simulator_version == version])

    def table(self, name: str, *metrics: str) -> str:
        """A benchmark's tables, after what its file says of them."""
        table = self._table(name, *metrics)
        parts = ["**Not run.**"]
        if table.filled:
            grids = unjudged(table) + (differences_of(table) if table.outline.against else [])
            parts = list(map(as_markdown, grids))
        return "\n\n".join(filter(None, [markdown_text(table.outline.about), *parts]))

    def differences(self, name: str, row: str, *rivals: str, metric: str = "") -> str:
        """One row against each of the ``rivals``, by default in the benchmark's first metric."""
        table = self._table(name, *filter(None, [metric]))
        row, *others = (known("row", x, table.rows) for x in (row, *rivals))
        found = [d for d in pairings(table, table.outline.metrics[0], others) if d.ours.row == row]
        return (
            as_markdown(difference_grid(found, table.outline.axis or "scenario")) if found else "**Not run.**"
        )

    def figure(self, name: str, row: str, column: str, metric: str = "") -> str:
        table = self._table(name, *filter(None, [metric]))
        entry = table.at(known("row", row, table.rows), known("column", column, table.columns))
        return figure(entry, table.outline.metrics[0]) or NOT_RUN

    def study(self, name: str) -> str:
        """The same under its title, with the command."""
        title = markdown_text(self._table(name).outline.title)
        return f"## {title}\n\nThe command is `tsclight bench {name}`. {self.table(name)}"

    def top(self, name: str, count: int = 4) -> str:
        """The best rows of a leaderboard's first table."""
        table = self._table(name).by_protocol()[0].trimmed()
        grid, kept = standings(table), [*range(1 + len(table.columns))]
        kept += [grid.header.index(name) for name in ("seeds", "sees") if name in grid.header]
        rows = [[row[place] for place in kept] for row in grid.rows[:count]]
        caption = "Mean travel time in seconds. Lower is better."
        caption += " ± gives the 95% confidence interval." * any("±" in x.text for row in rows for x in row)
        caption += " The last column says how far a method sees moving vehicles." * ("sees" in grid.header)
        return as_markdown(Grid(caption, [grid.header[place] for place in kept], rows))

    def verdicts(self, key: str) -> str:
        return as_markdown(claims.verdict_grid(known("paper", key, list(PAPERS)), self._findings(key)))

    def summary(self) -> str:
        """For each paper, how often its claims have each verdict."""
        return as_markdown(claims.summary_grid({key: self._findings(key) for key in claims.CLAIMS}))

    def missing(self) -> str:
        grid = missing(self.runs)
        return re.sub(r"tsclight bench \S+", r"`\g<0>`", as_markdown(grid)) or "Every run has been made."

    def cost(self, method: str) -> str:
        """The episodes and the minutes of a config as it ships, on jinan1."""
        runs = [
            run
            for run in self.runs
            if run.subject == Subject(method, "jinan1") and run.trained and not run.overrides
        ]
        if not runs:
            return NOT_RUN
        return f"{runs[0].episodes} episodes, {min(run.seconds for run in runs) / 60:.1f} min"

    def settings(self) -> str:
        """Each of the papers' own methods with our settings and with its authors'."""
        table, rows = fill(outline_of("paper-settings"), as_asked("paper-settings", self.runs)), []
        for paper in PAPERS.values():
            metric = paper.metrics[0]
            for method in (method for method in paper.own if method in table.rows):
                published = paper.figure(metric, method, "jinan1")
                cells = [method, metric, "not comparable" if paper.not_comparable else f"{published:.2f}"]
                for entry in (table.at(row, "jinan1") for row in (method, PAPER + method)):
                    cells += [figure(entry, metric), self.cost(entry.row) if entry and entry.runs else ""]
                rows.append(list(map(Text, cells)))
        header = ["method", "metric", "published", "our config", "its cost", "paper/ config", "its cost"]
        return as_markdown(Grid("", header, rows, labels=2))

    def agreement(self, name: str) -> str:
        """The largest gap between the two simulators, over the three travel times."""
        table = self._table(name)
        pairs = [(table.at(row, "CityFlow"), table.at(row, "built-in engine")) for row in table.rows]
        gaps = [
            abs(gap)
            for pair in pairs
            for metric in ("travel_time", "approach_time", "xlight_time")
            if (gap := against(*pair, metric)) is not None
        ]
        if not gaps:
            return ""
        if not max(gaps):
            return "Without lane changing, all three travel times agree to four decimal places."
        return f"Without lane changing, the largest gap in any of the three travel times is {max(gaps):.3%}."

    def best(self) -> str:
        """Our own recipe beside the best figure that each paper prints. Those have no intervals."""
        return as_markdown(recipe.beside_published(self._table("best")))

    def best_and_methods(self) -> str:
        """Our own recipe beside our runs of the papers' methods."""
        return as_markdown(recipe.beside_our_runs(self._table("best")))

    def duels(self, name: str, *pairs: tuple[str, str]) -> str:
        """Pairs of a benchmark's rows, side by side, in its first metric."""
        table = self._table(name)
        checked = [(known("row", ours, table.rows), known("row", rival, table.rows)) for ours, rival in pairs]
        return as_markdown(recipe.duels(table, checked))


def identity(run: Run) -> tuple[object, ...]:
    """What a run and its repeat have in common."""
    return run.subject, run.seed, run.overrides, run.timing, run.simulator, *run.draws


def replaces(run: Run, old: Run) -> bool:
    """A run of an earlier config may have had any budget. One on another version of the simulator stays."""
    as_long = old.outdated or (run.rounds, run.episodes) == (old.rounds, old.episodes)
    return identity(run) == identity(old) and as_long and old.simulator_version in ("", run.simulator_version)


def filled(page: Path, results: Results) -> str:
    """A page's text, with what stands between each pair of comments made anew."""
    text = page.read_text(encoding="utf-8")
    environment = jinja2.Environment(undefined=jinja2.StrictUndefined)

    def answer(match: re.Match[str]) -> str:
        opening, call, is_block, _, closing = match.groups()
        try:
            if not closing:
                raise TsclightError("no <!-- end --> follows.")
            made = str(environment.compile_expression(call, undefined_to_none=False)(results=results))
        except (TsclightError, jinja2.TemplateError, TypeError) as error:
            line = text.count("\n", 0, match.start()) + 1
            raise TsclightError(f"{page}, line {line}: {error}") from None
        return ("\n\n" if is_block else "").join(filter(None, (opening, made, closing)))

    return GENERATED.sub(answer, text)


def add_curves(runs: Sequence[Run], docs: Path) -> None:
    for warning in curves.drifts(runs):
        print(warning, file=sys.stderr)
    if new := curves.curves_of(runs):
        path, exported = docs / "methods" / "curves.csv", read_runs(docs / "results.csv")
        curves.write_curves(curves.read_curves(path) | new, path)
        written = curves.read_curves(path)
        for key, paper in PAPERS.items():
            curves.draw_paper(paper, written, exported, path.with_name(f"{key}.png"))
        for family in curves.FAMILIES:
            curves.draw_family(family, written, exported, path.with_name(f"{family}.png"))


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    action = parser.add_mutually_exclusive_group()
    action.add_argument(
        "--runs", metavar="DIR", nargs="+", type=Path, help="export the runs under these first"
    )
    action.add_argument("--add", metavar="DIR", nargs="+", type=Path, help="the same, keeping the other rows")
    action.add_argument("--curves", metavar="DIR", nargs="+", type=Path, help="take only their curves")
    action.add_argument("--check", action="store_true", help="write nothing")
    action.add_argument("--missing", action="store_true", help="list the runs that the tables lack")
    parser.add_argument("--docs", metavar="DIR", type=Path, default=DOCS, help="where the CSV and pages are")
    args = parser.parse_args(argv)
    table = args.docs / "results.csv"
    if folders := args.runs or args.add or args.curves:
        if not (runs := [run for run in collect_runs(folders) if not run.outdated]):
            raise TsclightError(f"There is no finished run to export, so {table} stays as it is.")
        if not args.curves:
            before = read_runs(table) if args.add else []
            kept = [old for old in before if not any(replaces(run, old) for run in runs)]
            table.write_text(runs_as_csv([*kept, *runs]), encoding="utf-8")
        add_curves(runs, args.docs)
    results = Results(read_runs(table))
    if args.missing:
        print(results.missing())
        return 0
    made = {page: filled(page, results) for page in sorted(args.docs.rglob("*.md"))}
    if args.docs.resolve() == DOCS:
        made[README] = filled(README, results)
        made |= {path: runs_as_csv(runs) for path, runs in shipped_runs(results.runs).items()}
    stale = [page for page, text in made.items() if text != page.read_text(encoding="utf-8")]
    for page in stale:
        if args.check:
            print(f"{page} is out of date: run python scripts/maintainers/make_results.py", file=sys.stderr)
        else:
            page.write_text(made[page], encoding="utf-8")
    return int(args.check and bool(stale))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except TsclightError as error:
        sys.exit(f"error: {error}")
