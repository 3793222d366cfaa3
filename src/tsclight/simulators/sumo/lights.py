"""From light phases to SUMO's states, with the yellow that SUMO's drivers need in order to stop."""

from collections.abc import Mapping
from functools import cache
from itertools import zip_longest

import numpy as np

from tsclight.arrays import Ints
from tsclight.scenarios.formats.sumo.files import Light
from tsclight.scenarios.roadnet import LightPhase, Roadnet

Changes = list[list[tuple[str, str]]]
"""For each second, the lights that take a new state then."""


class Signalling:
    """The lights of one episode. ``lights`` are those that it sets, by intersection."""

    def __init__(self, roadnet: Roadnet, lights: Mapping[int, Light]) -> None:
        self._places = np.array(list(lights), dtype=np.int64)
        self._lights = list(lights.values())
        self._phases = [roadnet.intersections[place].traffic_light.lightphases for place in lights]
        self._phase = np.full(len(lights), -1)
        self._state = [light.states[0] for light in self._lights]
        self._time = 0
        self._after_yellow: dict[int, list[tuple[int, int, str]]] = {}

    def changes(self, phases: Ints) -> Changes:
        """``phases`` is seconds × intersections, for the seconds that follow those of the last call."""
        own = phases[:, self._places]
        seconds, lights = np.nonzero(own != np.concatenate([self._phase[None], own[:-1]]))
        switches: list[list[int]] = [[] for _ in own]
        for second, light in zip(seconds.tolist(), lights.tolist(), strict=True):
            switches[second].append(light)
        changes = []
        for now, switching in zip(own, switches, strict=True):
            states = {}
            for light, phase, state in self._after_yellow.pop(self._time, ()):
                if self._phase[light] == phase:
                    states[light] = self._state[light] = state
            for light in switching:
                states[light] = self._state[light] = self._switch(light, int(now[light]))
            changes.append([(self._lights[light].id, state) for light, state in states.items()])
            self._time += 1
        return changes

    def _switch(self, light: int, number: int) -> str:
        before, own, phase = self._state[light], self._lights[light], self._phases[light][number]
        walks, first = tuple(letter.walk for letter in own.letters), self._phase[light] < 0
        self._phase[light] = number
        if phase.leads_to is not None:
            return _yellowed(before, own.states[phase.leads_to], before, walks)
        state = own.states[number] if number < len(own.states) else _cleared(before, own, phase)
        if first or (shown := _yellowed(before, state, state, walks)) == state:
            return state
        self._after_yellow.setdefault(self._time + own.yellow, []).append((light, number, state))
        return shown


def _cleared(before: str, light: Light, phase: LightPhase) -> str:
    """A clearance that the files do not have. A turn on red goes on in it, but only after a stop."""
    letters = zip(before, zip(*light.states, strict=True), light.road_links, strict=True)
    going = phase.available_road_links
    return "".join("r" if link not in going else "s" if "s" in column else x for x, column, link in letters)


@cache
def _yellowed(before: str, after: str, others: str, walks: tuple[bool, ...]) -> str:
    """``others``, but yellow where a link goes from green to a stop. A crossing goes straight to red."""
    letters = zip_longest(before, after, others, walks)
    return "".join("yr"[bool(walk)] if old in "Gg" and new in "rs" else x for old, new, x, walk in letters)
