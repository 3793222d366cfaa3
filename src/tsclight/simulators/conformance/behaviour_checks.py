"""Checks of what a simulator does: with the lights, with seeds and demands, and when reset or copied."""

import pickle
from contextlib import closing
from copy import deepcopy
from itertools import compress, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsclight.arrays import Bools, Floats, Ints
from tsclight.errors import TsclightError
from tsclight.simulators.base import FIRST_DRAW, Simulator
from tsclight.simulators.conformance.moments import Broken, Moment, NotOffered, checked_array, read, same
from tsclight.simulators.conformance.trial import GREEN, SEEDS, Trial
from tsclight.simulators.departures import list_departures

SHORT = 3 * GREEN
"""Seconds of a run that is compared with the start of the whole one."""


def red_stops(trial: Trial) -> None:
    """No vehicle passes a red light, in a phase of the file or in one that a protocol has added."""
    simulator, tracks, roads = trial.restarted(), trial.tracks, trial.scenario.roadnet.roads
    held, moments = np.stack([trial.all_red, trial.plan[0, 0]]), []
    for _ in range(trial.seconds):
        simulator.advance(held[:, None].copy())
        moments.append(deepcopy(read(simulator)))
    departures = list_departures(trial.scenario, trial.scenario.demand, trial.seconds + 1)
    turns = list(zip(*tracks.lane_road[[tracks.link_start_lane, tracks.link_end_lane]].tolist(), strict=True))
    stoppable = _stoppable(trial)
    for episode, green in enumerate(_green(trial, held)):
        red = {turn for turn in set(turns) - set(compress(turns, green)) if stoppable[turn[0]]}
        reached = set[int]()
        for route in (each.roads for each in departures):
            reached.update(
                route[: next((i for i, turn in enumerate(pairwise(route), 1) if turn in red), None)]
            )
        held_so = "With one phase held" if episode else "With every light held at red"
        if beyond := set(tracks.lane_road[moments[-1].lanes.vehicle_seconds[episode] > 0].tolist()) - reached:
            road = roads[min(beyond)].id
            raise Broken(f"{held_so}, a vehicle gets to road {road!r}, which only a red light leads to.")
        if run := red & _turns_taken(trial, moments, episode):
            start, end = (roads[road].id for road in min(run))
            raise Broken(f"{held_so}, a vehicle goes from road {start!r} to {end!r} against a red light.")


def green_ends(trial: Trial) -> None:
    """When a green light turns red, vehicles stop leaving the road."""
    simulator, tracks, counts = trial.restarted(), trial.tracks, []
    simulator.advance(trial.plan[:, :SHORT].copy())
    for _ in range(3):  # in the first, those that cannot stop may pass
        simulator.advance(np.tile(trial.all_red, (len(SEEDS), GREEN, 1)))
        counts.append([np.bincount(tracks.lane_road, own) for own in read(simulator).lanes.vehicles])
    held = _stoppable(trial)
    held[[each.roads[-1] for each in list_departures(trial.scenario, trial.scenario.demand, 2 * SHORT)]] = (
        False
    )
    if (fewer := (np.diff(counts, axis=0) < 0).any((0, 1)) & held).any():
        road = trial.scenario.roadnet.roads[fewer.argmax()].id
        raise Broken(f"A vehicle leaves road {road!r} more than {GREEN} s after all its lights turned red.")


def green_serves(trial: Trial) -> None:
    """A queue moves when its lane has green and the road beyond is free."""
    tracks, queue = trial.tracks, trial.over_time("lanes", "queue")
    leaves = np.eye(tracks.lanes, dtype=np.float32)[tracks.link_start_lane]
    green = _green(trial, trial.plan).swapaxes(0, 1)
    shut = ~green | (queue[:-1, :, tracks.link_end_lane] > 0)
    may_go = (shut @ leaves == 0) & (trial.lane_signal >= 0) & leaves.any(0) & (queue[:-1] > 0)
    count = trial.over_time("lanes", "vehicles")
    moves = (np.diff(queue, axis=0) < 0) | (np.diff(count, axis=0) < 0)
    stuck = sliding_window_view(may_go & ~moves, GREEN, axis=0).all(-1)
    stuck &= ~(may_go & moves).any((0, 1))  # one that moves at other times may be giving way
    if stuck.any():
        second, episode, lane = np.argwhere(stuck)[0]
        raise Broken(
            f"From second {second} of episode {episode}, the queue on lane {tracks.lane_ids[lane]!r} "
            f"does not move in {GREEN} s of green."
        )
    if not may_go.any():
        raise Broken(f"No queue ever gets green in {trial.seconds} s: vehicles must stand at a red light.")


def reset_empties(trial: Trial) -> None:
    """A reset leaves empty roads and sums of 0, also in mid-episode."""
    simulator = trial.restarted()
    simulator.advance(trial.plan[:, :SHORT].copy())
    for which, moment in ("first", trial.played.moments[0]), ("second", read(trial.restarted())):
        for call, array in moment.arrays().items():
            if array.any():
                raise Broken(f"After a {which} reset, {call} holds {array.max():g}, but must be empty or 0.")


def same_seed(trial: Trial) -> None:
    """The same seed and lights give the same episode after another reset."""
    expected, simulator = trial.played.moments[SHORT], trial.restarted()
    for second in range(SHORT):
        read(simulator)
        simulator.advance(trial.plan[:, second : second + 1].copy())
    if call := expected.difference(read(simulator)):
        raise Broken(f"With the same seeds and lights, {call} differs after another reset.")


