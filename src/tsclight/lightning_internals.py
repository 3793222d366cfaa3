"""All that tsclight needs of Lightning's private parts. After an upgrade of Lightning, look here first.

Each function stands for something that Lightning has no public way to do.
"""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any
from unittest.mock import patch

from lightning.fabric.loggers.logger import _DummyExperiment
from lightning.fabric.strategies.launchers.subprocess_script import _ChildProcessObserver
from lightning.pytorch import Trainer
from lightning.pytorch.callbacks import EarlyStopping, ModelCheckpoint, Timer
from lightning.pytorch.plugins.environments import ClusterEnvironment
from lightning.pytorch.strategies import DDPStrategy
from lightning.pytorch.strategies.launchers import subprocess_script
from torch.nn import Module

# The loops


def validates_in_inference_mode(trainer: Trainer) -> bool:
    """The Trainer's argument ``inference_mode``."""
    return trainer.validate_loop.inference_mode


def stops_after_this_epoch(trainer: Trainer) -> bool:
    """Whether a callback has asked to stop, and ``min_epochs`` and ``min_steps`` allow it."""
    return trainer.should_stop and trainer.fit_loop._can_stop_early


def end_epoch_with_next_batch(trainer: Trainer) -> None:
    """Have the batch that is being fetched count as the epoch's last, and validate after it."""
    fetcher = trainer.fit_loop._data_fetcher
    assert fetcher is not None
    trainer.val_check_batch = fetcher.length = fetcher.fetched + 1


def validate_at_epoch_end(trainer: Trainer) -> bool:
    """Validate only after the epoch's last batch. Returns whether that is a change."""
    before, trainer.val_check_batch = trainer.val_check_batch, trainer.num_training_batches
    return before != trainer.val_check_batch


def leave_signals_alone(trainer: Trainer) -> None:
    """Have the Trainer set no signal handlers."""
    trainer._signal_connector.register_signal_handlers = lambda: None  # type: ignore[method-assign]


def stop_asking_ranks_about_signals(trainer: Trainer) -> None:
    """Before each update, Lightning would ask all ranks whether its own handler had been called."""
    trainer.fit_loop.epoch_loop._broadcast_sigterm_tensor = lambda: None  # type: ignore[method-assign]


# Callbacks and loggers


def set_check_on_train_epoch_end(stopper: EarlyStopping, value: bool) -> bool | None:
    """Change that argument, and return what it was."""
    before, stopper._check_on_train_epoch_end = stopper._check_on_train_epoch_end, value
    return before


def set_save_on_train_epoch_end(saver: ModelCheckpoint, value: bool | None) -> bool | None:
    """Change that argument, and return what it was."""
    before, saver._save_on_train_epoch_end = saver._save_on_train_epoch_end, value
    return before


def timer_arguments(timer: Timer) -> tuple[float | None, str, bool]:
    """Its ``duration`` in seconds, ``interval`` and ``verbose``."""
    return timer._duration, timer._interval, timer._verbose


def idle_experiment() -> Any:
    """A logger's ``experiment`` that takes any call and does nothing."""
    return _DummyExperiment()


# Ranks


def cluster_environment(trainer: Trainer) -> ClusterEnvironment:
    """The one that the Trainer found. A single device's strategy does not keep it."""
    return trainer._accelerator_connector.cluster_environment


def spawns(strategy: DDPStrategy) -> bool:
    return strategy._start_method == "spawn"


def has_comm_hook(strategy: DDPStrategy) -> bool:
    return strategy._ddp_comm_hook is not None


def ddp_arguments(strategy: DDPStrategy) -> dict[str, Any]:
    """The very dictionary that it will pass to ``DistributedDataParallel``."""
    return strategy._ddp_kwargs


def wrap_model_with(strategy: DDPStrategy, wrap: Callable[[Module], Module]) -> None:
    """Have ``wrap`` make the ``DistributedDataParallel``."""
    strategy._setup_model = wrap  # type: ignore[method-assign,assignment]


def child_processes(trainer: Trainer) -> list[Any]:
    """The launcher's own list of the ranks that it has started."""
    return getattr(trainer.strategy.launcher, "procs", [])


def launching(command: list[str], on_failure: Callable[[list[Any]], None]) -> AbstractContextManager[Any]:
    """Have Lightning start ranks with ``command``. If one fails, a thread calls ``on_failure`` with all."""

    class Observer(_ChildProcessObserver):
        def _terminate_all(self) -> None:
            on_failure(self._child_processes)

    return patch.multiple(
        subprocess_script,
        _basic_subprocess_cmd=lambda: list(command),
        _launch_process_observer=lambda children: Observer(os.getpid(), children, sleep_period=1).start(),
        _HYDRA_AVAILABLE=False,
    )
