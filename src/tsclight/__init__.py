"""Reinforcement learning for traffic signal control.

The names in ``__all__`` are imported on first use, so the package itself needs no torch.
"""

import importlib
from typing import TYPE_CHECKING, Any

from tsclight import moved as moved  # which keeps released import paths working
from tsclight.version import __version__ as __version__

if TYPE_CHECKING:
    from tsclight.reports.frames import load_results
    from tsclight.runs.api import Run, fit, load_run, test, validate
    from tsclight.runs.collecting import collect
    from tsclight.runs.training.checkpoints import Checkpoint

__all__ = ["Checkpoint", "Run", "collect", "fit", "load_results", "load_run", "test", "validate"]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def __getattr__(name: str) -> Any:
    if name in __all__:
        module = {"collect": "runs.collecting", "load_results": "reports.frames"}.get(name, "runs.api")
        return getattr(importlib.import_module(f"tsclight.{module}"), name)
    raise AttributeError(f"module 'tsclight' has no attribute {name!r}")
