"""tsclight's own settings on a jsonargparse parser, which needs no Lightning, and the name of the method."""

import json
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsclight.errors import TsclightError
from tsclight.paths import listed
from tsclight.runs.config.classes import FAMILIES, SEVERAL, inherits, is_same
from tsclight.runs.config.files import CONFIG_FORMAT, read_config, shipped_configs
from tsclight.runs.config.layers import Settings, dropped, flatten, merge
from tsclight.runs.config.mistakes import Mistake, explain, overlooked
from tsclight.runs.config.request import Request
from tsclight.runs.output.wandb_run import WandbSettings

if TYPE_CHECKING:
    from jsonargparse import ArgumentParser, Namespace

    from tsclight.env.setting import OwnFiles


logger = logging.getLogger(__name__)

OPTIONS: dict[str, tuple[Any, Any, str]] = {
    "format_version": (
        int,
        CONFIG_FORMAT,
        "the version of the config format. A file without it has version 1.",
    ),
    "method": (
        str | None,
        None,
        "the method's name in results. The default, and the name in a benchmark, is the config file's name.",
    ),
    "seed_everything": (int, 0, "the random seed. It sets the first weights, the episodes and exploration."),
    "evaluate_every": (
        int,
        1,
        "the rounds between two evaluations. The first round and the last 10 are always evaluated.",
    ),
    "repeats": (int | None, None, "evaluate on this many draws of the traffic. That gives intervals."),
    "draw_seed": (int | None, None, "the seed that chooses those draws. The default is seed_everything."),
    "compare": (list[str], [], "rules to evaluate beside the run. They get the same traffic."),
    "init_from": (str | None, None, "a checkpoint, run or policy to take weights from."),
    "ckpt_path": (str | None, None, "a checkpoint or a run, to resume or to evaluate."),
    "run_dir": (str | None, None, "the folder that the run writes. The default is a new one under runs/."),
}
MOST_REPEATS = 10_000
_TOP_LEVEL = [*OPTIONS, "model", "data", "trainer", "wandb", "optimizer", "lr_scheduler"]
_RANGES = {
    "format_version": range(1, CONFIG_FORMAT + 1),
    "seed_everything": range(2**32),
    "evaluate_every": range(1, 2**32),
    "trainer.max_epochs": range(1, 2**32),
    "repeats": range(1, MOST_REPEATS + 1),
    "draw_seed": range(2**32),
}
_NAME_LISTS = "held_out", "metrics", "events"
_OPTIONAL = "repeats", "draw_seed"
_FRACTION_OR_COUNT = re.compile(r"limit_\w+_batches|overfit_batches|val_check_interval")
_PARTS = [key for key in FAMILIES if key not in SEVERAL]


def add_options(parser: "ArgumentParser") -> None:
    """The keys that are outside every section."""
    for name, (kind, default, purpose) in OPTIONS.items():
        parser.add_argument(f"--{name}", type=kind, default=default, help=purpose)


def add_tracking(parser: "ArgumentParser") -> None:
    """The section ``wandb``, once the parser has ``data``."""
    parser.add_class_arguments(WandbSettings, "wandb")
    parser.link_arguments("seed_everything", "data.seed")


def merged(request: Request) -> Settings:
    """The request's layers as one."""
    settings = _whole_numbers(merge(request.layers))
    if isinstance(names := settings.get("compare"), str):
        settings["compare"] = names.split(",")
    if isinstance(data := settings.get("data"), dict):
        data |= {key: data[key].split(",") for key in _NAME_LISTS if isinstance(data.get(key), str)}
    return settings


def refuse_wrong_names(request: Request, settings: Settings) -> None:
    """It imports nothing, unless the classes that users subclass are imported already."""
    if mistake := overlooked(settings, _TOP_LEVEL):
        raise _refusal(request, mistake)


