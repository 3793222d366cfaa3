"""Runs as one small CSV file, a row each, from which every table can be made again."""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tsclight.bench.finished_run import FIGURES, Run, metrics_of, read_kinds
from tsclight.bench.stored import TABLES_FOLDER, Subject
from tsclight.csvs import csv_text, read_table
from tsclight.env import ALL_METRICS
from tsclight.errors import TsclightError

RESULTS_FORMAT = 1

_TEXT = ("overrides", "protocol", "timing", "simulator", "version")
_LATER_TEXT = ("simulator_version", "timer", "training")
_NO_VALUE = "none"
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

    ``draws`` lists a run's draws, and ``draws/METRIC`` its figure on each. The columns of metrics that are
    not ours come last, after ``metric_kinds``, and only if some run has any.
    """
    runs = list(runs)
    extra = [name for name in metrics_of(runs) if name not in FIGURES]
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
            *[_kinds(run)] * bool(extra),
            *(run.figures.get(name, "") for name in extra),
            *(_by_draw(run, name) for name in extra),
        ]
        for run in runs
    ]
    header = [*COLUMNS, *FIGURES, "sight", "sight_reach", "limits", *_LATER_TEXT, "repeats", "draws"]
    header += [f"draws/{name}" for name in ALL_METRICS]
    header += ["metric_kinds"] * bool(extra) + extra + [f"draws/{name}" for name in extra]
    return csv_text([header, *sorted(rows, key=lambda row: row[:10])])


def rounded(cell: Any, metric: str, digits: int = 4) -> Any:
    """A figure of ours to so many decimals. Another's size is not known, so it keeps 8 significant digits."""
    if not isinstance(cell, float):
        return cell
    return round(cell, digits) if metric in FIGURES else float(f"{cell:.8g}")


def _kinds(run: Run) -> str:
    return json.dumps({name: kind._asdict() for name, kind in run.kinds.items()}) if run.kinds else ""


def _by_draw(run: Run, metric: str) -> str:
    values = [figures.get(metric) for figures in run.draws.values()]
    cells = [_NO_VALUE if value is None else f"{rounded(value, metric):.12g}" for value in values]
    return " ".join(cells) if set(cells) - {_NO_VALUE} else ""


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
            runs.append(_run(row, where))
        except ValueError as error:
            raise TsclightError(f"{where}: {error}.") from None
    return runs


def brought_runs(folders: Iterable[Path]) -> dict[str, list[Run]]:
    """By the benchmark's name, the runs that came with it, as ``tsclight bench`` kept them in ``folders``."""
    paths = sorted(path for top in folders for path in top.glob(f"**/{TABLES_FOLDER}/*.json"))
    return {path.stem: read_runs(kept) for path in paths if (kept := path.with_suffix(".csv")).is_file()}


def _number(cell: str) -> float:
    if not math.isfinite(number := float(cell)):
        raise ValueError(f"{cell!r} is not a finite number")
    return number


def _run(row: dict[str, str], where: str) -> Run:
    if row["kind"] not in ("run", "checkpoint"):
        raise ValueError(f"kind is {row['kind']!r}, but must be 'run' or 'checkpoint'")
    evaluation = None if row["kind"] == "run" else row["evaluation"]
    draws: dict[int, dict[str, float]] = {int(draw): {} for draw in row.get("draws", "").split()}
    kinds = read_kinds(json.loads(row.get("metric_kinds") or "{}"), where)
    for name in *ALL_METRICS, *kinds:
        if values := row.get(f"draws/{name}", "").split():
            if len(values) != len(draws):
                raise ValueError(f"draws/{name} has {len(values)} figures for {len(draws)} draws")
            for figures, value in zip(draws.values(), values, strict=True):
                if value != _NO_VALUE:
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
        figures={name: _number(row[name]) for name in (*FIGURES, *kinds) if row.get(name)},
        sight=row.get("sight", ""),
        sight_reach=float(row.get("sight_reach") or 0),
        limits=row.get("limits", ""),
        simulator_version=row.get("simulator_version", ""),
        draws=draws,
        timer=row.get("timer", ""),
        training=row.get("training", ""),
        kinds=kinds,
    )
