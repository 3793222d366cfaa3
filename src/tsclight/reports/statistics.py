"""95% intervals of a mean and of a difference, over training seeds and draws of the traffic together.

A figure is modelled as mean + its seed's effect + its draw's effect + noise, all random. The variance of a
mean is then a sum of terms, each estimated with its own degrees of freedom. Satterthwaite's formula gives
those of the sum, and Student's t the interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from math import sqrt
from statistics import fmean
from typing import NamedTuple

import numpy as np

from tsclight.arrays import Floats
from tsclight.runs.output.intervals import LEVEL

_NOTHING = 1e-9
"""A standard error below this is rounding."""

Draw = int | None
"""None is the traffic of the scenario's own file."""
Row = dict[Draw, float]
"""One policy's figure on each draw that it met."""


class _Term(NamedTuple):
    variance: float
    freedom: int


@dataclass(frozen=True)
class Estimate:
    mean: float
    half_width: float | None
    """None if nothing varies, so that there is no interval."""
    seeds: tuple[int, ...]
    """How many of each sample's seeds it rests on."""
    draws: int
    paired: bool = True
    lacks: str = ""
    """``one seed`` or ``one draw``, if the interval leaves out a spread because it cannot be estimated."""

    @property
    def sign(self) -> int:
        """-1 or 1 if a whole interval lies on that side of zero, else 0."""
        shown = self.half_width is not None and not self.lacks and abs(self.mean) > self.half_width
        return int(np.sign(self.mean)) if shown else 0


@dataclass(frozen=True)
class Sample:
    """A method's figures, a row for each seed. What is not ``trained`` has no seeds to be lucky with."""

    rows: list[Row]
    trained: bool

    @property
    def means(self) -> list[float]:
        return [fmean(row.values()) for row in self.rows]

    @property
    def draws(self) -> set[Draw]:
        return {draw for row in self.rows for draw in row}

    @property
    def is_nested(self) -> bool:
        """Whether its seeds met different draws."""
        return not _shared(self.rows)

    def spread_over_draws(self) -> float | None:
        """The standard deviation of one policy's figure from draw to draw."""
        variances = [np.var(list(row.values()), ddof=1) for row in self.rows if len(row) > 1]
        return sqrt(fmean(variances)) if variances else None

    def spread_over_seeds(self) -> float | None:
        """The standard deviation of the seeds' means, less what is due to their meeting different draws."""
        if len(self.rows) < 2:
            return None
        variance = float(np.var(self.means, ddof=1))
        if not self.is_nested:
            return sqrt(variance)
        if (over_draws := self.spread_over_draws()) is None:
            return None
        return sqrt(max(variance - over_draws**2 * fmean(1 / len(row) for row in self.rows), 0))


def estimate(sample: Sample) -> Estimate:
    """The mean that the method would have over all seeds and draws."""
    return _estimate([sample], *_alone(sample.rows))


def difference(ours: Sample, theirs: Sample) -> Estimate:
    """Ours less theirs: on the draws that both met if that keeps the spread over seeds, and else unpaired."""
    common = ours.draws & theirs.draws
    kept = [
        replace(
            sample, rows=[cut for row in sample.rows if (cut := {d: row[d] for d in row.keys() & common})]
        )
        for sample in (ours, theirs)
    ]
    if all(len(now.rows) >= min(len(all_.rows), 2) for now, all_ in zip(kept, (ours, theirs), strict=True)):
        sides = [sample.rows for sample in kept]
        if shared := _shared([*sides[0], *sides[1]]):
            return replace(_estimate(kept, *_crossed(sides, shared)), draws=len(shared - {None}))
        if blocks := _blocks(sides):
            return _estimate(kept, fmean(blocks), _term(np.array(blocks)))
    (mean, terms), (other, more) = _alone(ours.rows), _alone(theirs.rows)
    return replace(_estimate([ours, theirs], mean - other, terms + more), paired=False)


def _shared(rows: Sequence[Row]) -> set[Draw]:
    return set.intersection(*map(set, rows))


def _term(values: Floats) -> list[_Term]:
    """The variance of the mean of independent values."""
    return [_Term(values.var(ddof=1) / len(values), len(values) - 1)] if len(values) > 1 else []


def _alone(rows: list[Row]) -> tuple[float, list[_Term]]:
    if shared := _shared(rows):
        return _crossed([rows], shared)
    means = np.array([fmean(row.values()) for row in rows])
    return means.mean(), _term(means)


def _crossed(sides: Sequence[list[Row]], draws: set[Draw]) -> tuple[float, list[_Term]]:
    """The first side's mean, less the second's if there is one, where every seed met all of ``draws``."""
    in_order = [draw for draw in sides[0][0] if draw in draws]
    tables = [np.array([[row[draw] for draw in in_order] for row in rows]) for rows in sides]  # seeds × draws
    by_draw = tables[0].mean(0) - sum(table.mean(0) for table in tables[1:])
    terms = _term(by_draw)
    for table in tables:
        over_seeds = _term(table.mean(1))
        if freedom := (len(table) - 1) * (len(draws) - 1):  # both terms hold the noise, which counts once
            noise = table - table.mean(0) - table.mean(1, keepdims=True) + table.mean()
            over_seeds.append(_Term(-(noise**2).sum() / freedom / table.size, freedom))
        if sum(term.variance for term in over_seeds) > 0:  # else the seeds differ by no more than the noise
            terms += over_seeds
    return by_draw.mean(), terms


def _blocks(sides: Sequence[list[Row]]) -> list[float]:
    """The difference on each seed's own draws, if the seeds fall into groups that have no draw in common."""
    groups = list(dict.fromkeys(frozenset(row) for rows in sides if len(rows) > 1 for row in rows))
    if any(one & other for one, other in combinations(groups, 2)):
        return []
    means = [
        [fmean(row[draw] for row in rows for draw in group & row.keys()) for group in groups]
        for rows in sides
    ]
    return [ours - theirs for ours, theirs in zip(*means, strict=True)]


def _estimate(samples: Sequence[Sample], mean: float, terms: Sequence[_Term]) -> Estimate:
    from scipy.special import stdtrit  # Student's t quantile; scipy.stats takes a second to import

    half_width = None
    if (variance := sum(term.variance for term in terms)) > _NOTHING**2:
        freedom = variance**2 / sum(term.variance**2 / term.freedom for term in terms)
        freedom = max(freedom, min(term.freedom for term in terms))
        half_width = float(stdtrit(freedom, (1 + LEVEL) / 2) * sqrt(variance))
    counts = [len(sample.draws - {None}) for sample in samples]
    one_seed = any(sample.trained and len(sample.rows) == 1 for sample in samples)
    lacks = "one seed" if one_seed else "one draw" if 1 in counts else ""
    seeds = tuple(len(sample.rows) for sample in samples)
    return Estimate(float(mean), half_width, seeds, min(counts), lacks=lacks)
