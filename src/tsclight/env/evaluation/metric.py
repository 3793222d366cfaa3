"""A metric of one's own."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

from tsclight.arrays import Floats
from tsclight.env.evaluation.metrics import ALL_METRICS
from tsclight.env.parts import Part
from tsclight.simulators import Simulator

if TYPE_CHECKING:
    from tsclight.env.environment import Env


class Metric(Part, ABC):
    """A figure of a finished episode. A subclass writes ``value``."""

    @property
    def key(self) -> str:
        """Its name in results and tables: the class's name in snake case."""
        return re.sub(r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", type(self).__name__).lower()

    @abstractmethod
    def value(self, env: "Env") -> Floats:
        """One figure for each of ``env.episodes``, when they end. It may read ``env.truth``."""


def own_figures(metrics: Sequence[Metric], env: "Env") -> dict[str, Floats]:
    """The value of each, by its key."""
    return {metric.key: metric.value(env) for metric in metrics}


def metric_names(metrics: Sequence[Metric], simulator: Simulator) -> tuple[str, ...]:
    """The keys that an evaluation may have: ours, the simulator's own, and those of ``metrics``."""
    return *ALL_METRICS, *(metric.key for metric in metrics)
