"""The callback with which a real ``tsclight fit``, of any release, trains one round whenever it is asked."""

import resource
import sys
import time
from typing import Any

from lightning.pytorch import Callback


class TakesTurns(Callback):
    """Before each round it prints the last one's seconds and the peak memory in MB, and waits for a line."""

    started: float | None = None

    def on_train_epoch_start(self, trainer: Any, agent: Any) -> None:
        trainer.strategy.barrier()
        if trainer.is_global_zero:
            megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(time.perf_counter() - (self.started or time.perf_counter()), megabytes, flush=True)
            if not sys.stdin.readline():
                raise SystemExit
        trainer.strategy.barrier()
        self.started = time.perf_counter()
