"""A LightningModule for each family of methods."""

from typing import TYPE_CHECKING

from tsclight.agents.base import Agent, Rules
from tsclight.agents.cloning import BehaviourCloning
from tsclight.agents.coordinated_dqn import CoordinatedDQN
from tsclight.agents.coordlight import CoordLightPPO
from tsclight.agents.cql import CQL
from tsclight.agents.dqn import DQN
from tsclight.agents.duration_dqn import DurationDQN
from tsclight.agents.exploration import epsilon_greedy, sample_softmax
from tsclight.agents.fitted_dqn import FittedDQN
from tsclight.agents.learner import Learner, require
from tsclight.agents.ma2c import MA2C
from tsclight.agents.online_dqn import OnlineDQN
from tsclight.agents.ppo import PPO
from tsclight.agents.qmix import QMIX
from tsclight.agents.recurrent_ppo import RecurrentPPO
from tsclight.agents.support.metrics import EpisodeMetrics, summarise
from tsclight.agents.timed_dqn import TimedDQN
from tsclight.moved import names_from

__all__ = [
    "CQL",
    "DQN",
    "MA2C",
    "PPO",
    "QMIX",
    "Agent",
    "BehaviourCloning",
    "CoordLightPPO",
    "CoordinatedDQN",
    "DurationDQN",
    "EpisodeMetrics",
    "FittedDQN",
    "Learner",
    "OnlineDQN",
    "RecurrentPPO",
    "Rules",
    "TimedDQN",
    "epsilon_greedy",
    "require",
    "sample_softmax",
    "summarise",
]

if not TYPE_CHECKING:
    __getattr__ = names_from(__name__)
