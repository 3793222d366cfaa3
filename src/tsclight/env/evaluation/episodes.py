"""Play a controller on each scenario of a setting, and keep the figures of every episode and signal."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, nullcontext
from copy import copy
from dataclasses import dataclass

import numpy as np

from tsclight.arrays import Floats
from tsclight.env.environment import Env
from tsclight.env.evaluation.draws import DRAWS
from tsclight.env.setting import Setting

MOST_AT_ONCE = 64
"""Draws in one batch, where the simulator has no limit of its own."""

Play = Callable[[Env, int], object]
"""Plays an environment from its start to its end. The number seeds a controller that draws."""


@dataclass(frozen=True)
class Evaluation:
    """A controller on one scenario."""

    scenario: str
    held_out: bool
    draws: Sequence[int]
    """Empty for the one episode on the scenario's own traffic."""
    metrics: dict[str, Floats]
    """One entry an episode, which is NaN if that episode has no value."""
    places: list[tuple[str, float, float]]
    """Each signal's id and position."""
    signals: dict[str, Floats]
    """Episodes × signals."""
    warnings: list[str]


def evaluate(data: Setting, play: Play) -> list[Evaluation]:
    """On each of ``data.cities`` and then ``data.held_out``. The first is played last."""
    cities = [(city, False) for city in data.cities] + [(city, True) for city in data.held_out]
    played = [_evaluate(city, held_out, data.draws, play) for city, held_out in reversed(cities)][::-1]
    data.metric_names.update(name for each in played for name in each.metrics)
    return played


def by_key(evaluations: Sequence[Evaluation]) -> dict[str, dict[str, Floats]]:
    """The metrics by the prefix of their names in a run's files.

    The empty prefix has the means over the scenarios that are not held out, of what they all measure.
    """
    own = [each for each in evaluations if not each.held_out]
    shared = [name for name in own[0].metrics if all(name in each.metrics for each in own)]
    groups = {"": {name: np.mean([each.metrics[name] for each in own], 0) for name in shared}}
    for each in evaluations:
        if each.held_out or len(own) > 1:
            groups[f"{'held_out' if each.held_out else 'scenario'}/{each.scenario}/"] = each.metrics
    return groups


def _evaluate(city: Setting, held_out: bool, draws: Sequence[int], play: Play) -> Evaluation:
    metrics, signals, first = [], [], dict[str, str]()
    for env, seed in _batches(city, draws) if draws else [(city.evaluation_env, city.seed)]:
        with closing(env) if draws else nullcontext():
            play(env, seed)
            metrics.append(env.metrics())
            signals.append(env.signal_metrics())
            for warning in _warnings(env):  # of each kind, that of the first draw which has it
                first.setdefault(warning.partition(":")[0], warning)
    layout = env.layout
    junctions = [layout.scenario.roadnet.intersections[i] for i in (*layout.junctions, *layout.left_alone)]
    places = [(junction.id, junction.point.x, junction.point.y) for junction in junctions]
    joined, warnings = _joined(metrics), list(first.values())
    warnings += [_lacking(name, values) for name, values in joined.items() if np.isnan(values).any()]
    return Evaluation(city.scenario.name, held_out, draws, joined, places, _joined(signals), warnings)


def _batches(city: Setting, draws: Sequence[int]) -> Iterator[tuple[Env, int]]:
    unseeded, size = copy(city), city.evaluation_env.simulator.batch_limit or MOST_AT_ONCE
    unseeded.seed = 0  # the detectors' faults belong to the draw
    for first in range(0, len(draws), size):
        env = unseeded.make_env(len(batch := draws[first : first + size]))
        env.draws = batch
        yield env, city.seed * DRAWS + batch[0]


def _warnings(env: Env) -> list[str]:
    if not env.draws:
        return env.warnings()
    return [f"{x} (Draw {draw}.)" for episode, draw in enumerate(env.draws) for x in env.warnings(episode)]


def _joined(batches: list[dict[str, Floats]]) -> dict[str, Floats]:
    """A batch that lacks a key gets NaN for it."""
    filled = [(batch, np.full_like(next(iter(batch.values())), np.nan, dtype=float)) for batch in batches]
    names = dict.fromkeys(name for batch in batches for name in batch)
    return {name: np.concatenate([batch.get(name, none) for batch, none in filled]) for name in names}


def _lacking(name: str, values: Floats) -> str:
    if (count := np.isnan(values).sum()) == len(values):
        return f"The metric {name} has no finite value, so it is left out."
    lacking = f"{count} of {len(values)} episodes"
    return f"The metric {name} has no finite value in {lacking}. Its mean is of the others."
