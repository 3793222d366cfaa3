"""How far a controller looks, which a run records beside its figures."""

import logging
from math import inf
from numbers import Real
from typing import Any

from tsclight.env.environment import Env

logger = logging.getLogger(__name__)


def stated_reach(part: Any) -> float | None:
    """The metres within which an encoder, a rule or a timer says that it reads moving vehicles.

    A class says so with a method ``moving_reach``: 0 for queues alone, and None for the protocol's
    observation range. A subclass may read more than its parent, so an inherited method does not count.
    A class that says nothing is taken to read all that the detectors give.
    """
    if "moving_reach" not in vars(type(part)):
        return inf
    metres = part.moving_reach() if callable(part.moving_reach) else part.moving_reach
    if metres is not None and not (isinstance(metres, Real) and float(metres) >= 0):
        logger.warning(
            "%s.moving_reach is %r, and not metres. It is taken to read all that the detectors give.",
            *(type(part).__name__, metres),
        )
        return inf
    return None if metres is None else float(metres)


def stated_sight(env: Env, controller: object) -> dict[str, Any]:
    """``result.json``'s ``sight``, ``sight_reach`` and ``limits``. ``controller`` is a rule or an encoder."""
    detectors, protocol = env.detectors, env.protocol
    driven = protocol.observation_range or round(env.scenario.tracks.lane_speed.max() * protocol.interval)
    read = map(stated_reach, (controller, env.timer))
    moving = min(detectors.reaches[0], max(driven if metres is None else metres for metres in read))
    words = [f"moving vehicles {_within(moving)}" if moving else "no moving vehicles"]
    words += [f"queues {_within(detectors.reaches[1])}"]
    faults = {
        f"{100 * detectors.missed:g}% of vehicles missed": detectors.missed,
        f"noise of {detectors.noise:g} m": detectors.noise,
        f"{100 * detectors.dead:g}% of lanes dead": detectors.dead,
        f"readings {detectors.delay:g} s late": detectors.delay,
        f"lanes under {detectors.approach:g} m followed": env.traffic.layout is not env.layout,
    }
    limits = [
        f"{key} {x} s" for key in ("min_green", "max_green", "max_red") if (x := getattr(protocol, key))
    ]
    return {
        "sight": ", ".join(words + [text for text, holds in faults.items() if holds]),
        "sight_reach": None if moving == inf else moving,
        "limits": ", ".join(limits + ["cyclic"] * protocol.cyclic),
    }


def _within(metres: float) -> str:
    return "on whole lanes" if metres == inf else f"within {metres:g} m"
