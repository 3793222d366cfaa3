"""How the engine's functions are compiled, and kept on disk between runs."""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit, typeof
from numba.core import event

from tsclight.simulators.builtin.cache import guard_cache

F = TypeVar("F", bound=Callable[..., Any])

logger = logging.getLogger(__name__)

# Nothing here allocates, so reference counts, which would take most of the time, can be left out.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_NOT_FOR_PYTHON: dict[str, Any] = {"no_cpython_wrapper": True}
_FILES = [*sorted(Path(__file__).parent.glob("*.py")), Path(__file__).parents[1] / "base.py"]
_SOURCES = b"".join(path.read_bytes() for path in _FILES)
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:12]

whole = cast(Callable[[Any], int], np.int64)
"""Widens a record's 32-bit field, so that a variable has one type and its function is compiled once."""


def part(function: F) -> F:
    """Compile a function into those that call it. Python cannot call it."""
    return cast(F, njit(forceinline=True, **_OPTIONS, **_NOT_FOR_PYTHON)(function))


def kernel(function: F) -> F:
    """Compile a function for Python to call, from any thread, and keep it on disk."""
    function.__qualname__ += f"_{_DIGEST}"  # Numba notices changes to the function's own file only
    try:
        dispatcher = njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(F, njit(nogil=True, **_OPTIONS)(function))
    guard_cache(dispatcher)
    return cast(F, dispatcher)


def for_types_of(function: F, *arguments: Any) -> F:
    """A kernel's machine code for arguments like these. It spares later calls the look at their types."""
    return cast(F, function.compile(tuple(map(typeof, arguments))))  # type: ignore[attr-defined]


class _Announcement(event.Listener):
    """Says once why the start is slow. Loading from disk is no compilation, and stays silent."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and started.data["dispatcher"].py_func.__qualname__.endswith(_DIGEST):
            self.said = True
            logger.info("Compiling the traffic engine. This takes up to half a minute, the first time only.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Announcement())
