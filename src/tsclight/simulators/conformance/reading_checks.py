"""Checks that the readings of one run agree with each other, with the roads and with the demand."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tsclight.arrays import Array, Bools, Floats, Ints
from tsclight.simulators.base import STANDING_SPEED, Journeys, Vehicles
from tsclight.simulators.conformance.moments import (
    Broken,
    Moment,
    NotOffered,
    checked_array,
    checked_record,
    same,
)
from tsclight.simulators.conformance.trial import SEEDS, Trial

EPISODES = len(SEEDS)
ROUNDING = 1e-6
MOST_UNUSED_NUMBERS = 100_000


def shapes(trial: Trial) -> None:
    """Every reading has its type, shape and dtype, and holds only possible values."""
    if not any(len(moment.vehicles.lane) for moment in trial.played.moments):
        raise Broken(f"No vehicle is on any lane in {trial.seconds} s, so nothing else can be checked.")


def order(trial: Trial) -> None:
    """Vehicles are listed by episode, then by lane, and then head first."""
    for second, vehicles in _vehicles(trial):
        step = np.diff(vehicles.lane)
        if (step < 0).any():
            raise Broken(f"After {second} s, vehicles() is not sorted by episode and lane.")
        if (np.diff(vehicles.position)[step == 0] > ROUNDING).any():
            raise Broken(f"After {second} s, vehicles() lists a vehicle before the one ahead of it.")


def positions(trial: Trial) -> None:
    """Every vehicle is within its lane, and has a top speed in m/s."""
    fastest = max(kind.max_speed for kind in trial.scenario.demand.vehicle_types)
    for second, vehicles in _vehicles(trial):
        length = trial.tracks.lane_length[vehicles.lane % trial.tracks.lanes]
        if (at := _first(vehicles.position > length + ROUNDING)) is not None:
            raise Broken(
                f"After {second} s, a vehicle is {vehicles.position[at]:g} m along a lane "
                f"of {length[at]:g} m."
            )
        if (at := _first((vehicles.top_speed == 0) | (vehicles.top_speed > fastest + 0.01))) is not None:
            raise Broken(
                f"After {second} s, a vehicle's top_speed is {vehicles.top_speed[at]:g}, "
                f"but must be above 0 and at most the fastest vehicle's {fastest:g} m/s."
            )


def lane_counts(trial: Trial) -> None:
    """Each lane's count and queue are those of the vehicles on it."""
    standing = f"the count of those slower than {STANDING_SPEED} m/s in vehicles()"
    _agree(trial, "lanes", "vehicles", _by_lane(trial, None), "the count in vehicles()")
    _agree(trial, "lanes", "queue", _by_lane(trial, "standing"), standing)


def lane_sums(trial: Trial) -> None:
    """Each lane's sums start from 0, and grow by what is on it after each step."""
    for total, part in (
        ("vehicle_seconds", "vehicles"),
        ("queue_seconds", "queue"),
        ("backlog_seconds", "backlog"),
    ):
        _agree(trial, "lanes", total, trial.over_time("lanes", part).cumsum(0), f"the sum of lanes().{part}")
    for total, part in ("distance", "speed"), ("ideal_distance", "top_speed"):
        _agree(trial, "lanes", total, _by_lane(trial, part).cumsum(0), f"the sum of vehicles().{part}")


def conservation(trial: Trial) -> None:
    """Every vehicle that the demand has made is waiting, running or finished."""
    finished, running, waiting = (trial.over_time("totals", x) for x in ("finished", "running", "waiting"))
    least, most = (made[:, None] for made in trial.made_by())
    _agree(
        trial, "totals", "waiting", trial.over_time("lanes", "backlog").sum(-1), "the sum of lanes().backlog"
    )
    on_lanes = trial.over_time("lanes", "vehicles").sum(-1)
    _bounded(trial, "running", on_lanes, np.inf, "at least the vehicles on lanes")
    _bounded(trial, "finished", np.maximum.accumulate(finished), np.inf, "at least what it was before")
    counted = finished + running + waiting
    if (at := _first((counted < least) | (counted > most))) is not None:
        raise Broken(
            f"After {at[0]} s, finished + running + waiting is {counted[at]:g}, "
            f"but the demand has made {least[at[0], 0]} to {most[at[0], 0]} vehicles."
        )
    if not finished[-1].all():
        raise Broken(f"No vehicle finishes its trip in {trial.seconds} s.")


