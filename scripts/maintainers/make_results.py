"""Make docs/results.md from docs/results.csv, the benchmark files and the prose in results_template.md.

    python scripts/maintainers/make_results.py [--runs DIR | --add DIR | --check]

--runs first replaces docs/results.csv with the runs under DIR, and --add adds them to it, keeping the other
rows. --check writes nothing, and exits with 1 if docs/results.md is out of date.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

import jinja2

from tsclight.bench.collect import collect_runs
from tsclight.bench.file import read_benchmark, shipped_benchmarks
from tsclight.bench.published import PAPERS
from tsclight.bench.run import Run, describe_timing
from tsclight.errors import TsclightError, suggest
from tsclight.reports.formats import Grid, Text, as_markdown, markdown_text
from tsclight.reports.grids import BUDGET, NOT_RUN, budget, figure, grids_of, notes, percent
from tsclight.reports.results_csv import read_runs, runs_as_csv
from tsclight.reports.tables import Entry, Table, fill

TEMPLATE = Path(__file__).resolve().with_name("results_template.md")
DOCS = TEMPLATE.parents[2] / "docs"

AIM = 0.02
"""How far below the best published figure our own recipe aims to be."""
LEAD_ON_MANHATTAN = 0.20
"""How far below Advanced-MP DenseLight must be on ny196-rebuilt. Its paper has 24% on NY196."""
TARGETS = {
    "denselight": ("best", ["jinan1", "jinan2", "hangzhou1", "hangzhou2", "ny48"]),
    "advanced-xlight": ("best", ["jinan1", "jinan2", "jinan3", "hangzhou1", "hangzhou2"]),
    "monitorlight": ("best, no clearance", ["jinan1", "hangzhou1"]),
}
"""By paper: the row of benchmarks/best.yaml that has its timing, and the scenarios to beat it on."""


def against(ours: Entry | None, theirs: Entry | None, metric: str) -> float | None:
    """Ours less theirs, as a share of theirs, if both were run under one timing."""
    if not (ours and theirs and ours.runs and theirs.runs) or ours.timing != theirs.timing:
        return None
    mine, other = ours.mean(metric), theirs.mean(metric)
    return mine / other - 1 if mine is not None and other else None


def shown(share: float | None) -> Text:
    return Text("" if share is None else percent(share))


class Results:
    """What the template can call. Each method gives Markdown."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs = runs
        self.tables = {
            name: fill(read_benchmark(path).outline, runs) for name, path in shipped_benchmarks().items()
        }

    def _table(self, name: str) -> Table:
        if name not in self.tables:
            raise TsclightError(f"{TEMPLATE}: there is no benchmark {name!r}.{suggest(name, self.tables)}")
        return self.tables[name]

    def table(self, name: str) -> str:
        """A benchmark's tables, after what its file says of them."""
        table = self._table(name)
        grids = map(as_markdown, grids_of(table, overview=False)) if table.filled else ["**Not run.**"]
        return "\n\n".join(filter(None, [markdown_text(table.outline.about), *grids]))

    def study(self, name: str) -> str:
        """The same under its title, with the command."""
        title = markdown_text(self._table(name).outline.title)
        return f"### {title}\n\n`tsclight bench {name}`. {self.table(name)}"

    def effort(self) -> str:
        trained = [run for run in self.runs if run.trained]
        minutes = sum(run.seconds for run in trained) / 60
        return f"{len(trained)} training runs, of {minutes:.0f} wall-clock minutes in all, on one thread each"

    def summary(self) -> str:
        """For each paper, how many of its figures were reached, missed and not tried."""
        rows = []
        for key, paper in PAPERS.items():
            table = self._table(key)
            for kind, own in ("its own methods", True), ("baselines", False):
                entries = [entry for entry in table.entries if (entry.subject.method in paper.own) == own]
                pairs = [(e, c) for e in entries if (c := table.compare(e, paper.metrics[0]))]
                judged = [comparison for _, comparison in pairs if comparison.tolerance is not None]
                missed = sum(comparison.missed for comparison in judged)
                not_run = sum(not entry.runs for entry, _ in pairs)
                counts = len(judged) - missed, missed, len(pairs) - len(judged) - not_run, not_run
                cells = [Text(str(count), index == 1 and count > 0) for index, count in enumerate(counts)]
                rows.append([Text(paper.name), Text(kind), *cells])
        header = ["paper", "figures of", "reached", "missed", "not comparable", "not run"]
        return as_markdown(Grid("", header, rows, labels=2))

    def lead(self, key: str) -> str:
        """Whether the paper's best method is ahead of the best baseline that we ran, scenario by scenario."""
        table, paper = self._table(key), PAPERS[key]
        method, metric, rows = paper.own[0], paper.metrics[0], []
        for column in table.columns:
            ours = table.at(method, column)
            rivals = {
                entry.row: share
                for entry in table.filled
                if entry.column == column and entry.row not in paper.own
                if (share := against(ours, entry, metric)) is not None
            }
            if rivals:
                rival = max(rivals, key=lambda row: rivals[row])
                printed = [paper.figure(metric, row, column) for row in (method, rival)]
                theirs = printed[0] / printed[1] - 1 if printed[0] and printed[1] else None
                theirs = None if paper.not_comparable else theirs
                verdict = Text("ahead") if rivals[rival] < 0 else Text("NOT AHEAD", True)
                rows.append([Text(column), Text(rival), shown(rivals[rival]), shown(theirs), verdict])
        header = ["scenario", "best baseline run", f"{method} against it", "in the paper", "verdict"]
        return as_markdown(Grid(f"The lead of {method}, in {metric}:", header, rows, 2)) if rows else ""

    def manhattan(self) -> str:
        table = self._table("denselight")
        ours, rule = (table.at(row, "ny196-rebuilt") for row in ("denselight", "advanced_mp"))
        aim = f"On ny196-rebuilt DenseLight is to be at least {LEAD_ON_MANHATTAN:.0%} below Advanced-MP"
        if (share := against(ours, rule, "approach_time")) is None:
            return f"{aim}: **{NOT_RUN}**."
        return (
            f"{aim}. It is at {percent(share)}: {'reached' if -share >= LEAD_ON_MANHATTAN else '**MISS**'}."
        )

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
        largest = f"is {max(gaps):.3%}" if max(gaps) else "is zero to four decimals"
        return f"Without lane changing, the largest gap in any of the three travel times {largest}."

    def best(self) -> str:
        """Our own recipe against the best figure that each paper prints."""
        table, rows = self._table("best"), []
        for key, (row, scenarios) in TARGETS.items():
            paper = PAPERS[key]
            metric = paper.metrics[0]
            for scenario in scenarios:
                printed = (paper.figure(metric, other, scenario) for other in self._table(key).rows)
                target = min(filter(None, printed))
                entry = table.at(row, scenario) or Entry(row, scenario, table.entries[0].subject, [])
                share, verdict = None, Text("")
                if (ours := entry.mean(metric)) is not None and entry.timing != describe_timing(
                    paper.protocol
                ):
                    verdict = Text(f"not comparable: {entry.timing}", True)
                elif ours is not None:
                    share = ours / target - 1
                    won = "win" if share <= -AIM else f"win, by under {AIM:.0%}"
                    verdict = Text(won) if share < 0 else Text("LOSS", True)
                minutes = f"{fmean(run.seconds for run in entry.runs) / 60:.1f}" if entry.runs else ""
                figures = Text(figure(entry, metric)), Text(f"{target:.2f}"), shown(share), verdict
                rows.append(
                    [
                        Text(paper.name),
                        Text(metric),
                        Text(scenario),
                        *budget([entry]),
                        Text(minutes),
                        *figures,
                    ]
                )
        header = [
            "paper",
            "metric",
            "scenario",
            *BUDGET,
            "minutes",
            "best",
            "best published",
            "difference",
            "verdict",
        ]
        return as_markdown(Grid("", header, rows, 3, notes(table)))

    def duel(self, name: str, row: str, rival: str, throughput: bool = False) -> str:
        """``row`` against ``rival`` by travel time. With ``throughput``, finishing fewer is a loss too."""
        table, rows = self._table(name), []
        for column in table.columns:
            ours, theirs = table.at(row, column), table.at(rival, column)
            if ours is None or theirs is None:
                continue
            time, finished = (against(ours, theirs, metric) for metric in ("travel_time", "finished"))
            verdict = Text("")
            if time is not None:
                lost = ["travel time"] * (time >= 0) + ["throughput"] * (throughput and (finished or 0) < 0)
                verdict = Text(f"LOSS in {' and '.join(lost)}", True) if lost else Text("win")
            times = [Text(figure(entry, "travel_time")) for entry in (ours, theirs)]
            counts = [Text(figure(entry, "finished")) for entry in (ours, theirs)]
            effort = budget([ours, theirs]) if throughput else []
            rows.append([Text(column), *effort, *times, shown(time), *counts, verdict])
        header = [f"{metric}, {who}" for metric in ("travel_time", "finished") for who in (row, rival)]
        header = ["scenario", *BUDGET * throughput, *header[:2], "difference", *header[2:], "verdict"]
        return as_markdown(Grid("", header, rows, 1, [] if throughput else notes(table)))


