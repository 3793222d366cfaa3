"""The metrics and the warnings that only SUMO has, from the outcomes of a batch of episodes."""

from collections.abc import Iterable, Sequence

import numpy as np

from tsclight.arrays import Floats
from tsclight.simulators.base import MetricKind, Totals
from tsclight.simulators.by_class import CLASS_KINDS
from tsclight.simulators.sumo.outcome import EMITTED, INCIDENTS, Outcome

KINDS = {
    **dict.fromkeys(INCIDENTS, MetricKind("lower", "", 1)),
    **dict.fromkeys(("discarded", "removed"), MetricKind("lower", "vehicles", 1)),
    "pedestrian_delay": MetricKind("lower", "s", 2),
    "pedestrians_due": MetricKind(None, "persons", 0),
    "pedestrians_finished": MetricKind("higher", "persons", 0),
    **dict.fromkeys(EMITTED, MetricKind("lower", "kg", 2)),
    **CLASS_KINDS,
    "by_class/*/finished": MetricKind("higher", "vehicles", 0),
}


def batch_figures(outcomes: Sequence[Outcome], classes: Iterable[str]) -> dict[str, Floats]:
    """Each with one entry an episode. ``classes`` are counted even in an episode that has none of them."""
    classes = sorted({*classes, *(str(x) for own in outcomes for x in np.unique(own.trips["vehicle_class"]))})
    walkers = any(len(own.walkers) for own in outcomes)
    rows = [_figures(own, classes, walkers) for own in outcomes]
    keys = dict.fromkeys(key for row in rows for key in row)
    return {key: np.array([row.get(key, np.nan) for row in rows], dtype=np.float64) for key in keys}


def _figures(outcome: Outcome, classes: Sequence[str], count_walkers: bool) -> dict[str, float]:
    """``delay`` and ``trip_time`` are RESCO's (Ault and Sharon 2021)."""
    trips, walkers, incidents, emitted = outcome
    figures = {
        "delay": _mean(trips["delay"]),
        "trip_time": _mean(trips["duration"][~np.isnan(trips["duration"])]),
        **incidents,
        **emitted,
        "discarded": _count(outcome, "discarded"),
        "removed": _count(outcome, "removed"),
    }
    if len(walkers):
        figures["pedestrian_delay"] = _mean(walkers["delay"])
    if count_walkers:
        figures |= {"pedestrians_due": len(walkers), "pedestrians_finished": walkers["finished"].sum()}
    for name in classes:
        own = trips[trips["vehicle_class"] == name]
        if len(own):
            figures[f"by_class/{name}/delay"] = _mean(own["delay"])
        figures[f"by_class/{name}/due"] = len(own)
        figures[f"by_class/{name}/finished"] = np.sum(own["fate"] == "finished")
    return figures


def with_the_lost(totals: Totals, outcomes: Sequence[Outcome]) -> Totals:
    """A discarded vehicle counts as still waiting to enter, and a removed one as still on the road."""
    discarded, removed = (np.array([_count(own, x) for own in outcomes]) for x in ("discarded", "removed"))
    return totals._replace(
        travel_seconds=totals.travel_seconds + np.array([own.trips["unseen"].sum() for own in outcomes]),
        finished=totals.finished - removed,
        running=totals.running + removed,
        waiting=totals.waiting + discarded,
    )


def episode_warnings(outcome: Outcome) -> list[str]:
    incidents, due, found = outcome.incidents, f"of {len(outcome.trips):,} vehicles", []
    charged = "Each counts as delayed until the episode's end."
    if count := incidents["teleports"]:
        found.append(
            f"Teleports: SUMO moved a vehicle out of a jam or a collision {_times(count)}. "
            "That shortens its trip, so the figures look better than the traffic was."
        )
    if count := incidents["collisions"]:
        found.append(f"Collisions: vehicles collided {_times(count)}.")
    if count := incidents["emergency_stops"]:
        found.append(
            f"Emergency stops: SUMO stopped a vehicle harder than its brakes allow {_times(count)}, "
            "as it does at a red light after too short a yellow."
        )
    if count := incidents.get("emergency_braking", 0):
        found.append(f"Emergency braking: a vehicle had to brake as hard as it can {_times(count)}.")
    if count := _count(outcome, "discarded"):
        found.append(
            f"Discarded vehicles: SUMO dropped {count:,} {due} before they got in, "
            f"as it does after max-depart-delay. {charged}"
        )
    if count := _count(outcome, "removed"):
        found.append(f"Removed vehicles: SUMO took {count:,} {due} off the road before their goal. {charged}")
    return found


def _count(outcome: Outcome, fate: str) -> int:
    return int(np.sum(outcome.trips["fate"] == fate))


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"


def _mean(values: Floats) -> float:
    return float(values.sum() / max(len(values), 1))
