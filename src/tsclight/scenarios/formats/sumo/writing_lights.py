"""An intersection's light phases as SUMO's states, and as a program with yellows."""

from collections.abc import Iterator, Mapping, Sequence

from tsclight.scenarios.roadnet import Intersection, LightPhase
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
    """A state for each light phase. Of two greens that meet, the lower in rank gives way, as on CityFlow.

    A ``G`` overrides SUMO's own order of two links, but a ``g`` does not, and then each would wait for the
    other. So a pair that some phase shows as two ``g`` keeps SUMO's order in all.
    """
    rank = [RANKS[junction.road_links[link].type] for link in road_links]
    pairs = {
        (letter, foe)
        for letter, met in enumerate(foes)
        for foe, yields in met.items()
        if (rank[foe], yields) > (rank[letter], False)
    }
    while True:
        states = tuple(_state(phase, road_links, pairs) for phase in junction.traffic_light.lightphases)
        mutual = {
            (letter, foe)
            for letter, foe in pairs
            if foes[foe].get(letter) and not foes[letter][foe]
            if any(state[letter] == state[foe] == "g" for state in states)
        }
        if not mutual:
            return states
        pairs = pairs - mutual | {(foe, letter) for letter, foe in mutual}


def _state(phase: LightPhase, road_links: Sequence[int], pairs: set[tuple[int, int]]) -> str:
    """In each of ``pairs``, the first letter gives way to the second."""
    green = set(phase.available_road_links)
    minor = {letter for letter, foe in pairs if road_links[foe] in (*green, *phase.stopping)}
    stopped = dict.fromkeys(phase.stopping, "y")
    return "".join(
        stopped.get(link, "r")
        if link not in green
        else "g"
        if link in phase.giving_way or letter in minor
        else "G"
        for letter, link in enumerate(road_links)
    )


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