def many_steps(trial: Trial) -> None:
    """Many steps in one call are the same as one at a time with readings between them."""
    expected, simulator = trial.played.moments[-1], trial.restarted()
    for part in np.array_split(trial.plan, 7, axis=1):
        shown = checked_array(simulator.announce(part.copy()), "announce()", part.shape, np.int64)
        if not same(part, shown):
            raise Broken("announce() changes the phase of an intersection that is not uncontrolled.")
        simulator.advance(shown)
        if not same(part, shown):
            raise Broken("advance() writes into its argument, which the environment goes on to read.")
    if call := expected.difference(read(simulator)):
        raise Broken(f"{call} differs when the same steps are run many at a call, and not one at a time.")


def independence(trial: Trial) -> None:
    """An episode depends neither on its place in a batch, nor on another simulator."""
    expected, shared = trial.played.moments[SHORT], trial.restarted()
    with trial.another(1) as alone:
        alone.reset(SEEDS[1:], trial.seconds)
        for part in np.array_split(trial.plan[:, :SHORT], 3, axis=1):
            shared.advance(part.copy())
            alone.advance(part[1:].copy())
        found = read(alone)
        if call := expected.difference(read(shared)):
            raise Broken(f"{call} differs when another simulator of the class runs at the same time.")
    if not same(_sums(expected)[1], _sums(found)[0]):
        raise Broken("The second episode of a batch differs from the same seed and lights run alone.")


def copies(trial: Trial) -> None:
    """A pickled copy runs on by itself. In mid-episode, a TsclightError may refuse the copy."""
    expected = trial.played.moments[SHORT]
    for start in 0, GREEN + 1:
        simulator = trial.restarted()
        if start:
            simulator.advance(trial.plan[:, :start].copy())
        try:
            copied = deepcopy(simulator) if start else pickle.loads(pickle.dumps(simulator))
        except TsclightError:
            if start:
                return
            raise
        with closing(copied):
            for which, each in ("copy", copied), ("original", simulator):
                each.advance(trial.plan[:, start:SHORT].copy())
                if call := expected.difference(read(each)):
                    raise Broken(
                        f"After a copy is made in second {start}, {call} of the {which} is not as before."
                    )


def demands(trial: Trial) -> None:
    """Each episode runs the demand that reset gives it, and the next reset brings back the scenario's."""
    _need_demand(trial)
    own, thinned, simulator = trial.scenario.demand, trial.thinned(), trial.simulator
    for given, expected in ([own, thinned], [own, thinned]), (None, [own, own]):
        simulator.reset(SEEDS, trial.seconds, given)
        simulator.advance(trial.plan[:, :SHORT].copy())
        totals = read(simulator).totals
        for episode, made in enumerate(totals.finished + totals.running + totals.waiting):
            least, most = (bound[SHORT] for bound in trial.made_by(expected[episode]))
            if not least <= made <= most:
                which = "the demand that reset gave it" if given else "the scenario's demand, after another,"
                raise Broken(
                    f"Episode {episode} has made {made:g} vehicles after {SHORT} s, "
                    f"but {which} makes {least} to {most}."
                )


def draws(trial: Trial) -> None:
    """Seeds up to 2³² are taken. Two draws of the traffic differ, and each can be repeated."""
    _need_demand(trial)
    seeds, found = [FIRST_DRAW, 2**32 - 1], []
    for way in 1, -1:
        trial.simulator.reset_draws(seeds[::way], trial.seconds)
        trial.simulator.advance(trial.plan[[0, 0], :SHORT])
        found.append(_sums(read(trial.simulator))[::way])
    if same(*found[0]):
        raise Broken("Two draws with different seeds give the very same episode.")
    if not same(*found):
        raise Broken("The same draw gives another episode in another place of the batch.")


def closes(trial: Trial) -> None:
    """A simulator can be closed before any reset, in mid-episode, and twice."""
    with trial.another(1) as unused:
        unused.close()
    simulator = trial.restarted()
    simulator.advance(trial.plan[:, :1].copy())
    trial.close()
    simulator.close()


def _stoppable(trial: Trial) -> Bools:
    """The roads into signals that are long enough to stop on. On others, a vehicle may run the red."""
    tracks, kinds = trial.tracks, trial.scenario.demand.vehicle_types
    needed = max(kind.max_speed**2 / (2 * kind.usual_neg_acc) + 2 * kind.max_speed for kind in kinds)
    roads = trial.signalled[tracks.road_end] & (tracks.lane_length[tracks.first_lane[:-1]] > needed)
    if not roads.any():
        raise NotOffered(
            f"No road into a signal is as long as the {needed:.0f} m that a vehicle needs to stop."
        )
    return roads


def _turns_taken(trial: Trial, moments: list[Moment], episode: int) -> set[tuple[int, int]]:
    """Each pair of roads that a vehicle was seen on in turn. There are none if vehicles have no numbers."""
    last_road: dict[int, int] = {}
    taken = set()
    for moment in moments:
        if moment.numbers is not None:
            of, lane = np.divmod(moment.vehicles.lane, trial.tracks.lanes)
            number, road = moment.numbers[of == episode], trial.tracks.lane_road[lane[of == episode]]
            now = dict(zip(number.tolist(), road.tolist(), strict=True))
            taken |= {(last_road[each], now[each]) for each in now.keys() & last_road.keys()}
            last_road |= now
    return taken


def _need_demand(trial: Trial) -> None:
    if not trial.cls.takes_demand:
        raise NotOffered("takes_demand is False, so draws and variation are refused.")


def _green(trial: Trial, phases: Ints) -> Bools:
    """By the base class's own table, which a subclass cannot bend to its fault."""
    return Simulator.green_links(trial.simulator, phases)


def _sums(moment: Moment) -> Floats:
    """For each episode, all of ``Lanes`` and ``Totals`` in a row."""
    return np.column_stack([*moment.lanes, *moment.totals])
