"""Reinforcement learning for traffic signal control.

The names in ``__all__`` are imported on first use, so the package itself needs no torch.
"""

import importlib
from typing import TYPE_CHECKING, Any

from tsclight import moved as moved  # which keeps released import paths working
from tsclight.version import __version__ as __version__

if TYPE_CHECKING:
    from tsclight.runs.api import Run, fit, load_run, test, validate
    from tsclight.runs.training.checkpoints import Checkpoint

__all__ = ["Checkpoint", "Run", "fit", "load_run", "test", "validate"]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(importlib.import_module("tsclight.runs.api"), name)
    raise AttributeError(f"module 'tsclight' has no attribute {name!r}")
