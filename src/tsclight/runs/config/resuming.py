"""A resumed run's evaluations are averaged with its earlier ones, so they must measure the same thing."""

import hashlib
import logging
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from tsclight.errors import TsclightError
from tsclight.paths import listed
from tsclight.runs.config.classes import is_same
from tsclight.runs.config.files import read_config
from tsclight.runs.config.layers import SCENARIO_KEYS, TRAINING_KEYS, Settings, flatten
from tsclight.runs.config.request import Request
from tsclight.runs.config.unused import ACTING
from tsclight.runs.output.folder import RunFolder
from tsclight.scenarios.formats.any_format import is_sumo
from tsclight.scenarios.formats.sumo.read_scenario import named_files

if TYPE_CHECKING:
    from tsclight.runs.config.parser import RunCLI
    from tsclight.runs.training.checkpoints import Checkpoint

logger = logging.getLogger(__name__)


def refuse_other_evaluation(request: Request, cli: "RunCLI", settings: Settings) -> None:
    """Refuse a resume with another seed, part or condition. ``settings`` are those of ``cli``."""
    if request.stored is None:
        return
    then, now = request.layers[0].flat, flatten(settings)
    changed = [
        key
        for key, value in now.items()
        if _is_fixed(key) and then.get(key) != value and not is_same(key, then.get(key), value)
        if request.depth(key) > 0
    ]
    if any(key not in then for key in changed):  # an older run lacks newer keys, and had their defaults
        unusual = flatten(cli.settings(skip_default=True))
        changed = [key for key in changed if key in then or key in unusual]
    changes = [
        f"{key} {now[key]} (it had {then.get(key, 'the default')})"
        for key in changed
        if not any(key.startswith(f"{other}.") for other in changed)
    ]
    if changes:
        raise TsclightError(
            f"{request.stored} cannot be resumed with {', '.join(changes)}: its result would mix two kinds "
            f"of evaluation. To start a new run from its weights, use --init_from {request.stored}"
        )


def settle_resumed(checkpoint: "Checkpoint", settings: Settings) -> None:
    """Name what a resume passes over: another ``init_from``, and edits of the run's ``config.yaml``."""
    if settings["init_from"] != checkpoint.config.get("init_from"):
        logger.warning("init_from has no effect: a resumed run goes on from its own weights.")
        settings["init_from"] = checkpoint.config.get("init_from")
    if (folder := RunFolder.of_checkpoint(checkpoint.path)) is None:
        return
    then, now = flatten(checkpoint.config), flatten(settings)
    with suppress(TsclightError):  # a damaged file is written again
        stated = flatten(read_config(folder.config))
        if lost := [f"{key} {x}" for key, x in stated.items() if x not in (then.get(key), now.get(key))]:
            logger.warning(
                "A resume takes its settings from the checkpoint, so these in %s have no effect: %s. "
                "Give them on the command line.",
                folder.config,
                ", ".join(lost),
            )


def files_digest(data: Mapping[str, Any]) -> str | None:
    """Of the content of the user's own road network and flow, if the section ``data`` names such."""
    if not (roadnet := data["roadnet"]):
        return None
    if is_sumo(roadnet):
        files = named_files(roadnet, data["flow"])
    else:
        files = [file for names in (roadnet, data["flow"]) if names for file in listed(names)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _is_fixed(key: str) -> bool:
    section, name, *_ = *key.split("."), ""
    if section == "data":  # files may move, so ``Record.resume`` compares the scenario itself
        return name not in (*TRAINING_KEYS, *SCENARIO_KEYS)
    return key in ("seed_everything", "model") or (section == "model" and name in {*ACTING, "critic"})


def refuse_changes(settings: Settings, stored: Mapping[str, Any]) -> None:
    """On a resume, Lightning would load the stored optimiser's settings over those that were asked for."""
    for key in "optimizer", "lr_scheduler":
        now, then = (_but_rate(config.get(key)) for config in (settings, stored))
        if now != then:
            raise TsclightError(
                f"A run cannot be resumed with another {key}. Start from it with --init_from."
            )
    if settings.get("lr_scheduler") and len({_rate(settings), _rate(stored)}) > 1:
        raise TsclightError("A run with an lr_scheduler cannot be resumed at another learning rate.")


def _but_rate(chosen: Mapping[str, Any] | None) -> object:
    return chosen and (chosen["class_path"], chosen.get("init_args", {}) | {"lr": None})


def _rate(settings: Mapping[str, Any]) -> object:
    return settings["model"].get("init_args", {}).get("learning_rate")
