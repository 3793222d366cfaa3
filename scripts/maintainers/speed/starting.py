"""Starting up, each time in a new process."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

from speed.table import at_most, timed

FIRST_STEP = """
import numpy as np
from tsclight.scenarios import load_scenario
from tsclight.simulators import make_simulator
scenario = load_scenario("grid1x1")
simulator = make_simulator("builtin", scenario, 1, np.full(scenario.tracks.lanes, -1))
simulator.reset([0], 3600)
simulator.advance(np.zeros((1, 1, len(scenario.roadnet.intersections)), dtype=int))
simulator.totals()
"""


def start_up() -> Iterator[str]:
    python = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    (seconds,) = timed(partial(python, [sys.executable, "-m", "tsclight", "--help"]))
    yield at_most("`tsclight --help`", "", seconds, 0.5, " s")
    with tempfile.TemporaryDirectory() as cache:
        start = partial(
            python, [sys.executable, "-c", FIRST_STEP], env=os.environ | {"NUMBA_CACHE_DIR": cache}
        )
        yield at_most(
            "from a new Python to the engine's first step, compiling", "", *timed(start, repeats=1), 30, " s"
        )
        yield at_most("the same, compiled before", "", *timed(start), 1, " s")
