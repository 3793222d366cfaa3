"""The signals of a road network, their lanes and their phases, as padded arrays.

Shapes here and throughout: E episodes, S signals, P phases, I incoming and O outgoing lanes of a signal.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from copy import copy
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from tsclight.arrays import Array, Bools, Floats, Ints
from tsclight.env.kernels import multiply_sparse
from tsclight.env.signals.graph import map_positions, neighbour_edges, upstream_signals
from tsclight.env.signals.phases import Phases, find_phases, lane_movements, marks_yellows
from tsclight.env.signals.programs.actions import serving_all
from tsclight.env.signals.programs.side_lanes import with_phases_as_listed, with_side_lanes
from tsclight.env.signals.protocols import Protocol
from tsclight.env.signals.transitions import with_transitions
from tsclight.errors import TsclightError, suggest
from tsclight.scenarios.roadnet import Intersection, Road
from tsclight.scenarios.scenario import Scenario

T = TypeVar("T")


class Layout:
    """What never changes in a scenario, seen from its signals.

    A signal's arms go counter-clockwise from the one that its first green phase serves first, and an arm's
    lanes from the innermost outwards. So neither ids nor the direction of north matter.

    Attributes:
        scenario: the scenario, with its side lanes and the light phases that changes need.
        file_roadnet: its roadnet without those phases, and so with the file's own light plan.
        junctions: S, each signal's place among the roadnet's intersections.
        left_alone: the places of those that run the file's own light plan: by the user's choice, or for
            want of a second green.
        greens: S × P, the light phase of each action; -1 pads.
        clearance: S, the light phase that clears each signal.
        change_seconds: S × P × P, how long the change from one action to another takes.
        change_lights: S × P × P × seconds, the light phases shown in it. The last stands for all later ones.
        transitions: S × P × P, the first of those. It is the clearance, unless the greens overlap.
        least_green: S × P, the seconds that each action's own program asks for, or 0.
        cyclic: S, whether a signal must take its phases in their order.
        incoming: S × I lane numbers; -1 pads.
        outgoing: S × O lane numbers; -1 pads.
        serves: S × P × I, the share of a lane's movements that a phase lets go. Movements that are green in
            every phase, as right turns usually are, do not count.
        exits: S × I × O, how much of a lane's traffic each outgoing lane's *road* takes: 1 for every lane of
            the only road it leads to.
        exit_shares: the same with each row scaled to sum to 1.
        lane_signal: for each lane of the network, the signal it leads into, or -1.
        edges: 2 × N, both directions of every pair of signals joined with no other signal between them.
        positions: S × 2, metres, on axes fixed to the first signal's first arm.
    """

    def __init__(self, scenario: Scenario, protocol: Protocol | None = None) -> None:
        protocol = protocol or Protocol()
        if protocol.phase_rules < 3 and not protocol.follows_file:
            scenario = with_phases_as_listed(scenario)
        of_cars, scenario = scenario, with_side_lanes(scenario) if protocol.phase_rules > 2 else scenario
        found = _find_signals(of_cars, scenario, protocol)
        self.left_alone = _left_alone(scenario, protocol, found)
        changes = with_transitions(scenario, found, protocol)
        self.scenario, self.clearance, self.change_lights, self.change_seconds = changes[:4]
        self.transitions, self.least_green, self.cyclic = self.change_lights[..., 0], *changes[4:]
        self.junctions = np.array(list(found), dtype=np.int64)
        self.greens = pad([phases.greens for phases in found.values()])
        self.file_roadnet = roadnet = scenario.roadnet
        self._tracks = scenario.tracks
        self._roads = {road.id: road for road in roadnet.roads}
        signals = [roadnet.intersections[index] for index in found]
        self.signal_ids = tuple(junction.id for junction in signals)

        headings = [self._first_heading(j, p) for j, p in zip(signals, found.values(), strict=True)]
        arms = [self._arms(junction, heading) for junction, heading in zip(signals, headings, strict=True)]
        self.incoming = pad([[lane for road in roads for lane in self._lanes(road)] for roads, _ in arms])
        self.outgoing = pad([[lane for road in roads for lane in self._lanes(road)] for _, roads in arms])
        self.phase_mask = self.greens >= 0
        self.incoming_mask = self.incoming >= 0
        self.outgoing_mask = self.outgoing >= 0
        self.incoming_mask_if_padded, self.outgoing_mask_if_padded = (
            None if mask.all() else mask for mask in (self.incoming_mask, self.outgoing_mask)
        )
        self._shared: dict[Hashable, Any] = {}
        self.lane_signal = np.full(len(self._tracks.lane_length), -1, dtype=np.int64)
        self.lane_signal[self.incoming[self.incoming_mask]] = np.nonzero(self.incoming_mask)[0]

        self.serves = np.zeros((*self.greens.shape, self.incoming.shape[1]))
        self.exits = np.zeros((*self.incoming.shape, self.outgoing.shape[1]))
        for signal, junction in enumerate(signals):
            self._trace_movements(signal, junction)
        self.exit_shares = self.exits / np.maximum(self.exits.sum(-1, keepdims=True), 1e-9)
        self._entry_shares = self.exit_shares.transpose(0, 2, 1)
        self.edges = neighbour_edges(roadnet, self.signal_ids)
        self.positions = map_positions(signals, headings[0] if headings else 0.0)

    def __len__(self) -> int:
        return len(self.junctions)

    @cached_property
    def order(self) -> Ints:
        """S × P × (P + 1): from each phase on, the signal's phases round and round in the file's order."""
        count, steps = self.phase_mask.sum(-1)[:, None, None], np.arange(self.greens.shape[1] + 1)
        ranked = np.argsort(np.where(self.phase_mask, self.greens, np.inf), -1, kind="stable")
        places = (ranked.argsort(-1)[..., None] + steps) % count
        return ranked[np.arange(len(self))[:, None, None], places]

    @cached_property
    def mean_change(self) -> Floats:
        """S: the mean seconds of a signal's changes, or of those in its cycle if it keeps their order."""
        possible = self.phase_mask[:, :, None] & self.phase_mask[:, None]
        steps = np.arange(self.greens.shape[1])
        possible &= np.where(
            self.cyclic[:, None, None], self.order[..., 1:2] == steps, steps[:, None] != steps
        )
        return (self.change_seconds * possible).sum((1, 2)) / np.maximum(possible.sum((1, 2)), 1)

    @cached_property
    def crossings(self) -> Bools:
        """For each lane, whether it stands for a pedestrian crossing."""
        sides = self.scenario.sumo.side_lanes if self.scenario.sumo else {}
        return np.isin(np.arange(len(self.lane_signal)), [lane for lane, x in sides.items() if x.kerbs])

    @cached_property
    def lane_light(self) -> Ints:
        """``lane_signal``, with the junctions that are left alone numbered on from the signals."""
        lights, ends = self.lane_signal.copy(), self._tracks.road_end[self._tracks.lane_road]
        for number, junction in enumerate(self.left_alone, len(self)):
            lights[ends == junction] = number
        return lights

    @cached_property
    def upstream_signal(self) -> Ints:
        """S × I: the signal that each incoming lane comes from, or -1."""
        signals = np.full(len(self.lane_signal), -1, dtype=np.int64)
        for road, signal in upstream_signals(self.scenario.roadnet, self.signal_ids).items():
            signals[self._lanes(road)] = signal
        return np.where(self.incoming_mask, signals[self.incoming], -1)

    def seen_as(self, scenario: Scenario, outgoing: Ints) -> "Layout":
        """The same signals, with the lanes' lengths and the outgoing lanes that their detectors show."""
        seen = copy(self)
        seen.scenario, seen.outgoing, seen._shared = scenario, outgoing, {}
        return seen

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute something once for this layout, however many steps ask for it."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]

    def _lanes(self, road_id: str) -> range:
        road = self._tracks.road_index[road_id]
        return range(self._tracks.first_lane[road], self._tracks.first_lane[road + 1])

    def _first_heading(self, junction: Intersection, phases: Phases) -> float:
        """The direction of the arm that the first green phase serves first, by a straight way if it can."""
        served = sorted(junction.traffic_light.lightphases[phases.greens[0]].available_road_links)
        links = [junction.road_links[i] for i in served] or list(junction.road_links)
        first = min(links, key=lambda link: ("go_straight", "turn_left", "turn_right").index(link.type))
        return _bearing(self._roads[first.start_road], incoming=True)

    def _arms(self, junction: Intersection, heading: float) -> tuple[list[str], list[str]]:
        """The roads into and out of a junction, counter-clockwise from ``heading``."""

        def around(ids: list[str], incoming: bool) -> list[str]:
            # Both halves of the first arm come first, even where they are drawn a little apart.
            start = heading - (1e-6 if incoming else math.radians(10))
            turn = {i: round((_bearing(self._roads[i], incoming) - start) % math.tau, 5) for i in ids}
            return sorted(turn, key=turn.__getitem__)

        links = junction.road_links
        return around([x.start_road for x in links], True), around([x.end_road for x in links], False)

    def _trace_movements(self, signal: int, junction: Intersection) -> None:
        phases = junction.traffic_light.lightphases
        greens = [set(phases[i].available_road_links) for i in self.greens[signal] if i >= 0]
        free = set.intersection(*greens) if len(greens) > 1 else set()
        exits = {lane: slot for slot, lane in enumerate(self.outgoing[signal].tolist())}
        movements = lane_movements(junction, self._tracks)
        for slot, lane in enumerate(self.incoming[signal].tolist()):
            controlled = [index for index in movements.get(lane, []) if index not in free]
            if controlled:
                shares = [len(green.intersection(controlled)) / len(controlled) for green in greens]
                self.serves[signal, : len(greens), slot] = shares
            taken = controlled or movements.get(lane, [])
            for index in taken:
                for exit_lane in self._lanes(junction.road_links[index].end_road):
                    self.exits[signal, slot, exits[exit_lane]] += 1 / len(taken)

    def downstream(self, outgoing: Floats, mean: bool = True) -> Floats:
        """E × S × O to E × S × I: the mean, or the total, over the road that each incoming lane leads to."""
        return self._product("exit_shares" if mean else "exits", outgoing)

    def upstream(self, incoming: Floats) -> Floats:
        """E × S × I to the same: each lane's share of what stands on the previous signal's lanes into it."""
        sent = self._product("_entry_shares", incoming).reshape(len(incoming), -1)
        source, fed = self.shared("sources", self._sources)
        return sent.take(source, 1) * fed

    def _sources(self) -> tuple[Ints, Bools]:
        """S × I: each lane's place among all signals' outgoing lanes, and whether it has one."""
        place = np.full(len(self.lane_signal) + 1, -1)
        place[self.outgoing.ravel()] = np.arange(self.outgoing.size)
        return place[self.incoming], (place[self.incoming] >= 0) & self.incoming_mask

    def neighbours(self, signals: Floats) -> Floats:
        """E × S to the same: the sum over each signal's neighbours."""
        source, target = self.edges
        sums = np.zeros(signals.shape)
        np.add.at(sums.T, target, signals.T[source])
        return sums

    def by_phase(self, incoming: Floats) -> Floats:
        """E × S × I to E × S × P: the sum over the lanes that each phase serves."""
        return self._product("serves", incoming)

    def _product(self, name: str, values: Array) -> Floats:
        """Multiply E × S × A values by each signal's own B × A matrix, most of which is zero."""
        matrices = getattr(self, name)
        if values.shape[1:] != (len(self), matrices.shape[2]):
            raise ValueError(
                f"expected episodes × {len(self)} × {matrices.shape[2]}, and not {values.shape}."
            )
        products = np.zeros((len(values), *matrices.shape[:2]))
        factors, places = self.shared(name, lambda: _entries(matrices))
        multiply_sparse(factors, places, np.ascontiguousarray(values, dtype=np.float64), products)
        return products


