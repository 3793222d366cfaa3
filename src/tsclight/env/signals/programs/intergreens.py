"""The times that a program keeps between its greens, measured from the changes that it lists.

An *intergreen* runs from the end of one green to the start of a conflicting one. Each group has two *greens*
here: it goes at all, and it goes with the right of way. Two greens conflict if no phase shows both.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from math import ceil
from typing import NamedTuple

from tsclight.env.signals.programs import usual
from tsclight.env.signals.programs.groups import Program

GOES, HAS_PRIORITY = "GgOo", "GO"
IN_BETWEEN = 10
"""Seconds. What a green between two actions lasts beyond this and any walk clearance is plain green time."""
LONGEST_CHANGE = 600
"""Seconds. A program with a longer one is refused, so no phase need be measured beyond it."""

Green = tuple[int, str]
"""A group, and the letters that count as green."""


class Change(NamedTuple):
    """The way from one state to another."""

    old: str
    seconds: tuple[str, ...]
    """The state in each second between them."""
    new: str

    def edges(self, starting: bool) -> list[tuple[Green, int]]:
        """The greens that start or end, each with the first second in which that shows."""
        return [
            ((group, green), second)
            for second, (before, after) in enumerate(pairwise([self.old, *self.seconds, self.new]))
            if before != after
            for group, green in product(range(len(before)), (GOES, HAS_PRIORITY))
            if (before[group] not in green) == starting == (after[group] in green)
        ]

    def run(self, group: int, letters: str, seconds: Sequence[str]) -> int:
        """For how many of these seconds, from the first, the group shows one of the letters."""
        return next((i for i, state in enumerate(seconds) if state[group] not in letters), len(seconds))


def steady(state: str) -> str:
    """An action's state. A yellow that stands for the whole of a phase is a red."""
    return state.translate(str.maketrans("yYu", "rrr"))


def shows(state: str, green: Green) -> bool:
    return state[green[0]] in green[1]


class Intergreens:
    """What a program says of each group, and the usual times where it says nothing.

    Attributes:
        own: the changes that it lists from one action straight to another.
        yellow: for each group, in seconds.
        red_yellow: likewise, before its green.
        smooth: the groups that it takes from ``G`` to ``g`` with no yellow.
    """

    def __init__(self, program: Program, actions: Sequence[int]) -> None:
        self._program, groups = program, program.groups
        self._actions = {program.states[action] for action in actions}
        self._walk = max((usual.clearance(group) for group in groups if group.walk), default=0)
        self.own: list[Change] = []
        self.yellow: dict[int, int] = {}
        self.red_yellow = dict.fromkeys(range(len(groups)), 0)
        self.smooth: set[int] = set()
        self._gap: dict[tuple[Green, Green], int] = {}
        self._clear: dict[Green, int] = {}
        self._late: dict[Green, int] = {}
        for phase, state in enumerate(program.states):
            if state in self._actions and program.seconds[phase] > 0:
                for way in self._ways([phase], set()):
                    changes = self._split(way)
                    marked = [self._measure(change) for change in changes]
                    self.own += changes if marked == [True] else []
        self.yellow = {number: usual.yellow(group) for number, group in enumerate(groups)} | self.yellow

    def between(self, ending: Green, starting: Green) -> int | None:
        """The intergreen in seconds, or None if the two do not conflict.

        For a pair that follow each other nowhere, it is as long as the first needs to clear for any other,
        and as much again as the second ever starts late.
        """
        if not self._conflict(ending, starting):
            return None
        group, gap = self._program.groups[ending[0]], self._gap.get((ending, starting))
        clear = self._clear.get(ending, self._clear.get((ending[0], GOES)))
        if clear is None:
            return max(self.yellow[ending[0]] + usual.clearance(group), gap or 0)
        return clear + self._late.get(starting, 0) if gap is None else gap

    def _conflict(self, one: Green, other: Green) -> bool:
        exist = all(self._program.groups[group].speed for group, _ in (one, other))
        return exist and not any(shows(x, one) and shows(x, other) for x in self._program.states)

    def _ways(self, way: list[int], passed: set[int]) -> Iterator[list[int]]:
        """The lists of phases that go on from ``way`` to the next action, over phases not yet passed."""
        program = self._program
        for phase in program.following[way[-1]]:
            if program.states[phase] in self._actions and program.seconds[phase] > 0:
                yield [*way, phase]
            elif phase not in passed:
                passed.add(phase)
                yield from self._ways([*way, phase], passed)

    def _split(self, way: list[int]) -> list[Change]:
        """A way is one change, unless it passes a phase that serves a group of its own."""
        states, stages = self._program.states, [0]
        way = [phase for phase in way if self._program.seconds[phase] > 0]
        for place, state in enumerate((states[phase] for phase in way[1:-1]), 1):
            letters = zip(state, states[way[0]], states[way[-1]], strict=True)
            if state == steady(state) and any(x in GOES and not {a, b} & {*GOES} for x, a, b in letters):
                stages.append(place)
        return [
            Change(
                steady(states[way[first]]),
                tuple(
                    states[x]
                    for x in way[first + 1 : last]
                    for _ in range(min(self._lasts(x), LONGEST_CHANGE + 1))
                ),
                steady(states[way[last]]),
            )
            for first, last in pairwise([*stages, len(way) - 1])
        ]

    def _lasts(self, phase: int) -> int:
        """The seconds of a phase between two actions."""
        program, state = self._program, self._program.states[phase]
        if state != steady(state):
            return ceil(program.seconds[phase])
        seconds = ceil(program.least[phase] or program.seconds[phase])
        return min(seconds, IN_BETWEEN + self._walk) if {*state} & {*GOES} else seconds

    def _measure(self, change: Change) -> bool:
        """Note its times. Return whether every green in it ends with a yellow or a walk clearance."""
        groups, starts, marked = self._program.groups, change.edges(starting=True), True
        for (group, _), second in starts:
            warned = change.run(group, "u", change.seconds[:second][::-1])
            self.red_yellow[group] = max(self.red_yellow[group], warned)
        for ending, second in change.edges(starting=False):
            group, rest = ending[0], [*change.seconds, change.new][second:]
            gaps = {
                x: at - second for x, at in reversed(starts) if at >= second and self._conflict(ending, x)
            }
            for starting, gap in gaps.items():
                self._gap[ending, starting] = min(self._gap.get((ending, starting), gap), gap)
            to_foes = {starting: gap for starting, gap in gaps.items() if starting[0] in groups[group].foes}
            clear, yellow = min(to_foes.values(), default=len(rest) - 1), change.run(group, "yY", rest)
            if rest[0][group] in GOES:
                self.smooth.add(group)
            elif groups[group].walk and not to_foes:  # the file does not show how long it needs
                clear = max(clear, usual.clearance(groups[group]))
            elif not (clear if groups[group].walk else yellow):
                marked &= not groups[group].speed
                continue
            else:
                self.yellow[group] = max(self.yellow.get(group, 0), yellow)
            self._clear[ending] = max(self._clear.get(ending, 0), clear, yellow)
            for starting, gap in gaps.items():
                self._late[starting] = max(self._late.get(starting, 0), gap - clear)
        return marked
