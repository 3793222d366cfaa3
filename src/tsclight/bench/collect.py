"""Find the finished runs under folders, whether ``tsclight bench`` made them or ``fit`` and ``test``."""

import json
import logging
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import msgspec

from tsclight.bench.jobs import config_digest
from tsclight.bench.run import FIGURES, Run, describe_timing
from tsclight.bench.stored import (
    JOB_FILE,
    TABLES_FOLDER,
    JobNote,
    Outline,
    Subject,
    check_version,
    read_stored,
    spell,
)
from tsclight.errors import TsclightError
from tsclight.runs.configs import read_config
from tsclight.runs.folder import RunFolder
from tsclight.runs.history import History
from tsclight.runs.layers import Settings, flatten

logger = logging.getLogger(__name__)

_NOT_OF_THE_METHOD = ("data.seed", "data.scenario", "data.stand_in")
_ADDED = {"data.reward.neighbour_weight": 0.0}
"""Settings that older runs lack, with the value that means the same.

Any other value departs from the papers, so it is always shown, and the run is never taken for their method.
"""
_USUAL = [
    *_ADDED.items(),
    *((f"data.detectors.{key}", 0) for key in ("missed", "noise", "dead")),
    *(("data.phase_rules", rules) for rules in (1, 2)),
    ("data.protocol.cyclic", False),
]
"""Such values are left out, so that an older run and a newer one can be seeds of the same thing."""


class _Result(msgspec.Struct):
    method: str
    scenario: str
    protocol: str
    simulator: str
    seed: int
    version: str = ""
    seconds: float = 0.0
    rounds: int = 0
    episodes: int = 0
    sight: str = ""
    sight_reach: float | None = 0.0
    limits: str = ""


def collect_runs(folders: Iterable[Path]) -> list[Run]:
    """The finished runs, oldest first. One that cannot be read is left out with a warning, as is one that a
    later run of the same subject, seed and budget, or one with the method's present config, replaces."""
    present = cache(_present_digest)
    runs, own_settings, unfinished = [], {}, 0
    for folder in sorted({found.resolve(): found for top in folders for found in _run_folders(top)}.values()):
        if not RunFolder(folder).result.exists():
            unfinished += 1
            continue
        try:
            run, note, settings = _read_run(RunFolder(folder))
        except TsclightError as error:
            logger.warning("Leaving out a run. %s", error)
            continue
        if note is None:
            own_settings[folder] = settings
        elif present(note.config) not in (None, note.config_digest):
            run = replace(run, outdated=True)
        runs.append(run)
    if unfinished:
        logger.info("Unfinished runs, which are left out: %d.", unfinished)
    runs = _tell_apart(runs, own_settings)
    runs.sort(key=lambda run: RunFolder(run.folder or "").result.stat().st_mtime)

    current = {(run.subject, run.seed) for run in runs if not run.outdated}
    latest = {
        (run.subject, run.seed, run.overrides, run.timing): run
        for run in runs
        if not run.outdated or (run.subject, run.seed) not in current
    }
    if len(latest) < len(runs):
        logger.info("Runs that later ones replace, which are left out: %d.", len(runs) - len(latest))
    return list(latest.values())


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


def _read_run(folder: RunFolder) -> tuple[Run, JobNote | None, Settings]:
    result, figures = _read_result(folder.result)
    settings = flatten(read_config(folder.config)) if folder.config.exists() else {}
    note = read_stored(folder.path / JOB_FILE, JobNote) if (folder.path / JOB_FILE).exists() else None
    training = result
    if note and note.trained_in:
        training, _ = _read_result(RunFolder(folder.path.with_name(note.trained_in)).result)
    timing = {key.removeprefix("data.protocol."): value for key, value in settings.items()}
    plays_checkpoint = settings.get("init_from") and not result.rounds
    loose = Subject(result.method, result.scenario, evaluation="" if plays_checkpoint else None)
    run = Run(
        subject=note.subject if note else loose,
        seed=result.seed,
        overrides=note.overrides if note else "",
        protocol=result.protocol,
        timing=describe_timing(result.protocol, timing),
        simulator=result.simulator,
        rounds=training.rounds,
        episodes=training.episodes,
        seconds=result.seconds,
        version=result.version,
        figures=figures,
        folder=folder.path,
        sight=result.sight,
        sight_reach=math.inf if result.sight_reach is None else result.sight_reach,
        limits=result.limits,
    )
    if not result.rounds:
        settings.pop("trainer.max_epochs", None)
    settings = {key: value for key, value in settings.items() if (key, value) not in _USUAL}
    if "followed" not in result.sight:  # it made no difference
        settings.pop("data.detectors.approach", None)
    return run, note, settings | {"data.simulator": result.simulator}


def _read_result(path: Path) -> tuple[_Result, dict[str, float]]:
    try:
        content = json.loads(path.read_bytes())
        result = msgspec.convert(content, _Result)
    except (OSError, ValueError, RecursionError, msgspec.ValidationError) as error:
        raise TsclightError(f"{path}: cannot read it: {error}.") from None
    check_version(content.get("format_version", 1), path)
    figures = {name: float(content[name]) for name in FIGURES if isinstance(content.get(name), int | float)}
    if "travel_time" not in figures or not all(map(math.isfinite, figures.values())):
        raise TsclightError(f"{path}: its figures are missing or not finite.")
    return result, figures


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
            if key.split(".")[0] in ("model", "data", "init_from") or key == "trainer.max_epochs"
            if key not in _NOT_OF_THE_METHOD and any(other.get(key) != own[key] for other in settings)
        }
        keys = {
            key for key in keys if key.rpartition(".")[0] not in keys
        } or keys  # a class, not its arguments
        for run, own in zip(group, settings, strict=True):
            different = {key: _short(own[key]) for key in {*keys, *_ADDED} if key in own}
            told.append(replace(run, subject=run.subject._replace(settings=spell(different))))
    return told


def _short(value: object) -> object:
    return value.rpartition(".")[2] if isinstance(value, str) and value.startswith("tsclight.") else value
