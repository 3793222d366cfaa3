"""A NEMA controller's two rings as one list of phases.

The file lists each ring's phases alone. One of each ring runs at a time, and both cross a barrier together,
so any phase goes with any of the other ring's on the same side of the barriers.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from tsclight.scenarios.formats.sumo.documents import Element

_RANKS = "rsyYuogOG"
"""Where two rings show a link different letters, the later one holds."""

Pair = tuple[Element, ...]


class Step(NamedTuple):
    state: str
    seconds: float
    least: float = 0.0


def paired_phases(logic: Element) -> list[Step]:
    """Every compatible pair, with yellow and all-red between those that a fixed cycle runs through.

    In that cycle a phase at a barrier lasts midway between its ``minDur`` and ``maxDur``, and any other its
    ``minDur``. A pair that the cycle does not need lasts no time.
    """
    sides = list(zip(_sides(logic, 0), _sides(logic, 1), strict=True))
    cycle: list[tuple[Pair, list[Pair]]] = []
    for side in filter(any, sides):
        rings = [ring for ring in side if ring]
        longest = max(map(len, rings))
        pairs = list(zip(*([ring[0]] * (longest - len(ring)) + ring for ring in rings), strict=True))
        cycle += [(pair, []) for pair in pairs[:-1]]
        cycle += [(pairs[-1], [pair for pair in product(*rings) if pair not in pairs])]
    at_barrier = {ring[-1] for side in sides for ring in side if ring}

    steps: list[Step] = []
    for (pair, others), (following, _) in zip(cycle, cycle[1:] + cycle[:1], strict=True):
        steps += [Step(_shown(other), 0.0, _least(other)) for other in others]
        most = max(phase.time("maxDur", phase.time("duration")) for phase in pair)
        seconds = (_least(pair) + most) / 2 if at_barrier.issuperset(pair) else _least(pair)
        steps += [Step(_shown(pair), max(seconds, 1.0), _least(pair)), *_change(pair, following)]
    first = next(place for place, step in enumerate(steps) if step.seconds)
    return steps[first:] + steps[:first]


def _sides(logic: Element, ring: int) -> tuple[list[Element], list[Element]]:
    """A ring's phases on each side of the barriers."""
    given = {param.get("key"): param.get("value") for param in logic.find("param")}
    given.setdefault("barrier2Phases", given.get("coordinatePhases", ""))
    order, *barriers = (
        [name.strip() for name in given.get(key, "").split(",")]
        for key in (f"ring{ring + 1}", "barrier2Phases", "barrierPhases")
    )
    if any(len(names) != 2 or names[ring] not in order for names in barriers):
        raise logic.error(
            f"barrierPhases and barrier2Phases must each name two phases, of which one is in ring{ring + 1}"
        )
    phases = {phase.get("name"): phase for phase in logic.find("phase")}
    if unknown := [name for name in order if name != "0" and name not in phases]:
        raise logic.unknown(f"phase of ring{ring + 1} called", unknown[0], phases)
    start = order.index(barriers[1][ring]) + 1
    order = order[start:] + order[:start]
    middle = order.index(barriers[0][ring]) + 1
    first, second = ([phases[x] for x in side if x != "0"] for side in (order[:middle], order[middle:]))
    if not first and not second:
        raise logic.error(f"ring{ring + 1} has no phase")
    return first, second


def _least(pair: Pair) -> float:
    return max(phase.time("minDur", phase.time("duration")) for phase in pair)


def _shown(phases: Sequence[Element]) -> str:
    columns = zip(*(phase["state"] for phase in phases), strict=True)
    return "".join(max(letters, key=_RANKS.index) for letters in columns)


def _change(old: Pair, new: Pair) -> Iterator[Step]:
    ending, staying = [x for x in old if x not in new], [x for x in old if x in new]
    before, after = _shown(old), _shown(new)
    red = "".join(
        "s" if kept == "r" and "r" not in (was, then) and "s" in (was, then) else kept
        for was, then, kept in zip(before, after, _shown(staying) or "r" * len(before), strict=True)
    )
    yellow = "".join(
        "y" if was in "Gg" and kept != was else kept for was, kept in zip(before, red, strict=True)
    )
    for state, key in (yellow, "yellow"), (red, "red"):
        if seconds := max((phase.time(key, 0) for phase in ending), default=0):
            yield Step(state, seconds)
