"""Build Lightning's Trainer for a run, and keep Lightning's chatter out of its output."""

import logging
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any

import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.accelerators import CUDAAccelerator
from lightning.pytorch.callbacks import Checkpoint, ModelCheckpoint, ProgressBar
from lightning.pytorch.plugins import CheckpointIO
from lightning.pytorch.plugins.environments import ClusterEnvironment, LightningEnvironment
from lightning.pytorch.profilers import PassThroughProfiler
from lightning.pytorch.strategies import DDPStrategy, SingleDeviceStrategy
from lightning.pytorch.utilities.exceptions import MisconfigurationException
from torch.nn.parallel import DistributedDataParallel

from tsclight.errors import TsclightError
from tsclight.runs.callbacks import TimeLimit, adapted
from tsclight.runs.checkpoints import AtomicCheckpointIO
from tsclight.runs.clusters import check_job, fitted_to_job
from tsclight.runs.layers import Settings, listed

_REFUSED: dict[str, tuple[tuple[object, ...], str]] = {
    "check_val_every_n_epoch": ((1,), "to evaluate less often, set evaluate_every"),
    "val_check_interval": ((None,), "to evaluate less often, set evaluate_every"),
    "max_steps": ((-1,), "it would stop in the middle of a round: set trainer.max_epochs"),
    "overfit_batches": ((0,), "each round plays new episodes, so there are no batches to overfit"),
    "limit_predict_batches": ((None,), "nothing is predicted"),
    "barebones": (
        (False,),
        "a run always keeps its folder: see trainer.enable_checkpointing and wandb.enabled",
    ),
    "model_registry": ((None,), "checkpoints go to the run's folder, and with wandb.log_checkpoint to W&B"),
    "sync_batchnorm": ((False,), "ranks also use the network on their own, to act"),
}
"""The values that a setting of the Trainer may have, and why it may have no other."""
_STRATEGIES = re.compile(r"auto|single_device|ddp(_notebook|_fork)?(_find_unused_parameters_(true|false))?")
_PRECISIONS = "32-true", "bf16-mixed"
_CHATTER = re.compile(
    r"available: |💡|`Trainer\.\w+` stopped|Seed set|Restor(ing|ed) |Initializing distributed"
    r"|distributed_backend|LOCAL_RANK: |Using bfloat16|was configured so|static graph|Tensor Cores"
    r"|Forcefully terminating"
)
_DELIBERATE = (
    "`IterableDataset` has `__len__`",
    "sync_dist=True",
    "overridden `transfer_batch_to_device`",
    "exists and is not empty",
    "is smaller than the logging interval",
    "Please add the following callbacks",
)
_SIGNALS_A_THREAD = 48
_MOST_THREADS = 4


def fit_trainer(
    arguments: dict[str, Any], callbacks: list[Callback], settings: Settings | None = None
) -> Trainer:
    """A Trainer that leaves progress and checkpoints to ``callbacks``, and stops only between rounds."""
    for key, (allowed, reason) in _REFUSED.items():
        if arguments.get(key, allowed[0]) not in allowed:
            raise TsclightError(f"trainer.{key} cannot be {arguments[key]}: {reason}.")
    _refuse_no_batches(arguments, "limit_train_batches")
    if isinstance(name := arguments["strategy"], str) and not _STRATEGIES.fullmatch(name):
        raise TsclightError(f"trainer.strategy is {name}, but must be one of auto, ddp and ddp_notebook.")
    plugins, own = listed(arguments["plugins"]), listed(arguments["callbacks"])
    if any(isinstance(plugin, CheckpointIO) for plugin in plugins):
        raise TsclightError("trainer.plugins: a run has its own CheckpointIO, whose files survive a kill.")
    if arguments["enable_checkpointing"] is False and any(isinstance(x, ModelCheckpoint) for x in own):
        raise TsclightError("trainer.enable_checkpointing is false, but trainer.callbacks saves checkpoints.")
    with _blame_settings():
        limit = [] if arguments["max_time"] is None else [TimeLimit(arguments["max_time"])]
        arguments = arguments | {"plugins": [*plugins, AtomicCheckpointIO(settings)], "max_time": None}
        trainer = _trainer(fitted_to_job(arguments), [*limit, *callbacks])
        check_job(trainer)
    strategy = trainer.strategy
    if isinstance(strategy, DDPStrategy) and strategy._start_method != "spawn":
        strategy._ddp_kwargs.setdefault("forward_sync_buffers", False)  # they are the same on all ranks
        if type(strategy) is DDPStrategy:
            strategy._setup_model = partial(_wrap_on_this_stream, strategy)  # type: ignore[method-assign]
    elif not isinstance(strategy, SingleDeviceStrategy):
        raise TsclightError("trainer.strategy must be a DDPStrategy that does not spawn, or a single device.")
    return trainer


