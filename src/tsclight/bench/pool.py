"""Do tasks side by side, a process each, and say how far they are."""

import logging
import multiprocessing
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Literal

from tqdm import tqdm

from tsclight.bench import worker
from tsclight.bench.jobs import Evaluation, Job, Task
from tsclight.files import writing
from tsclight.runs.output.folder import RunFolder

logger = logging.getLogger(__name__)

Outcome = Literal["done", "done before", "failed", "left to another process"]

_SECONDS_BETWEEN_LOOKS = 1
_SECONDS_BETWEEN_LOG_LINES = 60
_SECONDS_TO_STOP = 10


def is_done(out: Path, name: str) -> bool:
    return RunFolder(out / name).result.exists()


def rounds_done(out: Path, task: Task) -> int:
    with suppress(OSError):
        return min(max(RunFolder(out / task.name).metrics.read_bytes().count(b"\n") - 1, 0), task.rounds)
    return 0


class Pool:
    """Runs each task that is neither finished nor another process's, an evaluation after its training."""

    def __init__(self, tasks: Sequence[Task], out: Path, jobs: int, wandb: bool = False) -> None:
        self.tasks, self.out, self.jobs, self.wandb = tasks, out, jobs, wandb
        self.outcomes: dict[str, Outcome] = {t.name: "done before" for t in tasks if is_done(out, t.name)}
        self._waiting = [task for task in tasks if task.name not in self.outcomes]
        self._running: dict[BaseProcess, Task] = {}
        self._slots: dict[BaseProcess, int] = {}
        self._rounds_before = {task.name: rounds_done(out, task) for task in self._waiting}
        self._rounds_finished = 0
        self._started = time.monotonic()

    def run(self) -> dict[str, Outcome]:
        """Each task's outcome, by the name of its folder."""
        if not self._waiting:
            return self.outcomes
        logger.info("%d runs to do, %d at a time, in %s.", len(self._waiting), self.jobs, self.out)
        if sys.platform == "linux":
            worker.preload(any(isinstance(task, Job) and task.trains for task in self._waiting))
        self._started = last_line = time.monotonic()
        tqdm.monitor_interval = 0  # no thread may be alive at a fork
        bar = tqdm(total=len(self.tasks), bar_format="{bar:20} {desc}", disable=None, leave=False)
        with bar, self._stopping_workers():
            while self._must_wait() | self._start_more() or self._running:  # both, and in this order
                bar.n = len(self.outcomes)
                bar.set_description_str(self._progress())
                if bar.disable and time.monotonic() - last_line > _SECONDS_BETWEEN_LOG_LINES:
                    last_line = time.monotonic()
                    logger.info("%s", self._progress())
                wait([process.sentinel for process in self._running], _SECONDS_BETWEEN_LOOKS)
                for process in [process for process in self._running if process.exitcode is not None]:
                    self._collect(process)
        return self.outcomes | dict.fromkeys((task.name for task in self._waiting), "left to another process")

    def _start_more(self) -> bool:
        started = False
        for task in list(self._waiting):
            if len(self._running) >= self.jobs:
                break
            needs = task.trained_in if isinstance(task, Evaluation) else None
            if is_done(self.out, task.name):
                self.outcomes[task.name] = "done before"
            elif needs and self.outcomes.get(needs) == "failed":
                self.outcomes[task.name] = "failed"
                logger.error("%s has no checkpoint to evaluate, because %s failed.", task.name, needs)
            elif (needs and not is_done(self.out, needs)) or not self._is_free(task):
                continue
            else:
                context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
                slot = min(
                    set(range(len(self._running) + 1)) - {self._slots[other] for other in self._running}
                )
                arguments = task, self.out / task.name, self.wandb, slot
                process = context.Process(target=worker.work, args=arguments)  # type: ignore[attr-defined]
                process.start()
                self._running[process], self._slots[process], started = task, slot, True
            self._waiting.remove(task)
        return started

    def _is_free(self, task: Task) -> bool:
        with writing(self.out / task.name):
            lock = worker.claim(self.out / task.name)
        if lock is not None:
            lock.release()
        return lock is not None

    def _must_wait(self) -> bool:
        """Whether an evaluation still needs a run that another process is training."""
        return any(isinstance(t, Evaluation) and not is_done(self.out, t.trained_in) for t in self._waiting)

    def _collect(self, process: BaseProcess) -> None:
        task, status = self._running.pop(process), process.exitcode or 0
        process.close()
        if status == worker.TAKEN:
            self._waiting.append(task)
        elif is_done(self.out, task.name):
            self.outcomes[task.name] = "done"
            self._rounds_finished += task.rounds - self._rounds_before[task.name]
            logger.info("Done: %s. %s", task.name, self._progress())
        else:
            self.outcomes[task.name] = "failed"
            path = self.out / task.name
            cause = f"It was ended by signal {-status}." if status < 0 else worker.last_words(path)
            logger.error("%s failed. %s See %s", task.name, cause, path / worker.LOG_FILE)

    def _progress(self) -> str:
        """The time left is the rounds left at the pace so far, though rounds of different runs differ."""
        now = {task.name: rounds_done(self.out, task) for task in self._running.values()}
        before = self._rounds_before | now
        done = self._rounds_finished + sum(now[name] - self._rounds_before[name] for name in now)
        left = sum(task.rounds - before[task.name] for task in (*self._waiting, *self._running.values()))
        text = f"{len(self.outcomes)}/{len(self.tasks)} runs"
        if done > 0 and left:
            text += f", about {tqdm.format_interval((time.monotonic() - self._started) * left / done)} left"
        return text + "."

    @contextmanager
    def _stopping_workers(self) -> Iterator[None]:
        """Let no worker outlive an error, Ctrl-C or a scheduler's SIGTERM."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        before = signal.signal(signal.SIGTERM, signal.default_int_handler) if in_main_thread else None
        try:
            yield
        except KeyboardInterrupt:
            logger.info("Stopping. The same command goes on from here.")
            raise
        finally:
            for process in self._running:
                process.terminate()
            for process in self._running:
                process.join(_SECONDS_TO_STOP)
                process.kill()
            if before is not None:
                signal.signal(signal.SIGTERM, before)
