"""Tracking: what signals can work out about the vehicles that their detectors do not show.

A lane's departures follow from its detectors' sums: the metres driven within sight, less the growth of the
seen vehicles' positions, are one length of sight for each vehicle that left. Those vehicles are expected at
the next signal after a free drive, divided among the road's lanes as its traffic has been so far. What a road
has carried beyond that is expected as a steady flow.
"""

from typing import NamedTuple

import numpy as np

from tsclight.arrays import Bools, Floats, Ints
from tsclight.env.planning.beam.model import LONGEST_DRIVE, SPACING, Model, compiled
from tsclight.env.planning.beam.roads import Roads
from tsclight.env.traffic import Traffic
from tsclight.simulators.base import STANDING_SPEED
from tsclight.simulators.builtin.compiling import part

RING = 256
"""Seconds of departures that are kept: second t is at t mod RING."""
SOON = 4
"""A vehicle that is getting up to speed counts as leaving up to so many seconds after it was seen to."""
HEADS = 8
"""So many of a lane's vehicles are remembered, to tell when they left."""
WARM_UP = 120.0
"""Seconds with no traffic that a mean flow starts from, so that the first vehicles do not inflate it."""
LONGEST_STALL = 60.0
"""Seconds after which a lane that stood at green is tried again."""


class Look(NamedTuple):
    """What the detectors and the signals themselves report now."""

    time: int
    phase: Ints
    green_time: Ints
    """These two are E × S."""
    live: Bools
    driven: Floats
    backlog: Floats
    first: Ints
    vehicles: Ints
    """These five are E × lanes. A lane's vehicles start at ``first`` in the next five."""
    distance: Floats
    """To the stop line."""
    speed: Floats
    waited: Floats
    arrival: Floats
    """Seconds to the stop line if nothing were in the way."""
    weight: Floats
    """That of its class."""


class Belief(NamedTuple):
    """What is carried from one look to the next. Arrays are E × lanes, unless they say otherwise."""

    left: Floats
    """E × lanes × RING: the vehicles that left in each second."""
    edge: Floats
    """Vehicles that were due at the stop line before this second are seen, gone or ``hidden``."""
    hidden: Floats
    """The queue beyond the end of sight, or on a dead lane."""
    load: Floats
    """The vehicles on the lane, seen or not."""
    arrived: Floats
    """All vehicles so far."""
    lately: Floats
    """The same, fading over ``Model.memory``."""
    announced: Floats
    """The vehicles that were tracked to its road, fading likewise."""
    share: Floats
    """Of the vehicles on its road."""
    taken: Floats
    """Of the vehicles that are tracked to its road."""
    flow: Floats
    """Vehicles a second, besides those."""
    offered: Floats
    stalled: Floats
    """These two are E × S × P × I: the seconds of green with a vehicle there, and with it standing."""
    blocked: Floats
    """E × S × P × I: the second until which the lane is not expected to move in that phase."""
    passed: Floats
    vehicles: Floats
    heads: Floats
    """The last look's running count of departures, its vehicles, and when the first ``HEADS`` were due."""
    looked: Floats
    """E: its time."""


def no_belief(episodes: int, roads: Roads) -> Belief:
    lanes = episodes, len(roads.room)
    shapes = dict.fromkeys(("offered", "stalled", "blocked"), (episodes, *roads.rate.shape))
    shapes |= {"left": (*lanes, RING), "heads": (*lanes, HEADS), "looked": (episodes,)}
    return Belief(*(np.zeros(shapes.get(name, lanes)) for name in Belief._fields))


def look_at(traffic: Traffic, roads: Roads, model: Model) -> Look:
    vehicles, lanes = traffic.vehicles, traffic.lanes
    count = np.bincount(vehicles.lane, minlength=lanes.vehicles.size).reshape(lanes.vehicles.shape)
    slowness = np.maximum(1 - vehicles.speed / vehicles.top_speed, 0) ** 2
    lag = model.lag * roads.start.take(traffic.vehicle_lane) * slowness
    return Look(
        time=int(traffic.time),
        phase=traffic.phase,
        green_time=traffic.green_time,
        live=traffic.live,
        driven=np.ascontiguousarray(lanes.distance),
        backlog=np.ascontiguousarray(lanes.backlog),
        first=count.cumsum().reshape(count.shape) - count,
        vehicles=count,
        distance=traffic.to_stop_line,
        speed=np.ascontiguousarray(vehicles.speed),
        waited=np.ascontiguousarray(vehicles.waiting_time),
        arrival=traffic.to_stop_line / vehicles.top_speed + lag,
        weight=traffic.vehicle_weight,
    )


def estimate_flows(traffic: Traffic, roads: Roads, model: Model, belief: Belief) -> None:
    """Set ``share``, ``taken`` and ``flow``. A dead lane carries the mean of those that make its turns."""
    tracks, live, counts = traffic.tracks, traffic.live, np.maximum([belief.arrived, belief.lately], 0)
    if not live.all():
        means = (counts * live) @ roads.turns / np.maximum(live @ roads.turns, 1)
        counts = np.where(live, counts, means @ roads.turns.T)
    counts[0] += traffic.layout.lane_signal >= 0
    arrived, lately = np.add.reduceat(counts, tracks.first_lane[:-1], axis=-1).take(tracks.lane_road, -1)
    seconds = model.memory * -np.expm1(-(traffic.time + WARM_UP) / model.memory)
    belief.share[:] = counts[0] / np.maximum(arrived, 1)
    belief.taken[:] = belief.share * np.minimum((lately + HEADS) / (belief.announced + HEADS), 1)
    belief.flow[:] = belief.share * np.maximum(lately - belief.announced, 0) / seconds


