"""The metrics of each vehicle class, for a simulator that knows its vehicles' journeys."""

import numpy as np

from tsclight.arrays import Array, Floats
from tsclight.simulators.base import Journeys, MetricKind

CLASS_KINDS = {
    "by_class/*/delay": MetricKind("lower", "s", 2),
    "by_class/*/due": MetricKind(None, "vehicles", 0),
}


def class_figures(journeys: Journeys, classes: Array, episodes: int) -> dict[str, Floats]:
    """Each class's mean delay, and its number of vehicles. ``classes`` names the class of each journey."""
    figures: dict[str, Floats] = {}
    for name in np.unique(classes).tolist():
        own = classes == name
        due = np.bincount(journeys.episode[own], minlength=episodes).astype(np.float64)
        delay = np.bincount(journeys.episode[own], journeys.delay[own], episodes)
        figures[f"by_class/{name}/delay"] = delay / np.where(due > 0, due, np.nan)
        figures[f"by_class/{name}/due"] = due
    return figures
