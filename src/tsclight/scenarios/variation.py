"""New demand from old. Each result shares the ``vehicle_types`` and ``routes`` of its original."""

import math
from dataclasses import replace

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.scenarios import limits
from tsclight.scenarios.demand import Demand
from tsclight.scenarios.entries import HOUR, check_vehicle_count, count_vehicles, duration, list_entries

COPY_JITTER = 30
"""Seconds by which an added vehicle may move even without jitter, so as not to enter beside its original."""
WINDOW = 300
"""Seconds: the period over which DenseLight's Table 1 counts arrivals."""
DRAW_JITTER = 60
"""The most seconds by which a draw moves a vehicle's entry."""
ADDED = 0.214
"""The share of vehicles that JN12(f) adds to JN12: 639.11 / 526.64 − 1 in that table."""


def vary_demand(demand: Demand, rng: np.random.Generator, scale: float = 1.0, jitter: int = 0) -> Demand:
    """Scale the number of vehicles, and move their entry times.

    Flows of one vehicle are dropped or copied at random. A flow that repeats changes its interval and moves
    as a whole; to grow it is split into several, so that no interval gets shorter.

    Args:
        demand: the original.
        rng: the source of all chance.
        scale: the expected factor on the number of vehicles.
        jitter: the most seconds by which an entry moves. None moves out of the original's span of time.
    """
    limits.require("scale", 0.001, 1000, scale)
    limits.require("jitter", 0, limits.LATEST_TIME, jitter)
    first_hour = count_vehicles(demand, demand.start_time + HOUR).sum()
    check_vehicle_count(max(first_hour, len(demand)) * scale, f"scaled by {scale:g}, the demand")
    if scale == 1 and jitter == 0:
        return demand

    repeats = demand.end_time != demand.start_time
    copies = np.where(repeats, math.ceil(scale), np.floor(scale + rng.random(len(demand))).astype(np.int64))
    flow = np.repeat(np.arange(len(demand)), copies)
    is_copy = np.diff(flow, prepend=-1) == 0
    start, end = demand.start_time[flow], demand.end_time[flow]
    moved = _jittered(start, np.where(is_copy, max(jitter, COPY_JITTER), jitter), duration(demand), rng)
    end = np.where(end < 0, end, np.minimum(end + moved - start, limits.LATEST_TIME))
    interval = demand.interval[flow] * np.where(repeats[flow], math.ceil(scale) / scale, 1.0)
    return _flows(demand, flow, moved, end, interval)


def resample_demand(demand: Demand, rng: np.random.Generator, added: float = ADDED) -> Demand:
    """Draw vehicles at random and add them back at new times, in bursts: a heavier, fluctuating demand.

    This is how DenseLight (Lin et al. 2023, §5.1) made JN12(f). The paper does not say how it chose the
    times: here they fall into five-minute windows by Dirichlet weights, with the spread of its Table 1.

    Args:
        demand: the original, all of whose vehicles stay.
        rng: the source of all chance.
        added: new vehicles as a share of the original's.
    """
    limits.require("the share of vehicles to add", 0, 1000, added)
    seconds = duration(demand)
    flow, time = list_entries(demand, seconds)
    check_vehicle_count(len(flow) * (1 + added), f"with {added:g} more of it, the demand")
    extra = round(len(flow) * added)
    windows = max(round(seconds / WINDOW), 1)
    window = rng.choice(windows, size=extra, p=rng.dirichlet(np.full(windows, 0.45)))
    new_time = ((window + rng.random(extra)) * (seconds / windows)).astype(np.int64)
    flow, time = np.concatenate([flow, rng.choice(flow, size=extra)]), np.concatenate([time, new_time])
    return _flows(demand, flow, time, time, np.ones(len(flow)))


def redraw_demand(demand: Demand, rng: np.random.Generator) -> Demand:
    """Another day on the same streets: as many vehicles, drawn with replacement and moved in time.

    Each entry road is made busier or quieter by a log-normal factor with σ = 0.25, and each vehicle moves by
    up to five minutes.
    """
    seconds = duration(demand)
    flow, time = list_entries(demand, seconds)
    if not len(flow):
        return demand
    roads, road = np.unique([route[0] for route in demand.routes], return_inverse=True)
    weight = rng.lognormal(0.0, 0.25, len(roads))[road[demand.route[flow]]]
    drawn = rng.choice(len(flow), size=len(flow), p=weight / weight.sum())
    time = _jittered(time[drawn], WINDOW, seconds, rng)
    return _flows(demand, flow[drawn], time, time, np.ones(len(flow)))


def draw_demand(demand: Demand, seed: int, horizon: int = HOUR) -> Demand:
    """A draw of the traffic: the same trips, each of which starts up to a minute earlier or later.

    The load and its pattern over the hour stay. Drawing the trips anew would add chance to counts that
    already hold a day's, and raise the mean travel time. An episode shorter than an hour meets the start of
    the hour's draw.
    """
    seconds = max(horizon, HOUR)
    if (demand.end_time >= 0).all():
        seconds = min(seconds, duration(demand))
    flow, time = list_entries(demand, seconds)
    if not len(flow):
        return demand
    time = _jittered(time, DRAW_JITTER, seconds, np.random.default_rng(seed))
    return _flows(demand, flow, time, time, np.ones(len(flow)))


def _jittered(time: Ints, reach: int | Ints, seconds: int, rng: np.random.Generator) -> Ints:
    """Times moved by up to ``reach``, and reflected at 0 and ``seconds`` so that the ends stay as busy."""
    folded = (time + rng.integers(-reach, reach + 1, size=len(time))) % (2 * seconds)
    return np.minimum(folded, 2 * seconds - 1 - folded)


def _flows(demand: Demand, flow: Ints, start: Ints, end: Ints, interval: Floats) -> Demand:
    """Flows with the vehicles and routes of ``demand``'s flows ``flow``, in order of their new start."""
    order = np.argsort(start, kind="stable")
    return replace(
        demand,
        vehicle_type=demand.vehicle_type[flow[order]],
        route=demand.route[flow[order]],
        interval=interval[order],
        start_time=start[order],
        end_time=end[order],
    )
