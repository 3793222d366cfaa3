"""One run of a benchmark: its settings, the folder that they name, and the command that does it."""

import hashlib
import json
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np

from tsclight.bench.stored import JobNote, Subject, spell, spell_value
from tsclight.errors import TsclightError
from tsclight.files import write_atomically
from tsclight.runs.config.files import (
    PAPER,
    SHIPPED,
    find_config,
    find_shipped,
    read_config,
    shipped_configs,
    to_yaml,
)
from tsclight.runs.config.layers import SCENARIO_KEYS, Layer, Settings, flatten, merge, same_class
from tsclight.runs.config.trust import own_names
from tsclight.runs.output.folder import RunFolder
from tsclight.scenarios import Scenario, load_scenario, vary_demand, write_scenario
from tsclight.scenarios.formats.any_format import is_sumo
from tsclight.scenarios.formats.sumo.read_scenario import named_files
from tsclight.scenarios.formats.sumo.writing import copy_sumo

ROUNDS = "trainer.max_epochs"
_BUDGET = ("trainer.", "data.episodes", "data.training_horizon", "evaluate_every")
_TRAINING_ONLY = (*_BUDGET, "data.variation")
_DEVICE = ("trainer.accelerator", "trainer.deterministic")
_FILE_KEYS = ("init_from", "ckpt_path", "data.roadnet", "data.flow")
_WITHOUT_EFFECT = ("wandb", "format_version", "run_dir", "compare")


def combine(*layers: Settings) -> Settings:
    """The dotted leaves of settings laid over one another."""
    return flatten(merge(Layer("a benchmark", layer) for layer in layers))


def digest(settings: Settings) -> str:
    """A short name for what dotted settings do: the same for equal files in different places."""
    effective = {key: value for key, value in settings.items() if key.split(".")[0] not in _WITHOUT_EFFECT}
    if isinstance(roadnet := effective.get("data.roadnet"), str) and is_sumo(roadnet):
        with suppress(TsclightError, OSError):  # the run itself says what is wrong
            contents = (file.read_bytes() for file in named_files(roadnet, effective.get("data.flow")))
            effective["data.flow"] = [hashlib.sha256(content).hexdigest() for content in contents]
    if isinstance(places := effective.get("data.held_out"), list):
        effective["data.held_out"] = [
            digest({f"data.{key}": x for key, x in place.items()}) if isinstance(place, dict) else place
            for place in places
        ]
    for key in _FILE_KEYS:
        if isinstance(name := effective.get(key), str):
            latest = RunFolder(name).checkpoint
            if file := latest if latest.is_file() else find_shipped(name, ".ckpt"):
                effective[key] = hashlib.sha256(file.read_bytes()).hexdigest()
    return hashlib.sha256(json.dumps(effective, sort_keys=True, default=str).encode()).hexdigest()[:10]


@dataclass(frozen=True)
class Method:
    """A config, as it was when it was read. One that is missing is an error only once it has to run."""

    name: str
    path: Path | None = None
    config: Settings = field(default_factory=dict)

    @classmethod
    def find(cls, name: str, scenario: str, beside: Path) -> "Method":
        """``<name>_<scenario>`` if there is such a config, else ``name``; in the folder ``beside`` first.

        ``ny196-triple`` counts as ``ny196``, and so on.
        """
        stem = name.removesuffix(".yaml").removeprefix("configs/")
        names = f"{stem}_{scenario}", f"{stem}_{scenario.partition('-')[0]}", stem
        own = [path for candidate in names if (path := beside / f"{candidate}.yaml").is_file()]
        found = [*own, *filter(None, (find_shipped(candidate, ".yaml") for candidate in (*names, name)))]
        for path in found:
            config = _read(path.absolute(), path.stat().st_mtime_ns, path.stat().st_size)
            if "runs" not in config:  # a benchmark may share its method's name
                return cls(stem, path, config)
        return cls(stem)

    def require(self) -> None:
        if self.path is None:
            raise TsclightError(f"{find_config(self.name)} is a benchmark, and not a method's config.")

    def is_rule(self, settings: Settings) -> bool:
        """Whether it has nothing to learn, with these settings laid over its config."""
        return same_class(combine(self.config, settings).get("model"), "Rules")

    def changed_by(self, settings: Settings, below: Settings | None = None) -> Settings:
        """Those of ``settings`` that make a difference."""
        kept, wanted = dict(settings), combine(self.config, below or {}, settings)
        for key in sorted(settings, reverse=True):  # arguments before their class
            rest = {other: value for other, value in kept.items() if other != key}
            if combine(self.config, below or {}, rest) == wanted:
                kept = rest
        return kept


@lru_cache(maxsize=256)
def _read(path: Path, *version: int) -> Settings:
    """A config is parsed once, though hundreds of runs name it."""
    return _for_any_scenario(read_config(path))