def identity(run: Run) -> tuple[object, ...]:
    """What a run and its repeat have in common."""
    return run.subject, run.seed, run.overrides, run.timing, run.simulator, run.rounds, run.episodes


def render(runs: Sequence[Run]) -> str:
    environment = jinja2.Environment(undefined=jinja2.StrictUndefined, keep_trailing_newline=True)
    text = environment.from_string(TEMPLATE.read_text(encoding="utf-8")).render(results=Results(runs))
    return "\n\n".join(part.strip("\n") for part in text.split("\n\n") if part.strip()) + "\n"


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    action = parser.add_mutually_exclusive_group()
    action.add_argument(
        "--runs", metavar="DIR", nargs="+", type=Path, help="export the runs under these first"
    )
    action.add_argument("--add", metavar="DIR", nargs="+", type=Path, help="the same, keeping the other rows")
    action.add_argument("--check", action="store_true", help="write nothing")
    parser.add_argument("--docs", metavar="DIR", type=Path, default=DOCS, help="where the two files are")
    args = parser.parse_args(argv)
    table, page = args.docs / "results.csv", args.docs / "results.md"
    if args.runs or args.add:
        if not (runs := collect_runs(args.runs or args.add)):
            raise TsclightError(f"There is no finished run to export, so {table} stays as it is.")
        repeated = set(map(identity, runs))
        kept = [run for run in read_runs(table) if identity(run) not in repeated] if args.add else []
        table.write_text(runs_as_csv([*kept, *runs]), encoding="utf-8")
    text = render(read_runs(table))
    if not args.check:
        page.write_text(text, encoding="utf-8")
    elif not page.exists() or page.read_text(encoding="utf-8") != text:
        print(f"{page} is out of date: run python scripts/maintainers/make_results.py", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except TsclightError as error:
        sys.exit(f"error: {error}")
