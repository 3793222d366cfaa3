"""From a simulator's name or ``module.Class`` to its class, and to a batch of episodes on it."""

import ast
import hashlib
import importlib
import inspect
import re
import sys
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Literal

from tsclight.arrays import Ints
from tsclight.errors import TsclightError, suggest
from tsclight.scenarios.scenario import Scenario
from tsclight.simulators.base import Simulator

SimulatorName = Literal["builtin", "cityflow", "sumo"]
SHIPPED = {
    "builtin": "tsclight.simulators.builtin.simulator.BuiltinSimulator",
    "cityflow": "tsclight.simulators.cityflow.simulator.CityFlowSimulator",
    "sumo": "tsclight.simulators.sumo.simulator.SumoSimulator",
}
"""Each is imported only when it is named."""

_CLASS_PATH = re.compile(r"[^\W\d]\w*(?:\.[^\W\d]\w*)+")
"""The one spelling that is imported, as it is the one that the check of a stored run looks for."""


def simulator_class(name: str | type[Simulator]) -> type[Simulator]:
    """The class for a shipped name, for ``module.Class``, or for itself, if it can serve as a simulator.

    A module is looked for among the installed ones, and then in the working folder.
    """
    found = _import_class(SHIPPED.get(name, name)) if isinstance(name, str) else name
    if not isinstance(found, type):
        given = name if isinstance(name, str) else "it"
        raise TsclightError(f"A simulator is a class, but {given} is of the type {type(found).__name__}.")
    if fault := _fault(found):
        raise TsclightError(f"{name if isinstance(name, str) else _path(found)} is no simulator: {fault}.")
    return found


def simulator_name(name: str | type[Simulator]) -> str:
    """What results call it: a shipped name, or else the path of the class where it is defined."""
    path = _path(simulator_class(name))
    return next((short for short, shipped in SHIPPED.items() if shipped == path), path)


def translates(name: str | type[Simulator]) -> bool:
    """Whether it runs a translation of a scenario that was read from SUMO's files, and not those files."""
    return not simulator_class(name).runs_sumo_files


def make_simulator(
    name: str | type[Simulator],
    scenario: Scenario,
    episodes: int,
    lane_signal: Ints,
    lane_change: bool = False,
) -> Simulator:
    """Build the simulator that ``simulator_class`` finds. The other arguments are ``Simulator``'s."""
    cls = simulator_class(name)
    if lane_change and cls.lane_changing == "never":
        raise TsclightError(
            f"The simulator {simulator_name(cls)} does not simulate lane changing. "
            "Turn lane_change off, or run on real CityFlow with --data.simulator cityflow."
        )
    options = {"lane_change": lane_change} if cls.lane_changing == "optional" else {}
    lane_signal = lane_signal[: scenario.tracks.lanes]  # a layout's goes on with its side lanes
    simulator = cls(scenario, episodes, lane_signal, **options)
    if not {"scenario", "episodes", "lane_signal"} <= set(dir(simulator)):
        raise TsclightError(f"{_path(cls)}.__init__ must call super().__init__ with its three arguments.")
    if not cls.version and not simulator.version:  # a class's own property may be slow to ask
        simulator.version = _source_version(cls)
    return simulator


def _path(cls: type) -> str:
    return f"{cls.__module__}.{cls.__qualname__}"


def _import_class(path: str) -> object:
    if not _CLASS_PATH.fullmatch(path):
        raise TsclightError(
            f"There is no simulator {path!r}: choose {', '.join(SHIPPED)}, "
            f"or give your own as module.Class.{suggest(path, SHIPPED)}"
        )
    module_name, _, name = path.rpartition(".")
    try:
        module = _import_module(module_name)
    except Exception as error:  # a user's module can fail in any way
        cause = f"{type(error).__name__}: {' '.join(str(error).split()).rstrip('.')}"
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}."):
            cause = f"there is no module {error.name} in the working folder, or installed"
        raise TsclightError(f"The simulator {path} cannot be imported: {cause}.") from None
    if not hasattr(module, name):
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        raise TsclightError(
            f"The simulator {path} cannot be imported: {module_name} has no {name}.{suggest(name, classes)}"
        )
    return getattr(module, name)


def _import_module(name: str) -> ModuleType:
    package = name.partition(".")[0]
    if package not in sys.modules and not find_spec(package):
        folder = str(Path.cwd())
        if PathFinder.find_spec(package, [folder]):
            sys.path.append(folder)
    return importlib.import_module(name)


def _fault(cls: type) -> str | None:
    """Why the class cannot be built and used, if that can be told from the class alone."""
    if not issubclass(cls, Simulator):
        return "it is not a subclass of tsclight.simulators.Simulator"
    if inspect.isabstract(cls):
        return f"it must define {', '.join(sorted(cls.__abstractmethods__))}"
    if cls.lane_changing not in ("never", "optional", "always"):
        return f"lane_changing is {cls.lane_changing!r}, but must be 'never', 'optional' or 'always'"
    if not isinstance(cls.version, str) and not hasattr(cls.version, "__get__"):
        return f"version is {cls.version!r}, but must be a string"
    if isinstance(cls.batch_limit, int | float) and not (
        type(cls.batch_limit) is int and cls.batch_limit > 0
    ):
        return f"batch_limit is {cls.batch_limit!r}, but must be None or a whole number from 1 up"
    options = {"lane_change": False} if cls.lane_changing == "optional" else {}
    try:
        inspect.signature(cls).bind(None, None, None, **options)
    except TypeError as error:
        return f"__init__ must take {', '.join(['scenario', 'episodes', 'lane_signal', *options])} ({error})"
    return None


@cache
def _source_version(cls: type) -> str:
    """A checksum of the code in the files that define a user's class and its parents. Comments are no code.

    It is empty for a shipped class, and for one with no file.
    """
    code = []
    for module in dict.fromkeys(parent.__module__ for parent in cls.__mro__):
        if module.partition(".")[0] not in ("tsclight", *sys.stdlib_module_names):
            with suppress(KeyError, OSError, TypeError, SyntaxError):
                code.append(ast.unparse(ast.parse(inspect.getsource(sys.modules[module]))))
    return f"code-{hashlib.sha256(''.join(code).encode()).hexdigest()[:8]}" if code else ""
