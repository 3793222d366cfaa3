"""A run on several ranks: fit them to torchrun's or SLURM's job, start them, and end them all together."""

import inspect
import logging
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
from lightning.pytorch.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)
from lightning.pytorch.strategies import DDPStrategy, SingleDeviceStrategy
from lightning.pytorch.utilities import rank_zero_only
from torch.multiprocessing import ProcessExitedException, ProcessRaisedException
from torch.nn.parallel import DistributedDataParallel

from tsclight import lightning_internals
from tsclight.errors import TsclightError
from tsclight.runs.config.files import to_flag
from tsclight.runs.config.layers import Settings

logger = logging.getLogger(__name__)

_FIRST_SPECIAL_STEP = 0xFFFFFFF0
"""srun counts its steps from 0. A batch script has no number, and salloc's shell has one from here up."""
_PARENT = "TSCLIGHT_PARENT"
_OF_THE_GROUP = re.compile(r"gloo|nccl|connection (closed|reset)", re.IGNORECASE)
_LOST_PEER = re.compile(r"connection (closed|reset)|remote process exited|broken pipe", re.IGNORECASE)
_GRACE_SECONDS = 10.0


def fitted_to_job(arguments: dict[str, Any]) -> dict[str, Any]:
    """The Trainer's arguments, whose ``plugins`` are a list, with what the launcher dictates."""
    if TorchElasticEnvironment.detect() and "LOCAL_WORLD_SIZE" in os.environ:
        local = int(os.environ["LOCAL_WORLD_SIZE"])
        job: dict[str, Any] = {"devices": local, "num_nodes": int(os.environ["WORLD_SIZE"]) // local}
        if isinstance(arguments["devices"], list) and len(arguments["devices"]) == local:
            del job["devices"]
        for key, value in job.items():
            if str(arguments[key]) not in ("1", "-1", "auto", str(value)):
                logger.warning(
                    "trainer.%s is %s, as torchrun has it, and not %s.", key, value, arguments[key]
                )
        return arguments | job
    own = [*arguments["plugins"], getattr(arguments["strategy"], "cluster_environment", None)]
    if SLURMEnvironment.detect() and not any(isinstance(x, ClusterEnvironment) for x in own):
        if str(arguments["devices"]).isdecimal():
            _require_tasks(int(os.environ["SLURM_NTASKS"]), int(arguments["devices"]), arguments["num_nodes"])
        # Lightning's requeueing would save in the middle of a round.
        return arguments | {"plugins": [*arguments["plugins"], SLURMEnvironment(auto_requeue=False)]}
    return arguments


def check_job(trainer: Trainer) -> None:
    """Refuse a Trainer that would wait for ranks that never come, or train alone beside its peers."""
    cluster = lightning_internals.cluster_environment(trainer)
    if isinstance(cluster, SLURMEnvironment):
        _require_tasks(int(os.environ.get("SLURM_NTASKS", 1)), trainer.num_devices, trainer.num_nodes)
        if cluster.auto_requeue and trainer.is_global_zero:
            logger.warning(
                "SLURMEnvironment's auto_requeue is left out, since it would save in the middle of a round. "
                "Use sbatch --requeue and --ckpt_path, as scripts/slurm_fit.sh does."
            )
    if isinstance(trainer.strategy, DDPStrategy):
        cluster.validate_settings(num_devices=trainer.num_devices, num_nodes=trainer.num_nodes)
    meets = "MASTER_ADDR" in os.environ and "MASTER_PORT" in os.environ
    if trainer.num_nodes > 1 and isinstance(cluster, LightningEnvironment) and not meets:
        raise TsclightError(
            f"trainer.num_nodes is {trainer.num_nodes}: start the run with torchrun or srun, "
            "or set MASTER_ADDR, MASTER_PORT and NODE_RANK on each machine."
        )


def decides_for_all(trainer: Trainer) -> bool:
    """Whether this process is the only rank, or is going to start all the others."""
    started_outside = lightning_internals.cluster_environment(trainer).creates_processes_externally
    return trainer.world_size == 1 or (trainer.num_nodes == 1 and not started_outside)


def _require_tasks(tasks: int, devices: int, nodes: int) -> None:
    if tasks != devices * nodes:
        raise TsclightError(
            f"trainer.devices × trainer.num_nodes is {devices} × {nodes}, but SLURM_NTASKS is {tasks}. Each "
            f"device needs a task: ask SLURM for --nodes={nodes} --ntasks-per-node={devices} and start the "
            "command with srun, or change those two settings."
        )
    step = os.environ.get("SLURM_STEP_ID", "")
    if tasks > 1 and not (step.isdecimal() and int(step) < _FIRST_SPECIAL_STEP):
        raise TsclightError(
            f"SLURM has {tasks} tasks for this job, but only this one is running, and it would wait for the "
            "others. Put srun before the command: srun tsclight ..."
        )


def set_up_strategy(trainer: Trainer) -> None:
    """Refuse all but one device and DDP, and spare DDP the work that an agent does not need."""
    if isinstance(strategy := trainer.strategy, SingleDeviceStrategy):
        return
    if not isinstance(strategy, DDPStrategy) or lightning_internals.spawns(strategy):
        raise TsclightError("trainer.strategy must be a DDPStrategy that does not spawn, or a single device.")
    names = "forward_sync_buffers", "broadcast_buffers"  # newer versions of torch deprecate the second
    arguments = lightning_internals.ddp_arguments(strategy)
    if not any(name in arguments for name in names):
        known = inspect.signature(DistributedDataParallel).parameters
        arguments[next(name for name in names if name in known)] = False
        trainer.callbacks.insert(0, _SharedBuffers())  # type: ignore[attr-defined]
    on_gpu = strategy.root_device.type == "cuda"
    if lightning_internals.has_comm_hook(strategy) and not on_gpu and trainer.is_global_zero:
        logger.warning("trainer.strategy: Lightning calls a ddp_comm_hook only on GPUs.")
    if type(strategy) is DDPStrategy:
        # Lightning uses a side stream, for CUDA graphs. Every backward pass would then wait across streams.
        lightning_internals.wrap_model_with(
            strategy,
            lambda model: DistributedDataParallel(model, strategy.determine_ddp_device_ids(), **arguments),
        )


class _SharedBuffers(Callback):
    """Gives all ranks the buffers that rank 0 saves, such as a BatchNorm's, after a round's updates.

    DDP would send them before every update, and with them the many that only describe the city.
    """

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        saved = pl_module.state_dict()
        for name, buffer in pl_module.named_buffers():
            if name in saved:
                torch.distributed.broadcast(buffer, src=0)

    on_validation_start = on_train_epoch_end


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
