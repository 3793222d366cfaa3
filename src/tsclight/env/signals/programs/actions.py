"""The further phases that a signal needs as actions, so that it serves all that its program does."""

from collections.abc import Sequence

from tsclight.scenarios.formats.sumo.files import Light
from tsclight.scenarios.roadnet import Intersection, LightPhase


def serving_all(junction: Intersection, light: Light | None, greens: Sequence[int], links: int) -> list[int]:
    """A signal's actions, or none if it has no choice.

    Args:
        junction: with its side lanes.
        light: its light in SUMO's files, if it has one.
        greens: the phases that the cars need.
        links: how many of its road links are those of the cars.
    """
    phases = junction.traffic_light.lightphases
    goes = [set(phase.available_road_links) for phase in phases]
    lit = [{i for i, x in enumerate(state) if x in "Gg"} for state in light.states] if light else goes
    steady = [place for place, phase in enumerate(phases) if not phase.yellow]

    def fullest(green: int) -> int:
        """Of the phases that are the same to the cars, the one that lets the most others go."""
        same = [x for x in steady if _to_cars(phases[x], links) == _to_cars(phases[green], links)]
        return max([green, *same], key=lambda place: len(lit[place]))

    chosen = [fullest(green) for green in greens]
    while left := set().union(*goes).difference(*(goes[place] for place in chosen)):
        useful = (place for place in range(len(phases)) if goes[place] & left)
        best = max(useful, key=lambda x: (x in steady, len(goes[x] & left), len(lit[x]), phases[x].time))
        chosen = sorted([*chosen, best])
    if light and len(chosen) == 1 and all(letters <= lit[chosen[0]] for letters in lit):  # a ramp meter
        chosen = sorted(chosen + [x for x in steady if goes[x] < goes[chosen[0]] and not lit[x]][:1])
    return chosen if len(chosen) > 1 else []


def _to_cars(phase: LightPhase, links: int) -> tuple[set[int], set[int]]:
    return {x for x in phase.available_road_links if x < links}, {x for x in phase.giving_way if x < links}
