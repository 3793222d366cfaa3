"""When the flows of a demand make their vehicles, at one step a second.

``count_vehicles`` and ``list_entries`` are closed forms. The simulators add up each flow's credit step by
step, so where an interval is no exact binary fraction their vehicle may come one second apart. ``departures``
does as they do.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.errors import TsclightError
from tsclight.scenarios import limits
from tsclight.scenarios.demand import Demand
from tsclight.scenarios.geometry import offsets

HOUR = 3600


def count_vehicles(demand: Demand, before: float | Ints) -> Floats:
    """How many vehicles each flow makes before this second."""
    last = np.minimum(np.where(demand.end_time < 0, np.inf, demand.end_time), before - 1)
    span = last - demand.start_time
    return np.where(span < 0, 0.0, np.floor(span / demand.interval) + 1)


def check_vehicle_count(count: float, what: str) -> None:
    """Refuse more vehicles than the limit. ``what`` is the subject of the message."""
    if not count <= limits.VEHICLES:
        raise TsclightError(f"{what} would make {count:,.0f} vehicles; the limit is {limits.VEHICLES:,}.")


def list_entries(demand: Demand, horizon: int) -> tuple[Ints, Ints]:
    """The flow and the entry time of every vehicle made before ``horizon``, flow by flow."""
    counts = count_vehicles(demand, horizon)
    check_vehicle_count(counts.sum(), f"in {horizon:,} s the demand")
    sizes = counts.astype(np.int64)
    flow = np.repeat(np.arange(len(demand)), sizes)
    place = np.arange(len(flow)) - offsets(sizes)[flow]
    time = demand.start_time[flow] + np.ceil(place * demand.interval[flow]).astype(np.int64)
    return flow, np.minimum(time, horizon - 1)


def _seconds(interval: float, span: int) -> Iterator[int]:
    """When a flow that starts at 0 makes its vehicles. It rounds as CityFlow's running credit does."""
    credit = interval
    for second in range(span):
        while credit >= interval:
            yield second
            credit -= interval
        credit += 1.0


def departures(demand: Demand, horizon: int) -> tuple[Ints, Ints]:
    """The flow and the second of each vehicle made before ``horizon``, in order."""
    check_vehicle_count(count_vehicles(demand, horizon).sum(), f"in {horizon:,} s the demand")
    spans = (
        np.where(demand.end_time < 0, horizon, np.minimum(demand.end_time + 1, horizon)) - demand.start_time
    )
    flows, times = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for interval in np.unique(demand.interval).tolist():
        alike = np.flatnonzero(demand.interval == interval)
        seconds = np.fromiter(_seconds(interval, spans[alike].max()), np.int64)
        counts = np.searchsorted(seconds, spans[alike])
        flows.append(np.repeat(alike, counts))
        place = np.arange(counts.sum()) - np.repeat(offsets(counts)[:-1], counts)
        times.append(demand.start_time[flows[-1]] + seconds[place])
    flow, time = np.concatenate(flows), np.concatenate(times)
    order = np.lexsort((flow, time))
    return flow[order], time[order]


def single_vehicles(demand: Demand, horizon: int) -> Demand:
    """The same vehicles at the same times until ``horizon``, with a flow for each."""
    flow, time = departures(demand, horizon)
    kind, route = demand.vehicle_type[flow], demand.route[flow]
    once = np.ones(len(flow))
    return replace(demand, vehicle_type=kind, route=route, interval=once, start_time=time, end_time=time)


def duration(demand: Demand) -> int:
    """The seconds over which vehicles enter. A flow that never ends is taken to last an hour."""
    ends = np.where(demand.end_time < 0, demand.start_time + HOUR, demand.end_time + 1)
    return int(ends.max(initial=1))
