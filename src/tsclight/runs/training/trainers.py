"""Build Lightning's Trainer for a run: on a device that works, with the threads that pay, and quiet."""

import logging
import multiprocessing
import os
import re
import warnings
from collections.abc import Collection, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import Any

import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.accelerators import CUDAAccelerator
from lightning.pytorch.callbacks import Checkpoint, ModelCheckpoint, ProgressBar
from lightning.pytorch.plugins import CheckpointIO, LayerSync
from lightning.pytorch.plugins.environments import ClusterEnvironment, LightningEnvironment
from lightning.pytorch.profilers import PassThroughProfiler
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from tsclight.env import ALL_METRICS
from tsclight.errors import TsclightError
from tsclight.runs.config.layers import Settings, listed
from tsclight.runs.training.callbacks import TimeLimit, adapted
from tsclight.runs.training.checkpoints import AtomicCheckpointIO
from tsclight.runs.training.distributed import (
    check_job,
    decides_for_all,
    fitted_to_job,
    forks,
    set_up_strategy,
)

logger = logging.getLogger(__name__)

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
    "GPU available but not used",
)
_ADVICE_TO_SPAWN = "We recommend `Trainer(strategy='ddp_spawn')` instead."
_SIGNALS_A_THREAD = 48
_MOST_THREADS = 4


