"""From what a CBEngine roadnet holds to a CityFlow roadnet: shapes, lane links and light phases."""

import cmath
from typing import NamedTuple

import numpy as np

from tsclight.arrays import Bools
from tsclight.scenarios.formats.cbengine.drawing import place_nodes, road_line
from tsclight.scenarios.generators.junctions import CLEARANCE_SECONDS, GREEN_SECONDS, STRAIGHT_ANGLE, Turn
from tsclight.scenarios.roadnet import (
    Intersection,
    Lane,
    LaneLink,
    LightPhase,
    Point,
    Road,
    RoadLink,
    Roadnet,
    TrafficLight,
)

SIDES = 4
"""A signal lists its roads clockwise: north, east, south and west."""
LEFT, STRAIGHT, RIGHT = range(3)
_TURNS: tuple[Turn, ...] = "turn_left", "go_straight", "turn_right"
_PHASES = (
    *({(side, turn), (side + 2, turn)} for side in (0, 1) for turn in (LEFT, STRAIGHT)),
    *({(side, LEFT), (side, STRAIGHT)} for side in range(SIDES)),
)
"""CBEngine's eight, as the sides from which vehicles come and their turns. Right turns are always green."""
LANE_WIDTH = 3.0
_KERB = 3.0


class Node(NamedTuple):
    latitude: float
    longitude: float


class Street(NamedTuple):
    """One direction of a road. ``turns`` is lanes × 3: whether each may go left, straight and right."""

    start: str
    end: str
    length: float
    speed: float
    turns: Bools
    back: str
    """The id of the other direction."""


class City(NamedTuple):
    nodes: dict[str, Node]
    streets: dict[str, Street]
    signals: dict[str, dict[str, int]]
    """For each signal, the side on which each road leaves it."""


def build_roadnet(city: City) -> Roadnet:
    """A dead end becomes a virtual intersection, and one with no signal is always green."""
    streets, number = city.streets, {name: place for place, name in enumerate(city.nodes)}
    ends = np.array([(number[street.start], number[street.end]) for street in streets.values()]).T
    lengths = np.array([street.length for street in streets.values()])
    placed = place_nodes(np.array(list(city.nodes.values())), ends[:, ::2], lengths[::2])
    points = dict(zip(city.nodes, placed.round(3).tolist(), strict=True))

    lines: dict[str, list[complex]] = {}
    leaving: dict[str, list[str]] = {name: [] for name in city.nodes}
    roads = []
    for name, (start, end, length, speed, turns, back) in streets.items():
        lines[name] = lines[back][::-1] if back in lines else road_line(points[start], points[end], length)
        leaving[start].append(name)
        lanes = (Lane(width=LANE_WIDTH, max_speed=speed),) * len(turns)
        roads.append(Road(name, start, end, tuple(map(_point, lines[name])), lanes))

    junctions = []
    for name, out in leaving.items():
        ids = (*(streets[road].back for road in out), *out)
        if len(out) < 2:
            junctions.append(Intersection(name, _point(points[name]), True, ids))
            continue
        stubs = {road: lines[road][1] - lines[road][0] for road in out}
        widest = max(len(streets[road].turns) for road in ids) * LANE_WIDTH + _KERB
        room = min(abs(stub) * (0.3 if len(lines[road]) == 2 else 0.7) for road, stub in stubs.items())
        links, light = _movements(city, stubs, city.signals.get(name))
        width = round(min(widest, room), 2)
        junctions.append(Intersection(name, _point(points[name]), False, ids, width, links, light))
    return Roadnet(tuple(junctions), tuple(roads))


def _movements(
    city: City, headings: dict[str, complex], sides: dict[str, int] | None
) -> tuple[tuple[RoadLink, ...], TrafficLight]:
    """Each lane that may make a turn leads into every lane of the next road. There are no U-turns."""
    links, made = list[RoadLink](), []
    for arm in headings:
        start = city.streets[arm].back
        for end, turn in _turns(arm, headings, sides).items():
            starts, exits = np.flatnonzero(city.streets[start].turns[:, turn]), len(city.streets[end].turns)
            if lanes := tuple(LaneLink(lane, exit_) for lane in starts.tolist() for exit_ in range(exits)):
                links.append(RoadLink(_TURNS[turn], start, end, lanes))
                made.append((sides[arm] if sides else -1, turn))
    free = frozenset(place for place, (_, turn) in enumerate(made) if turn == RIGHT)
    greens = [frozenset(place for place, movement in enumerate(made) if movement in x) for x in _PHASES]
    greens = list(dict.fromkeys(green | free for green in greens if green))
    plan = [(CLEARANCE_SECONDS, free), *((GREEN_SECONDS, green) for green in greens)]
    plan = plan if len(greens) > 1 else [(GREEN_SECONDS, frozenset(range(len(links))))]
    return tuple(links), TrafficLight(tuple(LightPhase(time, tuple(sorted(green))) for time, green in plan))


def _turns(arm: str, headings: dict[str, complex], sides: dict[str, int] | None) -> dict[str, int]:
    """For the vehicles that arrive by an arm, the turn into each other: by a signal's sides, or by angles."""
    others = [road for road in headings if road != arm]
    if sides:
        return {road: (sides[road] - sides[arm]) % SIDES - 1 for road in others}
    angles = {road: cmath.phase(headings[road] / -headings[arm]) for road in others}
    ahead = min(others, key=lambda road: abs(angles[road]))
    turns = {road: LEFT if angle > 0 else RIGHT for road, angle in angles.items()}
    return turns | ({ahead: STRAIGHT} if len(others) == 1 or abs(angles[ahead]) < STRAIGHT_ANGLE else {})


def _point(point: complex) -> Point:
    return Point(round(point.real, 3), round(point.imag, 3))
