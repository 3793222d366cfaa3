"""What each entry of a checkpoint must be. A checkpoint may be anyone's file, and may be damaged."""

import zipfile
from pathlib import Path
from typing import Annotated, Any, Required, TypedDict

import msgspec
from torch import Tensor

from tsclight.runs.output.history import History

_Count = Annotated[int, msgspec.Meta(ge=0)]
_AXES = {
    "lane_mask": "SL",
    "phase_mask": "SP",
    "serves": "SPI",
    "exit_shares": "SIO",
    "edges": "2N",
    "positions": "S2",
}
"""Of the arrays of a ``Spec``."""


class _Spec(msgspec.Struct):
    features: list[str]
    lane_mask: Tensor
    phase_mask: Tensor
    serves: Tensor
    exit_shares: Tensor
    edges: Tensor
    positions: Tensor
    in_step: bool = True
    critic: bool = False
    critic_features: list[str] = []
    critic_lane_mask: Tensor | None = None
    durations: list[int] = []

    def __post_init__(self) -> None:
        sizes = {"2": 2}
        for name, axes in _AXES.items():
            shape = tuple(getattr(self, name).shape)
            if len(shape) != len(axes) or shape != tuple(map(sizes.setdefault, axes, shape)):
                raise ValueError(f"The shape {shape} of `{name}` does not fit the other arrays")


class _Run(msgspec.Struct):
    config: dict[str, Any] = {}
    scenario: str = ""
    history: str = ""
    seconds: Annotated[float, msgspec.Meta(ge=0, le=1e12)] = 0.0
    wandb_id: str | None = None

    def __post_init__(self) -> None:
        try:
            whole = all({"round", "episodes"} <= row.keys() for row in History(self.history).rows)
        except ValueError:
            whole = False
        if not whole:
            raise ValueError("`history` is not a table of rounds")


class _Optimizer(msgspec.Struct):
    state: dict[Any, Any]
    param_groups: list[dict[str, Any]]

    def __post_init__(self) -> None:
        if any(isinstance(group.get("lr", ""), str | list | dict) for group in self.param_groups):
            raise ValueError("A group's `lr` is missing, or is not a number")


_Entries = TypedDict(
    "_Entries",
    {
        "state_dict": Required[dict[str, Any]],
        "spec": Required[_Spec],
        "tsclight": _Run,
        "hyper_parameters": dict[str, Any],
        "pytorch-lightning_version": Annotated[
            str, msgspec.Meta(pattern=r"^\d+(\.\d+)*([.+]?[a-z][\w.+]*)?$")
        ],
        "epoch": _Count,
        "global_step": _Count,
        "loops": dict[str, dict[str, Any]],
        "callbacks": dict[Any, Any],
        "optimizer_states": list[_Optimizer],
        "lr_schedulers": list[dict[str, Any]],
        "reward_scale": float | None,
    },
    total=False,
)


def malformed(content: dict[str, Any]) -> str | None:
    """Which entry is not what it must be, and why. An agent may add any of its own."""
    try:
        msgspec.convert(content, _Entries)
    except msgspec.ValidationError as error:
        return str(error).replace("`$.", "`")
    run = content.get("tsclight", {})
    if "history" in run and "optimizer_states" in content:
        wanted = (
            (run, ["scenario", "seconds", "wandb_id"]),
            (content, ["loops", "lr_schedulers", "pytorch-lightning_version"]),
            (content.get("loops", {}), ["fit_loop"]),
        )
        if missing := [key for entries, keys in wanted for key in keys if key not in entries]:
            return f"It lacks `{missing[0]}`"
    return None


def fails_checksum(path: Path) -> bool:
    """Torch stores a checksum of each tensor, unless told not to, but does not look at it when it loads."""
    if not zipfile.is_zipfile(path):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return any(part.CRC for part in archive.infolist()) and archive.testzip() is not None
    except zipfile.BadZipFile:
        return True
