"""Keep Numba's cache from ending a run.

Numba runs whatever machine code it finds on disk, and fails if it cannot store what it has compiled. So a
kernel's files get a checksum beside them, and are thrown away if they do not match it.
"""

import functools
import hashlib
import logging
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from tsclight.errors import TsclightError
from tsclight.files import write_atomically, writing

logger = logging.getLogger(__name__)

_lock = threading.RLock()


def guard_cache(dispatcher: Any) -> None:
    """Numba calls ``compile`` once for each set of types, so later calls of the kernel cost no more."""

    def compile_checked(signature: Any) -> Any:
        load_or_compile = functools.partial(type(dispatcher).compile, dispatcher, signature)
        if signature in dispatcher.signatures:
            return load_or_compile()
        with _lock:
            files = _Files(Path(dispatcher.stats.cache_path), dispatcher.py_func)
            if not files.are_whole():
                files.remove()
            try:
                code = load_or_compile()
                files.seal()
            except (OSError, TsclightError) as error:
                cause = error if isinstance(error, OSError) else error.__context__
                _warn(files.folder, getattr(cause, "strerror", None))
                files.remove()
                code = load_or_compile()  # it is in memory by now
            return code

    dispatcher.compile = compile_checked


class _Files:
    """One kernel's index and machine code, and their checksum."""

    def __init__(self, folder: Path, function: Any) -> None:
        self.folder = folder
        self._name = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}"
        self._seal = folder / f"{self._name}.sha256"

    def are_whole(self) -> bool:
        with suppress(OSError):
            return self._seal.read_bytes() == self._checksum()
        return False

    def seal(self) -> None:
        if not self.are_whole():
            write_atomically(self._seal, self._checksum())

    def remove(self) -> None:
        for path in self._paths():
            with writing(path):
                path.unlink(missing_ok=True)

    def _paths(self) -> list[Path]:
        return sorted(self.folder.glob(f"{self._name}-*.nb[ic]"))

    def _checksum(self) -> bytes:
        digest = hashlib.sha256()
        for path in self._paths():
            with suppress(FileNotFoundError):  # another process has just removed it
                digest.update(path.read_bytes())
        return digest.hexdigest().encode()


@functools.cache
def _warn(folder: Path, cause: str | None) -> None:
    logger.warning("Compiled code cannot be kept in %s: %s. The next start compiles it again.", folder, cause)
