"""A method's runs on one scenario, as one figure with its interval."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import isclose

from tsclight.bench.finished_run import TRAINED_ON, Run
from tsclight.bench.stored import Subject
from tsclight.env.evaluation.keys import OF_TRAINING
from tsclight.reports.statistics import Draw, Estimate, Sample, estimate

Figures = dict[Draw, dict[str, float]]
"""Each metric on each draw."""


@dataclass(frozen=True)
class Entry:
    """A cell with its runs, all of one budget. It has none if none was made."""

    row: str
    column: str
    subject: Subject
    runs: list[Run]
    other_engines: tuple[str, ...] = ()
    """The other versions of the simulator that it was run on. Those runs are left out."""
    has_earlier: bool = False
    """Whether runs of an earlier version of its config are left out."""

    @cached_property
    def policies(self) -> list[Figures]:
        """The figures of each seed. Evaluating a policy again adds its new draws, and no seed.

        Untrained runs are of one policy unless they differ on the same traffic, as a random rule's do.
        """
        found: dict[int, Figures] = {}
        for run in self.runs:
            of_training = {name: x for name, x in run.figures.items() if name in OF_TRAINING}
            figures: Figures = {draw: of_training | own for draw, own in run.draws.items()}
            figures = figures or {None: run.figures}
            same = (seed for seed, known in found.items() if not run.rounds and _agree(figures, known))
            found.setdefault(next(same, run.seed), {}).update(figures)
        return list(found.values())

    @property
    def seeds(self) -> int:
        return len(self.policies)

    @property
    def draws(self) -> int:
        """How many different draws of the traffic its runs met."""
        return len({draw for run in self.runs for draw in run.draws})

    @property
    def is_trained(self) -> bool:
        return any(run.rounds for run in self.runs)

    def sample(self, metric: str) -> Sample:
        rows = (
            {draw: own[metric] for draw, own in policy.items() if metric in own} for policy in self.policies
        )
        return Sample([row for row in rows if row], self.is_trained)

    def values(self, metric: str) -> list[float]:
        """The figure of each seed."""
        return self.sample(metric).means

    def estimate(self, metric: str) -> Estimate | None:
        return estimate(sample) if (sample := self.sample(metric)).rows else None

    def mean(self, metric: str) -> float | None:
        return found.mean if (found := self.estimate(metric)) else None

    def half_width(self, metric: str) -> float | None:
        """Of the mean's 95% interval, if it has one."""
        return found.half_width if (found := self.estimate(metric)) else None

    def deviation(self, metric: str) -> float | None:
        """The sample standard deviation over seeds, if there are several."""
        return self.sample(metric).spread_over_seeds()

    @property
    def timing(self) -> str:
        return self.runs[0].timing

    @property
    def engine(self) -> str:
        """The simulator, with its version if the runs recorded it."""
        engines = {run.engine for run in self.runs}
        return max(engines) + " (some runs did not record the version)" * (len(engines) > 1)

    @property
    def traffic(self) -> str:
        return f"{self.draws} draw{'s' * (self.draws > 1)}" if self.draws else "the scenario's own"


def runs_of(entries: Iterable[Entry]) -> list[Run]:
    return [run for entry in entries for run in entry.runs]


def name_of(subject: Subject) -> str:
    """A row's name, where no benchmark file gives one."""
    method, _, settings, evaluation = subject
    if evaluation is not None and not evaluation.startswith(TRAINED_ON):
        evaluation = f"checkpoint {evaluation}".strip()
    return ", ".join(filter(None, (method, settings, evaluation)))


def _agree(figures: Figures, other: Figures) -> bool:
    """Whether all that both measured is the same, to the four decimals that the CSV of runs keeps."""
    return all(
        isclose(value, other[draw].get(metric, value), abs_tol=1e-4)
        for draw in figures.keys() & other.keys()
        for metric, value in figures[draw].items()
    )
