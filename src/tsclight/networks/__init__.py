"""The networks of the papers. Each is built from a :class:`~tsclight.env.Spec`."""

from tsclight.networks.attendlight import AttendLight
from tsclight.networks.base import Network, NetworkFactory, PhaseScorer, RecurrentNetwork
from tsclight.networks.colight import CoLight
from tsclight.networks.denselight import NonLocal
from tsclight.networks.frap import FRAP
from tsclight.networks.lane_conv import LaneConv
from tsclight.networks.lane_phase import LanePhase
from tsclight.networks.mlp import MLP
from tsclight.networks.pairwise import PairwiseQ
from tsclight.networks.predictors import DurationLSTM, Predictor, VolumeForecast
from tsclight.networks.recurrent import Memory, RecurrentMLP
from tsclight.networks.spacetime import SpaceTime

__all__ = [
    "FRAP",
    "MLP",
    "AttendLight",
    "CoLight",
    "DurationLSTM",
    "LaneConv",
    "LanePhase",
    "Memory",
    "Network",
    "NetworkFactory",
    "NonLocal",
    "PairwiseQ",
    "PhaseScorer",
    "Predictor",
    "RecurrentMLP",
    "RecurrentNetwork",
    "SpaceTime",
    "VolumeForecast",
]
