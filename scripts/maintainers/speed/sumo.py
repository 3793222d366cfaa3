"""An episode on SUMO, against the program ``sumo`` alone on the same files."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

import tsclight
from speed.table import against, clocked, in_turns, ratios, row
from tsclight.env import Detectors, Env, FileTiming, MaxWave, RescoProtocol
from tsclight.scenarios import load_scenario
from tsclight.scenarios.formats.sumo.arguments import sumo_arguments
from tsclight.scenarios.formats.sumo.executables import find_program, program_environment

RULES = {"the file's plan": FileTiming(), "MaxWave": None}


def _rows(name: str, folder: Path) -> Iterator[str]:
    scenario, program = load_scenario(name), find_program("sumo")
    files, rng = scenario.sumo, np.random.default_rng(0)
    assert files
    options = f"--end={files.begin + 3600} --seed=0 --time-to-teleport=-1 --no-step-log --no-warnings"
    command = [program, *sumo_arguments(files, folder), *options.split(), "--tripinfo-output=trips.xml"]
    alone = clocked(
        partial(subprocess.run, command, cwd=folder, env=program_environment(program), check=True)
    )
    for what, timer in RULES.items():
        env = Env(scenario, RescoProtocol(), timer=timer, simulator="sumo", detectors=Detectors(reach=200))
        with closing(env):
            starting = clocked(lambda env=env: env.simulator.version)()
            episode = clocked(partial(env.run, lambda env: MaxWave().choose(env.traffic, rng)))
            ours, theirs = in_turns(episode, alone)
        label = f"{name}: an episode under {what}, against SUMO alone"
        yield row(label, against(ours, theirs), ratios(ours, theirs), "×")
    yield row(f"{name}: starting the worker, once a run", "", [starting], " s")
    if name == "resco-cologne8":
        settings = {"data.scenario": name, "data.simulator": "sumo", "data.detectors.reach": 200}
        run = tsclight.test(
            ["pretrained", "field"], settings | {"wandb.enabled": False}, run_dir=folder / "run"
        )
        with closing(run):
            ours, theirs = in_turns(clocked(partial(run.agent.evaluate, run.data.evaluation_env)), alone)
        label = f"{name}: an episode under `pretrained` with `field`, against SUMO alone"
        yield row(label, against(ours, theirs), ratios(ours, theirs), "×")


def episodes() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        for name in "resco-cologne8", "resco-ingolstadt21":
            yield from _rows(name, Path(folder))
