"""A verdict on each claim in claims.yaml, from the runs alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import msgspec

from manual.benchmarks import as_asked, benchmark
from tsclight.bench.published import PAPERS, REBUILT
from tsclight.bench.run import HIGHER_IS_BETTER, Run
from tsclight.errors import TsclightError
from tsclight.reports.differences import Difference
from tsclight.reports.entries import Entry
from tsclight.reports.formats import Grid, Text
from tsclight.reports.grids import percent
from tsclight.reports.tables import fill

REPRODUCED, NOT_REPRODUCED, TOO_CLOSE, NOT_TESTED = VERDICTS = (
    "reproduced",
    "not reproduced",
    "too close to call",
    "not tested",
)
LEAST_SEEDS = 3
_BY_INTERVAL = {
    "ahead": REPRODUCED,
    "behind": NOT_REPRODUCED,
    "no clear difference": TOO_CLOSE,
    "identical": TOO_CLOSE,
}
_DECIDING = NOT_REPRODUCED, NOT_TESTED, TOO_CLOSE, REPRODUCED
"""Of the verdicts against a claim's several rivals, the first in this order is the claim's."""


class Claim(msgspec.Struct, forbid_unknown_fields=True):
    says: str
    benchmark: str
    better: str
    than: list[str]
    columns: list[str] | None = None
    metric: str | None = None
    across: bool = False


CLAIMS = msgspec.yaml.decode(
    Path(__file__).with_name("claims.yaml").read_bytes(), type=dict[str, list[Claim]]
)


@dataclass(frozen=True)
class Finding:
    """A claim in one place, with its difference from the strongest of the rivals that decide the verdict."""

    place: str
    verdict: str
    difference: Difference | None

    def __str__(self) -> str:
        if self.difference is None or (share := self.difference.share) is None:
            return self.place
        if self.verdict == NOT_TESTED or (half_width := self.difference.estimate.half_width) is None:
            return f"{self.place} ({percent(share)})"
        theirs = self.difference.theirs.mean(self.difference.metric) or 1
        return f"{self.place} ({percent(share)} ± {half_width / abs(theirs):.1%})"


def findings(claim: Claim, runs: Sequence[Run]) -> list[Finding]:
    outline = benchmark(claim.benchmark).outline
    table, metric = fill(outline, as_asked(claim.benchmark, runs)), claim.metric or outline.metrics[0]
    found = []
    for place in claim.columns or (table.rows if claim.across else table.columns):
        cells = [(place, name) if claim.across else (name, place) for name in (claim.better, *claim.than)]
        ours, *rivals = entries = [entry for cell in cells if (entry := table.at(*cell))]
        if len(entries) < len(cells):
            raise TsclightError(f"the claim {claim.says!r} needs the cells {cells} of {claim.benchmark}.")
        verdict = min((_verdict(ours, rival, metric) for rival in rivals), key=_DECIDING.index)
        if verdict != NOT_TESTED:
            rivals = [rival for rival in rivals if _verdict(ours, rival, metric) == verdict]
        difference = None
        if all(entry.values(metric) for entry in (ours, *rivals)):
            best = max if metric in HIGHER_IS_BETTER else min
            difference = Difference(ours, best(rivals, key=lambda rival: rival.mean(metric) or 0), metric)
        label = ours.subject.scenario if claim.across else place
        found.append(Finding(f"{label} s" if label.isdecimal() else label, verdict, difference))
    return found


def _verdict(ours: Entry, rival: Entry, metric: str) -> str:
    for entry in ours, rival:
        if not entry.values(metric) or (entry.is_trained and entry.seeds < LEAST_SEEDS):
            return NOT_TESTED
    if ours.subject.scenario in REBUILT:
        return NOT_TESTED
    return _BY_INTERVAL.get(Difference(ours, rival, metric).verdict, NOT_TESTED)


def verdict_grid(paper: str, runs: Sequence[Run]) -> Grid:
    """A line for each claim and verdict, with the places in which the claim has that verdict."""
    rows = []
    for claim in CLAIMS[paper]:
        found, says = findings(claim, runs), claim.says
        for verdict in VERDICTS:
            if places := [str(finding) for finding in found if finding.verdict == verdict]:
                rows.append([Text(says), Text(verdict, verdict != NOT_TESTED), Text(", ".join(places))])
                says = ""
    return Grid("", ["claim", "verdict", "where, and our difference"], rows, labels=3)


def summary_grid(runs: Sequence[Run]) -> Grid:
    rows = []
    for key, claims in CLAIMS.items():
        verdicts = [finding.verdict for claim in claims for finding in findings(claim, runs)]
        rows.append([Text(PAPERS[key].name), *(Text(str(verdicts.count(name))) for name in VERDICTS)])
    return Grid("", ["paper", *VERDICTS], rows)
