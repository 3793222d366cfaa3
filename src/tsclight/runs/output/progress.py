"""One line that says what a command is doing: a progress bar while it trains."""

import os
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from tsclight.runs.output.history import Row

_RANK_VARIABLES = "RANK", "LOCAL_RANK", "NODE_RANK", "SLURM_PROCID"
_shown: list["_Line"] = []


class _Bar(tqdm):
    """tqdm's own lock is shared with forked processes, and one that is killed might never give it back."""

    monitor_interval = 0
    _lock = threading.RLock()


class _Line:
    """Redraws itself each second. In a log file it is a line every 4 s at first, and later every 30 s."""

    def __init__(self, shape: str, **settings: Any) -> None:
        self._terminal = sys.stderr.isatty()
        if _shown:
            _shown[-1].bar.clear()
        self.bar: Any = _Bar(
            file=sys.stderr if self._terminal else _Lines(),
            dynamic_ncols=self._terminal,
            mininterval=0.1 if self._terminal else float("inf"),
            maxinterval=float("inf"),
            bar_format=shape if self._terminal else shape.replace("{bar} ", ""),
            position=0,
            **settings,
        )
        self._closed = threading.Event()
        _shown.append(self)
        threading.Thread(target=self._tick, args=[time.monotonic()], daemon=True).start()

    def _tick(self, started: float) -> None:
        while not self._closed.wait(1 if self._terminal else 4 if time.monotonic() < started + 60 else 30):
            with self.bar.get_lock():
                if _shown[-1:] == [self] and self.bar.desc:
                    self.bar.refresh(nolock=True)

    def close(self) -> None:
        with self.bar.get_lock():
            if self in _shown:
                _shown.remove(self)
                if not self.bar.leave:
                    self.bar.clear(nolock=True)
        self._closed.set()
        self.bar.close()


class Progress:
    """Rounds done, the latest travel time and ``metrics``, and the time left."""

    def __init__(self, label: str, done: int, rounds: int, metrics: Sequence[str] = ()) -> None:
        self._metrics = metrics
        shape = "{desc} {bar} round {n}/{total}{postfix}, {remaining} left, {elapsed} elapsed"
        self._line = _Line(shape, desc=label, initial=done, total=rounds, miniters=1, smoothing=0)

    def advance(self, row: Row) -> None:
        if "travel_time" in row:
            own = "".join(f", {name} {row[name]:.4g}" for name in self._metrics if name in row)
            self._line.bar.set_postfix_str(f"last travel time {row['travel_time']:.1f} s{own}", refresh=False)
        self._line.bar.update()

    def close(self) -> None:
        self._line.close()


@contextmanager
def status_line() -> Iterator[None]:
    """Show what ``doing`` is told, on rank 0, so that a slow start or end is never a blank screen."""
    if any(os.environ.get(name, "0") != "0" for name in _RANK_VARIABLES):
        yield
        return
    line = _Line("{desc}, {elapsed} elapsed", desc="Starting", leave=False, delay=float("inf"))
    try:
        yield
    finally:
        line.close()


def doing(what: str) -> None:
    """Say what the command has turned to, if it shows a ``status_line``. With no text the line rests."""
    for line in _shown[:1]:
        if not line.bar.leave:
            line.bar.set_description_str(what, refresh=False)


class _Lines:
    """Turns each redrawing of the bar into a line of its own."""

    def write(self, text: str) -> None:
        if text.strip():
            print(text.strip(), file=sys.stderr, flush=True)

    def flush(self) -> None:
        sys.stderr.flush()
