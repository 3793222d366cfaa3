"""Have Lightning start the ranks of one machine, and end them all together, however the run ends."""

import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from unittest.mock import patch

import psutil
import torch.distributed
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.strategies import DDPStrategy
from lightning.pytorch.utilities import rank_zero_only
from torch.multiprocessing import ProcessExitedException, ProcessRaisedException

from tsclight import lightning_internals
from tsclight.errors import TsclightError
from tsclight.runs.config.files import to_flag
from tsclight.runs.config.layers import Settings

_PARENT = "TSCLIGHT_PARENT"
_OF_THE_GROUP = re.compile(r"gloo|nccl|connection (closed|reset)", re.IGNORECASE)
_LOST_PEER = re.compile(r"connection (closed|reset)|remote process exited|broken pipe", re.IGNORECASE)
_GRACE_SECONDS = 10.0


@contextmanager
def ranks(trainer: Trainer, settings: Settings) -> Iterator[None]:
    """Let ``trainer.fit`` start its other ranks with ``settings``, and leave no trace afterwards.

    Lightning would repeat this process's own command line, which may be a script or a test run. Under
    torchrun or SLURM the ranks are running already.
    """
    if not isinstance(trainer.strategy, DDPStrategy):
        yield
        return
    asked = settings.get("trainer", {})
    chooses = asked.get("accelerator") == "auto" and isinstance(asked.get("strategy"), str)
    if chooses and trainer.strategy.root_device.type == "cpu":  # perhaps because its GPU does not work
        settings = settings | {"trainer": asked | {"accelerator": "cpu", "devices": trainer.num_devices}}
    words = [f"--{key}={to_flag(x)}" for key, x in settings.items()]
    command = [sys.executable, "-P", "-m", "tsclight", "fit", *words]
    if trainer.local_rank and _PARENT in os.environ:
        _end_with(int(os.environ[_PARENT]))
    if forks(trainer):
        trainer.callbacks.append(_EndsWithParent())  # type: ignore[attr-defined]
    owns_group = not torch.distributed.is_initialized()
    if owns_group:
        trainer.callbacks.insert(0, _AbortGroup())  # type: ignore[attr-defined]
    environment = {_PARENT: str(os.getpid()), "PYTHONPATH": os.pathsep.join(sys.path)}
    if sys.platform == "win32":  # torch 2.6 asks for libuv there, and is built without it
        environment["USE_LIBUV"] = os.environ.get("USE_LIBUV", "0")
    try:
        with lightning_internals.launching(command, _stop_all), patch.dict(os.environ, environment):
            yield
        # With NCCL this is a collective, so it comes before the wait for the ranks that are also in it.
        if owns_group and torch.distributed.is_initialized():
            torch.distributed.destroy_process_group()
        for child in lightning_internals.child_processes(trainer):
            _wait_for(child)
    except (ProcessExitedException, ProcessRaisedException) as error:  # of ranks that were forked
        ours = re.search(r"TsclightError: (.*)\s*\Z", str(error))
        if not ours and isinstance(error, ProcessRaisedException):
            raise
        raise TsclightError(ours[1] if ours else f"All ranks stop, because {error}.") from None
    except RuntimeError as error:
        if not isinstance(error, torch.distributed.DistError) and not _OF_THE_GROUP.search(str(error)):
            raise
        lost = ", because it lost contact with another rank" if _LOST_PEER.search(str(error)) else ""
        raise TsclightError(
            f"Rank {trainer.global_rank} stops{lost}: {' '.join(str(error).split())}"
        ) from None
    finally:
        children = lightning_internals.child_processes(trainer)
        while children:  # which also ends the observer's watch
            child = children.pop()
            child.kill()
            _wait_for(child)
        rank_zero_only.rank = 0  # type: ignore[attr-defined]


def forks(trainer: Trainer) -> bool:
    """Whether its ranks are forks of this process, as in a notebook."""
    launcher = trainer.strategy.launcher
    return launcher is not None and launcher.is_interactive_compatible


def _wait_for(child: Any) -> None:
    child.wait() if isinstance(child, subprocess.Popen) else child.join()


class _EndsWithParent(Callback):
    """For ranks that are forked."""

    def __init__(self) -> None:
        self._parent = os.getpid()

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        _end_with(self._parent)


class _AbortGroup(Callback):
    """After a failure the peers may never answer, so the group is aborted, which is no collective.

    It comes first: Lightning's teardown moves the weights to the CPU, which waits for any pending exchange.
    """

    def on_exception(self, trainer: Trainer, pl_module: LightningModule, exception: BaseException) -> None:
        if torch.distributed.is_initialized():
            # If DDP held the group last, it would be freed under the GIL, which Gloo's threads need to end.
            self._group = torch.distributed.group.WORLD
            if self._group is not None and hasattr(self._group, "abort"):  # from torch 2.7
                self._group.abort()
            torch.distributed.destroy_process_group()


def _stop_all(children: list[Any]) -> None:
    """A rank has died. This process gets time to notice and close the run: inside NCCL it may never."""
    ended = [(rank, child.returncode) for rank, child in enumerate(children, 1)]
    time.sleep(_GRACE_SECONDS)
    if children:
        for child in children:
            child.kill()
        rank, status = next(pair for pair in ended if pair[1])
        print(f"error: Local rank {rank} ended with status {status}, so all ranks stop.", file=sys.stderr)
        print("To resume: tsclight fit --ckpt_path RUN_FOLDER", file=sys.stderr, flush=True)
        os._exit(status if 128 < status < 256 else 1)  # that of Ctrl-C or SIGTERM is passed on


def _end_with(parent: int) -> None:
    """A rank whose parent was killed would otherwise hold its GPU until NCCL's time limit.

    ``os.getppid`` would not do: a venv on Windows puts a launcher between the two.
    """

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
