"""How a signal goes from any action to any other, and how long it must then stay, under ``FieldProtocol``."""

from collections.abc import Iterator, Sequence
from itertools import permutations, product
from math import ceil

from tsclight.env.signals.programs import usual
from tsclight.env.signals.programs.groups import Program
from tsclight.env.signals.programs.intergreens import (
    GOES,
    HAS_PRIORITY,
    Change,
    Green,
    Intergreens,
    shows,
    steady,
)

NO_ROOM = 15.0
"""Metres. On a shorter lane between two stop lines of one light, a queue would stand in the junction."""
EMPTYING_SPEED = 5.0
"""In m/s: that of a vehicle that has just left a queue."""


class Changes:
    """A change is played as the file lists it. Any other is made from the program's intergreens.

    Attributes:
        between: the change for each pair of places among ``actions``.
        least_green: each action's, in seconds. It outlasts any intergreen that is still running.
    """

    def __init__(self, program: Program, actions: Sequence[int]) -> None:
        self._program, self._times = program, Intergreens(program, actions)
        greens = list(product(range(len(program.groups)), (GOES, HAS_PRIORITY)))
        found = ((pair, self._times.between(*pair)) for pair in permutations(greens, 2))
        self._intergreen = {pair: seconds for pair, seconds in found if seconds is not None}
        self._emptying = dict(self._emptying_times())
        own = {(x.old, x.new): x for x in reversed(self._times.own) if self._is_safe(x)}
        states = [steady(program.states[action]) for action in actions]
        self.between = {
            (a, b): own.get((old, new)) or self._made(old, new)
            for (a, old), (b, new) in permutations(enumerate(states), 2)
        }
        self.least_green = [self._least(action) for action in actions]
        soonest: dict[Green, int] = {}
        for green, second in (x for change in self.between.values() for x in change.edges(starting=True)):
            soonest[green] = min(soonest.get(green, second), second)
        for (_, b), change in self.between.items():
            self.least_green[b] = max(self.least_green[b], *self._still_running(change, soonest))

    def _least(self, action: int) -> int:
        """The file's. Else the usual one, or all of a phase that only empties the lanes within the light."""
        program = self._program
        going = {group for group, letter in enumerate(program.states[action]) if letter in GOES}
        inner = {fed for group in program.groups for fed, _ in group.feeds}
        seconds = usual.LEAST_WALK if any(program.groups[x].walk for x in going) else usual.LEAST_GREEN
        listed = program.seconds[action] or seconds
        return ceil(program.least[action] or (listed if going and going <= inner else min(listed, seconds)))

    def _emptying_times(self) -> Iterator[tuple[tuple[int, int], int]]:
        """For a group and one that it feeds over a short lane: the seconds by which that must end later."""
        for number, group in enumerate(self._program.groups):
            for fed, metres in group.feeds:
                if metres < NO_ROOM and fed != number:
                    drive = ceil((group.metres + metres) / EMPTYING_SPEED)
                    yield (number, fed), self._times.yellow[number] + drive

    def _is_safe(self, change: Change) -> bool:
        """Whether it keeps the intergreens, and lets vehicles out of the lanes within the light."""
        ends, starts = change.edges(starting=False), change.edges(starting=True)
        stops = {group: second for (group, green), second in ends if green == GOES}
        return all(
            start < end or start - end >= self._intergreen.get((ending, starting), 0)
            for (ending, end), (starting, start) in product(ends, starts)
        ) and all(stops[fed] - stops[first] >= lag for first, fed, lag in self._feeding(stops))

    def _feeding(self, stopping: dict[int, int]) -> list[tuple[int, int, int]]:
        """Of these groups, each that feeds another, with that one and the seconds. Rings are left out."""
        links = {pair: lag for pair, lag in self._emptying.items() if {*pair} <= stopping.keys()}
        ordered: list[tuple[int, int, int]] = []
        while ready := [pair for pair in links if all(fed != pair[0] for _, fed in links)]:
            ordered += [(*pair, links.pop(pair)) for pair in ready]
        return ordered

    def _made(self, old: str, new: str) -> Change:
        """Each green starts as soon as its intergreens allow, and ends as late as that start allows."""
        plain, times = Change(old, (), new), self._times
        ending, starting = ([green for green, _ in plain.edges(starting)] for starting in (False, True))
        gaps = [
            (x[0], y, self._intergreen[x, y]) for x in ending for y in starting if (x, y) in self._intergreen
        ]
        ends = {group: 0 for group, _ in ending}
        yellow = {x: 0 if new[x] in GOES and x in times.smooth else times.yellow[x] for x in ends}
        feeding = self._feeding({group: 0 for group in ends if new[group] not in GOES})
        for first, fed, lag in feeding:
            ends[fed] = max(ends[fed], ends[first] + lag)

        starts: dict[Green, int] = {}
        for group, green, gap in gaps:
            starts[green] = max(starts.get(green, times.red_yellow[green[0]]), ends[group] + gap)
        length = max([0, *starts.values(), *(ends[group] + yellow[group] for group in ends)])
        ends = {group: length - yellow[group] for group in ends}
        for group, green, gap in gaps:
            ends[group] = min(ends[group], starts[green] - gap)
        for first, fed, lag in reversed(feeding):
            ends[first] = min(ends[first], ends[fed] - lag)

        columns = []
        for group, (was, then) in enumerate(zip(old, new, strict=True)):
            waiting = "s" if "s" in (was, then) and "r" not in (was, then) else "r"
            if group in ends:
                after = then if then in GOES and not yellow[group] else waiting
                columns.append((was * ends[group] + "y" * yellow[group]).ljust(length, after))
            elif own := [starts[green] for green in starting if green[0] == group and green in starts]:
                start, before = max(own), was if was in GOES else waiting
                warning = "u" * times.red_yellow[group] * (before == "r")
                columns.append(warning.rjust(start, before).ljust(length, then))
            else:
                columns.append((was if was in GOES else waiting if was != then else was) * length)
        return Change(old, tuple(map("".join, zip(*columns, strict=True))), new)

    def _still_running(self, change: Change, soonest: dict[Green, int]) -> Iterator[int]:
        """The seconds of green after a change that each green which ended in it still needs."""
        yield 1
        for ending, second in change.edges(starting=False):
            since = len(change.seconds) - second
            for starting, first in soonest.items():
                if not shows(change.new, starting):
                    yield self._intergreen.get((ending, starting), 0) - since - first
            for (feeder, fed), lag in self._emptying.items():
                if ending == (feeder, GOES) and change.new[fed] in GOES:
                    yield lag - since
