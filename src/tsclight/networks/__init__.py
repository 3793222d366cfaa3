"""The networks of the papers. Each is built from a :class:`~tsclight.env.Spec`."""

from tsclight.networks.attendlight import AttendLight
from tsclight.networks.attention import Attention
from tsclight.networks.attentionlight import AttentionLight
from tsclight.networks.base import (
    Network,
    NetworkFactory,
    PhaseScorer,
    RecurrentNetwork,
    linear,
    relu_layers,
    tile_edges,
)
from tsclight.networks.colight import CoLight
from tsclight.networks.coordlight import CoordLight
from tsclight.networks.denselight import NonLocal
from tsclight.networks.dynamiclight import DynamicLight
from tsclight.networks.frap import FRAP
from tsclight.networks.lane_conv import LaneConv
from tsclight.networks.lane_phase import LanePhase
from tsclight.networks.ma2c import FingerprintLSTM
from tsclight.networks.mappo import CentralMLP, NormalisedMLP
from tsclight.networks.mixers import MeanMixer, MonotonicMixer, Team
from tsclight.networks.mlp import MLP
from tsclight.networks.pairwise import PairwiseQ
from tsclight.networks.predictors import DurationLSTM, Predictor, VolumeForecast
from tsclight.networks.recurrent import Memory, RecurrentMLP
from tsclight.networks.signal_layers import SignalLinear
from tsclight.networks.spacetime import SpaceTime

__all__ = [
    "FRAP",
    "MLP",
    "AttendLight",
    "Attention",
    "AttentionLight",
    "CentralMLP",
    "CoLight",
    "CoordLight",
    "DurationLSTM",
    "DynamicLight",
    "FingerprintLSTM",
    "LaneConv",
    "LanePhase",
    "MeanMixer",
    "Memory",
    "MonotonicMixer",
    "Network",
    "NetworkFactory",
    "NonLocal",
    "NormalisedMLP",
    "PairwiseQ",
    "PhaseScorer",
    "Predictor",
    "RecurrentMLP",
    "RecurrentNetwork",
    "SignalLinear",
    "SpaceTime",
    "Team",
    "VolumeForecast",
    "linear",
    "relu_layers",
    "tile_edges",
]
