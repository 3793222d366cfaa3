"""A light's program, by its signal groups. A group is the links of one kind that always show the same."""

from collections.abc import Sequence
from typing import NamedTuple

from tsclight.scenarios.formats.sumo.files import Letter, Light
from tsclight.scenarios.roadnet import Intersection, LightPhase
from tsclight.scenarios.scenario import Scenario


class Program(NamedTuple):
    """States are in SUMO's letters, one for each group: ``G`` goes, ``g`` gives way, ``y`` and ``r``."""

    states: tuple[str, ...]
    seconds: tuple[float, ...]
    least: tuple[float, ...]
    """Each phase's least seconds, or 0 if the file does not say."""
    following: tuple[tuple[int, ...], ...]
    """For each phase, those that may come next."""
    groups: tuple[Letter, ...]
    of_letter: tuple[int, ...]
    """The group of each letter of the light's own states."""
    of_link: tuple[int, ...]
    """The group of each road link, or -1 if the light does not control it."""

    @property
    def joined(self) -> bool:
        """Whether the light controls several junctions, one after another."""
        return any(group.feeds for group in self.groups)


def read_program(scenario: Scenario, place: int) -> Program:
    """That of the intersection at this place in the roadnet."""
    phases = scenario.roadnet.intersections[place].traffic_light.lightphases
    light = (scenario.sumo and scenario.sumo.lights.get(place)) or _light_of(scenario, place)
    keys = [
        (column, letter.walk, not letter.speed, letter.feeds)
        for column, letter in zip(zip(*light.states, strict=True), light.letters, strict=True)
    ]
    number = {key: group for group, key in enumerate(dict.fromkeys(keys))}
    of_letter = tuple(number[key] for key in keys)
    members = [[x for x, key in zip(light.letters, keys, strict=True) if key == own] for own in number]
    named = light.following or [()] * len(phases)
    return Program(
        states=tuple("".join(column[phase] for column, *_ in number) for phase in range(len(phases))),
        seconds=tuple(phase.time for phase in phases),
        least=light.least or (0.0,) * len(phases),
        following=tuple(own or ((phase + 1) % len(phases),) for phase, own in enumerate(named)),
        groups=tuple(_merged(letters, of_letter) for letters in members),
        of_letter=of_letter,
        of_link=tuple(of_letter[letter] if letter >= 0 else -1 for letter in light.link_letters),
    )


def light_phase(program: Program, junction: Intersection, state: str) -> LightPhase:
    """A state as a light phase that is no part of the file's plan."""
    always = junction.traffic_light.lightphases[0]
    shown = [
        state[group] if group >= 0 else _letter(always, link) for link, group in enumerate(program.of_link)
    ]
    going, giving_way, stopping = (
        tuple(link for link, letter in enumerate(shown) if letter in letters)
        for letters in ("GgsoO", "gso", "yY")
    )
    return LightPhase(0.0, going, giving_way, yellow=True, stopping=stopping)


def _merged(letters: Sequence[Letter], of_letter: Sequence[int]) -> Letter:
    return Letter(
        walk=letters[0].walk,
        speed=max(letter.speed for letter in letters),
        metres=max(letter.metres for letter in letters),
        foes=frozenset(of_letter[foe] for letter in letters for foe in letter.foes),
        feeds=tuple(sorted({(of_letter[fed], metres) for letter in letters for fed, metres in letter.feeds})),
    )


def _letter(phase: LightPhase, link: int) -> str:
    return "r" if link not in phase.available_road_links else "g" if link in phase.giving_way else "G"


def _light_of(scenario: Scenario, place: int) -> Light:
    """For CityFlow's files: a letter for each road link. Which links meet is not known, so all may."""
    junction, tracks = scenario.roadnet.intersections[place], scenario.tracks
    phases, links = junction.traffic_light.lightphases, range(len(junction.road_links))
    states = [
        "".join(
            "y" if phase.yellow and _letter(phase, x) == "r" != _letter(before, x) else _letter(phase, x)
            for x in links
        )
        for before, phase in zip(phases[-1:] + phases[:-1], phases, strict=True)
    ]
    own = slice(*tracks.first_link[place : place + 2])
    speeds, metres = tracks.lane_speed[tracks.link_start_lane[own]], tracks.link_length[own]
    of_links = [tracks.link_road_link[own] == link for link in links]
    letters = (
        Letter(False, speeds[x].max(initial=0), metres[x].max(initial=0), frozenset(links)) for x in of_links
    )
    return Light(junction.id, tuple(states), tuple(links), tuple(links), tuple(letters))
