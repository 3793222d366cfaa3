"""Released import paths of modules that now live elsewhere. Each gives the very same module."""

import importlib.util
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "tsclight.scenarios.checks": "tsclight.scenarios.formats.cityflow.checks",
    "tsclight.scenarios.decimals": "tsclight.scenarios.formats.cityflow.decimals",
    "tsclight.scenarios.documents": "tsclight.scenarios.formats.cityflow.documents",
    "tsclight.scenarios.reading": "tsclight.scenarios.formats.cityflow.reading",
    "tsclight.scenarios.writing": "tsclight.scenarios.formats.cityflow.writing",
    "tsclight.simulators.cityflow_episode": "tsclight.simulators.cityflow.episode",
    "tsclight.env.plan_search": "tsclight.env.planning.search",
    "tsclight.reports.replay": "tsclight.replay",
    "tsclight.reports.bench": "tsclight.bench",
    "tsclight.reports.collect": "tsclight.bench.collect",
    "tsclight.reports.published": "tsclight.bench.published",
    "tsclight.reports.run": "tsclight.bench.run",
}
"""A package takes its modules with it."""


def present_name(name: str) -> str:
    """Where a module, or a name inside one, is now."""
    for old, new in MOVED.items():
        if f"{name}.".startswith(f"{old}."):
            return new + name.removeprefix(old)
    return name


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        moved = present_name(name) != name and importlib.util.find_spec(present_name(name))
        return ModuleSpec(name, self) if moved else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(present_name(module.__name__))


sys.meta_path.insert(0, _Forwarder())