def totals(trial: Trial) -> None:
    """The travel times and the longest wait follow from the vehicles."""
    present = trial.over_time("totals", "running") + trial.over_time("totals", "waiting")
    since = np.cumsum(present, 0)
    made = present + trial.over_time("totals", "finished")  # a trip's last second may count or not
    _bounded(trial, "travel_seconds", since - made, since + made, "the sum of running + waiting, ± 1 s each")

    at_signals = trial.over_time("lanes", "vehicles")[..., trial.lane_signal >= 0].sum(-1)
    approach = at_signals.cumsum(0) - at_signals
    _agree(trial, "totals", "approach_seconds", approach, "the sum before this step, on lanes into signals,")
    _bounded(trial, "xlight_seconds", approach, np.inf, "at least approach_seconds")
    _bounded(trial, "approached", np.maximum.accumulate(at_signals), made, "the vehicles seen at a signal")

    longest = np.zeros(present.shape)
    for second, vehicles in _vehicles(trial):
        episode, lane = np.divmod(vehicles.lane, trial.tracks.lanes)
        np.maximum.at(longest[second], episode, vehicles.waiting_time * (trial.lane_signal[lane] >= 0))
    longest = np.maximum.accumulate(longest)
    _agree(trial, "totals", "max_waiting_time", longest, "the longest waiting_time so far before a signal")


def numbers(trial: Trial) -> None:
    """Each vehicle has a small number of its own."""
    most = trial.made_by()[1][-1] + MOST_UNUSED_NUMBERS
    for second, moment in enumerate(trial.played.moments):
        own = _numbers(moment)
        if (at := _first((own < 0) | (own > most))) is not None:
            raise Broken(
                f"A vehicle has the number {own[at]}, but numbers index arrays, and must start near 0."
            )
        if len(np.unique(_keys(trial, moment))) < len(own):
            raise Broken(f"After {second} s, two vehicles of one episode have the same number.")


def motion(trial: Trial) -> None:
    """A step is one second: speed, acceleration and waiting time follow each vehicle from step to step."""
    driven = by_speed = 0.0
    for second, (first, then) in enumerate(pairwise(trial.played.moments), 1):
        _, earlier, later = np.intersect1d(_keys(trial, first), _keys(trial, then), return_indices=True)
        stay = first.vehicles.lane[earlier] == then.vehicles.lane[later]
        before = Vehicles(*(field[earlier[stay]] for field in first.vehicles))
        after = Vehicles(*(field[later[stay]] for field in then.vehicles))
        if (after.position < before.position - ROUNDING).any():
            raise Broken(
                f"After {second} s, a vehicle has moved back along its lane, or has another's number."
            )
        expected = {
            "acceleration": (after.speed - before.speed, "its speed changed by"),
            "waiting_time": (
                before.waiting_time + (after.speed < STANDING_SPEED),
                "the seconds it stood are",
            ),
        }
        for name, (values, source) in expected.items():
            if (at := _first(~np.isclose(found := getattr(after, name), values, atol=ROUNDING))) is not None:
                raise Broken(
                    f"After {second} s, a vehicle's {name} is {found[at]:g}, but {source} {values[at]:g}."
                )
        driven += (after.position - before.position).sum()
        by_speed += (after.speed + before.speed).sum() / 2
    if not 0.8 * by_speed <= driven <= 1.25 * by_speed:
        raise Broken(
            f"Vehicles move {driven:,.0f} m along their lanes, but their speeds in m/s, "
            f"over steps of 1 s, add up to {by_speed:,.0f} m."
        )


