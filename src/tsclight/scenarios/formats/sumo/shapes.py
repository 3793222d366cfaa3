"""The shapes of roads and lane links, from those of SUMO's lanes.

CityFlow lays a road's lanes to the right of its line, so a network with traffic on the left is mirrored.
"""

import math
from itertools import accumulate, pairwise

import numpy as np

from tsclight.scenarios import roadnet
from tsclight.scenarios.formats.sumo.network import Lane, Network
from tsclight.scenarios.geometry import Polylines, offsets
from tsclight.scenarios.roadnet import Point, Road

XY = tuple[float, float]
SHORTEST = 0.1
"""Metres: SUMO's shortest lane. Points that lie closer are taken for one."""
WIDTH = 3.2


def make_roads(network: Network, intersection: dict[str, str]) -> tuple[Road, ...]:
    """The roads, given the intersection of each junction. Their lanes are about as long as SUMO's."""
    lines = [_line(lanes, network.lefthand) for lanes in network.lanes.values()]
    middles = Polylines(
        np.array([xy for line in lines for xy in line]), offsets([len(line) for line in lines])
    )
    half = np.array([_width(lanes[0]) / 2 for lanes in network.lanes.values()])
    sides = middles.shifted(np.arange(len(lines)), -half)
    return tuple(
        Road(
            id=edge.getID(),
            start_intersection=intersection[edge.getFromNode().getID()],
            end_intersection=intersection[edge.getToNode().getID()],
            points=tuple(Point(x=x, y=y) for x, y in side.round(4).tolist()),
            lanes=tuple(
                roadnet.Lane(width=_width(lane), max_speed=max(lane.getSpeed(), 0.01)) for lane in lanes
            ),
        )
        for (edge, lanes), side in zip(network.lanes.items(), sides, strict=True)
    )


def link_line(start: Lane, inner: list[Lane], end: Lane) -> list[XY]:
    """The line from one lane to another, over the lanes within the junction."""
    line = _apart(
        [start.getShape()[-1], *(xy for lane in inner for xy in lane.getShape()), end.getShape()[0]]
    )
    if len(line) > 1:
        return line
    (x, y), (dx, dy) = end.getShape()[0], _heading(start)
    return [(x - dx * SHORTEST, y - dy * SHORTEST), (x, y)]


def centre_line(lanes: list[Lane]) -> list[XY]:
    """The line along lanes that follow each other."""
    line = _apart([xy for lane in lanes for xy in lane.getShape()])
    return line if _length(line) >= 10 * SHORTEST else _line(lanes[-1:], mirrored=False)


def bent(line: list[XY], end: Lane) -> list[XY]:
    """A link's line, drawn aside bit by bit so that it ends on another lane."""
    x, y = end.getShape()[0]
    dx, dy = x - line[-1][0], y - line[-1][1]
    along = list(accumulate((math.dist(*ends) for ends in pairwise(line)), initial=0.0))
    moved = [(a + dx * s / along[-1], b + dy * s / along[-1]) for (a, b), s in zip(line, along, strict=True)]
    moved = _apart([*moved[:-1], (x, y)])
    return moved if len(moved) > 1 else line


def as_points(line: list[XY], mirrored: bool) -> tuple[Point, ...]:
    return tuple([Point(x=x, y=-y if mirrored else y) for x, y in line])


def _width(lane: Lane) -> float:
    return lane.getWidth() if lane.getWidth() > 0 else WIDTH


def _line(lanes: list[Lane], mirrored: bool) -> list[XY]:
    """The first lane's line. If the file gives another length, it is scaled about the stop line."""
    line, length = _apart(lanes[0].getShape()), max(lanes[0].getLength(), SHORTEST)
    x, y = line[-1]
    if _length(line) < 10 * SHORTEST:  # Rounding leaves too little of its direction.
        dx, dy = _heading(lanes[0])
        line = [(x - dx * length, y - dy * length), (x, y)]
    else:
        drawn = sum(_length(lane.getShape()) for lane in lanes) / len(lanes)
        if abs(drawn - length) > max(0.02 * length, 0.5):
            line = [(x + (a - x) * length / drawn, y + (b - y) * length / drawn) for a, b in line]
    return [(a, -b) for a, b in line] if mirrored else line


def _heading(lane: Lane) -> XY:
    """From the lane's first point to its last, as a vector of length 1."""
    (a, b), (x, y) = lane.getShape()[0], lane.getShape()[-1]
    length = math.hypot(x - a, y - b)
    return ((x - a) / length, (y - b) / length) if length else (1.0, 0.0)


def _length(line: list[XY]) -> float:
    return sum(map(math.dist, line, line[1:]))


def _apart(line: list[XY]) -> list[XY]:
    """Without the points that all but repeat the next."""
    kept = [line[-1]]
    for xy in line[-2::-1]:
        if math.dist(xy, kept[-1]) > SHORTEST / 2:
            kept.append(xy)
    return kept[::-1]
