"""What each method loses in each column of a table, against its own figure in the baseline column."""

from collections.abc import Mapping

from tsclight.bench.finished_run import kind_of
from tsclight.reports.entries import Entry
from tsclight.reports.statistics import Estimate, Row, Sample, estimate


def loss(entry: Entry | None, baseline: Entry | None, metric: str) -> Estimate | None:
    """How much worse the same policies do on the same draws. None if the two entries share no such pair."""
    if entry is None or baseline is None:
        return None
    sign = -1 if kind_of(metric, entry.runs).better == "higher" else 1
    before, rows = _by_seed(baseline, metric), []
    for seed, own in _by_seed(entry, metric).items():
        usual = before.get(seed, {})
        rows.append({draw: sign * (value - usual[draw]) for draw, value in own.items() if draw in usual})
    return estimate(Sample(rows, entry.is_trained)) if (rows := list(filter(None, rows))) else None


def _by_seed(entry: Entry, metric: str) -> dict[int, Row]:
    found: dict[int, Row] = {}
    for run in entry.runs:
        played: list[tuple[int | None, Mapping[str, float]]] = [*run.draws.items()]
        for draw, figures in played or [(None, run.figures)]:
            if metric in figures:
                found.setdefault(run.seed, {})[draw] = figures[metric]
    return found
