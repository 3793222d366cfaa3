"""The light phases that are shown between one green and the next."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace as changed

from tsclight.arrays import Bools, Ints
from tsclight.env.signals.phases import Phases
from tsclight.env.signals.programs.changes import Changes
from tsclight.env.signals.programs.groups import light_phase, read_program
from tsclight.env.signals.programs.intergreens import LONGEST_CHANGE, Intergreens, steady
from tsclight.env.signals.protocols import Protocol
from tsclight.errors import TsclightError
from tsclight.scenarios.roadnet import LightPhase, TrafficLight
from tsclight.scenarios.scenario import Scenario


class Transitions(NamedTuple):
    """The attributes of these names in ``Layout``."""

    scenario: Scenario
    clearance: Ints
    change_lights: Ints
    change_seconds: Ints
    least_green: Ints
    cyclic: Bools


class _Signal(NamedTuple):
    phases: list[LightPhase]
    """The file's, and then those that are added."""
    clearance: int
    changes: dict[tuple[int, int], list[int]]
    """By pair of actions, the phase in each second. Under a paper's protocol there is one for all."""
    states: Sequence[str] = ()
    """SUMO's, for the added phases."""
    least_green: Sequence[int] = ()
    cyclic: bool = False


def with_transitions(scenario: Scenario, signals: dict[int, Phases], protocol: Protocol) -> Transitions:
    """For these signals, by their places."""
    found = [
        _by_program(scenario, place, phases.greens)
        if protocol.own_changes
        else _by_clearance(scenario, place, phases, protocol)
        for place, phases in signals.items()
    ]
    most = max((len(greens) for greens, _ in signals.values()), default=0)
    longest = max([1, *(len(shown) for signal in found for shown in signal.changes.values())])
    clearance = np.array([signal.clearance for signal in found], dtype=np.int64)
    lights = np.zeros((len(found), most, most, longest), dtype=np.int64) + clearance[:, None, None, None]
    seconds = np.zeros(lights.shape[:3], dtype=np.int64) + protocol.clearance * ~np.eye(most, dtype=bool)
    least = np.zeros(lights.shape[:2], dtype=np.int64)
    for number, signal in enumerate(found):
        least[number, : len(signal.least_green)] = signal.least_green
        for (old, new), shown in signal.changes.items():
            lights[number, old, new, : len(shown)] = shown
            seconds[number, old, new] += len(shown) * protocol.own_changes
    cyclic = np.array([protocol.cyclic or signal.cyclic for signal in found], dtype=bool)
    extended = _extended(scenario, signals, found, protocol)
    return Transitions(extended, clearance, lights, seconds, least, cyclic)


def _by_clearance(scenario: Scenario, place: int, chosen: Phases, protocol: Protocol) -> _Signal:
    """A signal that lacks a clearance phase gets one, in which go only the movements that no green stops."""
    junction, (greens, own) = scenario.roadnet.intersections[place], chosen
    phases, changes = list(junction.traffic_light.lightphases), {}
    movements = [set(phases[green].available_road_links) for green in greens]
    clearance = len(phases) if own is None else own
    if own is None:
        phases.append(LightPhase(time=5.0, available_road_links=tuple(sorted(set.intersection(*movements)))))
    if protocol.overlaps and junction.id not in protocol.clearance_phase:
        for old, new in permutations(range(len(greens)), 2):
            changes[old, new], going = [len(phases)], tuple(sorted(movements[old] & movements[new]))
            phases.append(LightPhase(time=0.0, available_road_links=going, yellow=True, leads_to=greens[new]))
    return _Signal(phases, clearance, changes)


def _by_program(scenario: Scenario, place: int, greens: Sequence[int]) -> _Signal:
    junction, program = scenario.roadnet.intersections[place], read_program(scenario, place)
    changes, phases = Changes(program, greens), junction.traffic_light.lightphases
    if any(len(change.seconds) > LONGEST_CHANGE for change in changes.between.values()):
        raise TsclightError(
            f"{scenario.name}: a change of phase at junction {junction.id!r} takes over {LONGEST_CHANGE} s. "
            "To leave that light to its program, give it an empty list in data.protocol.green_phases."
        )
    states = dict.fromkeys(state for change in changes.between.values() for state in change.seconds)
    number = {state: added for added, state in enumerate(states, len(phases))}
    return _Signal(
        phases=[*phases, *(light_phase(program, junction, state) for state in states)],
        clearance=greens[0],
        changes={pair: [number[x] for x in change.seconds] for pair, change in changes.between.items()},
        states=["".join(state[group] for group in program.of_letter) for state in states],
        least_green=changes.least_green,
        cyclic=program.joined,
    )


def _extended(
    scenario: Scenario, signals: dict[int, Phases], found: list[_Signal], protocol: Protocol
) -> Scenario:
    """The scenario with the added phases, and SUMO's states for them."""
    junctions = list(scenario.roadnet.intersections)
    lights = dict(scenario.sumo.lights) if scenario.sumo else {}
    for (place, (greens, _)), signal in zip(signals.items(), found, strict=True):
        if len(signal.phases) > len(junctions[place].traffic_light.lightphases):
            junctions[place] = changed(junctions[place], traffic_light=TrafficLight(tuple(signal.phases)))
        if place in lights and protocol.phase_rules > 2 and not protocol.follows_file:
            states = (steady(x) if phase in greens else x for phase, x in enumerate(lights[place].states))
            lights[place] = lights[place]._replace(states=(*states, *signal.states))
            if protocol.clearance > protocol.default_clearance:
                longest = max(Intergreens(read_program(scenario, place), greens).yellow.values())
                lights[place] = lights[place]._replace(yellow=min(longest, protocol.clearance))
    if any(a is not b for a, b in zip(junctions, scenario.roadnet.intersections, strict=True)):
        scenario = replace(scenario, roadnet=changed(scenario.roadnet, intersections=tuple(junctions)))
    if scenario.sumo and lights != scenario.sumo.lights:
        scenario = replace(scenario, sumo=replace(scenario.sumo, lights=lights))
    return scenario
