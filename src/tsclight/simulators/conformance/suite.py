"""The list of checks, and running them so that whatever goes wrong becomes one sentence."""

import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from tsclight.errors import TsclightError, suggest
from tsclight.scenarios import Scenario, limits
from tsclight.simulators.base import Simulator
from tsclight.simulators.conformance import behaviour_checks as behaviour
from tsclight.simulators.conformance import reading_checks as readings
from tsclight.simulators.conformance.moments import Broken, NotOffered
from tsclight.simulators.conformance.trial import Trial
from tsclight.simulators.loading import simulator_class

_CHECKS: dict[str, Callable[[Trial], None]] = {
    check.__name__: check
    for check in (
        *(readings.shapes, readings.order, readings.positions, readings.lane_counts, readings.lane_sums),
        *(readings.conservation, readings.totals, readings.numbers, readings.motion, readings.poses),
        *(readings.next_links, readings.journeys, readings.own_metrics, readings.arrays_kept),
        *(behaviour.red_stops, behaviour.green_ends, behaviour.green_serves, behaviour.reset_empties),
        *(behaviour.same_seed, behaviour.many_steps, behaviour.independence, behaviour.copies),
        *(behaviour.demands, behaviour.draws, behaviour.closes),
    )
}
CHECKS = tuple(_CHECKS)
"""The names of the checks. The others build on the first."""
SECONDS = 180
_LIBRARIES = {"tsclight", "numpy", "numba", *sys.stdlib_module_names}


class Outcome(NamedTuple):
    check: str
    status: Literal["passed", "failed", "skipped"]
    """A check of something optional is skipped if the simulator does not offer it."""
    message: str
    """One sentence: what holds, what is wrong, or what is not offered."""
    error: Exception | None = None
    """Of a failure, with its traceback."""


class SimulatorSuite:
    """The checks, on one class. They share a run of it, so make one suite for them all.

    Args:
        simulator: a class, ``module.Class``, or a shipped name.
        scenario: the default has two signals and short roads.
        seconds: how long an episode is. Queues must form and trips must end in that time.
    """

    def __init__(
        self, simulator: str | type[Simulator], scenario: Scenario | None = None, seconds: int = SECONDS
    ) -> None:
        limits.require(
            "the seconds of a checked episode", 2 * behaviour.SHORT, limits.LONGEST_EPISODE, seconds
        )
        self._trial = Trial(simulator_class(simulator), scenario, seconds)

    def check(self, name: str) -> None:
        """Run one of ``CHECKS``, and raise ``AssertionError`` if it fails."""
        __tracebackhide__ = True  # for pytest
        if (outcome := self.outcome(name)).status == "failed":
            cause = None if isinstance(outcome.error, Broken) else outcome.error
            raise AssertionError(outcome.message) from cause

    def outcome(self, name: str) -> Outcome:
        """Run one of ``CHECKS``, and say how it went."""
        if name not in _CHECKS:
            raise TsclightError(f"There is no check {name!r}.{suggest(name, CHECKS)}")
        try:
            _CHECKS[name](self._trial)
        except NotOffered as reason:
            return Outcome(name, "skipped", str(reason))
        except Exception as error:  # a user's class can fail in any way
            self.close()  # the next check gets a sound one
            return Outcome(name, "failed", _sentence(error), error)
        return Outcome(name, "passed", _CHECKS[name].__doc__ or "")

    def run(self) -> Iterator[Outcome]:
        """Every check in turn, or only the first if that fails."""
        try:
            for name in CHECKS:
                yield (outcome := self.outcome(name))
                if name == CHECKS[0] and outcome.status == "failed":
                    return
        finally:
            self.close()

    def close(self) -> None:
        """Free the simulator. A fault in its ``close`` is for the check ``closes`` to report."""
        with suppress(Exception):
            self._trial.close()


def _sentence(error: Exception) -> str:
    text = " ".join(str(error).split())
    if isinstance(error, Broken | TsclightError):
        return text
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):  # the innermost that is the author's
        if frame.f_globals.get("__name__", "").partition(".")[0] not in _LIBRARIES:
            place = f" in {frame.f_code.co_name} ({Path(frame.f_code.co_filename).name}, line {line})"
    return f"It raises {type(error).__name__}{place}{': ' * bool(text)}{text.rstrip('.')}."
