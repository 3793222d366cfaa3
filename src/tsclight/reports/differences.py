"""One method against another: by how much they differ, and whether that shows anything."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from tsclight.bench.finished_run import kind_of, timings_clash
from tsclight.reports.entries import Entry
from tsclight.reports.statistics import Estimate, difference
from tsclight.simulators import MetricKind

UNKNOWN = "not recorded"


def _budget(entry: Entry) -> str:
    spent = sorted({f"{run.episodes} episodes {run.training}".strip() for run in entry.runs})
    return " or ".join(spent) if entry.is_trained else "no training"


CONDITIONS: dict[str, Callable[[Entry], str]] = {
    "sight": lambda entry: entry.runs[0].sight or UNKNOWN,
    "limits": lambda entry: entry.runs[0].limits or ("none" if entry.runs[0].sight else UNKNOWN),
    "timing": lambda entry: entry.timing + (f", timed by {timer}" if (timer := entry.runs[0].timer) else ""),
    "simulator": lambda entry: entry.engine,
    "traffic": lambda entry: "draws" if entry.draws else entry.traffic,
    "files": lambda entry: entry.runs[0].files or "the named scenario's",
    "budget": _budget,
}
"""What a fair comparison keeps the same, and how each is put in words."""


def inequalities(ours: Entry, theirs: Entry) -> list[str]:
    """The conditions in which two entries differ. What did not train has no budget to differ in."""
    return [
        name
        for name, describe in CONDITIONS.items()
        if len(said := {describe(ours), describe(theirs)}) > 1 and said.isdisjoint((UNKNOWN, "no training"))
    ]


def obstacles(ours: Entry, theirs: Entry) -> list[str]:
    """The inequalities that make it another experiment, so that neither entry can be called ahead."""
    runs = [*ours.runs, *theirs.runs]
    versions = {run.simulator_version for run in runs} - {""}
    found = {
        "timing": timings_clash(ours.timing, theirs.timing),
        "simulator": len({run.simulator for run in runs}) > 1 or len(versions) > 1,
        "traffic": bool(ours.draws) != bool(theirs.draws),
        "files": len({run.files for run in runs}) > 1,
    }
    return [name for name, differs in found.items() if differs]


@dataclass(frozen=True)
class Difference:
    """Ours less theirs. Both must have the metric."""

    ours: Entry
    theirs: Entry
    metric: str

    @cached_property
    def estimate(self) -> Estimate:
        return difference(self.ours.sample(self.metric), self.theirs.sample(self.metric))

    @cached_property
    def kind(self) -> MetricKind:
        return kind_of(self.metric, [*self.ours.runs, *self.theirs.runs])

    @property
    def share(self) -> float | None:
        """Of their mean."""
        return self.estimate.mean / abs(base) if (base := self.theirs.mean(self.metric)) else None

    @property
    def verdict(self) -> str:
        found = self.estimate
        if obstacles(self.ours, self.theirs):
            return "not comparable"
        if found.half_width is None:
            return "identical" if abs(found.mean) < 1e-9 else "no interval"
        if found.lacks:
            return f"{found.lacks}: not judged"
        if not found.sign:
            return "no clear difference"
        side = "higher" if found.sign > 0 else "lower"
        if self.kind.better is None:
            return side
        return "ahead" if side == self.kind.better else "behind"

    @property
    def is_ahead(self) -> bool:
        return self.verdict == "ahead"
