"""A stored run is data, and may be anyone's: which of its settings are taken, and what they may import."""

import ast
import sys
import sysconfig
from collections.abc import Mapping
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tsclight.runs.configs import shipped_configs
from tsclight.runs.folder import RunFolder
from tsclight.runs.layers import Settings, listed

_OF_THE_METHOD = "format_version", "method", "seed_everything", "evaluate_every", "init_from", "model", "data"
_OF_THE_RUN = "trainer", "wandb", "optimizer", "lr_scheduler", "repeats", "draw_seed"
_OF_THE_TRAINING = "max_epochs", "accumulate_grad_batches", "gradient_clip_val", "gradient_clip_algorithm"
_LIBRARIES = "tsclight.", "lightning.pytorch.", "lightning.fabric.", "torch.optim.", "torch.nn."


def taken_from(config: Mapping[str, Any], stored: Path, whole: bool) -> Settings:
    """The model and the data, with the budget and any wish to stay off W&B. ``whole`` is for a resume."""
    keys = (*_OF_THE_METHOD, *_OF_THE_RUN) if whole else _OF_THE_METHOD
    taken = {key: config[key] for key in keys if key in config}
    compared = [name for name in listed(config.get("compare")) if isinstance(name, str)]
    compared = [name for name in compared if whole or name in shipped_configs()]
    taken["compare"] = [x for x in compared if not any(is_part_of_run(Path(y), stored) for y in (x, "."))]
    if not whole:
        trainer, wandb = (x if isinstance(x := config.get(key), dict) else {} for key in ("trainer", "wandb"))
        taken["trainer"] = {key: trainer[key] for key in _OF_THE_TRAINING if key in trainer}
        quiet = ("enabled", False), ("mode", "offline"), ("mode", "disabled")
        taken["wandb"] = {key: value for key, value in quiet if wandb.get(key) == value}
    return taken


def is_part_of_run(path: Path, stored: Path) -> bool:
    """Whether ``path`` is in the folder of the run at ``stored``, or of the benchmark that made it."""
    if (folder := RunFolder.around(stored)) is None:
        return stored.is_dir() and path.resolve().is_relative_to(stored.resolve())
    top = folder.path.parent if (folder.path / "job.json").exists() else folder.path
    return path.resolve().is_relative_to(top)


def why_not_imported(name: str, stored: Path) -> str | None:
    """The reason for which a run may not have ``module.Name`` imported, found without running any of it.

    It may name what is imported already, our own and Lightning's parts, and parts that the user's project
    defines. An installed package is the user's project if the part's file uses tsclight or Lightning.
    """
    module, _, defined = name.rpartition(".")
    if module in sys.modules:
        return None
    if "__main__" in module.split("."):
        return "it is a program"
    if name.startswith(_LIBRARIES):
        return None
    spec = _locate(module)
    folders = [Path(folder) for folder in (spec and spec.submodule_search_locations) or ()]
    if spec is None or not (spec.has_location or folders):
        return "there is no such module in the working folder, or installed"
    files = [file for folder in folders for file in folder.rglob("*.py")] or [Path(spec.origin or "")]
    if any(is_part_of_run(file, stored) for file in files):
        return "it is in the run's own folder"
    installed = [sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")]
    for file in files:
        source = file.read_bytes() if file.suffix == ".py" else b""
        foreign = any(map(file.is_relative_to, installed)) or "site-packages" in file.parts
        if (not foreign or b"tsclight" in source or b"lightning" in source) and _defines(source, defined):
            return None
    return "your project defines no such part"


def _locate(module: str) -> ModuleSpec | None:
    """``importlib.util.find_spec`` would import the packages above it."""
    top, *inner = module.split(".")
    try:
        spec = find_spec(top)
    except (ImportError, ValueError):
        return None
    for name in inner:
        spec = spec and PathFinder.find_spec(name, list(spec.submodule_search_locations or ()))
    return spec


def _defines(source: bytes, name: str) -> bool:
    try:
        nodes = ast.walk(ast.parse(source)) if name.encode() in source else ()
    except (SyntaxError, ValueError):
        return False
    return any(isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name == name for node in nodes)
