"""Results as a pandas table."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsclight.bench.benchmark_file import read_benchmark, shipped_benchmarks
from tsclight.bench.collect import collect_outlines, collect_runs
from tsclight.errors import TsclightError, suggest
from tsclight.reports.report import figure_rows
from tsclight.reports.results_csv import brought_runs, read_runs
from tsclight.reports.tables import Table, fill, make_tables

if TYPE_CHECKING:
    import pandas as pd


def load_results(
    source: str | os.PathLike[str], benchmark: str | None = None, summary: bool = False
) -> "pd.DataFrame":
    """The finished runs of a folder as a pandas table, with a row for each run and a column for each metric.

    The columns ``table``, ``row`` and ``column`` say where a run stands in its benchmark's table.

    Args:
        source: a folder of runs, such as the ``--out`` of ``tsclight bench``. It may also be the name of a
            benchmark that ships with its results, such as ``"leaderboard"``.
        benchmark: keep only the runs of the benchmark with this name.
        summary: give one row for each cell and metric instead, with the mean over the seeds and its 95%
            confidence interval. These are the rows of a report's ``tables.csv``.
    """
    import pandas as pd  # slow to import

    tables = _tables(Path(source).expanduser())
    names = [table.outline.name for table in tables]
    if benchmark is not None and benchmark not in names:
        hint = suggest(benchmark, names) or f" There are: {', '.join(names)}."
        raise TsclightError(f"{source} has no finished run of the benchmark {benchmark!r}.{hint}")
    tables = [table for table in tables if benchmark in (None, table.outline.name)]
    if summary:
        header, *rows = figure_rows(tables)
        return pd.DataFrame(rows, columns=header)
    return pd.DataFrame(_run_rows(tables))


def _tables(source: Path) -> list[Table]:
    if not source.is_dir() and (path := shipped_benchmarks().get(str(source))):
        shipped = read_benchmark(path)
        if shipped.results is None:
            raise TsclightError(
                f"The benchmark {source} ships with no results. Give the folder of your runs."
            )
        return [fill(shipped.outline, read_runs(shipped.results))]
    if not (runs := collect_runs([source])):
        raise TsclightError(f"{source}: there is no finished run, with a result.json.")
    outlines = collect_outlines([source])
    own = {outline.name for outline in outlines}
    tables = make_tables(outlines, runs, brought_runs([source]))
    return [table for table in tables if table.outline.name in own or not table.paper]  # which repeat runs


def _run_rows(tables: Sequence[Table]) -> list[dict[str, Any]]:
    return [
        {"table": table.outline.name, "row": entry.row, "column": entry.column}
        | {"method": run.subject.method, "scenario": run.subject.scenario, "seed": run.seed}
        | {"rounds": run.rounds, "episodes": run.episodes, "draws": len(run.draws)}
        | run.figures
        | {"timing": run.timing, "sight": run.sight, "simulator": run.engine, "seconds": run.seconds}
        | {"folder": run.folder and str(run.folder)}
        for table in tables
        for entry in table.filled
        for run in entry.runs
    ]
