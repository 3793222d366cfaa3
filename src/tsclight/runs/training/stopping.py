"""Stop at once on Ctrl-C or SIGTERM, and before a checkpoint is spoilt by numbers that are not finite."""

import math
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from types import FrameType
from typing import Any

import torch
from lightning.pytorch import Callback, LightningModule, Trainer

from tsclight import lightning_internals
from tsclight.errors import TsclightError

_GRACE_SECONDS = 5.0


class Stopped(BaseException):
    """A signal asked the run to stop. Lightning would turn ``KeyboardInterrupt`` into a bare exit."""

    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.number = number


class StopOnSignal(Callback):
    """Takes the place of Lightning's handlers, which talk to the other ranks in the middle of an update.

    The round in progress is given up. A signal that the user ignores or has a handler for stays theirs.
    """

    def __init__(self) -> None:
        self._received: int | None = None
        self._process = os.getpid()

    @contextmanager
    def throughout(self, trainer: Trainer) -> Iterator[None]:
        """Also while the ranks start, and in a process that only waits for the ranks that it forked."""
        lightning_internals.leave_signals_alone(trainer)
        earlier, launcher = self._take_over(), trainer.strategy.launcher
        waits = earlier and launcher is not None and not launcher.is_interactive_compatible
        try:
            with self._even_while_waiting() if waits else nullcontext():
                yield
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler)

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        lightning_internals.stop_asking_ranks_about_signals(trainer)
        self._take_over()

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._received is not None:  # Python drops an exception that is raised inside a finaliser
            self._stop(self._received, None)

    def _take_over(self) -> dict[int, Any]:
        if threading.current_thread() is not threading.main_thread():
            return {}
        free = [x for x in (signal.SIGINT, signal.SIGTERM) if not _is_the_users(signal.getsignal(x))]
        return {number: signal.signal(number, self._stop) for number in free}

    @contextmanager
    def _even_while_waiting(self) -> Iterator[None]:
        """Python calls no handler while torch waits for a rank, but it writes each signal to a socket."""
        reader, writer = socket.socketpair()
        writer.setblocking(False)
        over = threading.Event()

        def watch() -> None:
            with reader:
                while numbers := reader.recv(1):
                    ours = signal.getsignal(number := numbers[0]) == self._stop
                    if ours and not over.wait(_GRACE_SECONDS) and self._received is None:
                        message = f"Stopped by {signal.Signals(number).name} while waiting for another rank."
                        print(message, file=sys.stderr, flush=True)
                        os._exit(128 + number)

        if (earlier := signal.set_wakeup_fd(writer.fileno())) != -1:  # an event loop needs its own
            signal.set_wakeup_fd(earlier)
        if hasattr(os, "register_at_fork"):  # a signal to a forked helper is not meant for this process
            os.register_at_fork(after_in_child=lambda: over.is_set() or signal.set_wakeup_fd(earlier))
        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            over.set()
            signal.set_wakeup_fd(earlier)
            writer.close()

    def _stop(self, number: int, frame: FrameType | None) -> None:
        self._received = number
        raise Stopped(number) if os.getpid() == self._process else SystemExit(128 + number)


def _is_the_users(handler: object) -> bool:
    is_lightnings = type(handler).__module__.startswith("lightning.")
    return not is_lightnings and handler not in (signal.SIG_DFL, signal.default_int_handler)


def require_finite(trainer: Trainer, loss: float = 0.0) -> None:
    """Raise if the round's loss or a weight is NaN or infinite. All ranks hold the same, and so agree."""
    with torch.no_grad():
        weights = torch.stack([weight.sum() for weight in trainer.lightning_module.parameters()])
    if not (math.isfinite(loss) and weights.isfinite().all()):
        raise TsclightError(
            f"The loss or the weights became NaN or infinite in round {trainer.current_epoch + 1}. Lower "
            "model.learning_rate or the reward's scale, set model.max_gradient_norm, or check that the "
            "reward and the encoder are finite."
        )
