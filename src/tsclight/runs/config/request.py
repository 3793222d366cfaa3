"""What a user asked for: config files, a stored run and overrides, gathered into layers of settings.

A stored run is data, and may be anyone's, so only some of its settings are taken.
"""

import logging
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsclight.errors import TsclightError
from tsclight.runs.config.files import CONFIG_FORMAT, find_config, read_config, to_flag
from tsclight.runs.config.layers import (
    COMMAND_LINE,
    Layer,
    Settings,
    flatten,
    is_under,
    listed,
    merge,
    same_class,
)
from tsclight.runs.config.trust import make_importable, may_read, modules, own_names, texts
from tsclight.runs.output.folder import RunFolder

if TYPE_CHECKING:
    from tsclight.runs.training.checkpoints import Checkpoint


logger = logging.getLogger(__name__)

Config = str | os.PathLike[str] | Mapping[str, Any]
"""A config's path or name, or its content."""

FOR_LIGHTNING = re.compile(
    r"(trainer\.(callbacks|logger|plugins|strategy|profiler)|optimizer|lr_scheduler)\b|.*\+$"
)
"""Keys that LightningCLI gets as they were typed, and in their order, on which their meaning depends."""
_OLDER_DEFAULTS = {"1": {"data.detectors.approach": 0, "data.phase_rules": 1}, "2": {"data.phase_rules": 2}}
_UNNAMED = "the config"
WORDS = "--"
"""The override that holds them, as a list of ``--key=value``."""
_OF_THE_METHOD = "format_version", "method", "seed_everything", "evaluate_every", "init_from", "model", "data"
_OF_THE_RUN = "trainer", "wandb", "optimizer", "lr_scheduler", "repeats", "draw_seed"
_OF_THE_TRAINING = "max_epochs", "accumulate_grad_batches", "gradient_clip_val", "gradient_clip_algorithm"
_MISSED = "optimizer", "lr_scheduler", "repeats", "trainer.callbacks", "trainer.precision"
"""What a new run does not take from the one that it starts from, though it would change the result."""


@dataclass(frozen=True)
class Request:
    """Layers of settings, of which the later win, and the checkpoint that ``ckpt_path`` names."""

    layers: list[Layer]
    checkpoint: "Checkpoint | None" = None
    words: list[str] = field(default_factory=list)
    """The flags that are ``FOR_LIGHTNING``. They go on top of the layers."""
    stored: Path | None = None
    """The checkpoint or the folder that the first layer came from, which may be anyone's."""
    start: "Checkpoint | None" = None
    """The checkpoint that ``init_from`` names, if it has been read."""
    asked: frozenset[str] = frozenset()
    """Every text that the user wrote, also in a config whose place the stored run has taken."""
    trust: Sequence[str] = ()
    """The modules that the user lets the stored run import."""
    folders: Sequence[Path] = ()
    """Those of the user's config files."""

    @classmethod
    def gather(
        cls, config: Config | Sequence[Config] | None, overrides: Mapping[str, Any], resumes: bool = False
    ) -> "Request":
        """A checkpoint's config takes the place of any that sets ``model``. The others go on top of it.

        Only a run that ``resumes`` takes the checkpoint's settings for the Trainer and W&B.
        """
        configs = [config] if isinstance(config, str | os.PathLike | Mapping) else list(config or ())
        files, (given, words, trust) = [_layer(config) for config in configs], _overrides(overrides)
        folders = [Path(file.source).resolve().parent for file in files if file.source != _UNNAMED]
        asked = _asked([*files, given], words, folders)
        settings = merge([*files, given])
        folder = RunFolder(Path(str(settings.get("ckpt_path"))).expanduser())
        if "ckpt_path" in given.settings and not (files or resumes) and folder.only_evaluates:
            return cls.of_folder(folder, {key: x for key, x in overrides.items() if key != "ckpt_path"})
        checkpoint, start = _read(settings.get("ckpt_path")), None
        if checkpoint is None and not any("model" in file.settings for file in files):
            start = _read(settings.get("init_from"))
        base, stored = checkpoint or start, None
        if base is not None and base.config:
            replaced = [file for file in files if "model" in file.settings]
            overlays = [file for file in files if "model" not in file.settings]
            stored, above = base.path, merge([*overlays, given])
            taken = taken_from(base.config, stored, resumes and checkpoint is not None, above)
            if resumes and checkpoint is None:
                warn_of_untaken(base.config, stored, [*flatten(above), *(word[2:] for word in words)])
            files = [_upgraded(str(stored), taken), *overlays]
            if not resumes:  # the user's own choice of device, say, still holds
                files[1:1] = [_only(file, "trainer", "wandb") for file in replaced]
            for file in replaced:
                _warn_of_differences(file, flatten(merge([*files, given])), given, base.path, resumes)
        if not merge([*files, given]).get("model"):
            lack = f"{base.path} holds no config" if base else "No method is given"
            raise TsclightError(f"{lack}: name one with --config, as in --config denselight.")
        return cls([*files, given], checkpoint, words, stored, start, asked, trust, folders)

    @classmethod
    def of_folder(cls, folder: RunFolder, overrides: Mapping[str, Any]) -> "Request":
        """A run that has no checkpoint of its own: a rule's, or a test's."""
        given, words, trust = _overrides(overrides)
        asked = _asked([given], words, [])
        taken = taken_from(read_config(folder.config), folder.path, False, merge([given]))
        stored = _upgraded(str(folder.config), taken)
        return cls([stored, given], None, words, folder.path, asked=asked, trust=trust)

    @property
    def unasked(self) -> set[str]:
        """The texts that only the stored run has."""
        return set(texts(self.layers[0].settings)) - self.asked if self.stored else set()

    @property
    def word_keys(self) -> list[str]:
        """The dotted keys of ``words``."""
        return [word[2:].partition("=")[0].replace(".init_args", "") for word in self.words]

    def source(self, key: str) -> str:
        """Where a dotted key was last set."""
        if any(word.startswith(f"--{key}") for word in self.words):
            return COMMAND_LINE
        for layer in reversed(self.layers):
            if any(f"{name}.".startswith(f"{key}.") for name in layer.flat):
                return layer.source
        return ", ".join(layer.source for layer in self.layers if layer.settings)

    def depth(self, key: str) -> int:
        """The number of the last layer that sets this very key, or -1."""
        spellings = {key, f"{key}+"}
        if spellings & {*self.word_keys}:
            return len(self.layers) - 1
        return max((i for i, x in enumerate(self.layers) if spellings & {*x.flat}), default=-1)


