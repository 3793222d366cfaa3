"""Released import paths of modules that now live elsewhere. Each gives the very same module."""

import importlib.util
import sys
from collections.abc import Callable
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED = {
    "agents.builds": "agents.support.builds",
    "agents.metrics": "agents.support.metrics",
    "agents.optimisation": "agents.support.optimisation",
    "agents.short_rounds": "agents.support.short_rounds",
    "agents.stalls": "agents.support.stalls",
    "agents.stored": "agents.support.stored",
    "bench.file": "bench.benchmark_file",
    "bench.reading": "bench.read_run",
    "bench.run": "bench.finished_run",
    "data.bank": "data.transition_bank",
    "env.approaches": "env.sensing.approaches",
    "env.clocks": "env.signals.clocks",
    "env.detectors": "env.sensing.detectors",
    "env.draws": "env.evaluation.draws",
    "env.graph": "env.signals.graph",
    "env.layout": "env.signals.layout",
    "env.limits": "env.signals.limits",
    "env.metrics": "env.evaluation.metrics",
    "env.phases": "env.signals.phases",
    "env.plan_search": "env.planning.exhaustive.search",
    "env.planning.forecaster": "env.planning.beam.forecaster",
    "env.planning.model": "env.planning.beam.model",
    "env.planning.planner": "env.planning.exhaustive.planner",
    "env.planning.queues": "env.planning.beam.queues",
    "env.planning.roads": "env.planning.beam.roads",
    "env.planning.search": "env.planning.exhaustive.search",
    "env.planning.tracking": "env.planning.beam.tracking",
    "env.protocols": "env.signals.protocols",
    "env.reading": "env.evaluation.stated_sight",
    "env.sight": "env.sensing.sight",
    "env.standard": "env.wrappers",
    "env.transitions": "env.signals.transitions",
    "env.waits": "env.evaluation.waits",
    "networks.trial": "networks.checks",
    "reports.bench": "bench",
    "reports.collect": "bench.collect",
    "reports.duels": "reports.difference_tables",
    "reports.grids": "reports.table_layouts",
    "reports.lineup": "reports.pairing",
    "reports.plots.figures": "reports.plots.sweeps_and_bars",
    "reports.plots.learning": "reports.plots.learning_curves",
    "reports.published": "bench.published",
    "reports.replay": "replay",
    "reports.run": "bench.finished_run",
    "runs.agreement": "runs.training.rank_checks",
    "runs.callbacks": "runs.training.callbacks",
    "runs.checkpoints": "runs.training.checkpoints",
    "runs.classes": "runs.config.classes",
    "runs.clusters": "runs.training.distributed",
    "runs.compare": "runs.rules",
    "runs.configs": "runs.config.files",
    "runs.distributed": "runs.training.distributed",
    "runs.folder": "runs.output.folder",
    "runs.help": "runs.config.help",
    "runs.history": "runs.output.history",
    "runs.index": "runs.config.classes",
    "runs.intervals": "runs.output.intervals",
    "runs.jobs": "runs.training.jobs",
    "runs.labels": "runs.config.options",
    "runs.layers": "runs.config.layers",
    "runs.loggers": "runs.output.loggers",
    "runs.mistakes": "runs.config.mistakes",
    "runs.optimizers": "runs.config.parser",
    "runs.options": "runs.config.options",
    "runs.parser": "runs.config.parser",
    "runs.progress": "runs.output.progress",
    "runs.record": "runs.output.record",
    "runs.request": "runs.config.request",
    "runs.rounds": "runs.training.callbacks",
    "runs.stopping": "runs.training.stopping",
    "runs.stored": "runs.config.request",
    "runs.summary": "runs.output.summary",
    "runs.tables": "runs.output.tables",
    "runs.tracking": "runs.output.wandb_run",
    "runs.trainers": "runs.training.trainers",
    "runs.unused": "runs.config.unused",
    "runs.vetting": "runs.config.vetting",
    "scenarios.checks": "scenarios.formats.cityflow.checks",
    "scenarios.decimals": "scenarios.formats.cityflow.decimals",
    "scenarios.documents": "scenarios.formats.cityflow.documents",
    "scenarios.formats.cityflow.reading": "scenarios.formats.cityflow.read_json",
    "scenarios.formats.osm.reading": "scenarios.formats.osm.read_map",
    "scenarios.formats.reading": "scenarios.formats.any_format",
    "scenarios.formats.sumo.programs": "scenarios.formats.sumo.executables",
    "scenarios.formats.sumo.reading": "scenarios.formats.sumo.read_scenario",
    "scenarios.formats.sumo.signals": "scenarios.formats.sumo.light_programs",
    "scenarios.formats.sumo.traffic": "scenarios.formats.sumo.read_demand",
    "scenarios.reading": "scenarios.formats.cityflow.read_json",
    "scenarios.writing": "scenarios.formats.cityflow.writing",
    "simulators.builtin.board": "simulators.builtin.task_board",
    "simulators.builtin.books": "simulators.builtin.running_sums",
    "simulators.builtin.random_words": "simulators.builtin.random_numbers",
    "simulators.cityflow_episode": "simulators.cityflow.episode",
    "simulators.sumo.books": "simulators.sumo.running_sums",
}
MOVED = {f"tsclight.{old}": f"tsclight.{new}" for old, new in _MOVED.items()}
"""A package takes its modules with it."""


def present_name(name: str) -> str:
    """Where a module, or a name inside one, is now."""
    for old, new in MOVED.items():
        if f"{name}.".startswith(f"{old}."):
            return new + name.removeprefix(old)
    return name


def names_from(module: str, *homes: str) -> Callable[[str], Any]:
    """A ``__getattr__`` that finds a module's moved submodules, and the names that are now in ``homes``."""

    def find(name: str) -> Any:
        if f"{module}.{name}" in MOVED:
            return importlib.import_module(f"{module}.{name}")
        for home in map(importlib.import_module, homes if name[0] != "_" else ()):
            if name in vars(home):
                return vars(home)[name]
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        moved = present_name(name) != name and importlib.util.find_spec(present_name(name))
        return ModuleSpec(name, self) if moved else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(present_name(module.__name__))


sys.meta_path.insert(0, _Forwarder())
