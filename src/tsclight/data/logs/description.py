"""What a log's ``log.json`` says: under which settings its episodes were played, and by whom.

It may be anyone's file. Its class names are only compared as text, and never imported.
"""

import inspect
import json
import math
import re
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np

from tsclight.env import Env
from tsclight.errors import TsclightError

LOG_FORMAT = 1

Part = dict[str, Any]
"""An encoder, say: its ``class``, and its settings by their names in a config."""

_PARTS = "encoder", "critic_encoder", "reward", "timer"
_OF_A_SCENARIO = "protocol", "detectors"
_OF_A_PROTOCOLS_CLASS = "clearance_is_extra", "overlaps", "own_changes"
_NOT_TIMING = "class", "horizon"
"""Two papers' protocols may have the same timing, and a log's episodes may have any length."""
_FILE_NAME = re.compile(r"\w[\w .+-]*\.npz")


class _Entry(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    pass


class Signal(_Entry):
    id: str
    lanes: list[str] | None = None
    """In the order of the observation. An empty name pads."""
    phases: list[list[int]] | None = None
    """For each action, the places in ``lanes`` of those that it serves."""


class Scenario(_Entry):
    signals: list[Signal]
    features: list[str]
    critic_features: list[str] = []
    protocol: Part | None = None
    detectors: Part | None = None


class Episode(_Entry):
    file: str
    scenario: str
    policy: Annotated[int, msgspec.Meta(ge=0)] | None = None
    """A place in ``policies``."""
    metrics: dict[str, float | None] = {}

    def __post_init__(self) -> None:
        if not _FILE_NAME.fullmatch(self.file):
            raise ValueError(f"{shown(self.file)} is not the name of an .npz file in the log's own folder")


class Description(_Entry, kw_only=True):
    format_version: int
    encoder: Part | None = None
    critic_encoder: Part | None = None
    reward: Part | None = None
    timer: Part | None = None
    extras: list[str] = []
    policies: list[dict[str, Any]] = []
    scenarios: dict[str, Scenario]
    episodes: list[Episode]

    def __post_init__(self) -> None:
        files = set()
        for episode in self.episodes:
            if episode.scenario not in self.scenarios:
                raise ValueError(f"{episode.file} is of {shown(episode.scenario)}, which `scenarios` lacks")
            if episode.policy is not None and episode.policy >= len(self.policies):
                raise ValueError(f"{episode.file} is of policy {episode.policy}, which `policies` lacks")
            if episode.file in files:
                raise ValueError(f"`episodes` has {episode.file} twice")
            files.add(episode.file)


def read_description(path: Path) -> Description:
    """Refuses a file that is damaged, or of a newer format."""
    try:
        content = json.loads(path.read_bytes(), object_pairs_hook=_each_key_once)
        version = content.get("format_version") if isinstance(content, dict) else None
        if isinstance(version, int | float) and version > LOG_FORMAT:
            raise TsclightError(
                f"{path} has log format {version}, and this tsclight reads up to {LOG_FORMAT}. "
                "Upgrade tsclight."
            )
        if version != LOG_FORMAT:
            raise ValueError(f"It must be an object whose `format_version` is {LOG_FORMAT}")
        return msgspec.convert(content | {"format_version": LOG_FORMAT}, Description)
    except OSError as error:
        raise TsclightError(f"{path}: cannot read it: {error.strerror}.") from None
    except (ValueError, RecursionError, msgspec.ValidationError) as error:
        cause = repr(str(error).replace("`$.", "`")[:300])[1:-1].replace("\\'", "'")
        raise TsclightError(f"{path} is damaged: {cause}.") from None


def _each_key_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"An object has the key {shown(key)} twice")
        found[key] = value
    return found


def describe(env: Env, stated: Mapping[str, Any]) -> Description:
    """Of a log with no episodes yet. ``stated`` is the section ``data`` of the config, if there is one."""
    spec, layout, lane_ids = env.spec, env.layout, env.scenario.tracks.lane_ids
    lanes = np.concatenate([layout.incoming, layout.outgoing], -1)
    signals = [
        Signal(
            name,
            [lane_ids[lane] if lane >= 0 else "" for lane in lanes[signal]],
            [np.flatnonzero(served).tolist() for served in layout.serves[signal][layout.phase_mask[signal]]],
        )
        for signal, name in enumerate(layout.signal_ids)
    ]
    protocol, detectors = describe_protocol(env.protocol), describe_part(env.detectors)
    if env.traffic.layout is layout:  # no lane is followed, so the setting makes no difference
        detectors["approach"] = 0.0
    scenario = Scenario(signals, list(spec.features), list(spec.critic_features), protocol, detectors)
    parts: dict[str, Any] = {
        key: describe_part(part, stated.get(key)) for key in _PARTS if (part := getattr(env, key)) is not None
    }
    parts["reward"] |= {"class_weights": _plain(env.class_weights or None)}
    return Description(
        format_version=LOG_FORMAT, scenarios={env.scenario.name: scenario}, episodes=[], **parts
    )


