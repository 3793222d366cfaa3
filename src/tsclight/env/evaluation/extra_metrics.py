"""Measure and check the metrics that an environment has beside ours: the user's and the simulator's."""

from collections.abc import Sequence
from copy import deepcopy
from fnmatch import fnmatchcase
from typing import Any, Protocol, runtime_checkable

import numpy as np

from tsclight.arrays import Floats
from tsclight.env.evaluation.keys import (
    OF_EVERY_SIMULATOR,
    OF_SOME_SIMULATORS,
    OF_TRAINING,
    STANDARD,
    MetricNames,
    check_key,
    check_kind,
)
from tsclight.errors import TsclightError
from tsclight.simulators.base import Better, MetricKind, Simulator

_LARGEST = float(np.finfo(np.float32).max)
"""Lightning logs in float32, where anything larger is infinite."""


@runtime_checkable
class OwnMetric(Protocol):
    """What an environment needs of a ``tsclight.env.Metric``."""

    better: Better
    unit: str
    digits: int

    @property
    def key(self) -> str: ...

    def reset(self, env: Any) -> None: ...

    def update(self, env: Any) -> None: ...

    def value(self, env: Any) -> Floats: ...


class ExtraMetrics:
    """Those of one environment, which passes itself to each method."""

    def __init__(self, metrics: Sequence[OwnMetric], simulator: Simulator) -> None:
        self._simulator, self._of_simulator = simulator, f"A metric of {type(simulator).__name__}"
        self._given, self._running = tuple(metrics), tuple(metrics)
        self._own: dict[str, MetricKind] = {}
        self._reported: dict[str, None] = {}
        self._final: dict[str, Floats] | None = None
        self._calling = ""
        for key, kind in simulator.metric_kinds.items():
            check_kind(kind, f"{type(simulator).__name__}.metric_kinds[{key!r}]")
        for metric in metrics:
            if isinstance(metric, type) or not isinstance(metric, OwnMetric):
                raise TsclightError(f"metrics has {metric!r}, which is not an instance of a Metric.")
            owner = f"The metric {type(metric).__name__}"
            check_key(metric.key, owner, MetricNames([*STANDARD, *self.names]))
            self._own[metric.key] = MetricKind(metric.better, metric.unit, metric.digits)
            check_kind(self._own[metric.key], owner)

    @property
    def names(self) -> MetricNames:
        """Ours, and the others that are known before an episode is played."""
        standard = *OF_EVERY_SIMULATOR, *OF_SOME_SIMULATORS
        return MetricNames([*standard, *self._own, *self._simulator.metric_kinds])

    def kind(self, key: str) -> MetricKind:
        stated = STANDARD | self._own | dict(self._simulator.metric_kinds)
        return next((kind for name, kind in stated.items() if fnmatchcase(key, name)), MetricKind())

    def reset(self, env: Any) -> None:
        self._running, self._final = deepcopy(self._given), None
        for metric in self._running:
            self._call(metric, "reset", env)

    def update(self, env: Any) -> None:
        for metric in self._running:
            self._call(metric, "update", env)

    def figures(self, env: Any) -> dict[str, Floats]:
        """One entry an episode, which is NaN where there is no value. The user's come only at the end."""
        if self._calling:
            raise TsclightError(
                f"{self._calling} calls env.metrics(), which is what calls the metric. Read env.truth, "
                "env.signal_metrics() or env.simulator.totals() instead."
            )
        if not env.done:
            return self._from_simulator()
        if self._final is None:
            figures = self._from_simulator()
            self._reported |= dict.fromkeys(figures)  # so that a key that is gone keeps no earlier value
            figures = {key: figures.get(key, np.full(env.episodes, np.nan)) for key in self._reported}
            for metric in self._running:
                source = f"{type(metric).__name__}.value"
                figures[metric.key] = self._checked(self._call(metric, "value", env), source)
            self._final = figures
        return self._final

    def _from_simulator(self) -> dict[str, Floats]:
        figures, name = self._simulator.own_metrics(), type(self._simulator).__name__
        for key in figures:
            check_key(key, self._of_simulator, {*OF_EVERY_SIMULATOR, *OF_TRAINING, *self._own})
        return {key: self._checked(x, f"{name}.own_metrics()[{key!r}]") for key, x in figures.items()}

    def _call(self, metric: OwnMetric, hook: str, env: Any) -> object:
        self._calling = f"{type(metric).__name__}.{hook}"
        try:
            return getattr(metric, hook)(env)
        finally:
            self._calling = ""

    def _checked(self, value: object, source: str) -> Floats:
        shape = (self._simulator.episodes,)
        try:
            array = np.asarray(value)
        except ValueError:  # lists of unequal lengths
            array = np.asarray(None)
        if array.dtype.kind not in "biuf":
            found = "None" if value is None else f"a {type(value).__name__} that is not an array of numbers"
        elif array.shape != shape:
            found = f"the shape {array.shape}" if array.shape else "a single number"
        else:
            numbers = array.astype(np.float64)
            return np.where(np.abs(numbers) <= _LARGEST, numbers, np.nan)
        raise TsclightError(
            f"{source} gives {found}, but must give one number for each episode: an array of shape {shape}."
        )
