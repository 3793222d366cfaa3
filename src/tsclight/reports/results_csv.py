"""Runs as one small CSV file, a row each, from which every table can be made again."""

import math
from collections.abc import Iterable
from pathlib import Path

from tsclight.bench.run import FIGURES, Run
from tsclight.bench.stored import Subject
from tsclight.csvs import csv_text, read_table
from tsclight.env import ALL_METRICS
from tsclight.errors import TsclightError

RESULTS_FORMAT = 1

_TEXT = ("overrides", "protocol", "timing", "simulator", "version")
_LATER_TEXT = ("simulator_version", "timer", "training")
_WHOLE = ("seed", "rounds", "episodes")
COLUMNS = (
    "format_version",
    "method",
    "scenario",
    "settings",
    "kind",
    "evaluation",
    *_WHOLE,
    *_TEXT,
    "outdated",
    "seconds",
)


def runs_as_csv(runs: Iterable[Run]) -> str:
    """``kind`` is ``run`` for a run's own figures, and ``checkpoint`` for an episode of its checkpoint.

    ``draws`` lists a run's draws, and ``draws/METRIC`` its figure on each.
    """
    rows = [
        [
            RESULTS_FORMAT,
            *run.subject[:3],
            "run" if run.subject.evaluation is None else "checkpoint",
            run.subject.evaluation or "",
            *(getattr(run, name) for name in (*_WHOLE, *_TEXT)),
            int(run.outdated),
            round(run.seconds, 1),
            *(round(run.figures[name], 4) if name in run.figures else "" for name in FIGURES),
            run.sight,
            f"{run.sight_reach:g}" if run.sight else "",
            run.limits,
            *(getattr(run, name) for name in _LATER_TEXT),
            len(run.draws) or "",
            " ".join(map(str, run.draws)),
            *(_by_draw(run, name) for name in ALL_METRICS),
        ]
        for run in runs
    ]
    header = [*COLUMNS, *FIGURES, "sight", "sight_reach", "limits", *_LATER_TEXT, "repeats", "draws"]
    header += [f"draws/{name}" for name in ALL_METRICS]
    return csv_text([header, *sorted(rows, key=lambda row: row[:10])])


def _by_draw(run: Run, metric: str) -> str:
    values = [figures[metric] for figures in run.draws.values() if metric in figures]
    return " ".join(f"{round(value, 4):.12g}" for value in values)


def read_runs(path: Path) -> list[Run]:
    """The runs in a file that ``runs_as_csv`` wrote."""
    columns, rows = read_table(path)
    if missing := [name for name in COLUMNS if name not in columns]:
        raise TsclightError(f"{path} is not a table of runs: it has no column {missing[0]!r}.")
    runs = []
    for line, row in rows.items():
        where = f"{path}, line {line}"
        if row["format_version"] != str(RESULTS_FORMAT):
            raise TsclightError(
                f"{where}: format_version is {row['format_version']!r}, "
                f"and this tsclight reads {RESULTS_FORMAT}."
            )
        try:
            runs.append(_run(row))
        except ValueError as error:
            raise TsclightError(f"{where}: {error}.") from None
    return runs


def _number(cell: str) -> float:
    if not math.isfinite(number := float(cell)):
        raise ValueError(f"{cell!r} is not a finite number")
    return number


def _run(row: dict[str, str]) -> Run:
    if row["kind"] not in ("run", "checkpoint"):
        raise ValueError(f"kind is {row['kind']!r}, but must be 'run' or 'checkpoint'")
    evaluation = None if row["kind"] == "run" else row["evaluation"]
    draws: dict[int, dict[str, float]] = {int(draw): {} for draw in row.get("draws", "").split()}
    for name in ALL_METRICS:
        if values := row.get(f"draws/{name}", "").split():
            if len(values) != len(draws):
                raise ValueError(f"draws/{name} has {len(values)} figures for {len(draws)} draws")
            for figures, value in zip(draws.values(), values, strict=True):
                figures[name] = _number(value)
    return Run(
        subject=Subject(row["method"], row["scenario"], row["settings"], evaluation),
        seed=int(row["seed"]),
        overrides=row["overrides"],
        protocol=row["protocol"],
        timing=row["timing"],
        simulator=row["simulator"],
        rounds=int(row["rounds"]),
        episodes=int(row["episodes"]),
        seconds=_number(row["seconds"]),
        version=row["version"],
        outdated=row["outdated"] == "1",
        figures={name: _number(row[name]) for name in FIGURES if row.get(name)},
        sight=row.get("sight", ""),
        sight_reach=float(row.get("sight_reach") or 0),
        limits=row.get("limits", ""),
        simulator_version=row.get("simulator_version", ""),
        draws=draws,
        timer=row.get("timer", ""),
        training=row.get("training", ""),
    )
