"""Draw the links that leave one lane apart, so that they do not meet.

To CityFlow and the built-in engine, links that touch are a crossing, even at their first point. A vehicle
would give way to the one ahead of it in its own lane whenever that one turns elsewhere.
"""

import cmath
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise, product

from msgspec.structs import replace

from tsclight.scenarios.roadnet import Point, RoadLink

Line = list[complex]
GAPS = 0.01, 0.1, 0.3, 0.6, 1.0
"""Metres between the starts of neighbouring links. The least that parts them is taken."""
WIDEST = 3.0
"""Metres between the outermost starts, which have to stay in their lane."""
MOST_POINTS = 400
"""A lane whose links have more is given the least gap untried, as trying takes the square of that."""


def forked(movements: Sequence[RoadLink]) -> tuple[RoadLink, ...]:
    """A junction's movements, with each lane's links side by side. Their lengths and their ends stay."""
    links = [list(movement.lane_links) for movement in movements]
    forks = defaultdict(list)
    for number, movement in enumerate(movements):
        for place, link in enumerate(movement.lane_links):
            forks[movement.start_road, link.start_lane_index].append((number, place))
    for fork in (fork for fork in forks.values() if len(fork) > 1):
        lines = [[complex(point.x, point.y) for point in links[i][j].points] for i, j in fork]
        for (i, j), line in zip(fork, _parted(lines), strict=True):
            links[i][j] = replace(links[i][j], points=tuple(Point(x=z.real, y=z.imag) for z in line))
    return tuple(replace(m, lane_links=tuple(own)) for m, own in zip(movements, links, strict=True))


def _parted(lines: list[Line]) -> list[Line]:
    """Each line is swung about its second point or, if that does not part them, about a later one."""
    ahead = sum((line[1] - line[0]) / abs(line[1] - line[0]) for line in lines) or 1
    from_right = sorted(range(len(lines)), key=lambda i: cmath.phase((lines[i][-1] - lines[i][0]) / ahead))
    sides = {i: rank - (len(lines) - 1) / 2 for rank, i in enumerate(from_right)}
    tried: list[tuple[int, list[Line]]] = []
    for gap, pivot in product(GAPS, (1, 2, -1)):
        if tried and gap * (len(lines) - 1) > WIDEST:
            break
        swung = [_swung(line, pivot, sides[i] * gap) for i, line in enumerate(lines)]
        if sum(map(len, lines)) > MOST_POINTS:
            return swung
        tried.append((sum(_meet(*pair) for pair in combinations(swung, 2)), swung))
        if not tried[-1][0]:
            break
    return min(tried, key=lambda attempt: attempt[0])[1]


def _swung(line: Line, pivot: int, left: float) -> Line:
    """The line up to the point ``pivot``, turned about it so that the start moves so many metres left."""
    pivot = min(pivot, len(line) - 1)
    centre = line[pivot]
    turn = cmath.rect(1, -left / max(abs(centre - line[0]), 2 * abs(left), 0.01))
    return [centre + (z - centre) * turn for z in line[:pivot]] + line[pivot:] if left else line


def _meet(first: Line, second: Line) -> bool:
    return any(
        _side(a, b, c) * _side(a, b, d) <= 0 and _side(c, d, a) * _side(c, d, b) <= 0
        for (a, b), (c, d) in product(pairwise(first), pairwise(second))
    )


def _side(start: complex, end: complex, point: complex) -> float:
    return ((point - start) * (end - start).conjugate()).imag
