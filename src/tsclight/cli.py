"""The ``tsclight`` command. It imports a subcommand only to run it, so ``--help`` answers at once."""

import argparse
import atexit
import gc
import importlib
import sys
from collections.abc import Sequence

from tsclight.console import exit_status
from tsclight.errors import TsclightError, suggest
from tsclight.version import __version__

_OBJECTS_BETWEEN_COLLECTIONS = 20_000
COMMANDS = {
    "fit": "train a method on a scenario",
    "test": "evaluate a rule or a checkpoint, on any scenario",
    "validate": "evaluate as test does, but through Lightning's validation hooks",
    "collect": "record a controller's decisions as a data set for offline RL",
    "check": "check a road network and a flow, and say what is in them",
    "generate": "write a road network or a flow as CityFlow files",
    "convert": "write a scenario as SUMO's files, or as CityFlow's",
    "import": "make a scenario of a map from OpenStreetMap",
    "list": "show the methods, scenarios, encoders, rewards and networks",
    "bench": "run methods on scenarios over several seeds",
    "compare": "give the differences between runs, with confidence intervals",
    "report": "make tables and plots of finished runs",
    "replay": "write a page that plays an episode of a run",
    "plot": "draw a time-space diagram, or a junction's phases and queues",
    "doctor": "check in a minute that training works on your GPUs or cluster",
}


def _parser() -> argparse.ArgumentParser:
    commands = "\n".join(f"  {name:<10}{purpose}" for name, purpose in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="tsclight",
        usage="tsclight [-h] [--version] COMMAND ...",
        description=f"Reinforcement learning for traffic signal control.\n\ncommands:\n{commands}",
        epilog="'tsclight COMMAND --help' describes a command.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"tsclight {__version__}")
    return parser


def _run(argv: list[str]) -> int:
    if not argv or argv[0].startswith("-"):
        parser = _parser()
        parser.parse_args(argv)
        parser.print_help(sys.stderr)
        return 2
    name = argv[0]
    if name not in COMMANDS:
        raise TsclightError(f"There is no command {name!r}.{suggest(name, COMMANDS)} See 'tsclight --help'.")
    status: int = importlib.import_module(f"tsclight.commands.{name}").main(argv[1:])
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command line, by default the process's own, and return its exit status."""
    if argv is not None:
        return exit_status(lambda: _run(list(argv)))
    # The process is ours. Torch's import makes a million objects, which collections would go through.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    return exit_status(lambda: _run(sys.argv[1:]))
