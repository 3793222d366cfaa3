"""An intersection's light phases as SUMO's states, and as a program with yellows."""

from collections.abc import Iterator, Mapping, Sequence

from tsclight.scenarios.roadnet import Intersection
from tsclight.scenarios.tracks import RANKS

YELLOW = 3.0
"""Seconds."""
GREEN = "Gg"

Foes = Sequence[Mapping[int, bool]]
"""For each of a light's letters, those that cross it or merge with it, and whether SUMO has it give way."""


def has_light(junction: Intersection) -> bool:
    """Whether it is more than a junction at which everyone may always go."""
    phases, links = junction.traffic_light.lightphases, len(junction.road_links)
    return links > 0 and (len(phases) > 1 or len(set(phases[0].available_road_links)) < links)


def phase_states(junction: Intersection, road_links: Sequence[int], foes: Foes) -> tuple[str, ...]:
    """A state for each light phase. Of two greens that meet, the lower in rank gives way, as on CityFlow."""
    rank = [RANKS[junction.road_links[link].type] for link in road_links]
    superiors = [
        {road_links[foe] for foe, yields in met.items() if (rank[foe], yields) > (rank[letter], False)}
        for letter, met in enumerate(foes)
    ]
    states = []
    for phase in junction.traffic_light.lightphases:
        green = set(phase.available_road_links)
        letters = [
            "r" if link not in green else "g" if link in phase.giving_way or above & green else "G"
            for link, above in zip(road_links, superiors, strict=True)
        ]
        states.append("".join(letters))
    return tuple(states)


def program(junction: Intersection, states: Sequence[str]) -> Iterator[tuple[float, str]]:
    """The seconds and state of each step of the file's plan. A phase that ends a green starts with yellow."""
    phases = junction.traffic_light.lightphases
    shown = [(phase, state) for phase, state in zip(phases, states, strict=True) if phase.time >= 0.001]
    if not shown:
        yield 1.0, states[0]
    for number, (phase, state) in enumerate(shown):
        pairs = list(zip(shown[number - 1][1], state, strict=True))
        ends = any(old in GREEN and new == "r" for old, new in pairs)
        starts = any(old == "r" and new in GREEN for old, new in pairs)
        if starts:  # A short green keeps half of its time.
            yellow = min(YELLOW, phase.time // 2) * ends
        else:
            yellow = (phase.time if phase.yellow else min(YELLOW, phase.time)) * ends
        if yellow:
            yield yellow, "".join("y" if old in GREEN and new == "r" else old for old, new in pairs)
        if phase.time - yellow >= 0.001:
            yield phase.time - yellow, state