@part
def tracked(roads: Roads, belief: Belief, episode: int, lane: int, start: int, end: int, now: int) -> float:
    """The vehicles that have left a signal for the lane's road, and are due from ``start`` until ``end``."""
    links, total = roads.sources, 0.0
    for link in range(links.first[lane], links.first[lane + 1]):
        drive, left = int(links.seconds[link] + 0.5), belief.left[episode, links.other[link]]
        for second in range(max(start - drive, now + SOON - RING, 0), min(end - drive, now + SOON)):
            total += links.share[link] * left[second % RING]
    return total


@part
def _seen_leaving(roads: Roads, look: Look, belief: Belief, episode: int, lane: int) -> float:
    """The vehicles that left a live lane since the last look."""
    at, seen = (episode, lane), roads.seen[lane]
    passed = look.driven[at] / seen
    for vehicle in range(look.first[at], look.first[at] + look.vehicles[at]):
        passed -= max(1 - look.distance[vehicle] / seen, 0.0)
    left, belief.passed[at] = np.rint(passed - belief.passed[at]), passed
    return left


@part
def _note_stall(model: Model, look: Look, belief: Belief, at: tuple[int, int, int, int], lane: int) -> None:
    """A lane whose first vehicle stands at green waits for a gap, for another movement or for room."""
    episode, signal = at[0], at[1]
    head, green = look.first[episode, lane], float(look.green_time[episode, signal])
    if look.vehicles[episode, lane] == 0 or green < 3 + look.distance[head] / 5:
        return
    seconds = min(look.time - belief.looked[episode], green)
    belief.offered[at] += seconds
    if look.speed[head] < STANDING_SPEED:
        belief.stalled[at] += seconds
        belief.blocked[at] = look.time + min(model.stall * (look.waited[head] + green), LONGEST_STALL)


@part
def _depart(
    roads: Roads, model: Model, look: Look, belief: Belief, episode: int, signal: int, place: int
) -> None:
    """Note what has left a lane since the last look, and when. Leave in ``vehicles`` what has not."""
    lane, phase, now = roads.incoming[signal, place], look.phase[episode, signal], look.time
    at, time, rate = (episode, lane), belief.looked[episode], roads.rate[signal, phase, place]
    for second in range(int(time) + SOON, now + SOON):
        belief.left[episode, lane, second % RING] = 0.0
    green = roads.signalled[signal, place] and rate > 0
    if green:
        time = max(time, now - look.green_time[episode, signal] + model.start * roads.start[lane])
    if look.live[at]:
        left = _seen_leaving(roads, look, belief, episode, lane)
        belief.vehicles[at] -= left
    else:
        left = min(belief.hidden[at], rate * max(now - time, 0.0) / roads.headway[lane])
        belief.hidden[at] -= left
    for k in range(int(np.ceil(left))):
        time = min(max(time, belief.heads[episode, lane, min(k, HEADS - 1)]), now + SOON - 1.0)
        belief.left[episode, lane, int(time) % RING] += min(left - k, 1.0)
        time += roads.headway[lane]
    for k in range(HEADS):
        belief.heads[episode, lane, k] = now + (
            look.arrival[look.first[at] + k] if k < look.vehicles[at] else 0
        )
    if left > 0:
        for other in range(roads.phases[signal]):
            belief.blocked[episode, signal, other, place] = 0.0
    if green:
        _note_stall(model, look, belief, (episode, signal, phase, place), lane)


@part
def _arrive(roads: Roads, model: Model, look: Look, belief: Belief, episode: int, lane: int) -> None:
    """Set what came into a lane's sight against what was expected to."""
    at, now, seen = (episode, lane), look.time, roads.seen[lane] * look.live[episode, lane]
    furthest, backed_up = seen, not look.live[at]
    for vehicle in range(look.first[at], look.first[at] + look.vehicles[at]):
        furthest = max(furthest, look.distance[vehicle])
        slow = look.speed[vehicle] < roads.speed[lane] * (0.8 if belief.hidden[at] > 0 else 0.3)
        backed_up |= slow and look.distance[vehicle] > seen - 4 * SPACING
    before = int(belief.edge[at])
    edge = max(before, now + int(furthest / roads.speed[lane] + 0.5))
    due, came = (
        tracked(roads, belief, episode, lane, before, edge, now),
        look.vehicles[at] - belief.vehicles[at],
    )
    fading = np.exp((belief.looked[episode] - now) / model.memory)
    belief.announced[at] = belief.announced[at] * fading + due
    belief.lately[at] = belief.lately[at] * fading + came
    belief.arrived[at] += came
    hidden = belief.hidden[at] + belief.taken[at] * due + belief.flow[at] * (edge - before) - came
    belief.hidden[at] = (
        max(min(hidden, roads.room[lane] - max(seen / SPACING, look.vehicles[at])), 0.0) * backed_up
    )
    belief.edge[at], belief.vehicles[at] = edge, look.vehicles[at]
    coming = tracked(roads, belief, episode, lane, edge, now + LONGEST_DRIVE + SOON, now)
    belief.load[at] = look.vehicles[at] + belief.hidden[at] + belief.taken[at] * coming


@compiled
def follow(roads: Roads, model: Model, look: Look, belief: Belief) -> None:
    """Bring ``belief`` up to this look."""
    signals, places = roads.incoming.shape
    for episode in range(len(look.phase)):
        for signal in range(signals):
            for place in range(places):
                if roads.incoming[signal, place] >= 0:
                    _depart(roads, model, look, belief, episode, signal, place)
        for signal in range(signals):
            for lane in roads.incoming[signal]:
                if lane >= 0:
                    _arrive(roads, model, look, belief, episode, lane)
        belief.looked[episode] = look.time
