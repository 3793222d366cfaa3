"""How far a controller looks, which a run records beside its figures."""

from collections.abc import Callable
from math import inf
from typing import Any

from tsclight.env import encoders, rules, timers
from tsclight.env.environment import Env

_QUEUES_ONLY = (
    *(encoders.QueueLength, encoders.EfficientPressure, timers.Timer, timers.FixedGreen, timers.FileTiming),
    *(rules.FixedTime, rules.RandomPhase, rules.MaxQueue, rules.MaxPressure),
)
_REACH: dict[type, Callable[[Any], float | None]] = {
    **dict.fromkeys(_QUEUES_ONLY, lambda _: 0),
    **dict.fromkeys((encoders.AdvancedState, rules.AdvancedMaxPressure), lambda part: part.reach),
    **dict.fromkeys((encoders.CountSpeedAcceleration, rules.MaxWave), lambda part: part.reach),
    **dict.fromkeys(
        (encoders.MixedPressure, rules.MaxMixedPressure, timers.Monitor), lambda x: x.settings[1]
    ),
    rules.SOTL: lambda rule: max(rule.reach, rule.omega),
}
"""The metres within which a part reads moving vehicles. None is the distance driven between two decisions.

Any other class, a subclass of these too, is taken to read all that the detectors give.
"""


def stated_sight(env: Env, controller: object) -> dict[str, Any]:
    """``result.json``'s ``sight``, ``sight_reach`` and ``limits``. ``controller`` is a rule or an encoder."""
    detectors, protocol = env.detectors, env.protocol
    driven = round(env.scenario.tracks.lane_speed.max() * protocol.interval)
    read = (_REACH.get(type(part), lambda _: inf)(part) for part in (controller, env.timer))
    moving = min(detectors.reaches[0], max(driven if metres is None else metres for metres in read))
    words = [f"moving vehicles {_within(moving)}" if moving else "no moving vehicles"]
    words += [f"queues {_within(detectors.reaches[1])}"]
    faults = {
        f"{100 * detectors.missed:g}% of vehicles missed": detectors.missed,
        f"noise of {detectors.noise:g} m": detectors.noise,
        f"{100 * detectors.dead:g}% of lanes dead": detectors.dead,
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
