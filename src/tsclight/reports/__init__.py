"""Results for a paper: a pandas table, a time-space diagram, and a junction's phases and queues."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tsclight.reports.frames import load_results
    from tsclight.reports.plots.junction import plot_junction
    from tsclight.reports.plots.time_space import plot_time_space

__all__ = ["load_results", "plot_junction", "plot_time_space"]
_MODULES = {
    "load_results": "frames",
    "plot_junction": "plots.junction",
    "plot_time_space": "plots.time_space",
}


def __getattr__(name: str) -> Any:
    """Each is imported on first use, as matplotlib is slow to import."""
    if name in _MODULES:
        return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