def _read(name: str | None) -> "Checkpoint | None":
    if not name:
        return None
    from tsclight.runs.training.checkpoints import Checkpoint  # torch is slow to import

    return Checkpoint.read(name)


def _asked(layers: list[Layer], words: list[str], folders: list[Path]) -> frozenset[str]:
    """All that the user wrote. The classes in it can be imported from now on."""
    written = [*(layer.settings for layer in layers), {WORDS: [word.partition("=")[2] for word in words]}]
    make_importable(own_names(*written), folders)
    return frozenset(texts(written))


def _layer(config: Config) -> Layer:
    if isinstance(config, Mapping):
        return _upgraded(_UNNAMED, _plain(config))
    path = find_config(os.fspath(config))
    settings = read_config(path)
    return _upgraded(str(path), {"method": path.stem} | settings if "model" in settings else settings)


def _upgraded(source: str, settings: Settings) -> Layer:
    """A config in today's format. One with neither a version nor a method is like the command line.

    In format 1 ``trainer.logger`` was false by default, and W&B on regardless. A reward's scale was 1 by
    default, which is put in once its class is known. A method saw only the last lane before a stop line, and
    had the first rules for phases. In format 2 signals saw and served only cars and buses.
    """
    version = str(settings.get("format_version", 1 if "model" in settings else CONFIG_FORMAT)).removesuffix(
        ".0"
    )
    if version not in _OLDER_DEFAULTS:
        return Layer(source, settings)
    settings = settings | {"format_version": CONFIG_FORMAT}
    if "model" in settings:
        stated = Layer(source, settings).flat
        for key, value in _OLDER_DEFAULTS[
            version
        ].items():  # a section that is no mapping is left for its error
            if not is_under(key, stated):
                settings[key] = value
    if version == "2":
        return Layer(source, settings, version=2)
    if settings.get("trainer.logger") is False:
        settings["trainer.logger"] = None
    if isinstance(trainer := settings.get("trainer"), Mapping) and trainer.get("logger") is False:
        settings["trainer"] = {**trainer, "logger": None}
    return Layer(source, settings, version=1)


def _only(layer: Layer, *sections: str) -> Layer:
    return replace(layer, settings={key: x for key, x in layer.settings.items() if key in sections})


def _overrides(overrides: Mapping[str, Any]) -> tuple[Layer, list[str], list[str]]:
    """The settings, the words for Lightning, and the modules to trust."""
    settings = _plain(overrides)
    words, trust = settings.pop(WORDS, []), modules(settings.pop("trust", None))
    for key in [key for key in settings if FOR_LIGHTNING.match(key)]:
        try:
            value = settings[key]
            words.append(f"--{key}={to_flag(value)}")
        except TypeError:  # an object that a Python caller has made
            continue
        del settings[key]
    return Layer(COMMAND_LINE, settings), words, trust


def _plain(value: Any) -> Any:
    """What Python callers pass, as a config would spell it."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, type):
        return f"{value.__module__}.{value.__qualname__}"
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _warn_of_differences(file: Layer, used: Settings, given: Layer, stored: Path, trains: bool) -> None:
    passed = ["ckpt_path", *given.flat, *["optimizer", "lr_scheduler"] * (not trains)]
    stated = file.flat
    if stored.resolve().is_relative_to(Path(str(stated.get("run_dir"))).expanduser().resolve()):
        passed.append("run_dir")
    differing = [
        f"{key} {used.get(key, 'unset')} (not {value})"
        for key, value in stated.items()
        if not is_under(key, passed)
        if used.get(key) != value and not same_class(used.get(key), value)
    ]
    if differing:
        logger.warning(
            "The checkpoint's settings replace those in %s: %s. Use the command line to change one.",
            file.source,
            ", ".join(differing),
        )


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
