"""The name that a run's results carry. A method of ours keeps its name only with parts of ours."""

import logging
import re
from typing import TYPE_CHECKING

from tsclight.runs.config.classes import FAMILIES, SEVERAL, is_same
from tsclight.runs.config.files import read_config, shipped_configs
from tsclight.runs.config.layers import flatten, merge

if TYPE_CHECKING:
    from jsonargparse import Namespace

    from tsclight.runs.config.request import Request

logger = logging.getLogger(__name__)

_PARTS = [key for key in FAMILIES if key not in SEVERAL]  # metrics measure a method, and do not change it


def method_label(config: "Namespace", request: "Request") -> str:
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


def _replaced_parts(parts: dict[str, str], request: "Request") -> dict[str, str]:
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


def _replaces_rule(rule: str, request: "Request") -> bool:
    """Whether the rule differs from that of the layer which names the method."""
    named = flatten(merge(request.layers[: request.depth("method") + 1]))
    return "model.rule" in named and not is_same("model.rule", named["model.rule"], rule)
