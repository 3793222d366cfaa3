"""Starting up, each time in a new process."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from speed.release import CHECKOUT, RELEASE, SCRATCH, released, start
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
    "a rule on nanchang1004, likewise": "test --config max_pressure --data.scenario nanchang1004",
    "`tsclight list`": "list",
    "a mistyped flag": "fit --config denselight --model.hiden 64",
}


def _to_its_end(argv: list[str], code: Path = CHECKOUT, cache: str = "") -> None:
    if start(code, argv, cache=cache, stdout=subprocess.DEVNULL).wait():
        raise RuntimeError(f"tsclight {' '.join(argv)} failed")


def commands() -> Iterator[str]:
    for what, words in COMMANDS.items():
        argv = words.split()
        peak = int(start(CHECKOUT, argv, through=PEAK, stdout=subprocess.PIPE).communicate()[0])
        (seconds,) = in_turns(
            clocked(lambda argv=argv: start(CHECKOUT, argv, stdout=subprocess.DEVNULL).wait())
        )
        yield row(f"the whole command: {what} (peak memory {peak / 1024:.0f} MB)", "", seconds, " s")


def results() -> Iterator[str]:
    (seconds,) = in_turns(clocked(partial(_to_its_end, ["fit", "--config=advanced_colight"])), turns=3)
    yield row("the whole command: `advanced_colight` on jinan1, 80 episodes", "", seconds, " s")


def first_run_against_release() -> Iterator[str]:
    """Nothing is in tsclight's cache. The engine is compiled already, as it is the same in both."""

    def run(code: Path) -> None:
        argv = ["fit", "--config=denselight", "--trainer.max_epochs=1"]
        _to_its_end(argv, code, tempfile.mkdtemp(dir=SCRATCH.name))

    works = [clocked(partial(run, code)) for code in (CHECKOUT, released())]
    in_turns(*works, turns=1)
    ours, theirs = in_turns(*works)
    what = f"from the shell to the end of a first run of `denselight`, of one round, against {RELEASE}"
    yield row(what, against(ours, theirs), ratios(ours, theirs), "× the time")


def draws() -> Iterator[str]:
    def run(*more: str) -> None:
        _to_its_end(
            ["test", "--config=max_pressure", "--data.scenario=jinan1", "--wandb.enabled=false", *more]
        )

    run()  # which may compile
    ten, one = in_turns(clocked(partial(run, "--repeats=10")), clocked(run))
    what = "the whole command: ten draws of a rule on jinan1 against one episode, without W&B"
    yield row(what, against(ten, one), ratios(ten, one), "× the time")


def compiling() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        step = clocked(
            partial(subprocess.run, [sys.executable, "-c", FIRST_STEP], env=environment, check=True)
        )
        yield row("start-up until the engine's first step, with compilation", "", [step()], " s")
        yield row("the same, compiled before", "", *in_turns(step), " s")
