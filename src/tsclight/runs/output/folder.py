"""A run's folder, whose files are never half written and never another run's."""

import itertools
import json
import os
import re
from contextlib import suppress
from datetime import datetime
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from tsclight.errors import TsclightError
from tsclight.files import PARTIAL, no_link, write_atomically, writing

CHECKPOINT_FORMAT = 1

_WRITTEN_IN = (
    *(".lock", "checkpoints", "lightning_logs"),
    *("fit-*.*", "validate-*.*", "test-*.*"),  # a profiler's reports
    *("wandb", ".wandb", "*wandb/*run-*"),
)
"""What a run or its libraries open or write into, and do not replace."""


class RunFolder:
    """The paths of one run's files."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).expanduser()
        self.config = self.path / "config.yaml"
        self.metrics = self.path / "metrics.csv"
        self.checkpoint = self.path / "checkpoints" / "last.ckpt"
        self.result = self.path / "result.json"
        self.episodes = self.path / "episodes.csv"
        self.signals = self.path / "signals.csv"
        self._lock: FileLock | None = None

    @property
    def only_evaluates(self) -> bool:
        """Whether it holds a finished run with no checkpoint of its own: a rule's, or a test's."""
        return os.path.isfile(self.result) and not os.path.exists(self.checkpoint)  # noqa: PTH110, PTH113

    @classmethod
    def new(cls, name: str, parent: Path = Path("runs")) -> "RunFolder":
        """Make an empty folder, named after the run and the time."""
        stem = re.sub(r"[^\w.+-]+", "_", name)[:100] + datetime.now().strftime("-%Y%m%d-%H%M%S")
        with writing(parent):
            parent.mkdir(parents=True, exist_ok=True)
            for attempt in itertools.count(1):
                path = parent / (stem if attempt == 1 else f"{stem}-{attempt}")
                with suppress(FileExistsError):
                    path.mkdir()
                    break
        return cls(path)

    @classmethod
    def of_checkpoint(cls, checkpoint: Path) -> "RunFolder | None":
        """The folder of which this is the latest checkpoint, if it is."""
        folder = (
            cls(checkpoint.parents[1])
            if len(checkpoint.parts) > 2
            else cls(checkpoint.resolve().parent.parent)
        )
        return folder if folder.config.is_file() and folder.ends_at(checkpoint) else None

    def ends_at(self, checkpoint: Path) -> bool:
        """Whether ``checkpoint`` is this folder's latest."""
        return self.checkpoint.resolve() == checkpoint.resolve()

    def refuse_if_used(self, config: str) -> None:
        """Raise if a new run would overwrite anything. One that left no checkpoint may start again."""
        if self.checkpoint.exists():
            raise TsclightError(
                f"{self.path} already holds a run. Choose another --run_dir, "
                f"or continue that run with --ckpt_path {self.checkpoint}"
            )
        with writing(self.config):
            other = (
                self.config.read_bytes() != config.encode() if self.config.exists() else self.metrics.exists()
            )
        if other or self.result.exists():
            raise TsclightError(f"{self.path} already holds a run's files. Choose another --run_dir.")

    def lock(self) -> None:
        """Keep other processes out until ``unlock`` or this one's death. Refuses links to elsewhere."""
        lock = FileLock(self.path / ".lock")
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            for path in [*self.path.iterdir(), *self.path.glob("*wandb/*")]:
                if any(fnmatch(path.relative_to(self.path).as_posix(), name) for name in _WRITTEN_IN):
                    no_link(path)
            try:
                lock.acquire(blocking=False)
            except Timeout:
                raise TsclightError(f"{self.path} is in use by a run that is still going.") from None
            except NotImplementedError:  # some cluster file systems have no locks
                return
        self._lock = lock
        for partial in self.checkpoint.parent.glob(PARTIAL):  # of a run that was killed
            with suppress(OSError):
                partial.unlink()

    def unlock(self) -> None:
        if self._lock is not None:
            self._lock.release()
            self._lock = None

    def write_result(self, result: dict[str, Any]) -> None:
        write_atomically(self.result, (json.dumps(result, indent=2, ensure_ascii=False) + "\n").encode())
