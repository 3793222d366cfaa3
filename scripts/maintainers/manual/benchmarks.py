"""The shipped benchmarks, and which of the runs that they ask for have been made."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from tsclight.bench.benchmark_file import Benchmark, Request, read_benchmark, shipped_benchmarks
from tsclight.bench.finished_run import Run
from tsclight.bench.stored import Subject, spell
from tsclight.errors import TsclightError, suggest
from tsclight.reports.formats import Grid, Text
from tsclight.reports.table_layouts import not_run
from tsclight.reports.tables import fill

LISTED = (
    *("own-methods", "ql-xlight", "advanced-xlight", "denselight", "monitorlight", "xlight-rules"),
    *("estf", "estf-ablation", "denselight-rewards", "denselight-communication"),
    *("monitorlight-online", "monitorlight-range", "paper-settings"),
    *("ql-xlight-duration", "ql-xlight-reward"),
    *("advanced-xlight-duration", "advanced-xlight-range", "advanced-xlight-transfer"),
    *("denselight-augmentation", "denselight-fluctuating", "denselight-ny196"),
    *("monitorlight-convergence", "monitorlight-fairness", "monitorlight-threshold"),
    *("estf-states", "estf-demand", "estf-range"),
    *("common", "cityflow", "rules", "irregular", "robustness", "leaderboard", "best-timings"),
)
"""The benchmarks whose missing runs are listed by make_results.py --missing."""


@cache
def benchmark(name: str) -> Benchmark:
    if name not in (shipped := shipped_benchmarks()):
        raise TsclightError(f"there is no benchmark {name!r}.{suggest(name, shipped)}")
    return read_benchmark(shipped[name])


def _asked(request: Request) -> tuple[Subject, str]:
    return request.subject, spell(request.job.overrides)


def as_asked(name: str, runs: Sequence[Run]) -> list[Run]:
    """The runs, of any seed, that have the budget in the benchmark's file and the present config."""
    asked = set(map(_asked, benchmark(name).requests))
    return [run for run in runs if (run.subject, run.overrides) in asked and not run.outdated]


def shipped_runs(runs: Sequence[Run]) -> dict[Path, list[Run]]:
    """The leaderboard's file of results, with the runs that belong in it."""
    path = benchmark("leaderboard").results
    return {path: as_asked("leaderboard", runs)} if path else {}


def missing(runs: Sequence[Run], names: Sequence[str] = LISTED) -> Grid:
    """A line for each benchmark that lacks a run."""
    rows = []
    for name in names:
        asked = {(*_asked(request), request.job.seed) for request in benchmark(name).requests}
        made = {(run.subject, run.overrides, run.seed) for run in as_asked(name, runs)}
        if left := asked - made:
            table = fill(benchmark(name).outline, runs)
            empty = not_run(table) if table.filled else "all"
            rows.append([Text(f"tsclight bench {name}"), Text(empty), Text(f"{len(left)} of {len(asked)}")])
    return Grid("", ["command", "cells with no run at all", "runs missing"], rows, labels=2)
