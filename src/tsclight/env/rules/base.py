"""What every rule is, and what rules share."""

from abc import ABC, abstractmethod

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.env.parts import Part
from tsclight.env.traffic import Traffic


class Rule(Part, ABC):
    """Chooses phases with no learning. A subclass writes ``choose``."""

    @abstractmethod
    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        """E × S: the phase that each signal takes if it is due. It should be one of ``traffic.allowed``."""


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
