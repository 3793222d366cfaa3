"""The names of classes, and the folders from which a user's own are imported."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

DOTTED = re.compile(r"[^\W\d]\w*(?:\.[^\W\d]\w*)+")
LIBRARIES = "tsclight.", "lightning.pytorch.", "lightning.fabric.", "torch.optim.", "torch.nn."
_NO_CLASSES = {"method", "run_dir", "ckpt_path", "init_from", "compare", "wandb"}
_NO_CLASSES |= {"scenario", "roadnet", "flow", "held_out", "dataset"}


def same_class(first: Any, second: Any) -> bool:
    """Whether two spellings name one class: ``FRAP``, and its path through our package or its module."""
    if not isinstance(first, str) or not isinstance(second, str):
        return False
    ours = [name.startswith("tsclight.") for name in (first, second)]
    loose = all(ours) or "." not in first or "." not in second
    return first == second or (loose and first.rpartition(".")[2] == second.rpartition(".")[2])


def loaded(name: str) -> Any:
    """What ``module.Name`` stands for if it is imported already, else None."""
    module, _, defined = name.rpartition(".")
    return getattr(sys.modules.get(module), "__dict__", {}).get(defined)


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