def parse(parser: "ArgumentParser", request: Request, settings: Settings) -> "Namespace":
    """Every setting with its type, or one line on what is wrong."""
    refuse_wrong_names(request, settings)
    try:
        config = parser.parse_object(deepcopy(settings))
        if request.words:
            config = parser.parse_args(request.words, config)
    except Exception as error:  # besides its own errors, it passes on those of a user's module
        raise _refusal(request, explain(settings, _TOP_LEVEL, str(error))) from None
    for key, allowed in _RANGES.items():
        if key in config and (
            key not in _OPTIONAL if (value := config[key]) is None else value not in allowed
        ):
            bounds = f"from {allowed[0]} to {allowed[-1]}"
            raise TsclightError(f"{request.source(key)}: {key} is {value}, but must be {bounds}.")
    if config.draw_seed is not None and config.repeats is None:
        raise TsclightError(
            f"{request.source('draw_seed')}: draw_seed chooses draws, so it needs --repeats N."
        )
    for line in dropped(request.layers) + _dropped_by_words(request, settings, config):
        logger.warning("%s", line)
    config.method = method_label(config, request)
    if config.data.roadnet is not None:
        if flatten(settings).get("data.scenario"):
            logger.warning("data.scenario has no effect, because data.roadnet takes its place.")
        config.data.scenario = None
    for key in "data.roadnet", "data.flow":  # so that the run's config works from any folder
        if config[key] is not None:
            config[key] = ",".join(str(path.absolute()) for path in listed(config[key]))
    if config.data.held_out:
        config.data.held_out = [held_out_anywhere(place) for place in config.data.held_out]
    if config.data.dataset is not None:
        config.data.dataset = str(Path(config.data.dataset).expanduser().absolute())
    return config


def held_out_anywhere(place: "str | OwnFiles", beside: Path | None = None) -> "str | OwnFiles":
    """A held-out scenario's name as it is, or its files by their whole paths."""
    from tsclight.env.setting import as_own_files  # NumPy is slow to import

    if (files := as_own_files(place)) is None:
        return place
    paths = {key: listed(x, beside) if beside else listed(x) for key, x in files.items() if key != "name"}
    return files | {key: ",".join(str(path.absolute()) for path in own) for key, own in paths.items()}


def settle_reward_scale(config: "Namespace", request: Request, agent_scales: bool) -> None:
    """A reward with no scale gets 1, unless the agent finds one, which it did not in config format 1."""
    key = "data.reward.init_args.scale"
    if key in config and config[key] is None:
        scaled, reward = max(request.depth("data.reward.scale"), 0), config.data.reward.class_path
        named_in = request.layers[max(request.depth("data.reward"), scaled)]
        older = (x.flat.get("data.reward") for x in request.layers[scaled:] if x.version == 1)
        if (
            named_in.version == 1
            or not agent_scales
            or any(inherits("data.reward", reward, x) for x in older)
        ):
            config[key] = 1.0


def dump(parser: "ArgumentParser", config: "Namespace", **skips: bool) -> Settings:
    """Every setting with its value, but for where this run starts and is kept: ``config.yaml``."""
    choices = {"skip_unset": False, "skip_validation": True} | skips  # parsing has validated it
    settings = json.loads(parser.dump(config, format="json", **choices))
    left_out = [
        "ckpt_path",
        "run_dir",
        *(key for key in ("optimizer", "lr_scheduler") if not settings.get(key)),
    ]
    settings = {"format_version": CONFIG_FORMAT} | settings
    return {key: value for key, value in settings.items() if key not in left_out}


@contextmanager
def building() -> Iterator[None]:
    """Unwrap what a class raises, which the parser wraps in errors of its own."""
    try:
        yield
    except (ValueError, TypeError, ImportError) as error:
        cause: BaseException = error
        while not isinstance(cause, TsclightError) and (deeper := cause.__cause__ or cause.__context__):
            cause = deeper
        if isinstance(cause, TsclightError):
            raise cause from None
        said = " ".join(str(cause).split())
        raise TsclightError(f"A class refused its settings: {type(cause).__name__}: {said}") from error


def _dropped_by_words(request: Request, settings: Settings, config: "Namespace") -> list[str]:
    """When a flag names another optimiser, say, the parser keeps only the settings that this one takes."""
    left = flatten(config.as_dict()) if request.words else {}
    swapped = tuple(f"{word[2:].partition('=')[0]}." for word in request.words)
    lost = [
        f"{key} {value}"
        for key, value in flatten(settings).items()
        if key.startswith(swapped) and key not in left and left.get(key.rpartition(".")[0])
    ]
    line = f"The command line names another class, which drops these settings: {', '.join(lost)}."
    return [line] if lost else []