def describe_protocol(protocol: object) -> Part:
    return describe_part(protocol) | {name: getattr(protocol, name) for name in _OF_A_PROTOCOLS_CLASS}


def describe_part(part: object, stated: Any = None) -> Part:
    """Each argument's value is the attribute of that name, or failing that what the config ``stated``."""
    cls = type(part)
    ours = cls.__module__.startswith("tsclight.")
    found: Part = {"class": cls.__name__ if ours else f"{cls.__module__}.{cls.__qualname__}"}
    given = (stated.get("init_args") or {}) if isinstance(stated, Mapping) else {}
    for base in cls.__mro__[:-1]:
        arguments = inspect.signature(vars(base)["__init__"]).parameters if "__init__" in vars(base) else {}
        for name in arguments:
            for values in given, getattr(part, "__dict__", {}):
                if name in values and (value := _plain(values[name])) is not NotImplemented:
                    found[name] = value
    return found


def _plain(value: Any) -> Any:
    """As it comes back from JSON, which has no infinity. ``NotImplemented`` for what is no plain value."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        items = [_plain(item) for item in value]
        return NotImplemented if NotImplemented in items else items
    if isinstance(value, Mapping):
        items = _plain(list(value.values()))
        return items if items is NotImplemented else dict(zip(map(str, value), items, strict=True))
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value if isinstance(value, str | int | float | None) else NotImplemented


def misfit(logged: Description, name: str | None, wanted: Description) -> str | None:
    """Why the log's episodes of the scenario ``name`` are not what ``wanted`` describes, if they are not."""
    (ours,) = wanted.scenarios.values()
    causes = [
        cause for key in _PARTS for cause in differences(key, getattr(logged, key), getattr(wanted, key))
    ]
    if name is not None:
        theirs = logged.scenarios[name]
        for key in _OF_A_SCENARIO:
            causes += differences(key, getattr(theirs, key), getattr(ours, key))
        causes = causes or [*other_signals(theirs, ours), *_other_features(theirs, ours)][:1]
    return "; ".join(causes) or None


def differences(key: str, logged: Part | None, wanted: Part | None) -> list[str]:
    """Each setting that both state, with other values."""
    if logged is None or wanted is None:
        return []
    names = [name for name in wanted if name in logged and not (key == "protocol" and name in _NOT_TIMING)]
    names = [name for name in names if logged[name] != wanted[name]]
    return [
        f"{_flag(key, name)} is {shown(logged[name])} in the log, and {shown(wanted[name])} here"
        for name in (["class"] if "class" in names else names)
    ]


def unchecked(logged: Description, name: str, wanted: Description) -> list[str]:
    """The settings that only one of the two states, and that ``misfit`` therefore passes."""
    (ours,), theirs = wanted.scenarios.values(), logged.scenarios[name]
    pairs = {key: (getattr(logged, key), getattr(wanted, key)) for key in _PARTS}
    pairs |= {key: (getattr(theirs, key), getattr(ours, key)) for key in _OF_A_SCENARIO}
    found = []
    for key, (then, now) in pairs.items():
        if now is not None:
            names = sorted(then.keys() ^ now.keys()) if then else ["class"]
            found += [_flag(key, x if x.isidentifier() else shown(x)) for x in names]
    for field in "lanes", "phases":
        found += [f"the signals' {field}"] * any(getattr(x, field) is None for x in theirs.signals)
    return found


def other_signals(logged: Scenario, wanted: Scenario) -> Iterator[str]:
    """How the two networks of signals differ."""
    if len(logged.signals) != len(wanted.signals):
        yield f"the log has {len(logged.signals)} signals, and this scenario {len(wanted.signals)}"
    for place, (then, now) in enumerate(zip(logged.signals, wanted.signals, strict=False)):
        if then.id != now.id:
            yield f"signal {place} is {shown(then.id)} in the log, and {shown(now.id)} here"
        for field, what in ("lanes", "lane"), ("phases", "the set of lanes served by phase"):
            listed, needed = getattr(then, field), getattr(now, field)
            for number, (a, b) in enumerate(zip_longest(listed, needed) if listed is not None else ()):
                if a != b:
                    yield f"at {shown(now.id)}, {what} {number} is {shown(a)} in the log, and {shown(b)} here"


def _other_features(logged: Scenario, wanted: Scenario) -> Iterator[str]:
    if logged.features != wanted.features:
        yield f"the features are {shown(logged.features)} in the log, and {shown(wanted.features)} here"
    if wanted.critic_features and logged.critic_features != wanted.critic_features:
        then, now = shown(logged.critic_features or None), shown(wanted.critic_features)
        yield f"the features of data.critic_encoder are {then} in the log, and {now} here"


def _flag(key: str, name: str) -> str:
    if name == "class_weights":  # it is kept with the reward, which it changes
        return "data.class_weights"
    return f"data.{key}" if name == "class" else f"data.{key}.{name}"


def shown(value: Any) -> str:
    """A value from a log, short and on one line."""
    text = json.dumps(value, ensure_ascii=not str(value).isprintable())
    return text if len(text) <= 200 else text[:200] + "…"
