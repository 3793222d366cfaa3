"""A verdict on each claim in claims.yaml, from the runs alone."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

import msgspec

from manual.benchmarks import as_asked, benchmark
from tsclight.bench.finished_run import HIGHER_IS_BETTER, Run
from tsclight.bench.published import PAPERS, REBUILT
from tsclight.errors import TsclightError
from tsclight.reports.differences import Difference, obstacles
from tsclight.reports.entries import Entry
from tsclight.reports.formats import Grid, Text
from tsclight.reports.table_layouts import percent
from tsclight.reports.tables import Table, fill
from tsclight.runs.output.intervals import half_width

REPRODUCED, NOT_REPRODUCED, TOO_CLOSE, NOT_TESTED = VERDICTS = (
    "reproduced",
    "not reproduced",
    "too close to call",
    "not tested",
)
PUBLISHED = "the published figure"
LEAST_SEEDS = 3
LEAST_PLACES = 3
_DECIDING = NOT_REPRODUCED, NOT_TESTED, TOO_CLOSE, REPRODUCED
"""Of the verdicts against a claim's several rivals, the first in this order is the claim's."""


class Claim(msgspec.Struct, forbid_unknown_fields=True):
    says: str
    benchmark: str
    better: str
    than: list[str] = []
    columns: list[str] | None = None
    metric: str | None = None
    across: bool = False


CLAIMS = msgspec.yaml.decode(
    Path(__file__).with_name("claims.yaml").read_bytes(), type=dict[str, list[Claim]]
)


@dataclass(frozen=True)
class Lead:
    """Our figure less a rival's, as a share of the rival's."""

    rival: str
    share: float | None = None
    half_width: float | None = None
    """Of its 95% interval, if it has one that a verdict can rest on."""
    higher_is_better: bool = False
    by_tolerance: str = ""
    """The verdict against a published figure, which has no interval."""

    @property
    def gain(self) -> float:
        """Above zero is what the paper claims."""
        return (self.share or 0) * (1 if self.higher_is_better else -1)

    @property
    def verdict(self) -> str:
        if self.by_tolerance:
            return self.by_tolerance
        if self.share is None or self.half_width is None:
            return NOT_TESTED
        if abs(self.share) <= self.half_width:
            return TOO_CLOSE
        return REPRODUCED if self.gain > 0 else NOT_REPRODUCED

    def __str__(self) -> str:
        if self.share is None:
            return ""
        return percent(self.share) + ("" if self.half_width is None else f" ± {self.half_width:.1%}")


def lead(ours: Entry, rival: Entry, name: str, metric: str) -> Lead:
    """The lead in one place. A learner needs ``LEAST_SEEDS`` for it to have an interval."""
    if not (ours.values(metric) and (base := abs(rival.mean(metric) or 0))) or obstacles(ours, rival):
        return Lead(name)
    difference = Difference(ours, rival, metric)
    found = difference.estimate
    few = found.lacks or any(entry.is_trained and entry.seeds < LEAST_SEEDS for entry in (ours, rival))
    half = None if few or found.half_width is None else found.half_width / base
    return Lead(name, difference.share, half, metric in HIGHER_IS_BETTER)


def lead_over_published(ours: Entry, table: Table, metric: str) -> Lead:
    """Each of two seeds or more must be within the paper's tolerance, or each beyond it."""
    comparison = table.compare(ours, metric)
    if comparison is None or comparison.difference is None or table.paper is None or ours.seeds < 2:
        return Lead(PUBLISHED)
    most = comparison.published * (1 + table.paper.tolerance(ours.subject.method, ours.subject.scenario))
    within = [run.figures[metric] <= most for run in ours.runs]
    verdict = REPRODUCED if all(within) else TOO_CLOSE if any(within) else NOT_REPRODUCED
    return Lead(PUBLISHED, comparison.difference, by_tolerance=verdict)


