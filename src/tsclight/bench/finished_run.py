"""A finished run, as far as tables need it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec

from tsclight.bench.stored import Subject
from tsclight.env import Protocol
from tsclight.env.evaluation.keys import STANDARD, check_key, check_kind
from tsclight.errors import TsclightError
from tsclight.simulators import MetricKind

FIGURES = tuple(STANDARD)
"""Ours. A run may have others, which are its ``kinds``."""
DRAW_KEYS = ("repeats", "draw_seed")
TRAINED_ON = "trained on "
HIGHER_IS_BETTER = tuple(name for name, kind in STANDARD.items() if kind.better == "higher")
UNRANKED = tuple(name for name, kind in STANDARD.items() if kind.better is None)
_TIMING_KEYS = ("interval", "clearance", "horizon", "phases")
_OWN_PLAN = "the file's own light plan"
_HORIZON = ", episodes of "


@dataclass(frozen=True)
class Run:
    """``rounds`` and ``episodes`` are those of the training behind the figures: 0 for a rule."""

    subject: Subject
    seed: int
    overrides: str
    protocol: str
    timing: str
    simulator: str
    rounds: int
    episodes: int
    seconds: float
    version: str
    figures: dict[str, float]
    folder: Path | None = field(default=None, compare=False)
    outdated: bool = False
    """Whether its method's config has changed since."""
    sight: str = ""
    """What its controller saw, in words. Empty for a run that did not record it."""
    sight_reach: float = 0.0
    """The metres within which it read moving vehicles; 0 if that is not recorded."""
    limits: str = ""
    simulator_version: str = ""
    """Empty for a run that did not record it."""
    draws: dict[int, dict[str, float]] = field(default_factory=dict)
    """The figures on each draw of the traffic. Empty if it played the traffic of the scenario's file."""
    timer: str = ""
    """The class that timed its decisions, if the protocol did not."""
    training: str = field(default="", compare=False)
    """What ``episodes`` does not say of its budget: shorter episodes, or weights that it started from."""
    played: str = field(default="", compare=False)
    """The scenario's name in the run's own files."""
    files: str = field(default="", compare=False)
    """The user's own road network and flow, if it ran on such outside a benchmark."""
    kinds: dict[str, MetricKind] = field(default_factory=dict)
    """Its metrics that are the user's or the simulator's, and how each is shown and ranked."""

    @property
    def engine(self) -> str:
        """The simulator with its version."""
        return f"{self.simulator} {self.simulator_version}".strip()

    @property
    def trained(self) -> bool:
        """Whether it is a training run, and not a rule's or a checkpoint's episode."""
        return self.rounds > 0 and self.subject.evaluation is None


def trained_on(home: str, scenario: str) -> str:
    """``Subject.evaluation`` for a policy that was trained on ``home`` and played ``scenario``."""
    return f"{TRAINED_ON}{home}" * (home != scenario)


def kind_of(metric: str, runs: Iterable[Run] = ()) -> MetricKind:
    """Ours, or as the runs stored it. If they disagree on what is better, no method is ranked by it."""
    if metric in STANDARD:
        return STANDARD[metric]
    first, *others = [run.kinds[metric] for run in runs if metric in run.kinds] or [MetricKind()]
    return first if all(other.better == first.better for other in others) else first._replace(better=None)


def metrics_of(runs: Iterable[Run]) -> list[str]:
    """All that any of them has a figure for, with ours first."""
    found = dict.fromkeys(name for run in runs for name in run.figures)
    return [*(name for name in FIGURES if name in found), *sorted(found.keys() - STANDARD.keys())]


def read_kinds(stored: object, where: object) -> dict[str, MetricKind]:
    """``metric_kinds``, as a result or the CSV of runs has it."""
    try:
        kinds = {
            key: MetricKind(*map(fields.get, MetricKind._fields, MetricKind()))
            for key, fields in msgspec.convert(stored, dict[str, dict[str, Any]]).items()
        }
    except msgspec.ValidationError as error:
        raise TsclightError(f"{where}: metric_kinds is damaged: {error}.") from None
    for key, kind in kinds.items():
        check_key(key, f"{where}: a metric", ())
        check_kind(kind, f"{where}: the metric {key}")
    return {key: kind for key, kind in kinds.items() if key not in STANDARD}


def with_unit(metric: str, runs: Iterable[Run] = ()) -> str:
    return f"{metric} ({unit})" if (unit := kind_of(metric, runs).unit) else metric


def timings_clash(timing: str, other: str) -> bool:
    """Whether two controllers had different rules. A file's own plan is held only to the horizon."""
    if timing.startswith(_OWN_PLAN) or other.startswith(_OWN_PLAN):
        return timing.partition(_HORIZON)[2] != other.partition(_HORIZON)[2]
    return timing != other


def describe_timing(protocol: str, arguments: dict[str, Any] | None = None, scenario: str = "") -> str:
    """A protocol's timing in words. Runs can be ranked together only if theirs are the same."""
    given = {key: value for key, value in (arguments or {}).items() if key in _TIMING_KEYS}
    kinds = {kind.name: kind for kind in Protocol.__subclasses__() if kind.__module__ == Protocol.__module__}
    if protocol not in kinds and protocol != Protocol.name:
        return ", ".join([protocol, *(f"{key} {value}" for key, value in given.items() if value is not None)])
    timing, usual = kinds.get(protocol, Protocol)(**given).on(scenario), Protocol()
    if timing.follows_file:
        words = _OWN_PLAN
    elif timing.own_changes:
        words = f"{timing.interval} s a decision, each program's own changes"
    elif not timing.clearance:
        words = f"{timing.interval} s a decision, no clearance"
    elif timing.clearance_is_extra:
        words = f"{timing.interval} s of green after {timing.clearance} s of clearance"
    else:
        words = f"{timing.interval} s a decision, {timing.clearance} s of it clearance"
    if timing.phases != usual.phases:
        words += f", {timing.phases or 'all'} phases"
    return words if timing.horizon == usual.horizon else f"{words}{_HORIZON}{timing.horizon} s"
