"""Tell a user which of the settings that they gave an evaluation cannot change it."""

import logging

from tsclight.env.setting import Setting
from tsclight.runs.config import classes
from tsclight.runs.config.layers import TRAINING_KEYS, flatten, is_under, merge
from tsclight.runs.config.request import Request

logger = logging.getLogger(__name__)

_OF_TRAINING = *(f"data.{key}" for key in (*TRAINING_KEYS, "reward", "critic_encoder")), "evaluate_every"
_OF_A_FIT = "optimizer", "lr_scheduler", "wandb.log_checkpoint", "trainer"
_TRAINER_IN_EVALUATION = {
    *("accelerator", "devices", "logger", "callbacks", "plugins", "profiler", "default_root_dir"),
    *("deterministic", "benchmark", "inference_mode", "detect_anomaly"),
}
ACTING = {"rule", "network", "shared", "patience", "predictor", "iterations"}
"""The settings of our agents that shape a policy. The others shape its training."""


def warn_of_unused(request: Request, data: Setting, is_rule: bool) -> None:
    """A method's config and a stored run hold their training as a matter of course, and are passed over."""
    asked = [x for x in request.layers[:-1] if "model" not in x.settings] + request.layers[-1:]
    given, settings = flatten(merge(asked)), flatten(merge(request.layers))
    keys = [*(key for key, value in given.items() if value is not None), *request.word_keys]
    unused = [*_OF_TRAINING, *_OF_A_FIT, *["data.encoder"] * is_rule]
    unused += ["init_from"] * bool(request.checkpoint)
    if any(key.startswith("model.") for key in keys):
        learning = {name for agent in classes.family("model").values() for name in agent.parameters} - ACTING
        unused += [f"model.{name}" for name in learning]
    idle = [
        key
        for key in dict.fromkeys(key.rstrip("+") for key in keys)
        if is_under(key, unused)
        if not (key.startswith("trainer.") and key.split(".")[1] in _TRAINER_IN_EVALUATION)
    ]
    if idle:
        hint = " To evaluate on several draws of the traffic, give --repeats N."
        logger.warning(
            "%s %s no effect on this evaluation.%s",
            ", ".join(idle),
            "has" if len(idle) == 1 else "have",
            hint * any(key.startswith(("data.episodes", "data.variation")) for key in idle),
        )
    if "data.events" in given and any(event.during == "training" for event in data.events):
        logger.warning("data.events: an event with 'during: training' has no effect on this evaluation.")
    devices = str(given.get("trainer.devices", 1))
    if "," in devices or (devices.lstrip("-").isdigit() and devices != "1"):
        logger.warning("trainer.devices is %s, but an evaluation uses only the first.", devices)
    same_traffic = (
        settings.get("draw_seed") is not None
        if settings.get("repeats")
        else not data.evaluation_env.simulator.random_drivers
    )
    if same_traffic and str(given.get("seed_everything", 0)) != "0":
        cause = (
            "draw_seed does" if settings.get("repeats") else "without --repeats N it is the scenario's own"
        )
        logger.warning("seed_everything does not choose the traffic of this evaluation: %s.", cause)