def poses(trial: Trial) -> None:
    """Poses show every running vehicle, on a track, where vehicles() has it."""
    tracks = trial.tracks
    length = np.concatenate([tracks.lane_length, tracks.link_length])
    gone: list[set[int]] = [set() for _ in SEEDS]
    last: list[set[int]] = [set() for _ in SEEDS]
    for second, moment in enumerate(trial.played.moments):
        if moment.poses is None:
            raise NotOffered("It does not define poses, so it has no replay.")
        for episode, own in enumerate(moment.poses):
            call, now = f"After {second} s, poses({episode})", set(own.vehicle.tolist())
            if not len(now) == len(own.vehicle) == (running := moment.totals.running[episode]):
                raise Broken(f"{call} has {len(now)} different vehicles, but {running:g} are running.")
            if (own.track >= len(length)).any() or (own.position > length[own.track] + ROUNDING).any():
                raise Broken(f"{call} has a vehicle on no track, or beyond the end of its track.")
            if now & gone[episode]:
                raise Broken(f"{call} has vehicle {min(now & gone[episode])}, which had left the road.")
            gone[episode], last[episode] = gone[episode] | (last[episode] - now), now
            vehicles = moment.vehicles
            listed = np.stack(
                [_numbers(moment), vehicles.lane % tracks.lanes, vehicles.position, vehicles.speed]
            )
            listed = listed[:, vehicles.lane // tracks.lanes == episode]
            drawn = np.stack(own[:4])[:, own.track < tracks.lanes]
            if not same(listed[:, listed[0].argsort()], drawn[:, drawn[0].argsort()]):
                raise Broken(
                    f"{call} disagrees with vehicles() and vehicle_numbers() about a vehicle on a lane."
                )


def next_links(trial: Trial) -> None:
    """A vehicle's next link starts from its lane."""
    told = [moment for moment in trial.played.moments if moment.next_links is not None]
    if not any(len(moment.vehicles.lane) for moment in told):
        raise NotOffered("next_links() is None, so an encoder that needs it is refused.")
    if len(told) < len(trial.played.moments):
        raise Broken("next_links() is None at some moments and not at others.")
    for moment in told:
        links, lane = np.asarray(moment.next_links), moment.vehicles.lane % trial.tracks.lanes
        start = np.append(trial.tracks.link_start_lane, -1)[np.clip(links, -1, trial.tracks.links)]
        if (at := _first((links != -1) & (start != lane))) is not None:
            raise Broken(
                f"next_links() gives {links[at]} for a vehicle on lane {lane[at]}, which has no such link."
            )


def journeys(trial: Trial) -> None:
    """There is a journey for each vehicle, whose delay and stops fit the time that it took."""
    if trial.played.journeys is None:
        raise NotOffered("journeys() is None, so results have no delay_p95 or mean_stops.")
    found, end = checked_record(trial.played.journeys, Journeys, "journeys()"), trial.played.moments[-1]
    for episode in range(EPISODES):
        own = found.episode == episode
        made = end.totals.finished[episode] + end.totals.running[episode] + end.totals.waiting[episode]
        if own.sum() != made:
            raise Broken(
                f"journeys() has {own.sum()} vehicles in episode {episode}, but totals() has {made:g}."
            )
        stood = (end.lanes.queue_seconds + end.lanes.backlog_seconds)[episode].sum()
        delay, travelled = found.delay[own].sum(), end.totals.travel_seconds[episode]
        if not 0.9 * stood - made <= delay <= travelled + made:
            raise Broken(
                f"journeys().delay adds up to {delay:,.0f} s, but must be between the {stood:,.0f} s "
                f"that vehicles stood and the {travelled:,.0f} s that they travelled."
            )
    if found.stops.max(initial=0) > (trial.seconds + 1) // 2:
        raise Broken(f"journeys().stops holds {found.stops.max()}, more than fit in {trial.seconds} s.")


def own_metrics(trial: Trial) -> None:
    """Each figure of the simulator's own has one entry an episode."""
    if not isinstance(figures := trial.played.own_metrics, dict):
        raise Broken(f"own_metrics() gives a {type(figures).__name__}, but must give a dict.")
    if not figures:
        raise NotOffered("It has no figures of its own.")
    for name, values in figures.items():
        checked_array(values, f"own_metrics()[{name!r}]", (EPISODES,), np.float64, nan=True)


def arrays_kept(trial: Trial) -> None:
    """An array that the simulator has returned does not change afterwards."""
    for copied, given in zip(trial.played.moments, trial.played.given, strict=True):
        if call := copied.difference(given):
            raise Broken(f"An array from {call} was changed by later steps, so return a copy.")


def _vehicles(trial: Trial) -> Iterator[tuple[int, Vehicles]]:
    return enumerate(moment.vehicles for moment in trial.played.moments)


def _numbers(moment: Moment) -> Ints:
    if moment.numbers is None:
        raise NotOffered(
            "It defines neither vehicle_numbers nor poses, so detectors with limits are refused."
        )
    return moment.numbers


def _keys(trial: Trial, moment: Moment) -> Ints:
    """A number for each vehicle that no other of the batch has."""
    return _numbers(moment) * EPISODES + moment.vehicles.lane // trial.tracks.lanes


def _first(wrong: Bools) -> tuple[int, ...] | None:
    return tuple(np.argwhere(wrong)[0].tolist()) if wrong.any() else None


def _by_lane(trial: Trial, field: str | None) -> Array:
    """Seconds × episodes × lanes: the sum of a field of ``Vehicles``, of "standing", or with None of 1."""
    sums = []
    for _, vehicles in _vehicles(trial):
        fields = vehicles._asdict() | {"standing": vehicles.speed < STANDING_SPEED}
        sums.append(
            np.bincount(vehicles.lane, fields[field] if field else None, EPISODES * trial.tracks.lanes)
        )
    return np.reshape(sums, (len(sums), EPISODES, -1))


def _agree(trial: Trial, record: str, field: str, expected: Floats, source: str) -> None:
    found = trial.over_time(record, field)
    if (at := _first(~np.isclose(found, expected, atol=ROUNDING))) is not None:
        place = f" on lane {at[2]}" if len(at) > 2 else ""
        raise Broken(
            f"After {at[0]} s, {record}().{field} is {found[at]:g}{place} in episode {at[1]}, "
            f"but {source} is {expected[at]:g}."
        )


def _bounded(trial: Trial, field: str, least: Floats, most: Floats | float, meaning: str) -> None:
    found = trial.over_time("totals", field)
    if (at := _first((found < least - ROUNDING) | (found > most + ROUNDING))) is not None:
        bounds = f"{least[at]:g}" + ("" if isinstance(most, float) else f" to {most[at]:g}")
        raise Broken(
            f"After {at[0]} s, totals().{field} is {found[at]:g} in episode {at[1]}, "
            f"but must be {meaning}: {bounds}."
        )
