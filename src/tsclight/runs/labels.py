"""The name that a run's results carry. A method of ours keeps its name only with parts of ours."""

import logging
import re
from typing import TYPE_CHECKING

from tsclight.runs.configs import shipped_configs
from tsclight.runs.index import FAMILIES
from tsclight.runs.layers import flatten, merge, same_class

if TYPE_CHECKING:
    from jsonargparse import Namespace

    from tsclight.runs.request import Request

logger = logging.getLogger(__name__)


def method_label(config: "Namespace", request: "Request") -> str:
    """``method``, unless that would pass something else off as a shipped method.

    Another rule is named after its class, as in ``longest_queue``. A user's other parts are added to the
    method's name, as in ``colight+MyReward``.
    """
    parts = {key: path for key in FAMILIES if (path := _class_at(config, key))}
    own = {key: path.rpartition(".")[2] for key, path in parts.items() if not path.startswith("tsclight.")}
    name, shipped = config.method, shipped_configs()
    if name and name not in shipped:
        return name
    label = name or parts["model"].rpartition(".")[2].lower()
    rule = parts.get("model.rule")
    if rule and ("model.rule" in own or _replaces_rule(rule, request)):
        label = re.sub(r"(?<=[a-z\d])(?=[A-Z])", "_", rule.rpartition(".")[2]).lower()
        label = f"own_{label}" if own.pop("model.rule", "") and label in shipped else label
    elif not name and own.pop("model", "") and label in shipped:
        label = f"own_{label}"
    label = "+".join([label, *own.values()])
    if name and label != name:
        logger.info(
            "This is not the shipped %s, so its results are named %s. --method names them.", name, label
        )
    return label


def _class_at(config: "Namespace", key: str) -> str:
    part = config.get(key.replace("model.", "model.init_args."))
    if part is None or isinstance(part, str):  # a network may be a function, which is given by its path
        return part or ""
    made = part if hasattr(part, "__qualname__") else type(part)
    return getattr(part, "class_path", None) or f"{made.__module__}.{made.__qualname__}"


def _replaces_rule(rule: str, request: "Request") -> bool:
    """Whether the rule differs from that of the layer which names the method."""
    named = flatten(merge(request.layers[: request.depth("method") + 1]))
    return "model.rule" in named and not same_class(named["model.rule"], rule)
