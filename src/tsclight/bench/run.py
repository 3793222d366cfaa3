"""A finished run, as far as tables need it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tsclight.bench.stored import Subject
from tsclight.env import ALL_METRICS, Protocol

FIGURES = (*ALL_METRICS, "jumpstart", "convergence_episode")
HIGHER_IS_BETTER = ("admitted", "finished")
UNRANKED = ("phase_duration", "running")
_TIMING_KEYS = ("interval", "clearance", "horizon", "phases")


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

    @property
    def trained(self) -> bool:
        """Whether it is a training run, and not a rule's or a checkpoint's episode."""
        return self.rounds > 0 and self.subject.evaluation is None


def with_unit(metric: str) -> str:
    seconds = metric.endswith(("_time", "_duration", "_delay")) or metric == "jumpstart"
    return f"{metric} ({'s' if seconds else 'episodes' if metric == 'convergence_episode' else 'vehicles'})"


def describe_timing(protocol: str, arguments: dict[str, Any] | None = None) -> str:
    """A protocol's timing in words. Runs can be ranked together only if theirs are the same."""
    given = {key: value for key, value in (arguments or {}).items() if key in _TIMING_KEYS}
    kinds = {kind.name: kind for kind in Protocol.__subclasses__() if kind.__module__ == Protocol.__module__}
    if protocol not in kinds and protocol != Protocol.name:
        return ", ".join([protocol, *(f"{key} {value}" for key, value in given.items() if value is not None)])
    timing, usual = kinds.get(protocol, Protocol)(**given), Protocol()
    if timing.follows_file:
        words = "the file's own light plan"
    elif not timing.clearance:
        words = f"{timing.interval} s a decision, no clearance"
    elif timing.clearance_is_extra:
        words = f"{timing.interval} s of green after {timing.clearance} s of clearance"
    else:
        words = f"{timing.interval} s a decision, {timing.clearance} s of it clearance"
    if timing.phases != usual.phases:
        words += f", {timing.phases or 'all'} phases"
    return words if timing.horizon == usual.horizon else f"{words}, episodes of {timing.horizon} s"