def _entries(matrices: Array) -> tuple[Floats, Ints]:
    """Those that are not zero, and for each its signal, row and column."""
    return matrices[matrices != 0], np.argwhere(matrices).copy()


def _find_signals(scenario: Scenario, whole: Scenario, protocol: Protocol) -> dict[int, Phases]:
    """By place. ``whole`` is the scenario with its side lanes."""
    junctions = scenario.roadnet.intersections
    ids = {junction.id for junction in junctions if not junction.virtual}
    for name in [*protocol.green_phases, *protocol.clearance_phase]:
        if name not in ids:
            raise TsclightError(
                f"data.protocol: {scenario.name} has no junction {name!r}.{suggest(name, ids)}"
            )
    lights, found = whole.sumo.lights if whole.sumo else {}, {}
    for index, j in enumerate(junctions):
        if not j.road_links:
            continue
        given, own = protocol.green_phases.get(j.id), protocol.clearance_phase.get(j.id)
        completes = protocol.phase_rules > 2 and given is None and (index in lights or marks_yellows(j))
        greens, clearance = find_phases(j, protocol.phases, given, own, protocol.phase_rules == 1, completes)
        if completes:
            junction = whole.roadnet.intersections[index]
            greens = tuple(serving_all(junction, lights.get(index), greens, len(j.road_links)))
        found[index] = Phases(greens, None if clearance in greens else clearance)
    return {index: phases for index, phases in found.items() if phases.greens}


def _left_alone(scenario: Scenario, protocol: Protocol, signals: dict[int, Phases]) -> Ints:
    alone = {
        name for name, greens in protocol.green_phases.items() if not greens and protocol.phase_rules > 1
    }
    lights = scenario.sumo.lights if scenario.sumo and protocol.phase_rules > 2 else ()
    lit = (
        (j.id in alone or (index not in signals and (marks_yellows(j) or index in lights)))
        and len(j.traffic_light.lightphases) > 1
        for index, j in enumerate(scenario.roadnet.intersections)
    )
    return np.flatnonzero(list(lit))


def _bearing(road: Road, incoming: bool) -> float:
    """The direction in which a road lies, seen from the junction at its end or its start."""
    near, far = road.points[:-3:-1] if incoming else road.points[:2]
    return math.atan2(far.y - near.y, far.x - near.x)


def pad(rows: Sequence[Sequence[int]]) -> Ints:
    """Rows of different lengths as one array, with -1 after each."""
    padded = np.full((len(rows), max(map(len, rows), default=0)), -1, dtype=np.int64)
    for padded_row, row in zip(padded, rows, strict=True):
        padded_row[: len(row)] = row
    return padded
