"""What a run keeps of its last evaluation: the figures of ``result.json``, and its two CSV tables."""

from collections.abc import Iterable, Mapping, Sequence
from math import isnan

from tsclight.arrays import Floats
from tsclight.csvs import csv_text
from tsclight.env.evaluation.episodes import Evaluation, by_key
from tsclight.env.evaluation.metrics import mean_of, measured
from tsclight.runs.output.history import plain_number
from tsclight.runs.output.intervals import half_width


def named_metrics(evaluations: Sequence[Evaluation]) -> dict[str, Floats]:
    """Each figure's value in every episode, by its key in ``result.json``."""
    groups = by_key(evaluations).items()
    return {prefix + name: values for prefix, metrics in groups for name, values in metrics.items()}


def means(named: Mapping[str, Floats]) -> dict[str, float]:
    """Of each figure that has a value in some episode."""
    return {key: plain_number(mean_of(values)) for key, values in named.items() if measured(values)}


def intervals(named: Mapping[str, Floats]) -> dict[str, float]:
    """``ci95/KEY``, of each figure that has a value in more than one episode."""
    known = {key: measured(values) for key, values in named.items()}
    return {f"ci95/{key}": half_width(values) for key, values in known.items() if len(values) > 1}


def episodes_csv(evaluations: Sequence[Evaluation], name: str) -> str:
    """A row for each scenario and draw. Several scenarios also have their means, as the scenario ``name``."""
    tables = {name: by_key(evaluations)[""]} | {each.scenario: each.metrics for each in evaluations}
    return _csv(
        {"scenario": scenario, "draw": draw}
        | {key: "" if isnan(x[row]) else plain_number(x[row]) for key, x in metrics.items()}
        for scenario, metrics in tables.items()
        for row, draw in enumerate(evaluations[0].draws or [""])
    )


def signals_csv(evaluations: Sequence[Evaluation]) -> str:
    """A row for each scenario and signal, with the means over the episodes."""
    return _csv(
        {"scenario": each.scenario, "signal": signal, "x": round(x, 2), "y": round(y, 2)}
        | {key: plain_number(values[:, row].mean()) for key, values in each.signals.items()}
        for each in evaluations
        for row, (signal, x, y) in enumerate(each.places)
    )


def _csv(rows: Iterable[Mapping[str, object]]) -> str:
    rows = list(rows)
    columns = list({key: None for row in rows for key in row})
    return csv_text([columns, *(map(row.get, columns) for row in rows)])
