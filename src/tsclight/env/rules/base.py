"""What every rule is, and what rules share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.env.parts import Part
from tsclight.env.traffic import Traffic

STORED_RUN: ContextVar[Path | None] = ContextVar("stored run", default=None)
"""While the classes of a stored run are built, its folder or checkpoint. Such a run may be anyone's."""


class Rule(Part, ABC):
    """Chooses phases with no learning. A subclass writes ``choose``."""

    calls_out: ClassVar[bool] = False
    """Whether it asks a server. It is then never played under another run's ``compare``."""
    run_folder: Callable[[], Path | None] = staticmethod(lambda: None)
    """Gives the folder of the run, for files of the rule's own. Outside a run it gives None."""

    @abstractmethod
    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        """E × S: the phase that each signal takes if it is due. It should be one of ``traffic.allowed``."""

    def run_notes(self) -> tuple[dict[str, Any], list[str]]:
        """Entries for the run's ``result.json``, and warnings, once it has played."""
        return {}, []


def phase_demand(traffic: Traffic, lanes: Floats) -> Floats:
    """E × S × P: ``lanes`` summed over each phase, rounded so that thirds tie, and −∞ for the padding."""
    return np.where(traffic.layout.phase_mask, traffic.layout.by_phase(lanes).round(9), -np.inf)


def best_phase(traffic: Traffic, scores: Floats) -> Ints:
    """The allowed phase with the highest score (E × S × P). In a cycle, any better one means moving on."""
    if traffic.limited:
        scores = np.where(traffic.allowed | traffic.layout.cyclic[:, None], scores, -np.inf)
    return traffic.permitted(scores.argmax(-1))


def next_phase(traffic: Traffic) -> Ints:
    return (traffic.phase + 1) % traffic.layout.phase_mask.sum(-1)