def mean_lead(leads: Sequence[Lead]) -> Lead:
    """The mean of the leads over one rival in all of a claim's places.

    Where a place has no interval of its own, the spread between places stands for that between seeds. It is
    the larger, as it also holds what the places really differ by.
    """
    shares = [one.share for one in leads if one.share is not None]
    if len(shares) < len(leads):
        return Lead(leads[0].rival)
    halves = [one.half_width for one in leads if one.half_width is not None]
    half = math.hypot(*halves) / len(leads) if len(halves) == len(leads) else None
    if half is None and len(leads) >= LEAST_PLACES:
        half = half_width(shares)
    return replace(leads[0], share=fmean(shares), half_width=half)


def deciding(leads: Iterable[Lead]) -> Lead:
    """Of the leads over a claim's rivals, the smallest of those with the worst verdict."""
    return min(leads, key=lambda x: (_DECIDING.index(x.verdict), x.share is not None, x.gain))


@dataclass(frozen=True)
class Finding:
    """A claim's lead in the mean, and in each place. One that we rebuilt or lack is in neither."""

    mean: Lead
    places: dict[str, Lead]

    @property
    def has_exception(self) -> bool:
        refuted = any(own.verdict == NOT_REPRODUCED for own in self.places.values())
        return refuted and self.mean.verdict == REPRODUCED


def finding(claim: Claim, runs: Sequence[Run]) -> Finding:
    outline = benchmark(claim.benchmark).outline
    table, metric = fill(outline, as_asked(claim.benchmark, runs)), claim.metric or outline.metrics[0]
    if not claim.than:
        (place,) = claim.columns or table.columns
        if (entry := table.at(claim.better, place)) is None:
            raise TsclightError(
                f"the claim {claim.says!r} needs the row {claim.better} of {claim.benchmark}."
            )
        own = lead_over_published(entry, table, metric)
        return Finding(own, {place: own})
    leads = {}
    for place in claim.columns or (table.rows if claim.across else table.columns):
        cells = [(place, name) if claim.across else (name, place) for name in (claim.better, *claim.than)]
        ours, *rivals = entries = [entry for cell in cells if (entry := table.at(*cell))]
        if len(entries) < len(cells):
            raise TsclightError(f"the claim {claim.says!r} needs the cells {cells} of {claim.benchmark}.")
        if (scenario := ours.subject.scenario) not in REBUILT:
            label = scenario if claim.across else f"{place} s" if place.isdecimal() else place
            leads[label] = [lead(ours, *rival, metric) for rival in zip(rivals, claim.than, strict=True)]
    mean = deciding(map(mean_lead, zip(*leads.values(), strict=True)))
    return Finding(mean, {place: deciding(own) for place, own in leads.items()})


def _in_place(place: str, own: Lead, verdict: str) -> str:
    if own.share is None:
        return f"{place} not run at full budget"
    return f"{place} {own}" + ("" if own.verdict in (verdict, NOT_TESTED) else f" ({own.verdict})")


def verdict_grid(paper: str, findings: Sequence[Finding]) -> Grid:
    """A line for each claim. A place is given its own verdict where that is another."""
    rows = []
    for claim, found in zip(CLAIMS[paper], findings, strict=True):
        verdict, mean = found.mean.verdict, str(found.mean)
        mean += f" against {found.mean.rival}" if mean and len(claim.than) > 1 else ""
        places = ", ".join(_in_place(*place, verdict) for place in found.places.items())
        if all(own.share is None for own in found.places.values()):
            places = "not run at full budget"
        elif len(found.places) == 1:
            (places,) = found.places
        rows.append([Text(claim.says), Text(verdict, verdict != NOT_TESTED), Text(mean), Text(places)])
    return Grid("", ["claim", "verdict", "our difference", "where"], rows, labels=4)


def summary_grid(findings: Mapping[str, Sequence[Finding]]) -> Grid:
    rows = []
    for key, found in findings.items():
        counts = [sum(one.mean.verdict == name for one in found) for name in VERDICTS]
        counts.append(sum(one.has_exception for one in found))
        rows.append([Text(PAPERS[key].name), *(Text(str(count)) for count in counts)])
    return Grid("", ["paper", *VERDICTS, "of those reproduced, false on some scenario"], rows)
