"""LightningCLI with tsclight's own settings: it checks them, and builds the agent, its data and optimiser."""

import logging
import pkgutil
from functools import partial
from typing import Any

from jsonargparse import Namespace
from lightning.pytorch import LightningModule, Trainer
from lightning.pytorch.cli import LightningArgumentParser, LightningCLI, ReduceLROnPlateau, instantiate_class
from lightning.pytorch.utilities import LightningEnum

from tsclight.agents import Agent, Learner
from tsclight.data import TrafficData
from tsclight.env.rules.base import STORED_RUN
from tsclight.errors import TsclightError
from tsclight.runs.config import options
from tsclight.runs.config.layers import Settings, listed
from tsclight.runs.config.request import Request
from tsclight.runs.config.vetting import vet
from tsclight.runs.output.wandb_run import WandbSettings

logger = logging.getLogger(__name__)

_TRAINER_DEFAULTS = {
    "max_epochs": 100,
    "devices": 1,
    "num_sanity_val_steps": 0,
    "enable_model_summary": False,
}
_OURS, _THEIRS = "model.init_args.learning_rate", "optimizer.init_args.lr"
NEVER = 2**62
"""Rounds between Lightning's own steps of a scheduler that watches a metric. ``Rounds`` steps it instead."""


class RunCLI(LightningCLI):
    """The agent, the data module and the full settings of a request. The Trainer is built later, if at all.

    Args:
        request: the settings, or words that ask for help, such as ``["--help"]``.
        command: what the help calls the command.
    """

    model: Agent
    datamodule: TrafficData

    def __init__(self, request: Request | list[str], command: str = "fit") -> None:
        self._request = request
        super().__init__(
            Agent,
            TrafficData,
            save_config_callback=None,
            trainer_defaults=_TRAINER_DEFAULTS,
            parser_kwargs={"prog": f"tsclight {command}", "exit_on_error": not isinstance(request, Request)},
            subclass_mode_model=True,
            run=False,
            auto_configure_optimizers=False,  # it would make the optimiser before the networks exist
        )

    def add_default_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        options.add_options(parser)

    def add_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        options.add_tracking(parser)
        parser.add_optimizer_args()
        parser.add_lr_scheduler_args()

    def parse_arguments(self, parser: LightningArgumentParser, args: Any) -> None:
        request = self._request
        if not isinstance(request, Request):
            self.config = parser.parse_args(request)
            return
        settings = options.merged(request)
        if request.stored is not None:
            vet(request, settings)
        self.config = options.parse(parser, request, settings)
        agent = pkgutil.resolve_name(self.config.model.class_path)
        options.settle_reward_scale(self.config, request, getattr(agent, "scales_rewards", False))
        settle_learning_rate(self.config, request)
        for callback in listed(self.config.trainer.callbacks):  # YAML cannot write the default of Timer
            for key, value in list(getattr(callback, "init_args", {}).items()):
                callback.init_args[key] = value.value if isinstance(value, LightningEnum) else value

    def instantiate_classes(self) -> None:
        token = STORED_RUN.set(self._request.stored if isinstance(self._request, Request) else None)
        try:
            with options.building():
                super().instantiate_classes()
        finally:
            STORED_RUN.reset(token)

    def instantiate_trainer(self, **kwargs: Any) -> Trainer:
        return None  # type: ignore[return-value]

    @property
    def trainer_arguments(self) -> dict[str, Any]:
        return dict(vars(self.config_init.trainer))

    @property
    def wandb(self) -> WandbSettings:
        return self.config_init.wandb

    def settings(self, **skips: bool) -> Settings:
        """The content of ``config.yaml``. ``skips`` may be ``skip_unset`` and ``skip_default``."""
        return options.dump(self.parser, self.config, **skips)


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
