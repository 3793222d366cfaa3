"""What a checkpoint says of the network's scenario and settings, in tensors and plain values."""

from collections.abc import Mapping
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tsclight.env import Spec
from tsclight.errors import TsclightError


class Misfit(TsclightError):
    """Weights have other shapes than a network needs."""

    weight = ""
    """The name of the first."""


def store_spec(spec: Spec) -> dict[str, Any]:
    values = {field.name: getattr(spec, field.name) for field in fields(spec)}
    return {name: torch.tensor(x) if isinstance(x, np.ndarray) else x for name, x in values.items()}


def restore_spec(stored: Mapping[str, Any]) -> Spec:
    values: dict[str, Any] = {
        name: x.cpu().numpy() if isinstance(x, Tensor) else x for name, x in stored.items()
    }
    return Spec(**values)


def plain_setting(value: Any) -> Any:
    """A class, or a partial of one, as the ``class_path`` and ``init_args`` that a config would give."""
    if isinstance(value, partial):
        return plain_setting(value.func) | {"init_args": dict(value.keywords)}
    if isinstance(value, type):
        return {"class_path": f"{value.__module__}.{value.__qualname__}"}
    return value


def check_fit(
    weights: Mapping[str, Tensor], trained_on: Spec, needed: Mapping[str, Tensor], spec: Spec
) -> None:
    """Refuse stored weights that do not fit a network built for ``spec``, and say why."""
    if trained_on.features != spec.features:
        raise TsclightError(
            f"the checkpoint's network reads the features {', '.join(trained_on.features)}, "
            f"but this encoder gives {', '.join(spec.features)}."
        )
    if trained_on.critic_features != spec.critic_features:
        had, wanted = (", ".join(x.critic_features) or "the actor's" for x in (trained_on, spec))
        raise TsclightError(f"the checkpoint's critic reads the features {had}, but this one's are {wanted}.")
    if trained_on.durations != spec.durations:
        raise TsclightError(
            f"the checkpoint's agent chooses among the durations {list(trained_on.durations)}, "
            f"but this timer has {list(spec.durations)}."
        )
    shapes = [{name: tuple(x.shape) for name, x in state.items()} for state in (weights, needed)]
    misfits = sorted(
        name for name in weights.keys() | needed.keys() if shapes[0].get(name) != shapes[1].get(name)
    )
    if not misfits:
        return
    causes = [f"{a} {what} where this scenario has {b}" for what, a, b in size_differences(trained_on, spec)]
    cause = (
        f"It was trained on {' and '.join(causes)}" if causes else "It is another network, or of other sizes"
    )
    was, would_be = (shape.get(misfits[0], "absent") for shape in shapes)
    error = Misfit(
        f"the checkpoint's network does not fit. {cause}: "
        f"its weight {misfits[0]} is {was}, and would be {would_be}."
    )
    error.weight = misfits[0]
    raise error


def size_differences(first: Spec, second: Spec) -> list[tuple[str, int, int]]:
    sizes = {"signals": "signals", "lanes": "lanes a signal", "phases": "phases a signal"}
    both = ((words, getattr(first, size), getattr(second, size)) for size, words in sizes.items())
    return [(words, a, b) for words, a, b in both if a != b]
