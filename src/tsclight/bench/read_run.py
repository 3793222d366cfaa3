"""Read one finished run's folder."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from tsclight.bench.finished_run import FIGURES, Run, describe_timing, read_kinds, trained_on
from tsclight.bench.stored import JOB_FILE, JobNote, Subject, check_version, read_stored, spell
from tsclight.csvs import read_table
from tsclight.env.evaluation.keys import split_key
from tsclight.errors import TsclightError
from tsclight.runs.config.files import read_config
from tsclight.runs.config.layers import Settings, flatten
from tsclight.runs.output.folder import RunFolder

ADDED = {"data.reward.neighbour_weight": 0.0}
"""Settings that older runs lack, with the value that means the same.

Any other value departs from the papers, so it is always shown, and the run is never taken for their method.
"""
_USUAL = [
    *ADDED.items(),
    *((f"data.detectors.{key}", 0) for key in ("missed", "noise", "dead", "delay")),
    *(("data.phase_rules", rules) for rules in (1, 2, 3)),
    ("data.protocol.cyclic", False),
    ("repeats", 0),
    ("simulator_version", ""),
]
"""Such values are left out, so that an older run and a newer one can be seeds of the same thing."""

METRIC_ARGUMENTS = "data.metrics."
"""Before a metric's class, in the settings that ``read_run`` gives."""

Draws = dict[int, dict[str, float]]


class _Result(msgspec.Struct):
    method: str
    scenario: str
    protocol: str
    simulator: str
    seed: int
    version: str = ""
    simulator_version: str | None = None
    seconds: float = 0.0
    rounds: int = 0
    episodes: int = 0
    repeats: int | None = None
    sight: str = ""
    sight_reach: float | None = 0.0
    limits: str = ""


def read_run(folder: RunFolder) -> tuple[list[Run], JobNote | None, Settings]:
    """The run, and after it one for each further scenario; why a benchmark made it; and its settings."""
    (result, content), settings = _read_result(folder.result), read_settings(folder)
    note = read_stored(folder.path / JOB_FILE, JobNote) if (folder.path / JOB_FILE).exists() else None
    subject = note.subject if note else Subject(result.method, result.scenario)
    training, trained_with = result, settings
    if note and note.trained_in:
        source = RunFolder(folder.path.parent / note.trained_in)
        training, trained_with = _read_result(source.result)[0], read_settings(source)
    elif not note and settings.get("init_from") and not result.rounds:
        if behind := _training_behind(Path(str(settings["init_from"]))):
            training, trained_with = behind
            settings["init_from"] = trained_with.get("init_from")  # so a method's checkpoints are its seeds
        subject = subject._replace(evaluation=trained_on(training.scenario, result.scenario) * bool(behind))
    timing = {key.removeprefix("data.protocol."): value for key, value in settings.items()}
    own_class = str(settings.get("data.protocol") or "tsclight.")
    # The user's class may have inherited a paper's name, but not its timing.
    protocol = result.protocol if own_class.startswith("tsclight.") else own_class.rpartition(".")[2]
    kinds = read_kinds(content.get("metric_kinds", {}), folder.result)
    names = *FIGURES, *kinds
    draws = _read_draws(folder, names) if result.repeats else {}
    own_files = {key: settings[key] for key in ("data.roadnet", "data.flow") if settings.get(key)}
    run = Run(
        subject=subject,
        seed=training.seed,
        overrides=note.overrides if note else "",
        protocol=result.protocol,
        timing=describe_timing(protocol, timing, result.scenario),
        simulator=result.simulator,
        rounds=training.rounds,
        episodes=training.episodes,
        seconds=result.seconds,
        version=result.version,
        figures=_figures(content, "", names, folder.result),
        folder=folder.path,
        sight=result.sight,
        sight_reach=math.inf if result.sight_reach is None else result.sight_reach,
        limits=result.limits,
        simulator_version=result.simulator_version or "",
        draws=draws.get(result.scenario, {}),
        timer=str(settings.get("data.timer") or "").rpartition(".")[2],
        training=_describe_training(trained_with) if training.rounds else "",
        played=result.scenario,
        files="" if note else spell(own_files),
        kinds=kinds,
    )
    if result.repeats and not run.draws:
        raise TsclightError(f"{folder.path}: its episodes.csv has no draw of {result.scenario}.")
    home = subject.scenario if note else training.scenario
    further = [
        replace(
            run,
            subject=subject._replace(
                scenario=name, evaluation=trained_on(home, name) if run.rounds else subject.evaluation
            ),
            figures=_figures(content, prefix, names, folder.result),
            timing=describe_timing(protocol, timing, name),
            seconds=0.0,
            draws=draws.get(name, {}),
            played=name,
            files="",
        )
        for name, prefix in ({} if note and note.trained_in else _further(content)).items()
    ]
    settings |= {"data.simulator": run.simulator, "simulator_version": run.simulator_version}
    settings["repeats"] = result.repeats or 0
    settings |= _metric_arguments(settings.pop("data.metrics", None))
    if "followed" not in result.sight:  # it made no difference
        settings.pop("data.detectors.approach", None)
    settings = {
        key: value
        for key, value in settings.items()
        if (key, value) not in _USUAL and (run.rounds or not key.startswith("trainer."))
    }
    return [run, *further], note, settings


