"""The figures of a finished episode, and those that a run reports."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from math import isfinite, nan
from statistics import fmean

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.env.evaluation.keys import OF_EVERY_SIMULATOR, OF_SOME_SIMULATORS, split_key
from tsclight.env.traffic import Traffic
from tsclight.simulators.base import Journeys, Lanes, Totals

METRICS = tuple(OF_EVERY_SIMULATOR)
ALL_METRICS = (*METRICS, *OF_SOME_SIMULATORS)
"""With those that only some simulators give."""

GRIDLOCK_SECONDS = 600
STARVED_SECONDS = 300
REPORTED_EPISODES = 10
"""A run's figure is the mean of its last so many evaluations."""
CONVERGED_WITHIN = 0.05


def travel_time(totals: Totals) -> Floats:
    """The mean over all vehicles so far, in seconds, waiting to enter included."""
    return totals.travel_seconds / np.maximum(totals.finished + totals.running + totals.waiting, 1)


def gridlocked(traffic: Traffic) -> Floats:
    """E × lanes: the vehicles that have stood on one road for ``GRIDLOCK_SECONDS`` or more."""
    return traffic.per_lane(traffic.vehicles.waiting_time >= GRIDLOCK_SECONDS)


def episode_metrics(
    traffic: Traffic,
    totals: Totals,
    decisions: Ints,
    red_times: Floats | None = None,
    journeys: Journeys | None = None,
) -> dict[str, Floats]:
    """Each of ``METRICS``, with one entry an episode. ``decisions`` counts those of all signals.

    ``red_times`` is ``RedWaits.longest``. Without it there is no ``max_red_time``, and without ``journeys``
    no ``delay_p95`` or ``mean_stops``.
    """
    lanes, layout = traffic.lanes, traffic.layout
    signal_seconds, alone = len(layout) * traffic.time, layout.lane_light >= len(layout)

    def at_lights(values: Floats) -> Floats:
        return traffic.incoming(values).sum((1, 2)) + values[:, alone].sum(-1)

    approached = np.maximum(totals.approached, 1)
    metrics = {
        "travel_time": travel_time(totals),
        "approach_time": totals.approach_seconds / approached,
        "xlight_time": totals.xlight_seconds / approached,
        "admitted": totals.finished + totals.running,
        "finished": totals.finished,
        "running": totals.running,
        "waiting": totals.waiting,
        "max_waiting_time": totals.max_waiting_time,
        "phase_duration": signal_seconds / np.maximum(decisions, 1),
        "mean_queue": at_lights(lanes.queue_seconds)
        / max(signal_seconds + len(layout.left_alone) * traffic.time, 1),
        "mean_delay": at_lights(_delay(lanes)) / approached,
        "gridlocked": gridlocked(traffic).sum(-1),
    }
    if red_times is not None:
        metrics["max_red_time"] = red_times.max(-1)
    if journeys is not None:
        own = [journeys.episode == episode for episode in range(len(approached))]
        metrics["delay_p95"] = np.array(
            [np.percentile(journeys.delay[x], 95) if x.any() else 0.0 for x in own]
        )
        metrics["mean_stops"] = np.array([journeys.stops[x].sum() / max(x.sum(), 1) for x in own])
    return metrics


def signal_metrics(traffic: Traffic, red_times: Floats | None = None) -> dict[str, Floats]:
    """The figures of ``signals.csv``, over each light's incoming lanes: episodes × lights.

    ``vehicles`` is the distance driven on a lane over its length, so one that is halfway counts as a half.
    ``delay`` is in vehicle-seconds, and ``mean_delay`` in seconds for each of those vehicles.
    """
    lanes, layout = traffic.lanes, traffic.layout
    lit = layout.lane_light >= 0

    def by_light(values: Floats, combine: np.ufunc = np.add) -> Floats:
        combined = np.zeros((len(layout) + len(layout.left_alone), len(values)))
        combine.at(combined, layout.lane_light[lit], values.T[lit])
        return combined.T

    vehicles = by_light(lanes.distance / np.maximum(traffic.tracks.lane_length, 1e-9))
    delay = by_light(_delay(lanes))
    return {
        "vehicles": vehicles,
        "delay": delay,
        "mean_delay": delay / np.maximum(vehicles, 1),
        "mean_queue": by_light(lanes.queue_seconds) / max(traffic.time, 1),
    } | ({} if red_times is None else {"max_red_time": by_light(red_times, np.maximum)})


def _delay(lanes: Lanes) -> Floats:
    return lanes.vehicle_seconds * (1 - lanes.distance / np.maximum(lanes.ideal_distance, 1e-9))


def is_metric(name: str | None, metrics: Collection[str] = ALL_METRICS) -> bool:
    """Whether an evaluation measures the figure: a metric, alone or of one scenario."""
    return split_key(name or "")[1] in metrics


def measured(values: Iterable[float]) -> list[float]:
    """Without the NaN of episodes that have no value."""
    return [float(value) for value in values if isfinite(value)]


def mean_of(values: Iterable[float]) -> float:
    """The mean over the episodes that have a value, or NaN if none has."""
    return float(np.mean(known)) if (known := measured(values)) else nan


def starvation_warning(seconds: float, place: str = "a lane") -> str:
    return (
        f"Starvation: {place} was held at red for {seconds:,.0f} s with a vehicle waiting. "
        "To prevent this, set data.protocol.max_red."
    )


def gridlock_warning(count: float, starved: float = 0) -> str:
    """``count`` is the metric ``gridlocked``, and ``starved`` those of them on lanes that were starved."""
    vehicles = "1 vehicle" if round(count) == 1 else f"{count:,.0f} vehicles"
    cause = f" Lanes that had been red for over {STARVED_SECONDS} s held {starved:,.0f} of them."
    return (
        f"Gridlock: at the episode's end {vehicles} had stood on one road for {GRIDLOCK_SECONDS} s or more."
        + cause * bool(starved)
    )


def summarise(
    history: Sequence[Mapping[str, float]],
    last: int = REPORTED_EPISODES,
    metrics: Collection[str] = ALL_METRICS,
) -> dict[str, float]:
    """The reported figures of a run, from its evaluations in order.

    Each metric is the mean of those of the ``last`` that have a value for it, and is left out if none has.
    A learning curve also gives MonitorLight's two measures:
    ``jumpstart`` (JP), the travel time after the first round, and ``convergence_episode`` (SEC), the episodes
    trained at the first evaluation whose travel time, and the mean of it and the next nine, are no more than
    5% above the reported one.
    """
    rows = history[-last:]
    names = dict.fromkeys([*metrics, *(name for row in rows for name in row if is_metric(name, metrics))])
    values = {name: measured(row.get(name, nan) for row in rows) for name in names}
    figures = {name: fmean(known) for name, known in values.items() if known}
    if len(history) > 1:
        curve, bound = (
            [row["travel_time"] for row in history],
            figures["travel_time"] * (1 + CONVERGED_WITHIN),
        )
        settled = (
            i for i, now in enumerate(curve) if max(now, fmean(curve[i : i + REPORTED_EPISODES])) <= bound
        )
        figures["jumpstart"] = curve[0]
        figures["convergence_episode"] = history[next(settled, -1)]["episodes"]
    return figures
