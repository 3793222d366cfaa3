"""The settings that take a class, and the classes that they can take."""

import inspect

from tsclight.agents import Agent
from tsclight.env import Encoder, Metric, Protocol, Reward, Rule, Timer
from tsclight.networks import Network, Predictor
from tsclight.runs.config.index import UNFINISHED
from tsclight.runs.config.index import parameters as parameters

BASES: dict[str, type] = {
    "model": Agent,
    "model.network": Network,
    "model.critic": Network,
    "model.predictor": Predictor,
    "model.rule": Rule,
    "data.protocol": Protocol,
    "data.encoder": Encoder,
    "data.critic_encoder": Encoder,
    "data.reward": Reward,
    "data.timer": Timer,
    "data.metrics": Metric,
}


def choices(key: str) -> dict[str, type]:
    """The public classes that a setting can name alone, without their module."""
    family = [BASES[key]]
    for cls in family:
        family += cls.__subclasses__()
    usable = (cls for cls in family if cls.__name__ not in UNFINISHED and not inspect.isabstract(cls))
    return {
        cls.__name__: cls for cls in sorted(usable, key=lambda cls: cls.__name__) if cls.__name__[0] != "_"
    }