def fit_trainer(
    arguments: dict[str, Any],
    callbacks: list[Callback],
    settings: Settings | None = None,
    metrics: Collection[str] = ALL_METRICS,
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
    if any(isinstance(plugin, LayerSync) for plugin in plugins):
        raise TsclightError(f"trainer.plugins cannot have a LayerSync: {_REFUSED['sync_batchnorm'][1]}.")
    if arguments["enable_progress_bar"] is False and any(isinstance(x, ProgressBar) for x in own):
        raise TsclightError("trainer.enable_progress_bar is false, but trainer.callbacks has a progress bar.")
    if arguments["enable_checkpointing"] is False and any(isinstance(x, ModelCheckpoint) for x in own):
        raise TsclightError("trainer.enable_checkpointing is false, but trainer.callbacks saves checkpoints.")
    with _blame_settings():
        limit = [] if arguments["max_time"] is None else [TimeLimit(arguments["max_time"])]
        arguments = arguments | {"plugins": [*plugins, AtomicCheckpointIO(settings)], "max_time": None}
        trainer = _trainer(fitted_to_job(arguments), [*limit, *callbacks], metrics)
    hide_broken_cuda(trainer)
    set_up_strategy(trainer)
    return trainer


def evaluation_trainer(arguments: dict[str, Any], callbacks: list[Callback]) -> Trainer:
    """A Trainer on one device, the first of any that are named, however the agent was trained."""
    _refuse_no_batches(arguments, "limit_test_batches")
    devices = arguments["devices"]
    if isinstance(devices, str) and "," in devices:
        devices = [int(number) for number in re.findall(r"\d+", devices)]
    idle = [x for x in listed(arguments["plugins"]) if isinstance(x, ClusterEnvironment | CheckpointIO)]
    if idle:
        names = ", ".join(type(plugin).__name__ for plugin in idle)
        logger.warning(
            "trainer.plugins: an evaluation runs alone and saves nothing, so it leaves out %s.", names
        )
    plugins = [x for x in listed(arguments["plugins"]) if x not in idle]
    alone = {
        "devices": devices[:1] if isinstance(devices, list) else 1,
        "num_nodes": 1,
        "strategy": "auto",
        "plugins": [*plugins, LightningEnvironment()],
    }
    with _blame_settings():
        return _trainer(arguments | alone, callbacks)


def _trainer(
    arguments: dict[str, Any], callbacks: list[Callback], metrics: Collection[str] = ALL_METRICS
) -> Trainer:
    _refuse_no_batches(arguments, "limit_val_batches")
    chooses = arguments["accelerator"] == "auto" and not getattr(arguments["strategy"], "accelerator", None)
    if chooses and not CUDAAccelerator.is_available():
        arguments["accelerator"] = "cpu"  # rather than Apple's GPU, which is untested
    callbacks = [*(adapted(own, metrics) for own in listed(arguments["callbacks"])), *callbacks]
    callbacks.sort(key=lambda x: not isinstance(x, TorchThreads))  # a user's callback has the last word
    arguments |= {
        "callbacks": list(callbacks),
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
    check_job(trainer)
    if (fault := gpu_fault(trainer)) is None:
        return trainer
    mend = "Install a build of torch that suits the GPU and its driver"
    if not (chooses and isinstance(arguments["strategy"], str) and decides_for_all(trainer)):
        raise TsclightError(f"{fault} {mend}, or set --trainer.accelerator cpu.")
    logger.warning("%s The run goes on with the CPU. %s.", fault, mend)
    arguments |= {"accelerator": "cpu", "devices": trainer.num_devices, "callbacks": callbacks}
    return Trainer(**arguments)


def _refuse_no_batches(arguments: dict[str, Any], key: str) -> None:
    if arguments[key] == 0:
        raise TsclightError(f"trainer.{key} cannot be 0: the run would have no result.")


@contextmanager
def _blame_settings() -> Iterator[None]:
    try:
        yield
    except (MisconfigurationException, ValueError, TypeError, RuntimeError, ImportError) as error:
        message = " ".join(str(error).split())
        message = message.replace(_ADVICE_TO_SPAWN, "Use trainer.strategy ddp, outside a notebook.")
        raise TsclightError(f"trainer: {message}") from None


class _NoProfiler(PassThroughProfiler):
    """Lightning's own makes a generator for every hook of every callback, some fifty for each update."""

    _NOTHING = nullcontext()

    def profile(self, action_name: str) -> Any:
        return self._NOTHING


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


def gpu_fault(trainer: Trainer) -> str | None:
    """Why this rank cannot use its GPU, if it has one. Torch also counts those that its driver cannot use."""
    device = trainer.strategy.root_device
    if device.type != "cuda" or (cause := _cuda_error(trainer)) is None:
        return None
    return f"torch {torch.__version__} cannot compute on {device}: {cause}."


def hide_broken_cuda(trainer: Trainer) -> None:
    """If torch counts GPUs but cannot start CUDA, Lightning and Adam fail even on the CPU."""
    if trainer.strategy.root_device.type == "cpu" and torch.cuda.is_available() and _cuda_error(trainer):
        os.environ["CUDA_VISIBLE_DEVICES"] = "-1"


def _cuda_error(trainer: Trainer) -> str | None:
    device = trainer.strategy.root_device
    if not forks(trainer) or torch.cuda.is_initialized():
        return _try_to_compute(device)
    # Ranks cannot be forked from a process that has started CUDA.
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as other:
        return other.submit(_try_to_compute, device).result()


def _try_to_compute(device: torch.device) -> str | None:
    try:
        torch.cuda.init()
        ones = torch.ones(2, 2, device=device)
        (ones @ ones).sum().item()
    except (RuntimeError, AssertionError, torch.cuda.DeferredCudaCallError) as error:
        return str(error).strip().partition("\n")[0].rstrip(".")
    return None


class TorchThreads(Callback):
    """Keeps torch to the threads that pay on small networks, unless its number was changed."""

    def __init__(self, signals: int) -> None:
        self._wanted = min(max(signals // _SIGNALS_A_THREAD, 1), _MOST_THREADS)
        self._found = torch.get_num_threads()
        self._chosen = bool({"OMP_NUM_THREADS", "MKL_NUM_THREADS"} & os.environ.keys())
        self._chosen |= self._found not in _starting_counts()

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        present = torch.get_num_threads()  # Lightning shares the cores among ranks, whatever was chosen
        if (threads := self._found if self._chosen else min(self._wanted, present)) != present:
            torch.set_num_threads(threads)
        if threads < self._found and stage == "fit" and trainer.is_global_zero:
            logger.info(
                "Torch uses %d of its %d threads. OMP_NUM_THREADS changes that.", threads, self._found
            )


def _starting_counts() -> set[int]:
    """Torch starts with a thread for each core, or each pair of hyperthreads, that the process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return {torch.get_num_interop_threads(), cores, cores // 2}
