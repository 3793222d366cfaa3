"""Running the episodes of a batch on several cores."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache

import numpy as np

from tsclight.arrays import Ints
from tsclight.errors import TsclightError
from tsclight.simulators.builtin.compiling import for_types_of
from tsclight.simulators.builtin.records import Network, State, Trips
from tsclight.simulators.builtin.step import CALLER, run_steps
from tsclight.simulators.builtin.task_board import new_board


def thread_count() -> int:
    """``TSCLIGHT_THREADS``, else ``OMP_NUM_THREADS``, else every core that the process may use."""
    if chosen := os.environ.get("TSCLIGHT_THREADS"):
        if not chosen.isdecimal() or int(chosen) < 1:
            raise TsclightError(f"TSCLIGHT_THREADS is {chosen!r}, but must be a whole number from 1 up.")
        return int(chosen)
    if (chosen := os.environ.get("OMP_NUM_THREADS", "")).isdecimal() and int(chosen) > 0:
        return int(chosen)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """Threads do not survive a fork, so each process has its own."""
    return ThreadPoolExecutor(workers, thread_name_prefix="tsclight-engine")


class Crew:
    """Runs one batch's arrays on so many threads, the caller's included."""

    def __init__(self, net: Network, trips: Trips, state: State, threads: int) -> None:
        episodes = len(state.counters)
        threads = min(threads, episodes)
        self.arrays = net, trips, state
        self._firsts = [episodes * number // threads for number in range(1, threads)]
        self._helpers: dict[int, Future[int]] = {}
        self._board = new_board(episodes)
        self._phases = np.zeros((episodes, 0, len(net.phase_count)), dtype=np.int64)
        self._run_steps: Callable[..., int] | None = None

    def __reduce__(self) -> tuple[type, tuple[Network, Trips, State, int]]:
        """A copy has threads of its own."""
        return Crew, (*self.arrays, len(self._firsts) + 1)

    def run(self, phases: Ints, start: int) -> int:
        """The outcome of ``run_steps``."""
        steps = phases.shape[1]
        if self._firsts:
            if steps > self._phases.shape[1]:  # the old helpers keep the old board, and soon give up
                self._phases, self._board, self._helpers = phases.copy(), new_board(len(phases)), {}
            self._phases[:, :steps], phases = phases, self._phases
        for first in self._firsts:
            if first not in self._helpers or self._helpers[first].done():
                pool = _pool(len(self._firsts), os.getpid())
                self._helpers[first] = pool.submit(run_steps, *self.arrays, phases, self._board, 0, 0, first)
        arguments = *self.arrays, phases, self._board, start, steps, CALLER
        self._run_steps = self._run_steps or for_types_of(run_steps, *arguments)
        return self._run_steps(*arguments)
