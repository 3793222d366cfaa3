"""The light phases that are shown between one green and the next."""

from dataclasses import replace
from itertools import permutations

import msgspec
import numpy as np

from tsclight.arrays import Ints
from tsclight.env.signals.phases import Phases
from tsclight.env.signals.protocols import Protocol
from tsclight.scenarios.roadnet import LightPhase, TrafficLight
from tsclight.scenarios.scenario import Scenario


def with_transitions(
    scenario: Scenario, signals: dict[int, Phases], protocol: Protocol
) -> tuple[Scenario, Ints, Ints]:
    """``Layout``'s ``scenario``, ``clearance`` and ``transitions``, for these signals by their places.

    A signal that lacks a clearance phase gets one, in which go only the movements that no green stops.
    """
    junctions = list(scenario.roadnet.intersections)
    most = max((len(greens) for greens, _ in signals.values()), default=0)
    clearance = np.zeros(len(signals), dtype=np.int64)
    transitions = np.zeros((len(signals), most, most), dtype=np.int64)
    for signal, (index, (greens, own)) in enumerate(signals.items()):
        phases = list(junctions[index].traffic_light.lightphases)
        movements = [set(phases[green].available_road_links) for green in greens]
        clearance[signal] = transitions[signal] = len(phases) if own is None else own
        if own is None:
            phases.append(
                LightPhase(time=5.0, available_road_links=tuple(sorted(set.intersection(*movements))))
            )
        if protocol.overlaps and junctions[index].id not in protocol.clearance_phase:
            for old, new in permutations(range(len(greens)), 2):
                transitions[signal, old, new], going = (
                    len(phases),
                    tuple(sorted(movements[old] & movements[new])),
                )
                phases.append(
                    LightPhase(time=0.0, available_road_links=going, yellow=True, leads_to=greens[new])
                )
        if len(phases) > len(junctions[index].traffic_light.lightphases):
            light = TrafficLight(lightphases=tuple(phases))
            junctions[index] = msgspec.structs.replace(junctions[index], traffic_light=light)
    if any(a is not b for a, b in zip(junctions, scenario.roadnet.intersections, strict=True)):
        roadnet = msgspec.structs.replace(scenario.roadnet, intersections=tuple(junctions))
        scenario = replace(scenario, roadnet=roadnet)
    return scenario, clearance, transitions
