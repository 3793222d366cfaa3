"""Rounds of DenseLight on jinan1, on all cores. Start-up and evaluation are left out.

A run's first rounds jam the roads and are not typical, so all timing starts from a partly trained policy.
"""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import nullcontext
from functools import cache
from itertools import pairwise
from pathlib import Path
from statistics import median
from types import SimpleNamespace
from typing import Any

import tsclight
from speed.table import against, at_least, at_most
from tsclight.runs.folder import RunFolder
from tsclight.runs.history import History

_SCRATCH = tempfile.TemporaryDirectory()


def fit(rounds: int, settings: dict[str, Any]) -> Path:
    """The first rounds of a real ``fit``, with its checkpoints, logs and W&B."""
    os.environ |= {"WANDB_MODE": "offline", "TSCLIGHT_THREADS": str(os.cpu_count())}
    settings |= {"trainer.min_epochs": rounds, "trainer.max_time": {"seconds": 1}, "evaluate_every": 10**6}
    folder = Path(tempfile.mkdtemp(dir=_SCRATCH.name))
    tsclight.fit("denselight", settings | {"trainer.enable_progress_bar": False}, run_dir=folder)
    del os.environ["TSCLIGHT_THREADS"]
    return folder


@cache
def partly_trained() -> Path:
    return fit(15, {})


def fit_seconds(rounds: int, simulator: str = "builtin") -> list[float]:
    folder = fit(rounds + 1, {"init_from": str(partly_trained()), "data.simulator": simulator})
    rows = History(RunFolder(folder).metrics.read_text()).rows
    return [later["seconds"] - earlier["seconds"] for earlier, later in pairwise(rows)]


def bare_seconds(rounds: int) -> list[float]:
    """The same agent and dataset in a plain loop, with nothing saved or logged."""
    from tsclight.data import Rollouts

    run, seconds = tsclight.load_run(partly_trained()), []
    agent, env = run.agent.train(), run.data.make_env(run.data.episodes, training=True)
    env.simulator.threads = os.cpu_count()
    precision = SimpleNamespace(forward_context=nullcontext)
    agent.trainer = alone = SimpleNamespace(world_size=1, global_rank=0, precision_plugin=precision)
    optimizer = agent.configure_optimizers()
    for alone.current_epoch in range(rounds + 1):
        started = time.perf_counter()
        for number, batch in enumerate(Rollouts(env, agent, seed=0)):
            optimizer.zero_grad()
            agent.training_step(batch, number).backward()
            agent.on_before_optimizer_step(optimizer)
            optimizer.step()
        seconds.append(time.perf_counter() - started)
    return seconds[1:]


def against_cityflow() -> Iterator[str]:
    ours, theirs = median(fit_seconds(6)), median(fit_seconds(3, "cityflow"))
    what = "a round of `tsclight fit`, DenseLight on jinan1, against the `cityflow` simulator"
    yield at_least(what, against(ours, theirs), theirs / ours, 10)


def against_bare_loop() -> Iterator[str]:
    turns = [(fit_seconds(6), bare_seconds(6)) for _ in range(2)]
    ours, bare = (median(first + second) for first, second in zip(*turns, strict=True))
    what = "the same round, against a bare loop with no Lightning"
    yield at_most(what, against(ours, bare), 100 * (ours / bare - 1), 15, "% slower")
