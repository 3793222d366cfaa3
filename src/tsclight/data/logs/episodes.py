"""One episode as an .npz file, whose arrays are rows × signals × …, and its checks."""

import io
import zipfile
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from tsclight.arrays import Array, Bools
from tsclight.data.trajectories import Trajectories, following_rows
from tsclight.env import Env, Spec
from tsclight.env.sizes import machine_memory
from tsclight.scenarios import limits

Arrays = dict[str, Array]

_OF_THE_ENVIRONMENT = "critic_observation", "duration"
"""The extras of ``Trajectories`` that are not an agent's own."""
_KINDS = {"f": ("fiub", "numbers"), "i": ("iu", "whole numbers"), "b": ("b", "true or false")}


class Damaged(ValueError):
    """What is wrong with an episode's file."""


class Column(NamedTuple):
    """What an array must be: the shape of one row, the names of its axes, and its type once read."""

    shape: tuple[int, ...]
    axes: str
    dtype: type


class Schema(NamedTuple):
    """The arrays that an episode must have, and the signals that they are of."""

    columns: dict[str, Column]
    spec: Spec
    signal_ids: Sequence[str]


def schema_of(env: Env, extras: Mapping[str, Array]) -> Schema:
    """For an episode of ``env``. ``extras`` are one step's, from an agent's ``collect_extras``."""
    spec, observed = env.spec, " × signals × lanes × features"
    signals = (spec.signals,)
    columns = {
        "observation": Column((*signals, spec.lanes, len(spec.features)), observed, np.float32),
        "action": Column(signals, " × signals", np.int64),
        "reward": Column(signals, " × signals", np.float32),
        "decided": Column(signals, " × signals", np.bool_),
        "time": Column((), "", np.float32),
    }
    if env.protocol.limited:
        columns["allowed"] = Column((*signals, spec.phases), " × signals × phases", np.bool_)
    if spec.critic_features:
        shape = *signals, spec.for_critic().lanes, len(spec.critic_features)
        columns["critic_observation"] = Column(shape, observed, np.float32)
    if spec.durations:
        columns["duration"] = Column(signals, " × signals", np.int64)
    for name, values in extras.items():
        dtype = np.float32 if (values := np.asarray(values)).dtype.kind == "f" else values.dtype.type
        columns[f"extras/{name}"] = Column(values.shape[1:], " × signals × …", dtype)
    return Schema(columns, spec, env.layout.signal_ids)


def to_arrays(played: Trajectories) -> Arrays:
    """Of trajectories that hold one episode."""
    arrays = {name: x[:, 0] for name, x in played.arrays().items() if name != "following"}
    for name in _OF_THE_ENVIRONMENT:
        if f"extras/{name}" in arrays:
            arrays[name] = arrays.pop(f"extras/{name}")
    return arrays | {"time": arrays["time"].min(-1)}


def to_trajectories(episodes: Sequence[Arrays]) -> Trajectories:
    """Episodes side by side. One with fewer rows gets rows with no decision, before its last."""
    rows = np.arange(max(len(episode["time"]) for episode in episodes))
    joined = {
        name: np.stack([episode[name].take(rows, 0, mode="clip") for episode in episodes], 1)
        for name in episodes[0]
    }
    due = joined["decided"] | (rows == rows[-1])[:, None, None]
    joined["time"] = np.where(due, joined["time"][..., None], np.float32(np.inf))
    named = {f"extras/{name}" if name in _OF_THE_ENVIRONMENT else name: x for name, x in joined.items()}
    return Trajectories.from_arrays(named | {"following": following_rows(due)})


def pack(arrays: Arrays) -> bytes:
    content = io.BytesIO()
    np.savez_compressed(content, **arrays)  # type: ignore[arg-type]
    return content.getvalue()


