"""Starting up, each time in a new process."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from speed.release import CHECKOUT, RELEASE, released, start
from speed.table import against, clocked, in_turns, ratios, row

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
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
"""A child's peak memory starts from its parent's size, so a small parent measures it."""

COMMANDS = {
    "a rule on jinan1, logged to W&B offline": "test --config max_pressure",
    "`tsclight list`": "list",
    "a mistyped flag": "fit --config denselight --model.hiden 64",
}


def _command(what: str, argv: list[str]) -> str:
    def run(code: Path) -> None:
        start(code, argv, stdout=subprocess.DEVNULL).wait()

    codes = CHECKOUT, released()
    peaks = [start(code, argv, through=PEAK, stdout=subprocess.PIPE).communicate()[0] for code in codes]
    ours, theirs = in_turns(*(clocked(partial(run, code)) for code in codes))
    memory = " against ".join(f"{int(peak) / 1024:.0f} MB" for peak in peaks)
    what = f"from the shell to its end: {what}, against {RELEASE} (peak memory {memory})"
    return row(what, against(ours, theirs), ours, " s")


def commands() -> Iterator[str]:
    return (_command(what, words.split()) for what, words in COMMANDS.items())


def draws() -> Iterator[str]:
    def run(*more: str) -> None:
        argv = ["test", "--config=max_pressure", "--data.scenario=jinan1", "--wandb.enabled=false", *more]
        if start(CHECKOUT, argv, stdout=subprocess.DEVNULL).wait():
            raise RuntimeError(f"tsclight {' '.join(argv)} failed")

    run()  # which may compile
    ten, one = in_turns(clocked(partial(run, "--repeats=10")), clocked(run))
    what = "from the shell to its end: ten draws of a rule on jinan1 against one episode, without W&B"
    yield row(what, against(ten, one), ratios(ten, one), "× the time")


def compiling() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        step = clocked(
            partial(subprocess.run, [sys.executable, "-c", FIRST_STEP], env=environment, check=True)
        )
        yield row("from a new Python to the engine's first step, compiling", "", [step()], " s")
        yield row("the same, compiled before", "", *in_turns(step), " s")
