"""What a user asked for: config files, a stored run and overrides, gathered into one set of settings."""

import logging
import os
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsclight.errors import TsclightError
from tsclight.runs.configs import CONFIG_FORMAT, find_config, read_config, to_flag
from tsclight.runs.folder import RunFolder
from tsclight.runs.layers import COMMAND_LINE, Layer, Settings, flatten, merge, same_class
from tsclight.runs.stored import is_part_of_run, taken_from

if TYPE_CHECKING:
    from tsclight.runs.checkpoints import Checkpoint

logger = logging.getLogger(__name__)

Config = str | os.PathLike[str] | Mapping[str, Any]
"""A config's path or name, or its content."""

FOR_LIGHTNING = re.compile(
    r"(trainer\.(callbacks|logger|plugins|strategy|profiler)|optimizer|lr_scheduler)\b|.*\+$"
)
"""Keys that LightningCLI gets as they were typed, and in their order, on which their meaning depends."""
_IN_FORMAT_1 = {"data.detectors.approach": 0, "data.phase_rules": 1}
WORDS = "--"
"""The override that holds them, as a list of ``--key=value``."""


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

    @classmethod
    def gather(
        cls, config: Config | Sequence[Config] | None, overrides: Mapping[str, Any], resumes: bool = False
    ) -> "Request":
        """A checkpoint's config takes the place of any that sets ``model``. The others go on top of it.

        Only a run that ``resumes`` takes the checkpoint's settings for the Trainer and W&B.
        """
        configs = [config] if isinstance(config, str | os.PathLike | Mapping) else list(config or ())
        files, (given, words) = [_layer(config) for config in configs], _overrides(overrides)
        settings = merge([*files, given])
        checkpoint, start = _read(settings.get("ckpt_path")), None
        if checkpoint is None and not any("model" in file.settings for file in files):
            start = _read(settings.get("init_from"))
        base, stored = checkpoint or start, None
        if base is not None and base.config:
            replaced = [file for file in files if "model" in file.settings]
            overlays = [file for file in files if "model" not in file.settings]
            stored, taken = (
                base.path,
                taken_from(base.config, base.path, whole=resumes and checkpoint is not None),
            )
            if not (resumes and checkpoint):
                taken = _without_held_out(taken, merge([*overlays, given]))
            files = [_upgraded(str(stored), taken), *overlays]
            if not resumes:  # the user's own choice of device, say, still holds
                files[1:1] = [_only(file, "trainer", "wandb") for file in replaced]
            for file in replaced:
                _warn_of_differences(file, flatten(merge([*files, given])), given)
        if not merge([*files, given]).get("model"):
            lack = f"{base.path} holds no config" if base else "No method is given"
            raise TsclightError(f"{lack}: name one with --config, as in --config denselight.")
        _import_from_working_folder(stored)
        return cls([*files, given], checkpoint, words, stored, start)

    @classmethod
    def of_folder(cls, folder: RunFolder, overrides: Mapping[str, Any]) -> "Request":
        """A run that has no checkpoint of its own: a rule's, or a test's."""
        given, words = _overrides(overrides)
        taken = taken_from(read_config(folder.config), folder.path, whole=False)
        stored = _upgraded(str(folder.config), _without_held_out(taken, merge([given])))
        _import_from_working_folder(folder.path)
        return cls([stored, given], None, words, folder.path)

    def source(self, key: str) -> str:
        """Where a dotted key was last set."""
        if any(word.startswith(f"--{key}") for word in self.words):
            return COMMAND_LINE
        for layer in reversed(self.layers):
            if any(f"{name}.".startswith(f"{key}.") for name in flatten(merge([layer]))):
                return layer.source
        return ", ".join(layer.source for layer in self.layers if layer.settings)

    def depth(self, key: str) -> int:
        """The number of the last layer that sets this very key, or -1."""
        if key in (word[2:].partition("=")[0].replace(".init_args", "") for word in self.words):
            return len(self.layers) - 1
        return max((i for i, layer in enumerate(self.layers) if key in flatten(merge([layer]))), default=-1)