def _for_any_scenario(config: Settings) -> Settings:
    config = merge([Layer("a config", config)])
    if isinstance(config.get("data"), dict):
        config["data"] = {key: value for key, value in config["data"].items() if key not in SCENARIO_KEYS}
    return {key: value for key, value in config.items() if key not in ("compare", "run_dir")}


@dataclass(frozen=True)
class Place:
    """A scenario: its name in tables, the settings that choose it, and a factor on its demand."""

    name: str
    settings: Settings
    scale: float = 1.0

    def write_scaled(self, folder: Path) -> Settings:
        """Write the scaled scenario, the same for every run, and return the settings that choose it."""
        original = load_scenario(self.settings["data.scenario"])
        demand = vary_demand(original.demand, np.random.default_rng(0), scale=self.scale)
        if original.sumo:
            copy_sumo(replace(original, demand=demand), original.sumo, folder)
            return {
                "data.scenario": None,
                "data.roadnet": str(folder / "scenario.sumocfg"),
                "data.flow": None,
            }
        roadnet, flow = folder / "roadnet.json", folder / "flow.json"
        write_scenario(Scenario(self.name, original.roadnet, demand), roadnet, flow)
        return {"data.scenario": None, "data.roadnet": str(roadnet), "data.flow": str(flow)}

    @classmethod
    def named(cls, name: str) -> "Place":
        return cls(name, {"data.scenario": name})


