"""The help of ``fit``, ``validate`` and ``test``, which is short and imports no torch."""

import re
import textwrap
from inspect import Parameter

from tsclight.runs.config import classes, trust
from tsclight.runs.config.options import OPTIONS
from tsclight.runs.config.trust import make_importable, own_names

_WIDTH, _COLUMN = 79, 27
_PURPOSES = {
    "fit": "Train a method on a scenario, or resume a run.",
    "validate": "Evaluate a rule or a checkpoint, through Lightning's validation hooks.",
    "test": "Evaluate a rule or a checkpoint, on any scenario.",
}
_RUN = {
    "config NAME_OR_FILE": "a method's config, or further settings. Later configs override earlier ones.",
    "print_config[=skip_null,skip_default]": "print every setting, and stop.",
    "trust MODULES": trust.HELP,
}
_METHOD = {
    "model CLASS": "the agent, such as PPO or DQN.",
    "model.network CLASS": "the agent's neural network.",
    "model.rule CLASS": "the rule, for the agent Rules.",
    "KEY.help [CLASS]": "explain a key in full, as in --model.help DQN.",
}
_DATA = (
    "scenario",
    "held_out",
    "roadnet",
    "flow",
    "simulator",
    "protocol",
    "detectors",
    "encoder",
    "reward",
    "timer",
    "events",
)
_OWNERS = {
    "model.network": "DQN",
    "model.critic": "PPO",
    "model.predictor": "TimedDQN",
    "model.rule": "Rules",
}
"""An agent that has the setting."""
_DEVICE = {
    "trainer.accelerator": "cpu or gpu. The default is a CUDA GPU, if there is one.",
    "trainer.devices": "the number of GPUs or CPU processes. It may also list GPUs, as in [0,2].",
    "trainer.profiler simple": "write a profile into the run's folder.",
}
_TRAINING = {
    "trainer.max_epochs": "the number of rounds. A round plays episodes and then updates the network.",
    "trainer.max_time": "a time limit, as DD:HH:MM:SS. The round in which it runs out is the last.",
    "trainer.num_nodes": "the number of machines, under torchrun or SLURM.",
    "trainer.precision": "32-true or bf16-mixed.",
    "trainer.callbacks+=CLASS": "add a callback. Set it up as in --trainer.callbacks.monitor travel_time",
    "optimizer CLASS": "an optimiser to use in place of Adam.",
    "lr_scheduler CLASS": "a scheduler for the learning rate. It steps once a round.",
}
LIGHTNING = _DEVICE | _TRAINING


def command_help(command: str) -> str:
    """The settings that most runs need, in groups, each with the first sentence of its description."""
    trains, data, wandb = command == "fit", classes.section("data"), classes.section("wandb")
    hidden = ("format_version",) if trains else ("format_version", "evaluate_every")
    groups = {
        "the run": _RUN | {name: about for name, (*_, about) in OPTIONS.items() if name not in hidden},
        "the method ('tsclight list' names the classes)": _METHOD,
        "the scenario": {
            f"data.{name}": data.about(name) for name in (*_DATA, *["episodes", "dataset"] * trains)
        },
        "Lightning": LIGHTNING if trains else _DEVICE,
        "Weights & Biases": {f"wandb.{name}": wandb.about(name) for name in ("enabled", "mode", "project")},
    }
    usage = f"usage: tsclight {command} [--config NAME_OR_FILE ...] [--KEY VALUE ...]\n\n{_PURPOSES[command]}"
    brief = {
        title: {key: re.split(r"(?<=\.) ", x)[0] for key, x in rows.items()} for title, rows in groups.items()
    }
    return "\n\n".join([usage, *(f"{title}:\n{_rows(rows)}" for title, rows in brief.items())])


def settings_help(command: str, key: str, name: str) -> str:
    """The settings of a section or of a class of ours. LightningCLI describes any other, and exits."""
    if key in classes.FAMILIES and not name:
        if not (family := classes.family(key)):
            return _rows({key: classes.section("data").about(key.removeprefix("data."))})
        return _rows({f"{key} {name}": described.summary for name, described in family.items()})
    described = classes.section(key) if key in classes.SECTIONS else None
    if key in classes.FAMILIES:
        described = classes.ours(key, name)
    if described is None:
        from tsclight.runs.config.parser import RunCLI

        make_importable(own_names({key: name}))
        owner = _OWNERS.get(key)
        asked = [f"--model.help={owner}", f"--{key}.help={name}"]
        RunCLI(asked if owner else [f"--{key}.help", *filter(None, [name])], command)
        return ""
    rows = {
        f"{key}.{setting}{_default(parameter)}": described.about(setting)
        for setting, parameter in described.parameters.items()
        if f"{key}.{setting}" != "data.seed"
    }
    if key == "trainer":
        known = {flag.split()[0].partition("+")[0]: about for flag, about in LIGHTNING.items()}
        rows = {flag.split()[0]: known.get(flag.split()[0], "") for flag in rows}
        return f"The settings of Lightning's Trainer. A run refuses a few, with the reason.\n\n{_rows(rows)}"
    return f"{textwrap.fill(described.summary, _WIDTH)}\n\n{_rows(rows)}"


def _default(parameter: Parameter) -> str:
    value = parameter.default
    shown = "null" if value is None else str(list(value) if isinstance(value, tuple) else value)
    return (
        ""
        if value is Parameter.empty or "(" in shown
        else f" {shown.lower() if isinstance(value, bool) else shown}"
    )


def _rows(rows: dict[str, str]) -> str:
    lines = []
    for flag, about in rows.items():
        text = textwrap.fill(about, _WIDTH, initial_indent=" " * _COLUMN, subsequent_indent=" " * _COLUMN)
        head = f"  --{flag}"
        lines.append(head + text[len(head) :] if len(head) < _COLUMN - 1 else f"{head}\n{text}".rstrip())
    return "\n".join(lines)
