"""Where a user's own classes are imported from, and which of them a stored run may name.

A stored run may name the modules and config files that the user has used on this machine, or trusts.
"""

import argparse
import hashlib
import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tsclight.runs.config.classes import loaded
from tsclight.runs.config.files import find_shipped, shipped_configs
from tsclight.runs.config.layers import is_under, listed

logger = logging.getLogger(__name__)

DOTTED = re.compile(r"[^\W\d]\w*(?:\.[^\W\d]\w*)+")
LIBRARIES = "tsclight.", "lightning.pytorch.", "lightning.fabric.", "torch.optim.", "torch.nn."
_NO_CLASSES = {"method", "run_dir", "ckpt_path", "init_from", "compare", "wandb"}
_NO_CLASSES |= {"scenario", "roadnet", "flow", "held_out", "dataset"}
VARIABLE = "TSCLIGHT_TRUST"
HELP = "allow a stored run to import these Python modules. That runs their code."


def texts(value: Any) -> Iterator[str]:
    """Every string in some settings, at any depth."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for inner in value.values() if isinstance(value, Mapping) else value:
            yield from texts(inner)


def own_names(*settings: Mapping[str, Any]) -> set[str]:
    """Whatever in these settings may be ``module.Class``, and is in neither tsclight nor its libraries."""
    found = set()
    for key, value in (item for section in settings for item in section.items()):
        if key == "data" and isinstance(value, Mapping):
            found |= own_names(value)
        elif str(key).removeprefix("data.").partition(".")[0] not in _NO_CLASSES:
            found |= {name for text in texts(value) for name in DOTTED.findall(text)}
    return {name for name in found if not name.startswith(LIBRARIES)}


def import_from(folder: Path) -> None:
    """Let a ``class_path`` name a module in this folder, unless an installed one has that name."""
    if os.fspath(folder) not in sys.path:
        sys.path.append(os.fspath(folder))


def make_importable(names: Iterable[str], folders: Iterable[Path] = ()) -> None:
    """Let these classes come from any of ``folders`` that has one's module, and then the working folder.

    With no names no folder is added: libraries try optional imports, which a stranger's files could answer.
    """
    packages = {name.partition(".")[0] for name in names}
    for folder in folders:
        if any(PathFinder.find_spec(package, [os.fspath(folder)]) for package in packages):
            import_from(folder)
    if packages:
        import_from(Path.cwd())


def modules(value: Any) -> list[str]:
    """The modules in a value of ``trust``: a list, or names joined by commas."""
    return [name for item in listed(value) for part in str(item).split(",") if (name := part.strip())]


def add_flag(parser: argparse.ArgumentParser) -> None:
    """``--trust``, for a command that opens runs. It goes to ``trusting``."""
    parser.add_argument("--trust", metavar="MODULES", action="append", help=HELP)


@contextmanager
def trusting(names: Any) -> Iterator[None]:
    """Let every run that is opened meanwhile import these modules, in child processes too."""
    before = os.environ.get(VARIABLE)
    os.environ[VARIABLE] = ",".join(modules(before) + modules(names))
    try:
        yield
    finally:
        del os.environ[VARIABLE]
        os.environ.update({} if before is None else {VARIABLE: before})


def _is_trusted(name: str, trust: Iterable[str]) -> bool:
    """Whether the user trusts the module of ``module.Class``, or a package above it."""
    return is_under(name, (*trust, *modules(os.environ.get(VARIABLE))))


def why_not_imported(name: str, trust: Iterable[str], folders: Iterable[Path]) -> str | None:
    """The reason for which a stored run may not have ``module.Class`` imported. It imports nothing."""
    if "__main__" in name.split("."):
        return "it is a program"
    if name.startswith(LIBRARIES):
        return None
    if not (places := _places(name, folders)):
        return "there is no such module in the working folder, or installed"
    if _is_trusted(name, trust) or _mark(name, places).exists():
        return None
    return (
        f"no run of yours has used it from {places[0]}. Importing it runs its code. "
        f"If you trust that, add --trust {name.rpartition('.')[0]}"
    )


def may_read(config: str) -> bool:
    """Whether a stored run may name this config under ``compare``. A config can import anything."""
    try:
        file = find_shipped(config, ".yaml")
    except (OSError, RuntimeError, ValueError):  # it is no name for a file
        return False
    return file is not None and (_is_shipped(file) or _mark("config", [file]).exists())


def remember(settings: Mapping[str, Any], but: Iterable[str] = ()) -> None:
    """Note in the user's cache the classes and configs of a run of theirs, each with where it was found."""
    names = own_names(settings).difference(but)
    marks = [_mark(name, _places(name, ())) for name in names if loaded(name) is not None]
    files = filter(None, (find_shipped(config, ".yaml") for config in settings["compare"]))
    marks += [_mark("config", [file]) for file in files if not _is_shipped(file)]
    try:
        for mark in marks:
            mark.parent.mkdir(parents=True, exist_ok=True)
            mark.touch()
    except OSError as error:
        logger.warning(
            "%s: cannot write it: %s. Opening this run will need --trust.", error.filename, error.strerror
        )


def _is_shipped(file: Path) -> bool:
    return file.resolve() in map(Path.resolve, shipped_configs().values())


def _places(name: str, folders: Iterable[Path]) -> list[Path]:
    """The file or the folders of the class's top package, as an import would find them."""
    package = name.partition(".")[0]
    try:
        spec = find_spec(package)
    except (ImportError, ValueError):
        spec = None
    if spec is None or (spec.origin is None and package not in sys.modules):  # it may span more folders
        spec = PathFinder.find_spec(package, [*sys.path, *map(os.fspath, (*folders, Path.cwd()))]) or spec
    places = spec and ([spec.origin] if spec.origin else spec.submodule_search_locations)
    return [Path(place) for place in places or ()]


def _mark(name: str, places: Iterable[Path]) -> Path:
    from tsclight.scenarios.downloads import cache_folder  # NumPy is slow to import

    text = "\0".join([name, *sorted({os.path.realpath(place) for place in places})])
    return cache_folder() / "trusted" / hashlib.sha256(os.fsencode(text)).hexdigest()