def _read(name: str | None) -> "Checkpoint | None":
    if not name:
        return None
    from tsclight.runs.checkpoints import Checkpoint  # torch is slow to import

    return Checkpoint.read(name)


def _without_held_out(stored: Settings, asked: Settings) -> Settings:
    """A stored run's held-out scenarios go with its own, which the user may have replaced."""
    if (
        isinstance(data := stored.get("data"), dict)
        and {"data.scenario", "data.roadnet"} & flatten(asked).keys()
    ):
        return stored | {"data": {key: value for key, value in data.items() if key != "held_out"}}
    return stored


def _layer(config: Config) -> Layer:
    if isinstance(config, Mapping):
        return _upgraded("the config", _plain(config))
    path = find_config(os.fspath(config))
    import_from(path.resolve().parent)
    settings = read_config(path)
    return _upgraded(str(path), {"method": path.stem} | settings if "model" in settings else settings)


def _upgraded(source: str, settings: Settings) -> Layer:
    """A config in today's format. One with neither a version nor a method is like the command line.

    In format 1 ``trainer.logger`` was false by default, and W&B on regardless. A reward's scale was 1 by
    default, which is put in once its class is known. A method saw only the last lane before a stop line, and
    had the first rules for phases.
    """
    version = settings.get("format_version", 1 if "model" in settings else CONFIG_FORMAT)
    if str(version).removesuffix(".0") != "1":
        return Layer(source, settings)
    settings = settings | {"format_version": CONFIG_FORMAT}
    if "model" in settings:
        stated = flatten(merge([Layer(source, settings)]))
        for key, value in _IN_FORMAT_1.items():  # a section that is no mapping is left for its error
            if not any(f"{key}.".startswith(f"{other}.") for other in stated):
                settings[key] = value
    if settings.get("trainer.logger") is False:
        settings["trainer.logger"] = None
    if isinstance(trainer := settings.get("trainer"), Mapping) and trainer.get("logger") is False:
        settings["trainer"] = {**trainer, "logger": None}
    return Layer(source, settings, version=1)


def _only(layer: Layer, *sections: str) -> Layer:
    return replace(layer, settings={key: x for key, x in layer.settings.items() if key in sections})


def _overrides(overrides: Mapping[str, Any]) -> tuple[Layer, list[str]]:
    settings = _plain(overrides)
    words = settings.pop(WORDS, [])
    for key in [key for key in settings if FOR_LIGHTNING.match(key)]:
        try:
            value = settings[key]
            words.append(f"--{key}={to_flag(value)}")
        except TypeError:  # an object that a Python caller has made
            continue
        del settings[key]
    return Layer(COMMAND_LINE, settings), words


def _import_from_working_folder(stored: Path | None) -> None:
    if stored is None or not is_part_of_run(Path.cwd(), stored):
        import_from(Path.cwd())


def import_from(folder: Path) -> None:
    """Let a ``class_path`` name a module in this folder, unless an installed one has that name."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def _plain(value: Any) -> Any:
    """What Python callers pass, as a config would spell it."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, type):
        return f"{value.__module__}.{value.__qualname__}"
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _warn_of_differences(file: Layer, used: Settings, given: Layer) -> None:
    chosen = tuple(f"{key}." for key in flatten(merge([given])))
    differing = [
        f"{key} {used[key]} (not {value})"
        for key, value in flatten(merge([file])).items()
        if key in used and not f"{key}.".startswith(chosen) and key not in ("ckpt_path", "run_dir")
        if used[key] != value and not same_class(used[key], value)
    ]
    if differing:
        logger.warning(
            "The checkpoint's settings replace those in %s: %s. Use the command line to change one.",
            file.source,
            ", ".join(differing),
        )
