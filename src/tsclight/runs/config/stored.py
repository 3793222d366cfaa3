"""A stored run is data, and may be anyone's: which of its settings are taken."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tsclight.runs.config.layers import Settings, flatten, listed
from tsclight.runs.config.trust import may_read

logger = logging.getLogger(__name__)

_OF_THE_METHOD = "format_version", "method", "seed_everything", "evaluate_every", "init_from", "model", "data"
_OF_THE_RUN = "trainer", "wandb", "optimizer", "lr_scheduler", "repeats", "draw_seed"
_OF_THE_TRAINING = "max_epochs", "accumulate_grad_batches", "gradient_clip_val", "gradient_clip_algorithm"
_MISSED = "optimizer", "lr_scheduler", "repeats", "trainer.callbacks", "trainer.precision"
"""What a new run does not take from the one that it starts from, though it would change the result."""


def taken_from(config: Mapping[str, Any], stored: Path, whole: bool, asked: Settings) -> Settings:
    """The model and the data, with the budget and any wish to stay off W&B.

    Args:
        config: the stored run's.
        stored: where that is.
        whole: also take the rest, for a resume.
        asked: the user's own settings, which go on top.
    """
    keys = (*_OF_THE_METHOD, *_OF_THE_RUN) if whole else _OF_THE_METHOD
    taken = {key: config[key] for key in keys if key in config}
    compared = [] if "compare" in asked else [str(name) for name in listed(config.get("compare"))]
    taken["compare"] = list(filter(may_read, compared))
    if unread := [name for name in compared if name not in taken["compare"]]:
        logger.warning(
            "%s: compare names %s, which no run of yours has used. It is left out: see --compare.",
            stored,
            ", ".join(unread),
        )
    if whole:
        return taken
    trainer, wandb, data = (
        x if isinstance(x := config.get(k), dict) else {} for k in ("trainer", "wandb", "data")
    )
    taken["trainer"] = {key: trainer[key] for key in _OF_THE_TRAINING if key in trainer}
    quiet = ("enabled", False), ("mode", "offline"), ("mode", "disabled")
    taken["wandb"] = {key: value for key, value in quiet if wandb.get(key) == value}
    given = flatten(asked).keys()
    if data.get("held_out") and {"data.scenario", "data.roadnet"} & given and "data.held_out" not in given:
        logger.warning(
            "data.held_out %s goes with the scenario of %s, and is dropped.", data["held_out"], stored
        )
        taken["data"] = data | {"held_out": None}
    return taken


def warn_of_untaken(config: Mapping[str, Any], stored: Path, asked: list[str]) -> None:
    """For a new run that takes its config from the one that it starts from. ``asked`` are dotted keys."""
    had = flatten(config)
    missed = [key for key in _MISSED if had.get(key) and not any(x.startswith(key) for x in asked)]
    if missed:
        logger.warning("A new run does not take these settings of %s: %s.", stored, ", ".join(missed))