def evaluation_trainer(arguments: dict[str, Any], callbacks: list[Callback]) -> Trainer:
    """A Trainer on one device, the first of any that are named, however the agent was trained."""
    _refuse_no_batches(arguments, "limit_test_batches")
    devices = arguments["devices"]
    if isinstance(devices, str) and "," in devices:
        devices = [int(number) for number in re.findall(r"\d+", devices)]
    plugins = [x for x in listed(arguments["plugins"]) if not isinstance(x, ClusterEnvironment)]
    alone = {
        "devices": devices[:1] if isinstance(devices, list) else 1,
        "num_nodes": 1,
        "strategy": "auto",
        "plugins": [*plugins, LightningEnvironment()],
    }
    with _blame_settings():
        return _trainer(arguments | alone, callbacks)


def device_of(trainer: Trainer) -> str:
    """Rank 0's device: ``cpu``, or such as ``cuda:0``."""
    return str(trainer.strategy.root_device)


def _trainer(arguments: dict[str, Any], callbacks: list[Callback]) -> Trainer:
    _refuse_no_batches(arguments, "limit_val_batches")
    if arguments["accelerator"] == "auto" and not CUDAAccelerator.is_available():
        arguments["accelerator"] = "cpu"  # rather than Apple's GPU, which is untested
    callbacks = [*map(adapted, listed(arguments["callbacks"])), *callbacks]
    arguments |= {
        "callbacks": callbacks,
        "enable_checkpointing": any(isinstance(callback, Checkpoint) for callback in callbacks),
        "enable_progress_bar": any(isinstance(callback, ProgressBar) for callback in callbacks),
        "logger": arguments["logger"] or False,
        "profiler": arguments["profiler"] or _NoProfiler(),
    }
    trainer = Trainer(**arguments)
    if trainer.precision not in _PRECISIONS:
        raise TsclightError(
            f"trainer.precision is {trainer.precision}, but must be {' or '.join(_PRECISIONS)}."
        )
    return trainer


def _wrap_on_this_stream(strategy: DDPStrategy, model: torch.nn.Module) -> DistributedDataParallel:
    """Lightning uses a side stream, for CUDA graphs. Every backward pass would then wait across streams."""
    return DistributedDataParallel(model, strategy.determine_ddp_device_ids(), **strategy._ddp_kwargs)


def _refuse_no_batches(arguments: dict[str, Any], key: str) -> None:
    if arguments[key] == 0:
        raise TsclightError(f"trainer.{key} cannot be 0: the run would have no result.")


@contextmanager
def _blame_settings() -> Iterator[None]:
    try:
        yield
    except (MisconfigurationException, ValueError, TypeError, RuntimeError, ImportError) as error:
        raise TsclightError(f"trainer: {' '.join(str(error).split())}") from None


class _NoProfiler(PassThroughProfiler):
    """Lightning's own makes a generator for every hook of every callback, some fifty for each update."""

    _NOTHING = nullcontext()

    def profile(self, action_name: str) -> Any:
        return self._NOTHING


class TorchThreads(Callback):
    """Keeps torch to the threads that pay on small networks, unless OMP_NUM_THREADS says how many."""

    def __init__(self, signals: int) -> None:
        self._wanted = min(max(signals // _SIGNALS_A_THREAD, 1), _MOST_THREADS)
        self._free = "OMP_NUM_THREADS" not in os.environ

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        if self._free:
            torch.set_num_threads(min(self._wanted, torch.get_num_threads()))


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Hide Lightning's tips and notes on hardware, and put torch's threads back afterwards."""

    def matters(record: logging.LogRecord) -> bool:
        return record.levelno > logging.INFO or not _CHATTER.search(record.getMessage())

    loggers = [x for name, x in logging.root.manager.loggerDict.items() if name.startswith("lightning")]
    speakers, threads = [x for x in loggers if isinstance(x, logging.Logger)], torch.get_num_threads()
    for speaker in speakers:
        speaker.addFilter(matters)
    try:
        with warnings.catch_warnings():
            for category in DeprecationWarning, FutureWarning:  # of Lightning's calls to its own dependencies
                warnings.filterwarnings("ignore", category=category, module=r"lightning\.|jsonargparse")
            for text in _DELIBERATE:
                warnings.filterwarnings("ignore", message=f".*{text}")
            yield
    finally:
        torch.set_num_threads(threads)
        for speaker in speakers:
            speaker.removeFilter(matters)
