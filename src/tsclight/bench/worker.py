"""The process that does one run, and what its parent prepares so that it starts at once."""

import gc
import importlib
import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from tsclight.bench.jobs import Job, Task
from tsclight.bench.stored import JOB_FILE, write_stored
from tsclight.console import exit_status
from tsclight.errors import TsclightError
from tsclight.files import appending, no_link
from tsclight.runs.config.trust import make_importable, own_names
from tsclight.runs.output.folder import RunFolder

logger = logging.getLogger(__name__)

LOG_FILE = "log.txt"
TAKEN = 75
"""The exit status of a worker whose run another process has."""


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep the numerical libraries that are imported meanwhile to one thread, unless the user has chosen."""
    unset = {f"{library}_NUM_THREADS" for library in ("OMP", "MKL", "OPENBLAS")} - os.environ.keys()
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        yield
    finally:
        for name in unset:
            del os.environ[name]


def preload(training: bool) -> None:
    """Import what runs need and load the engine's machine code, once, for all forked workers."""
    for module in ["tsclight.runs.command_line", "tsclight.runs.api"] + ["torch_geometric.nn"] * training:
        importlib.import_module(module)
    from tsclight.env import Env, Protocol
    from tsclight.scenarios import load_scenario

    env = Env(load_scenario("grid1x1"), Protocol(horizon=30))
    env.run(lambda env: env.traffic.phase)
    env.close()


def claim(folder: Path) -> FileLock | None:
    """The lock on a run's folder, or None if another process has it. It ends with its holder."""
    no_link(no_link(folder) / LOG_FILE)
    lock = FileLock(no_link(folder / ".claim"))
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        return None
    except NotImplementedError:
        logger.warning("%s has no file locks: give each process its own --shard.", folder.parent)
    return lock


def work(task: Task, path: Path, wandb: bool, slot: int = 0) -> None:
    """Do a task in its folder, with all output in the folder's log, and exit with the command's status.

    ``slot`` tells apart the workers that run at one time, and gives each a GPU of its own if it can.
    """
    gc.freeze()  # the parent's objects stay shared, and out of every collection
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    folder = RunFolder(path)
    if (lock := claim(path)) is None:
        sys.exit(TAKEN)
    if folder.result.exists():
        return
    with appending(path / LOG_FILE) as log:
        for descriptor in 1, 2:
            os.dup2(log.fileno(), descriptor)
    sys.stdout = sys.stderr = os.fdopen(
        2, "w", buffering=1, encoding="utf-8", errors="replace", closefd=False
    )

    if not folder.checkpoint.exists():  # it stopped in its first round, if it ever started
        for file in folder.config, folder.metrics:
            with suppress(FileNotFoundError):
                file.unlink()
    if (asked := task if isinstance(task, Job) else task.job) and asked.method.path:
        make_importable({*asked.classes, *own_names(task.settings)}, [asked.method.path.resolve().parent])

    import torch

    from tsclight.runs.command_line import run_command

    torch.set_num_threads(1)
    try:
        write_stored(path / JOB_FILE, task.note)
        command = task.prepare(folder)
    except TsclightError as error:
        sys.exit(f"error: {error}")
    if (gpus := torch.cuda.device_count()) > 1:  # counting them does not start CUDA
        visible = os.environ.get("CUDA_VISIBLE_DEVICES", ",".join(map(str, range(gpus)))).split(",")[:gpus]
        os.environ["CUDA_VISIBLE_DEVICES"] = ",".join(visible[slot % gpus :] + visible[: slot % gpus])
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        del os.environ[name]  # or Lightning takes each run for one rank of the array's job
    sys.argv = sys.argv[:1]
    job, *words = command + ([] if wandb else ["--wandb.mode=disabled"])
    status = exit_status(lambda: run_command(job, words))
    lock.release()
    sys.exit(status)


def last_words(path: Path) -> str:
    """Why a run failed, from the end of its log."""
    with suppress(OSError):
        lines = (path / LOG_FILE).read_text(encoding="utf-8", errors="replace").strip().splitlines()[-3:]
        errors = [line.removeprefix("error: ") for line in lines if line.startswith("error: ")]
        return (errors or lines or [""])[-1]
    return ""
