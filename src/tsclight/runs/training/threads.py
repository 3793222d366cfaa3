"""Choose how many threads torch uses, unless the user has chosen."""

import logging
import os

import torch
from lightning.pytorch import Callback, LightningModule, Trainer

logger = logging.getLogger(__name__)

_SIGNALS_A_THREAD = 48
_MOST_THREADS = 4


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
