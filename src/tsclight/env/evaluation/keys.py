"""The keys of metrics: which are allowed, how a scenario's name joins one, and how ours are read."""

import re
from collections.abc import Collection, Iterable, Iterator
from fnmatch import fnmatchcase

from tsclight.errors import TsclightError
from tsclight.simulators.base import MetricKind

_SECONDS, _FEWER = MetricKind("lower", "s", 2), MetricKind("lower", "vehicles", 0)
OF_EVERY_SIMULATOR = {
    "travel_time": _SECONDS,
    "approach_time": _SECONDS,
    "xlight_time": _SECONDS,
    "admitted": MetricKind("higher", "vehicles", 0),
    "finished": MetricKind("higher", "vehicles", 0),
    "running": MetricKind(None, "vehicles", 0),
    "waiting": _FEWER,
    "max_waiting_time": _SECONDS,
    "phase_duration": MetricKind(None, "s", 2),
    "mean_queue": MetricKind("lower", "vehicles", 2),
    "mean_delay": _SECONDS,
    "gridlocked": _FEWER,
    "max_red_time": _SECONDS,
    "delay_p95": _SECONDS,
    "mean_stops": MetricKind("lower", "stops per vehicle", 2),
}
OF_SOME_SIMULATORS = {"delay": _SECONDS, "trip_time": _SECONDS}
OF_TRAINING = {"jumpstart": _SECONDS, "convergence_episode": MetricKind("lower", "episodes", 0)}
STANDARD = OF_EVERY_SIMULATOR | OF_SOME_SIMULATORS | OF_TRAINING
"""Every reader of results knows these. A run stores the kind of any other metric that it has."""

RESERVED = {
    *("format_version", "version", "method", "scenario", "protocol", "simulator", "simulator_version"),
    *("seed", "device", "seconds", "sight", "sight_reach", "limits", "warnings", "metric_kinds"),
    *("round", "rounds", "epoch", "step", "episodes", "ranks", "evaluations", "stopped_early"),
    *("best_checkpoint", "repeats", "draw", "draws", "draw_seed", "held_out", "compare", "ci95", "train"),
    *("settings", "kind", "evaluation", "overrides", "timing", "outdated", "timer", "training"),
}
"""What else a run's files and the CSV of runs have, as a key or before a slash."""

OF_CLASS = re.compile(r"by_class/([^/]+)/(delay|due|finished)")
_KEY = re.compile(r"\w[\w.+-]*(/[\w.+-]+)*")
_PLACE = re.compile(r"((?:scenario|held_out)/[^/]+/)?(.*)", re.DOTALL)


def split_key(key: str) -> tuple[str, str]:
    """``held_out/jinan1/by_class/bus/delay`` gives ``held_out/jinan1/`` and ``by_class/bus/delay``."""
    place, metric = _PLACE.findall(key)[0]
    return place, metric


def class_delays(keys: Iterable[str]) -> list[str]:
    """Those of the vehicle classes' delays. None if there is one class, as its delay is that of all."""
    found = [key for key in keys if OF_CLASS.fullmatch(key) and key.endswith("/delay")]
    return found if len(found) > 1 else []


def check_key(key: object, owner: str, taken: Collection[str]) -> None:
    """Refuse a key that cannot stand in a run's files. ``taken`` are the keys of other metrics."""
    if not isinstance(key, str) or not _KEY.fullmatch(key):
        problem = "but a key has only letters, digits, the signs _ . + - and slashes between its parts"
    elif key in taken:
        problem = "which another metric has already"
    elif key.partition("/")[0] in RESERVED:
        problem = "which has another meaning in a run's files"
    else:
        return
    raise TsclightError(f"{owner} has the key {key!r}, {problem}. Give it another key.")


def check_kind(kind: MetricKind, owner: str) -> None:
    if kind.better not in ("lower", "higher", None):
        raise TsclightError(f"{owner}: better is {kind.better!r}, but must be 'lower', 'higher' or None.")
    if not isinstance(kind.unit, str):
        raise TsclightError(f"{owner}: unit is {kind.unit!r}, but must be text.")
    if type(kind.digits) is not int or not 0 <= kind.digits <= 12:
        raise TsclightError(f"{owner}: digits is {kind.digits!r}, but must be a whole number from 0 to 12.")


class MetricNames(Collection[str]):
    """The keys that evaluations may have, in order. ``*`` in one of them stands for any text."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = dict.fromkeys(names)

    def update(self, names: Iterable[str]) -> None:
        self._names |= dict.fromkeys(names)

    def __contains__(self, key: object) -> bool:
        return key in self._names or any(fnmatchcase(str(key), name) for name in self._names if "*" in name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
