"""An object that lives in a process of its own, so that it can crash or be dropped at any time."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import traceback
import weakref
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any, NoReturn

from tsclight.errors import TsclightError
from tsclight.files import refuse_full_temporary_folder, temporary_space

WORKER_BYTES = 30_000_000
"""The least memory that a worker's process takes."""


class Worker:
    """The first message sent is a class and its arguments; later ones are a method's name and its arguments.

    Each has one reply. ``multiprocessing`` would not do: it must fork a process that has threads, or else
    import the user's script again.

    Args:
        name: what to call the process if it dies.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        with temporary_space():
            self._output = tempfile.TemporaryFile()  # noqa: SIM115
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._output,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OMP_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the parent to deal with
        )
        assert process.stdin and process.stdout
        self.process, self._requests, self._replies = process, process.stdin, process.stdout
        self.close = weakref.finalize(self, _end, process, [self._requests, self._replies, self._output])

    def send(self, what: type | str, *arguments: Any) -> None:
        try:
            pickle.dump((what, arguments), self._requests, pickle.HIGHEST_PROTOCOL)
            self._requests.flush()
        except OSError:
            self._report_death()

    def receive(self) -> Any:
        try:
            return pickle.load(self._replies)
        except (EOFError, pickle.UnpicklingError):
            self._report_death()

    def _report_death(self) -> NoReturn:
        status = self.process.wait()
        refuse_full_temporary_folder()  # which would have lost its last words
        self._output.seek(0)
        last_words = "\n".join(self._output.read().decode(errors="replace").splitlines()[-10:])
        cause = f"signal {-status}" if status < 0 else f"exit status {status}"
        raise TsclightError(f"{self.name} stopped with {cause}.\n{last_words}".strip()) from None


class Workers:
    """A worker for each episode of a batch. They work side by side."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._workers: list[Worker] = []

    def __len__(self) -> int:
        return len(self._workers)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        """A copy has none running."""
        return Workers, (self._name,)

    def refuse_copy(self, time: int, horizon: int) -> None:
        """Raise in mid-episode, when the traffic is in the workers."""
        if self._workers and 0 < time < horizon:
            raise TsclightError(
                f"{self._name} cannot be copied or pickled in mid-episode, as it runs in another process. "
                "Copy it before the first step, or use the built-in engine."
            )

    def start(self, served: type, arguments: Sequence[tuple[Any, ...]]) -> None:
        """Replace them with one for each of ``arguments``."""
        self.close()
        self._workers = [Worker(self._name) for _ in arguments]
        self.ask(served, arguments)

    def ask(
        self, what: type | str, arguments: Sequence[tuple[Any, ...]] = (), only: int | None = None
    ) -> list[Any]:
        """Set them going, each with its own arguments if there are any, and then gather their replies."""
        if not self._workers:
            raise TsclightError(f"{self._name} is not running: reset the simulator first.")
        workers = self._workers if only is None else [self._workers[only]]
        try:
            for worker, own in zip(workers, arguments or [()] * len(workers), strict=True):
                worker.send(what, *own)
            return [worker.receive() for worker in workers]
        except BaseException:  # a reply left unread, as after Ctrl-C, would be taken for the next one
            self.close()
            raise

    def close(self) -> None:
        while self._workers:
            self._workers.pop().close()


def _end(process: subprocess.Popen[bytes], files: list[IO[bytes]]) -> None:
    if hasattr(os, "killpg"):  # with any program that it has started
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
    for file in files:
        with suppress(OSError):
            file.close()


def serve() -> NoReturn:
    """Answer a ``Worker`` until it is gone, then leave without running any destructor.

    An object that has a method ``abandoned`` is told if its ``Worker`` went without ending it.
    """
    replies, served = os.fdopen(os.dup(1), "wb"), None
    os.dup2(2, 1)
    try:
        factory, arguments = pickle.load(sys.stdin.buffer)
        served, reply = factory(*arguments), None
        while True:
            pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
            method, arguments = pickle.load(sys.stdin.buffer)
            reply = getattr(served, method)(*arguments)
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        getattr(served, "abandoned", lambda: None)()
    except TsclightError as error:
        print(error, file=sys.stderr, flush=True)
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(1)