class LogRecipe(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The log that a run collects for itself, and then learns from: so many episodes of each rule."""

    rules: Annotated[tuple[str, ...], msgspec.Meta(min_length=1)]
    episodes: Annotated[int, msgspec.Meta(ge=1)]
    epsilon: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.0

    def collect(self, given: Settings, folder: Path) -> None:
        """With the run's own settings and seed. A run that was stopped goes on from the episodes it has."""
        from tsclight.data.logs import Log  # torch is slow to import
        from tsclight.runs.collecting import collect

        kept = {key: x for key, x in given.items() if key.startswith(("data.", "seed_everything"))}
        kept = {key: x for key, x in kept.items() if not key.startswith((*_TRAINING_ONLY, "data.held_out"))}
        has = len(Log.open(folder).description.episodes) if (folder / "log.json").is_file() else 0
        for place, rule in enumerate(self.rules, 1):
            if (missing := min(place * self.episodes - has, self.episodes)) > 0:
                how: Settings = {"like": given["config"], "epsilon": self.epsilon, "draws": True}
                collect(rule, kept, episodes=missing, out=folder, **how)


@dataclass(frozen=True)
class Job:
    """A training run, or one evaluation of a rule or a ready-made policy.

    ``settings`` say what is studied. ``overrides``, the budget among them, leave it the same subject.
    """

    method: Method
    place: Place
    seed: int
    settings: Settings
    overrides: Settings
    trains: bool
    device: Settings = field(default_factory=dict, compare=False)
    """The choice of device, which holds for evaluations too, though it is no part of their names."""
    log: LogRecipe | None = None

    @classmethod
    def make(
        cls, method: Method, place: Place, seed: int, settings: Settings, overrides: Settings, train: bool
    ) -> "Job":
        """The job with only the settings that matter to it, so that two ways of asking for it agree."""
        is_rule = method.is_rule(settings)
        trains = train and not is_rule
        budget = {key: value for key, value in settings.items() if key.startswith(_BUDGET)}
        studied = {key: value for key, value in settings.items() if key not in budget}
        overrides = budget | overrides
        device = {key: overrides[key] for key in _DEVICE if key in overrides and not is_rule}
        if not trains:
            studied = {key: value for key, value in studied.items() if not key.startswith(_TRAINING_ONLY)}
            acting = "model.rule" if is_rule else "model.patience"
            overrides = {
                key: value
                for key, value in overrides.items()
                if not key.startswith((*_TRAINING_ONLY, "model.")) or key.startswith(acting)
            }
        studied = method.changed_by(studied)
        return cls(method, place, seed, studied, method.changed_by(overrides, studied), trains, device)

    def pace(self, settings: Settings) -> str:
        """The part of the budget, other than its rounds, that came from ``settings``."""
        return spell(
            {key: value for key, value in self.overrides.items() if key in settings and key != ROUNDS}
        )

    def with_rounds(self, share: float) -> "Job":
        """The job with a share of its rounds, and at least one."""
        if not self.trains:
            return self
        overrides = self.overrides | {ROUNDS: max(round(self.rounds * share), 1)}
        return replace(self, overrides=self.method.changed_by(overrides, self.settings))

    @cached_property
    def given(self) -> Settings:
        """All that is laid over the method's config."""
        fixed = {"data.stand_in": False, "seed_everything": self.seed}
        return combine(self.settings, self.overrides, self.place.settings | fixed)

    @property
    def classes(self) -> list[str]:
        """The user's own that it names."""
        return sorted(own_names(self.method.config, self.given))

    @cached_property
    def rounds(self) -> int:
        rounds = combine(self.method.config, self.given).get(ROUNDS)
        return max(rounds, 1) if self.trains and isinstance(rounds, int) else 1

    @property
    def subject(self) -> Subject:
        return Subject(self.method.name, self.place.name, spell(self.settings | self._about_log))

    @property
    def _about_log(self) -> Settings:
        return {f"log.{key}": x for key, x in msgspec.to_builtins(self.log).items()} if self.log else {}

    @cached_property
    def name(self) -> str:
        """Its folder's name, which follows from everything that decides the result."""
        about = {
            "names": [self.method.name, self.place.name],
            "trains": self.trains,
            "scale": self.place.scale,
        } | self._about_log
        return _folder_name(self.subject, self.seed, digest(combine(self.method.config, self.given) | about))

    @property
    def note(self) -> JobNote:
        return JobNote(
            subject=self.subject,
            seed=self.seed,
            overrides=spell({k: v for k, v in self.overrides.items() if not k.startswith("wandb.")}),
            config=str(self.method.path and self.method.path.resolve()),
            config_digest=config_digest(self.method.config),
        )

    def prepare(self, folder: RunFolder) -> list[str]:
        """Write what the job needs in ``folder``, and return the command that does it or goes on with it."""
        config = folder.path / "method.yaml"
        write_atomically(
            config, to_yaml({"method": Path(self.method.name).name} | self.method.config).encode()
        )
        given = self.given | self.device | {"config": str(config), "run_dir": str(folder.path)}
        if self.place.scale != 1:
            given |= self.place.write_scaled(folder.path)
        if self.log:
            self.log.collect(given, folder.path / "log")
            given["data.dataset"] = str(folder.path / "log")
        if self.trains and folder.checkpoint.exists():
            given["ckpt_path"] = str(folder.checkpoint)
        return ["fit" if self.trains else "test", *_flags(given)]


@dataclass(frozen=True)
class Evaluation:
    """A finished run's last checkpoint, or its rule, under other settings."""

    trained_in: str
    """The trained run's folder, from the folder of the benchmark's runs."""
    trained: JobNote
    settings: Settings
    job: Job | None = None
    """The training as the benchmark file asks for it. The checkpoint may import the classes that it names."""
    state: str = ""
    """Tells apart the results that a folder outside the benchmark has had."""
    rounds = 1

    @property
    def subject(self) -> Subject:
        return self.trained.subject._replace(evaluation=spell(self.settings))

    @cached_property
    def name(self) -> str:
        code = digest(self.settings | {"trained_in": self.trained_in + self.state})
        return _folder_name(self.subject, self.trained.seed, f"test-{code}")

    @property
    def note(self) -> JobNote:
        trained = self.trained
        return JobNote(
            subject=self.subject,
            seed=trained.seed,
            overrides=trained.overrides,
            config=trained.config,
            config_digest=trained.config_digest,
            trained_in=self.trained_in,
        )

    def prepare(self, folder: RunFolder) -> list[str]:
        source = RunFolder((folder.path.parent / self.trained_in).resolve())
        checkpoint = source.path if source.only_evaluates else source.checkpoint
        given = self.settings | {"ckpt_path": str(checkpoint), "run_dir": str(folder.path)}
        given = (self.job.device if self.job else {}) | given
        if self.job and self.job.classes:
            given["trust"] = ",".join(name.rpartition(".")[0] for name in self.job.classes)
        return ["test", *_flags(given)]


Task = Job | Evaluation


@cache
def shipped_budget(method: str, scenario: str) -> int:
    """The episodes that a method's shipped config trains on; 0 if there is no such config."""
    config = combine(Method.find(method, scenario, SHIPPED).config)
    return int(config.get(ROUNDS) or 0) * int(config.get("data.episodes") or 1)


def config_digest(config: Settings) -> str:
    """What tells whether a method's config has changed since a run."""
    return digest(combine(_for_any_scenario(config)))


def _folder_name(subject: Subject, seed: int, code: str) -> str:
    method = (
        subject.method if subject.method.startswith(PAPER) and subject.method in shipped_configs() else None
    )
    words = re.sub(r"[^\w.+-]+", "_", f"{method or Path(subject.method).name}-{subject.scenario}")[
        :80
    ].lstrip(".-")
    return f"{words}-seed{seed}-{code}"


def _flags(settings: Settings) -> list[str]:
    return [f"--{key}={spell_value(value)}" for key, value in settings.items()]
