"""From light phases to SUMO's states, with the yellow that SUMO's drivers need in order to stop."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from tsclight.arrays import Ints
from tsclight.scenarios.formats.sumo.files import Light
from tsclight.scenarios.roadnet import Roadnet

YELLOW_SECONDS = 3
"""For a link that loses its green in a phase that is no change from one green to another."""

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
        before, (_, states, road_links) = self._state[light], self._lights[light]
        phase, first = self._phases[light][number], self._phase[light] < 0
        self._phase[light] = number
        if phase.leads_to is not None:
            return _yellowed(before, states[phase.leads_to], before)
        if number < len(states):
            state = states[number]
        else:  # a clearance that the files do not have
            going = phase.available_road_links
            state = "".join(x if link in going else "r" for x, link in zip(before, road_links, strict=True))
        if first or (shown := _yellowed(before, state, state)) == state:
            return state
        self._after_yellow.setdefault(self._time + YELLOW_SECONDS, []).append((light, number, state))
        return shown


@cache
def _yellowed(before: str, after: str, others: str) -> str:
    """``others``, but yellow where a link goes from green to a stop."""
    letters = zip(before, after, others, strict=True)
    return "".join("y" if old in "Gg" and new in "rs" else other for old, new, other in letters)
