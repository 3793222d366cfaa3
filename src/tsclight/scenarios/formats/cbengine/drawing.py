"""A map on which every road has the length that its file states. A point is a complex number, in metres.

The engine measures a road along its points, but the file's coordinates and lengths need not agree. So the
intersections move until no two are too far apart, and a road that is longer than its gap gets a bend.
"""

import math

import numpy as np

from tsclight.arrays import Array, Floats, Ints

METRES_A_DEGREE = 111_195.0
TOLERANCE = 0.01
"""A road whose length is within this share of its gap stays straight."""
_ROOM = 40.0
"""Metres that the two ends of a road are kept apart, if it is that long."""
_MOST_ROUNDS = 20_000
_STUB = 20.0


def place_nodes(degrees: Floats, ends: Ints, lengths: Floats) -> Array:
    """From each node's latitude and longitude, its point. ``ends`` is 2 × roads, and numbers their nodes."""
    north, east = (degrees - degrees.mean(0)).T * METRES_A_DEGREE
    points = east * round(math.cos(math.radians(degrees[:, 0].mean())), 6) + 1j * north
    if (gaps := _length(points[ends[1]] - points[ends[0]])).any():
        points *= np.median(lengths[gaps > 0] / gaps[gaps > 0])
    turn = np.arange(len(points))
    points += 1e-3 * (turn % 7 + 1j * (turn % 11))  # so that nodes in one place have a direction to part in
    arms = np.maximum(np.bincount(ends.ravel(), minlength=len(points)), 2)
    shortest, allowed = np.minimum(lengths / 2, _ROOM), TOLERANCE * lengths
    shares = np.array([[1.0], [-1.0]]) / arms[ends]
    for _ in range(_MOST_ROUNDS):
        spans = points.take(ends[1]) - points.take(ends[0])
        gaps = np.maximum(_length(spans), 1e-9)
        excess = gaps - np.minimum(np.maximum(gaps, shortest), lengths)
        pulled = np.flatnonzero(excess)
        if (np.abs(excess := excess.take(pulled)) <= allowed.take(pulled)).all():
            break
        pull = spans.take(pulled) * (excess / gaps.take(pulled))
        np.add.at(points, ends.take(pulled, 1).ravel(), (pull * shares.take(pulled, 1)).ravel())
    return points


def road_line(start: complex, end: complex, length: float) -> list[complex]:
    """The points of a road. It leaves and arrives along the straight line, and bends in between."""
    gap = math.sqrt((span := end - start).real ** 2 + span.imag**2)
    if length <= gap * (1 + TOLERANCE):
        return [start, end]
    stub, heading = min(_STUB, 0.4 * gap), span / gap
    aside = math.sqrt((length / 2 - stub) ** 2 - (gap / 2 - stub) ** 2)
    return [
        start,
        start + stub * heading,
        (start + end) / 2 + 1j * aside * heading,
        end - stub * heading,
        end,
    ]


def _length(vectors: Array) -> Floats:
    """Unlike ``abs``, it rounds alike on every machine."""
    return np.sqrt(vectors.real**2 + vectors.imag**2)