def unpack(content: bytes, names: Sequence[str]) -> Arrays:
    """Those arrays of an .npz file. It unpickles nothing, and the archive's checksums show any corruption."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = {part.filename.removesuffix(".npy"): part for part in archive.infolist()}
            if lacking := [name for name in names if name not in parts]:
                raise Damaged(f"it lacks the array {lacking[0]}")
            if (size := sum(parts[name].file_size for name in names)) > machine_memory() / 4:
                raise Damaged(f"its arrays take {size / 1e9:,.1f} GB, which is too much for this machine")
            return {name: _array(name, archive.read(parts[name])) for name in names}
    except Damaged:
        raise
    except Exception:  # zipfile and its decompressors raise errors of many kinds
        raise Damaged("it is cut short, is corrupt, or is not an .npz file") from None


def _array(name: str, content: bytes) -> Array:
    try:
        return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    except Exception:  # and so does NumPy on a damaged header
        raise Damaged(f"{name} is cut short, or holds Python objects in place of plain numbers") from None


def checked(arrays: Arrays, schema: Schema) -> Arrays:
    """The arrays in the types that agents take, with 0 for the action and reward of what is no decision."""
    arrays, spec, refuse = _converted(arrays, schema.columns), schema.spec, partial(_refuse, schema)
    decided, time = arrays["decided"], arrays["time"]
    if not decided.any():
        raise Damaged("it has no decision")
    if decided[-1].any():
        raise Damaged("decided must be false in the last row, which has only the last observation")
    for name in {"action", "reward", "duration"} & arrays.keys():
        arrays[name] = np.where(decided, arrays[name], 0)
    for name, values in arrays.items():
        if values.dtype.kind == "f":
            refuse(~np.isfinite(values), f"{name} has NaN or infinity")
    refuse((time < 0) | (time > limits.LONGEST_EPISODE), "time must be the seconds since the episode began")
    refuse(np.diff(time, prepend=-1) <= 0, "time must rise from row to row")
    action = arrays["action"]
    refuse((action < 0) | (action >= spec.phase_mask.sum(-1)), "action is no phase of the signal", action)
    if (allowed := arrays.get("allowed")) is not None:
        refuse(allowed & ~spec.phase_mask, "allowed has a phase that the signal lacks")
        refuse(allowed.sum(-1) == 0, "allowed has no phase at all")
        taken = np.take_along_axis(allowed, action[..., None], -1)[..., 0]
        refuse(decided & ~taken, "action is not among those allowed", action)
    if (duration := arrays.get("duration")) is not None:
        outside = (duration < 0) | (duration >= len(spec.durations))
        refuse(outside, "duration is no place in data.timer.seconds", duration)
    return arrays


def _converted(arrays: Arrays, columns: Mapping[str, Column]) -> Arrays:
    rows = len(np.atleast_1d(arrays["observation"]))
    for name, column in columns.items():
        values, wanted = arrays[name], (rows, *column.shape)
        kinds, meaning = _KINDS.get(np.dtype(column.dtype).kind, _KINDS["i"])
        if values.dtype.kind not in kinds:
            raise Damaged(f"{name} has the type {values.dtype.name}, but must hold {meaning}")
        if values.shape != wanted:
            raise Damaged(f"{name} has the shape {values.shape}, but must be rows{column.axes} {wanted}")
    with np.errstate(over="ignore"):  # it gives infinity, which is refused
        return {name: arrays[name].astype(column.dtype, copy=False) for name, column in columns.items()}


def _refuse(schema: Schema, wrong: Bools, cause: str, values: Array | None = None) -> None:
    """Name the first place at which ``wrong`` (rows × signals × …) holds."""
    if wrong.any():
        row, *rest = map(int, np.unravel_index(wrong.argmax(), wrong.shape))
        signal = f", signal {schema.signal_ids[rest[0]]!r}" if rest else ""
        value = "" if values is None else f", has {values[row, rest[0]]}"
        raise Damaged(f"{cause} (row {row}{signal}{value})")