def read_settings(folder: RunFolder) -> Settings:
    """The dotted leaves of a run's config, as data: no class is imported."""
    return flatten(read_config(folder.config)) if folder.config.exists() else {}


def _metric_arguments(metrics: object) -> Settings:
    """The arguments of each class in ``data.metrics``."""
    found: dict[str, list[object]] = defaultdict(list)
    for metric in metrics if isinstance(metrics, list) else ():
        if isinstance(metric, dict) and metric.get("init_args"):
            found[f"{METRIC_ARGUMENTS}{metric.get('class_path')}"].append(metric["init_args"])
    return {key: each if len(each) > 1 else each[0] for key, each in found.items()}


def _training_behind(checkpoint: Path) -> tuple[_Result, Settings] | None:
    """The finished run whose last checkpoint this is, if it is still there."""
    with suppress(TsclightError, OSError):
        source = RunFolder.of_checkpoint(checkpoint) if checkpoint.is_file() else None
        if source and (training := _read_result(source.result)[0]).rounds:
            return training, read_settings(source)
    return None


def _describe_training(settings: Settings) -> str:
    seconds, start = settings.get("data.training_horizon"), settings.get("init_from")
    is_shorter = seconds not in (None, settings.get("data.protocol.horizon"))
    log = settings.get("data.dataset")
    played = [f"played, offline from {Path(str(log)).name}"] if log else [f"of {seconds} s each"] * is_shorter
    return ", ".join(played + ["from trained weights"] * bool(start))


def _further(content: dict[str, Any]) -> dict[str, str]:
    """The held-out scenarios, and each of several own ones, with the prefix of their figures' keys."""
    places = (place for place, metric in map(split_key, content) if place and metric == "travel_time")
    return {place.split("/")[1]: place for place in places}


def _read_result(path: Path) -> tuple[_Result, dict[str, Any]]:
    try:
        content = json.loads(path.read_bytes())
        result = msgspec.convert(content, _Result)
    except (OSError, ValueError, RecursionError, msgspec.ValidationError) as error:
        raise TsclightError(f"{path}: cannot read it: {error}.") from None
    check_version(content.get("format_version", 1), path)
    return result, content


def _figures(content: dict[str, Any], prefix: str, names: Iterable[str], path: Path) -> dict[str, float]:
    figures = {name: float(x) for name in names if isinstance(x := content.get(prefix + name), int | float)}
    if "travel_time" not in figures or not all(map(math.isfinite, figures.values())):
        raise TsclightError(f"{path}: its figures are missing or not finite.")
    return figures


def _read_draws(folder: RunFolder, names: Iterable[str]) -> dict[str, Draws]:
    """By scenario."""
    path, draws = folder.episodes, defaultdict[str, Draws](dict)
    for line, row in read_table(path)[1].items():
        try:
            figures = {name: float(row[name]) for name in names if row.get(name)}
            if "travel_time" not in figures or not all(map(math.isfinite, figures.values())):
                raise ValueError("its figures are missing or not finite")
            if row.get("draw"):
                draws[row.get("scenario", "")][int(row["draw"])] = figures
        except ValueError as error:
            raise TsclightError(f"{path}, line {line}: {error}.") from None
    return draws
