"""Lightning's ``--optimizer`` and ``--lr_scheduler``, for agents that build their networks late."""

import logging
from collections.abc import Mapping
from functools import partial
from typing import Any

from jsonargparse import Namespace
from lightning.pytorch import LightningModule
from lightning.pytorch.cli import ReduceLROnPlateau, instantiate_class

from tsclight.agents import Learner
from tsclight.errors import TsclightError
from tsclight.runs.config.layers import Settings
from tsclight.runs.config.request import Request

logger = logging.getLogger(__name__)

_OURS, _THEIRS = "model.init_args.learning_rate", "optimizer.init_args.lr"
NEVER = 2**62
"""Rounds between Lightning's own steps of a scheduler that watches a metric. ``Rounds`` steps it instead."""


def settle_learning_rate(config: Namespace, request: Request) -> None:
    """``model.learning_rate`` and ``optimizer.lr`` are one setting, and whichever is given later wins."""
    if config.get("lr_scheduler") and request.depth("model.final_learning_rate") == len(request.layers) - 1:
        raise TsclightError("lr_scheduler takes the place of model.final_learning_rate: give only one.")
    if not (config.get("optimizer") and _OURS in config and _THEIRS in config):
        return
    ours, theirs = request.depth("model.learning_rate"), request.depth("optimizer.lr")
    if ours == theirs >= 0 and config[_OURS] != config[_THEIRS]:
        raise TsclightError(
            f"{request.source('optimizer.lr')}: model.learning_rate is {config[_OURS]} and optimizer.lr is "
            f"{config[_THEIRS]}. They are one setting: give only one."
        )
    config[_OURS] = config[_THEIRS] = config[_THEIRS if theirs > ours else _OURS]


def use_chosen_optimizer(agent: LightningModule, settings: Settings) -> None:
    """Replace the agent's ``configure_optimizers``, as LightningCLI does, and try it once."""
    if not (settings.get("optimizer") or settings.get("lr_scheduler")):
        return
    own = type(agent).configure_optimizers not in (
        Learner.configure_optimizers,
        LightningModule.configure_optimizers,
    )
    if own and settings.get("optimizer"):
        logger.warning(
            "The setting optimizer takes the place of %s.configure_optimizers, which is not called.",
            type(agent).__name__,
        )
    configure = partial(_configure, agent, settings)
    try:
        configure()
    except (ValueError, TypeError, RuntimeError, KeyError, AttributeError) as error:
        raise TsclightError(f"optimizer or lr_scheduler cannot be built: {error}") from None
    agent.configure_optimizers = configure  # type: ignore[method-assign]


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


def _configure(agent: LightningModule, settings: Settings) -> Any:
    if settings.get("optimizer"):
        own = [weight for weight in agent.parameters() if weight.requires_grad]
        groups = agent.parameter_groups() if isinstance(agent, Learner) else own
        optimizer = instantiate_class(groups, settings["optimizer"])
    else:
        optimizer = type(agent).configure_optimizers(agent)
    if not settings.get("lr_scheduler"):
        return optimizer
    schedule = {"scheduler": instantiate_class(optimizer, settings["lr_scheduler"])}
    if isinstance(schedule["scheduler"], ReduceLROnPlateau):
        schedule |= {"monitor": schedule["scheduler"].monitor, "frequency": NEVER}
    return {"optimizer": optimizer, "lr_scheduler": schedule}
