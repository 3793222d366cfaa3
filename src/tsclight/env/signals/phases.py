"""Which light phases of a junction are actions, and which one clears it between them."""

from collections.abc import Sequence
from typing import NamedTuple

from tsclight.errors import TsclightError
from tsclight.scenarios.roadnet import Intersection
from tsclight.scenarios.tracks import Tracks

SHORTEST_GREEN = 5.0
"""A phase that the file gives fewer seconds than this is a transition between greens, and no action.

So is one of just so many, if it only lets part of a longer phase before it go on: a converted amber.
"""


class Phases(NamedTuple):
    """Indices into a junction's light phases. ``clearance`` is None if the file has none."""

    greens: tuple[int, ...]
    clearance: int | None


def find_phases(
    junction: Intersection,
    limit: int | None = None,
    greens: Sequence[int] | None = None,
    clearance: int | None = None,
    ambers: bool = False,
    single: bool = False,
) -> Phases:
    """Sort a junction's light phases. A junction with no green phase is no signal.

    Args:
        junction: the junction.
        limit: take this many greens, and later ones only where they serve a movement that is not served yet.
        greens: the user's own choice of green phases.
        clearance: the user's own choice of clearance phase.
        ambers: take converted ambers for greens.
        single: give the green of a light with yellows even if it has no second.
    """
    phases = junction.traffic_light.lightphases
    for index in [*(greens or ()), *(() if clearance is None else (clearance,))]:
        if not 0 <= index < len(phases):
            raise TsclightError(
                f"junction {junction.id!r} has no light phase {index}: it has {len(phases)}, numbered from 0."
            )
    if greens is not None and clearance in greens:
        raise TsclightError(
            f"junction {junction.id!r}: phase {clearance} cannot be both green and clearance."
        )
    if len(phases) < 2 and not greens:
        return Phases((), None)

    if marks_yellows(junction):
        if greens is None:
            greens = steady if len(steady := _steady(junction, limit, clearance)) > 1 or single else ()
        return Phases(tuple(greens), clearance)

    movements = [frozenset(phase.available_road_links) for phase in phases]
    right_turns = {i for i, link in enumerate(junction.road_links) if link.type == "turn_right"}
    unopposed = right_turns | frozenset.intersection(*movements)
    stops = [i for i, served in enumerate(movements) if served <= unopposed]
    if greens is None:
        others = [i for i in range(len(phases)) if i not in stops and i != clearance]
        lasting = [i for i in others if phases[i].time >= SHORTEST_GREEN] or others
        ending = {i for i in lasting if phases[i].time <= SHORTEST_GREEN < phases[i - 1].time}
        lasting = [i for i in lasting if ambers or not (i in ending and movements[i] < movements[i - 1])]
        # A phase of right turns alone is a green if they move in no other.
        greens = _distinct(lasting, [i for i in stops if i != clearance], movements, limit)
    if clearance is None:
        clearance = min((i for i in stops if i not in greens), key=lambda i: len(movements[i]), default=None)
    return Phases(tuple(greens), clearance)


def marks_yellows(junction: Intersection) -> bool:
    """Whether its light says which phases are transitions, as SUMO's do, so that nothing need be guessed."""
    return any(phase.yellow for phase in junction.traffic_light.lightphases)


def _steady(junction: Intersection, limit: int | None, clearance: int | None) -> list[int]:
    """The phases with no yellow, but for those of free right turns alone."""
    phases = {i: phase for i, phase in enumerate(junction.traffic_light.lightphases) if not phase.yellow}
    free = frozenset(i for i, link in enumerate(junction.road_links) if link.type == "turn_right")
    free = free.intersection(*(phase.available_road_links for phase in phases.values()))
    # A movement with the right of way differs from one that gives way.
    first = {
        (frozenset(phase.available_road_links), frozenset(phase.giving_way)): index
        for index, phase in reversed(phases.items())
        if index != clearance
    }
    chosen: list[int] = []
    served = free
    for (movements, _), index in sorted(first.items(), key=lambda item: item[1]):
        if movements - (free if limit is None or len(chosen) < limit else served):
            chosen.append(index)
            served |= movements
    return chosen


def lane_movements(junction: Intersection, tracks: Tracks) -> dict[int, list[int]]:
    """For each lane into a junction, the road links that start from it."""
    movements: dict[int, list[int]] = {}
    for index, link in enumerate(junction.road_links):
        first = int(tracks.first_lane[tracks.road_index[link.start_road]])
        for lane in {first + lane_link.start_lane_index for lane_link in link.lane_links}:
            movements.setdefault(lane, []).append(index)
    return movements


def _distinct(
    candidates: list[int], reserves: list[int], movements: list[frozenset[int]], limit: int | None
) -> list[int]:
    """The first ``limit`` different candidates, and whichever other phases add a movement."""
    chosen: list[int] = []
    served = frozenset.intersection(*movements)
    for index in candidates + reserves:
        wanted = index in candidates and (limit is None or len(chosen) < limit)
        if (wanted and movements[index] not in [movements[i] for i in chosen]) or movements[index] - served:
            chosen.append(index)
            served |= movements[index]
    return chosen
