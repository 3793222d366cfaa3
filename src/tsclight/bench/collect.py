"""Find the finished runs under folders, whether ``tsclight bench`` made them or ``fit`` and ``test``."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from tsclight.bench.finished_run import Run
from tsclight.bench.jobs import config_digest
from tsclight.bench.read_run import ADDED, METRIC_ARGUMENTS, read_run
from tsclight.bench.stored import JOB_FILE, TABLES_FOLDER, Outline, Subject, read_stored, spell, spell_value
from tsclight.errors import TsclightError
from tsclight.runs.config.files import read_config
from tsclight.runs.config.layers import Settings
from tsclight.runs.output.folder import RunFolder
from tsclight.runs.output.history import History

logger = logging.getLogger(__name__)

_OF_THE_METHOD = ("model", "data", "init_from", "optimizer", "lr_scheduler", "repeats", "simulator_version")
_OF_THE_TRAINING = ("trainer.max_epochs", "trainer.accumulate_grad_batches", "trainer.gradient_clip_val")
_NOT_OF_THE_METHOD = ("data.seed", "data.scenario", "data.stand_in", "data.held_out")


def collect_runs(folders: Iterable[Path]) -> list[Run]:
    """The finished runs, oldest first, without those that later ones replace."""
    return latest(read_all(folders))


def read_all(folders: Iterable[Path]) -> list[Run]:
    """The finished runs, oldest first. One that cannot be read is left out with a warning.

    A run's figures on each of several scenarios, or on a held-out one, are a run of their own.
    """
    present = cache(_present_digest)
    runs, own_settings, unfinished = [], {}, 0
    for folder in sorted({found.resolve(): found for top in folders for found in _run_folders(top)}.values()):
        if not RunFolder(folder).result.exists():
            unfinished += 1
            continue
        try:
            found, note, settings = read_run(RunFolder(folder))
        except TsclightError as error:
            logger.warning("Leaving out a run. %s", error)
            continue
        if note is None:
            own_settings[folder] = settings
        elif present(note.config) not in (None, note.config_digest):
            found = [replace(run, outdated=True) for run in found]
        runs += found
    if unfinished:
        logger.info("Unfinished runs, which are left out: %d.", unfinished)
    runs = _tell_apart(runs, own_settings)
    return sorted(runs, key=lambda run: RunFolder(run.folder or "").result.stat().st_mtime)


def latest(runs: Sequence[Run]) -> list[Run]:
    """The last of each subject, seed, budget, simulator and draws; with the method's present config."""
    current = {(run.subject, run.seed) for run in runs if not run.outdated}
    kept = {
        (run.subject, run.seed, run.overrides, run.timing, run.engine, *run.draws): run
        for run in runs
        if not run.outdated or (run.subject, run.seed) not in current
    }
    if len(kept) < len(runs):
        logger.info("Runs that later ones replace, which are left out: %d.", len(runs) - len(kept))
    return list(kept.values())


def collect_outlines(folders: Iterable[Path]) -> list[Outline]:
    """The tables that ``tsclight bench`` was asked for in these folders."""
    outlines = {}
    for path in sorted(path for top in folders for path in top.glob(f"**/{TABLES_FOLDER}/*.json")):
        try:
            outlines[path.stem] = read_stored(path, Outline)
        except TsclightError as error:
            logger.warning("Leaving out a table. %s", error)
    return list(outlines.values())


def read_history(folder: Path) -> History:
    """A run's rounds; none if it trained nothing."""
    path = RunFolder(folder).metrics
    try:
        return History(path.read_text(encoding="utf-8-sig") if path.exists() else "")
    except (OSError, ValueError, TypeError) as error:
        raise TsclightError(f"{path}: cannot read it: {error}.") from None


def _run_folders(top: Path) -> Iterator[Path]:
    if not top.is_dir():
        raise TsclightError(f"{top}: there is no such folder.")
    for name, inside, files in os.walk(top):
        folder = RunFolder(name)
        inside[:] = [child for child in inside if child not in ("wandb", "checkpoints")]
        if folder.result.name in files or JOB_FILE in files or folder.metrics.name in files:
            yield folder.path


def _present_digest(config: str) -> str | None:
    try:
        return config_digest(read_config(Path(config)))
    except TsclightError:
        return None


def _tell_apart(runs: list[Run], own_settings: dict[Path, Settings]) -> list[Run]:
    """Give each run from outside a benchmark the settings in which it differs from its like, so that only
    seeds of the same thing are ever averaged."""
    alike: dict[tuple[Subject, str], list[Run]] = defaultdict(list)
    told: list[Run] = []
    for run in runs:
        (alike[run.subject, run.timing] if run.folder in own_settings else told).append(run)
    for group in alike.values():
        settings = [own_settings[run.folder] for run in group if run.folder]
        keys = {
            key
            for own in settings
            for key in own
            if key.split(".")[0] in _OF_THE_METHOD or key in _OF_THE_TRAINING
            if key not in _NOT_OF_THE_METHOD and any(_differs(own, other, key) for other in settings)
        }
        keys = {
            key for key in keys if key.rpartition(".")[0] not in keys
        } or keys  # a class, not its arguments
        for run, own in zip(group, settings, strict=True):
            different = {key: _short(own[key]) for key in {*keys, *ADDED} if key in own}
            told.append(replace(run, subject=run.subject._replace(settings=spell(different))))
    return told


def _arguments(part: Settings) -> str:
    given = part.get("init_args") or {}
    return ", ".join(f"{key}={spell_value(x)}" for key, x in given.items() if x is not None)


def _differs(own: Settings, other: Settings, key: str) -> bool:
    """To measure one more metric changes nothing else. To measure it in another way gives another figure."""
    return other.get(key) != own[key] and (key in other or not key.startswith(METRIC_ARGUMENTS))


def _short(value: object) -> object:
    """Our classes by their names alone, and a list of classes as ``Surge(factor=1.2) + ...``."""
    if isinstance(value, list) and value and all(isinstance(x, dict) and "class_path" in x for x in value):
        return " + ".join(f"{_short(x['class_path'])}({_arguments(x)})" for x in value)
    return value.rpartition(".")[2] if isinstance(value, str) and value.startswith("tsclight.") else value
