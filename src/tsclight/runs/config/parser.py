"""LightningCLI with tsclight's own settings: it checks them, and builds the agent and its data."""

import pkgutil
from typing import Any

from lightning.pytorch import Trainer
from lightning.pytorch.cli import LightningArgumentParser, LightningCLI
from lightning.pytorch.utilities import LightningEnum

from tsclight.agents import Agent
from tsclight.data import TrafficData
from tsclight.runs.config import options
from tsclight.runs.config.layers import Settings, listed
from tsclight.runs.config.request import Request
from tsclight.runs.config.vetting import vet
from tsclight.runs.output.wandb_run import WandbSettings
from tsclight.runs.training.optimizers import settle_learning_rate

_TRAINER_DEFAULTS = {
    "max_epochs": 100,
    "devices": 1,
    "num_sanity_val_steps": 0,
    "enable_model_summary": False,
}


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
        vet(request, settings)
        self.config = options.parse(parser, request, settings)
        agent = pkgutil.resolve_name(self.config.model.class_path)
        options.settle_reward_scale(self.config, request, getattr(agent, "scales_rewards", False))
        settle_learning_rate(self.config, request)
        for callback in listed(self.config.trainer.callbacks):  # YAML cannot write the default of Timer
            for key, value in list(getattr(callback, "init_args", {}).items()):
                callback.init_args[key] = value.value if isinstance(value, LightningEnum) else value

    def instantiate_classes(self) -> None:
        with options.building():
            super().instantiate_classes()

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
