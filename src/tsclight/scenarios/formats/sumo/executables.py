"""Finding SUMO's programs, and running them."""

import importlib.util
import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from tsclight.errors import TsclightError

MISSING = 'SUMO is not installed: run pip install ".[sumo]" in tsclight\'s checkout, or set SUMO_HOME.'
MESSAGE_LINES = 10


def _package(name: str) -> Path | None:
    """A package's folder. Importing one of SUMO's would set SUMO_HOME, as if the user had."""
    spec = importlib.util.find_spec(name)
    return (
        Path(next(iter(spec.submodule_search_locations)))
        if spec and spec.submodule_search_locations
        else None
    )


def named_home() -> Path | None:
    """The installation that the user names in SUMO_HOME, unless that is the pip packages' own folder."""
    if not os.environ.get("SUMO_HOME"):
        return None
    home = Path(os.environ["SUMO_HOME"]).resolve()
    packaged = {folder.resolve() for folder in map(_package, ("sumo", "sumo_data")) if folder}
    return None if home in packaged else home


def sumo_home() -> Path | None:
    """The installation that is used, if there is any."""
    return named_home() or _package("sumo")


def find_program(name: str) -> Path:
    """``sumo``, ``netconvert`` or another: in the user's SUMO_HOME, else in the package ``eclipse-sumo``."""
    named, home = named_home(), sumo_home()
    if home and (found := shutil.which(name, path=home / "bin")):
        return Path(found)
    if named:
        raise TsclightError(
            f"SUMO_HOME is {named}, which has no program bin/{name}. Name another installation, or unset it."
        )
    raise TsclightError(MISSING)


def program_environment(program: Path) -> dict[str, str]:
    """This process's environment, with where the program finds its schemas and map projections."""
    home = program.parents[1]
    environment = {**os.environ, "SUMO_HOME": str(home)}
    if (home / "data" / "proj").is_dir() and not (os.environ.get("PROJ_LIB") or os.environ.get("PROJ_DATA")):
        environment["PROJ_LIB"] = environment["PROJ_DATA"] = str(home / "data" / "proj")
    return environment


def run_program(name: str, arguments: Sequence[str], folder: Path, subject: str) -> str:
    """Run one of SUMO's programs in ``folder``, and return what it printed.

    Raises:
        TsclightError: with the program's own message, if it fails. ``subject`` says what it worked on.
    """
    program = find_program(name)
    try:
        done = subprocess.run(
            [program, *arguments],
            cwd=folder,
            env=program_environment(program),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            check=False,
        )
    except OSError as error:
        raise TsclightError(f"{program} cannot be started: {error.strerror}.") from None
    if done.returncode:
        said = done.stdout[max(done.stdout.find("Error:"), 0) :].strip().splitlines()
        lines = said[:MESSAGE_LINES] if "Error:" in done.stdout else said[-MESSAGE_LINES:]
        message = "\n".join(lines) or f"It ended with status {done.returncode}, and no message."
        raise TsclightError(f"SUMO's {name} failed on {subject}:\n{message}")
    return done.stdout