def _refusal(request: Request, mistake: Mistake) -> TsclightError:
    return TsclightError(": ".join(filter(None, [request.source(mistake[0]), *mistake])))


def _whole_numbers(value: Any, key: str = "") -> Any:
    """Let ``10.0`` stand for an integer, except where Lightning tells 1.0 from 1."""
    if isinstance(value, dict):
        return {name: _whole_numbers(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_whole_numbers(item, key) for item in value]
    whole = isinstance(value, float) and value.is_integer()
    return int(value) if whole and not _FRACTION_OR_COUNT.fullmatch(key) else value


def method_label(config: "Namespace", request: Request) -> str:
    """``method``, unless that would pass something else off as a shipped method.

    Another rule is named after its class, as in ``longest_queue``. A user's other parts are added to the
    method's name, as in ``colight+MyReward``, and so is any part that replaces a stored run's.
    """
    parts = {key: path for key in _PARTS if (path := _class_at(config, key))}
    own = {key: _short(path) for key, path in parts.items() if not path.startswith("tsclight.")}
    name, shipped = config.method, shipped_configs()
    replaced = _replaced_parts(parts, request)
    if name and name not in shipped:
        if not replaced:
            return name
        head, *added = name.split("+")
        gone = {_short(old) for old in replaced.values()}
        name, own = "+".join([head, *(part for part in added if part not in gone)]), {}
    own |= {key: _short(parts.get(key) or f"default_{_short(key)}") for key in replaced}
    label = name or parts["model"].rpartition(".")[2].lower()
    rule = parts.get("model.rule")
    if rule and ("model.rule" in own or _replaces_rule(rule, request)):
        label = re.sub(r"(?<=[a-z\d])(?=[A-Z])", "_", rule.rpartition(".")[2]).lower()
        own.pop("model.rule", None)
        label = f"own_{label}" if label in shipped and not rule.startswith("tsclight.") else label
    elif not name and own.pop("model", "") and label in shipped:
        label = f"own_{label}"
    label = "+".join([label, *own.values()])
    if name and label != config.method:
        what = f"the shipped {name}" if config.method in shipped else config.method
        logger.info("This is not %s, so its results are named %s. --method names them.", what, label)
    return label


def offline_label(method: str) -> str:
    """For a run on ``data.dataset``. A shipped method keeps its name only if its config has that key."""
    file = shipped_configs().get(method)
    if file is None or "data.dataset" in flatten(read_config(file)):
        return method
    logger.info("The shipped %s learns online, so these results are named %s+offline.", method, method)
    return f"{method}+offline"


def _short(path: str) -> str:
    return path.rpartition(".")[2]


def _replaced_parts(parts: dict[str, str], request: Request) -> dict[str, str]:
    """By key, the classes of a stored run that the user has replaced, if the run's name is still used.

    A protocol of ours is no part of a method: results name it by itself.
    """
    if request.stored is None or request.depth("method") > 0:
        return {}
    stored = request.layers[0].flat
    return {
        key: str(old or "")
        for key in _PARTS
        if request.depth(key) > 0 and (old := stored.get(key)) != (new := parts.get(key))
        if not is_same(key, old, new)
        and not (key == "data.protocol" and (new or "tsclight.").startswith("tsclight."))
    }


def _class_at(config: "Namespace", key: str) -> str:
    part = config.get(key.replace("model.", "model.init_args."))
    if part is None or isinstance(part, str):  # a network may be a function, which is given by its path
        return part or ""
    made = part if hasattr(part, "__qualname__") else type(part)
    return getattr(part, "class_path", None) or f"{made.__module__}.{made.__qualname__}"


def _replaces_rule(rule: str, request: Request) -> bool:
    """Whether the rule differs from that of the layer which names the method."""
    named = flatten(merge(request.layers[: request.depth("method") + 1]))
    return "model.rule" in named and not is_same("model.rule", named["model.rule"], rule)
