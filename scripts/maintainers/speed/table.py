"""Timing, and the rows of the table."""

import time
from collections.abc import Callable
from statistics import median


def timed(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The median wall-clock seconds of each. They take turns, so that a change in the machine hits all."""
    seconds: list[list[float]] = [[] for _ in works]
    for _ in range(repeats):
        for work, taken in zip(works, seconds, strict=True):
            started = time.perf_counter()
            work()
            taken.append(time.perf_counter() - started)
    return [median(taken) for taken in seconds]


def against(first: float, second: float, unit: str = "s") -> str:
    return f"{first:.3g} {unit} against {second:.3g} {unit}"


def at_least(what: str, times: str, result: float, target: float) -> str:
    return _row(what, times, f"{result:.3g}×", f"{target:g}×", result >= target)


def at_most(what: str, times: str, result: float, target: float, unit: str) -> str:
    return _row(what, times, f"{result:.3g}{unit}", f"at most {target:g}{unit}", result <= target)


def _row(what: str, times: str, result: str, target: str, met: bool) -> str:
    return f"| {what} | {times} | {result} | {target} | {'met' if met else '**missed**'} |"
