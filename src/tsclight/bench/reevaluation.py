"""For a benchmark with ``finished_runs``: the runs that it finds, and their evaluations."""

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from tsclight.bench.collect import collect_runs
from tsclight.bench.finished_run import Run
from tsclight.bench.jobs import Evaluation
from tsclight.bench.stored import Cell, JobNote, spell
from tsclight.errors import TsclightError
from tsclight.runs.config.layers import Settings
from tsclight.runs.output.folder import RunFolder


def finished_runs(folders: Sequence[Path]) -> list[Run]:
    """One for each policy under these folders: a trained one, a ready-made one, or a rule.

    An evaluation of a checkpoint is left out if the run that trained it is there too.
    """
    first = {run.folder: run for run in reversed(collect_runs(folders))}  # a run's own scenario comes first
    trained = {(run.subject.method, run.seed) for run in first.values() if run.trained}
    runs = [
        run
        for run in reversed(first.values())
        if not run.subject.evaluation
        if run.trained or not run.rounds or (run.subject.method, run.seed) not in trained
    ]
    if not runs:
        raise TsclightError(
            f"There is no finished run in {', '.join(map(str, folders))}, and this benchmark trains nothing. "
            "Make runs with 'tsclight fit' or 'tsclight test', or name their folders after the benchmark."
        )
    return runs


def cells_of(runs: Iterable[Run], columns: Mapping[str, Settings]) -> list[Cell]:
    """A row for each method. Its name has its scenario and its settings only where that tells rows apart."""
    subjects = list(dict.fromkeys(run.subject._replace(evaluation=None) for run in runs))
    several, cells = len({subject.scenario for subject in subjects}) > 1, []
    for subject in subjects:
        has_twin = sum(other[:2] == subject[:2] for other in subjects) > 1
        row = ", ".join(
            filter(None, (subject.method, subject.settings * has_twin, subject.scenario * several))
        )
        cells += [Cell(row, name, subject._replace(evaluation=spell(x))) for name, x in columns.items()]
    return cells


def evaluations_of(runs: Iterable[Run], columns: Mapping[str, Settings], out: Path) -> list[Evaluation]:
    """Each run under each column's settings. A run that has been trained further is evaluated again."""
    evaluations = []
    for run in runs:
        assert run.folder
        note = JobNote(
            subject=run.subject, seed=run.seed, overrides=run.overrides, config="", config_digest=""
        )
        state = hashlib.sha256(RunFolder(run.folder).result.read_bytes()).hexdigest()
        place = os.path.relpath(run.folder.resolve(), out.resolve())
        evaluations += [Evaluation(place, note, settings, state=state) for settings in columns.values()]
    return evaluations
