"""Timing in turns, and the rows of the table."""

import time
from collections.abc import Callable, Sequence
from statistics import median

PAIRS = 5
HEADER = "| measured | medians | result | range |\n|---|---|---:|---|"


def clocked(work: Callable[[], object]) -> Callable[[], float]:
    """``work``, returning its wall-clock seconds."""

    def seconds() -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return seconds


def in_turns(*works: Callable[[], float], turns: int = PAIRS) -> list[list[float]]:
    """Each one's seconds. They take turns, so that a change in the machine hits all."""
    return [list(column) for column in zip(*([work() for work in works] for _ in range(turns)), strict=True)]


def ratios(first: Sequence[float], second: Sequence[float]) -> list[float]:
    return [a / b for a, b in zip(first, second, strict=True)]


def gain(what: str, ours: Sequence[float], theirs: Sequence[float], unit: str = "s") -> str:
    """A row with the median of the pairs' ratios: how many times as fast ours is."""
    return row(what, against(ours, theirs, unit), ratios(theirs, ours), "×")


def against(first: Sequence[float], second: Sequence[float], unit: str = "s") -> str:
    return f"{median(first):.3g} {unit} against {median(second):.3g} {unit}"


def row(what: str, medians: str, results: Sequence[float], unit: str) -> str:
    spread = f"{min(results):.3g} to {max(results):.3g}" if len(results) > 1 else ""
    return f"| {what} | {medians} | {median(results):.3g}{unit} | {spread} |"
