"""The mixers that turn each signal's Q-value into the team's (Sunehag et al. 2018; Rashid et al. 2018)."""

from torch import Tensor, nn
from torch.nn.functional import elu

from tsclight.env import Spec
from tsclight.networks.base import linear, relu_layers


class Team(nn.Module):
    """The signals' network and the mixer, so that a target network has both. A call runs the first."""

    def __init__(self, signals: nn.Module, mixer: nn.Module) -> None:
        super().__init__()
        self.signals, self.mixer = signals, mixer

    def forward(self, observation: Tensor) -> Tensor:
        return self.signals(observation)


class MeanMixer(nn.Module):
    """VDN's: the team's value is the mean of the signals' values."""

    def forward(self, values: Tensor, state: Tensor) -> Tensor:
        return values.mean(-1)


class MonotonicMixer(nn.Module):
    """QMIX's: two layers whose weights come from the state. None is negative, so it rises with each value.

    Args:
        spec: describes the state, which is the observations of all signals.
        width: of the mixing layer.
        hidden: of the hypernetworks, which make its weights.
    """

    def __init__(self, spec: Spec, width: int = 32, hidden: int = 64) -> None:
        super().__init__()
        state = spec.signals * spec.inputs
        self.first = nn.Sequential(*relu_layers(state, hidden), linear(hidden, spec.signals * width))
        self.first_bias = linear(state, width)
        self.second = nn.Sequential(*relu_layers(state, hidden), linear(hidden, width))
        self.second_bias = nn.Sequential(*relu_layers(state, width), linear(width, 1))

    def forward(self, values: Tensor, state: Tensor) -> Tensor:
        """B, from the values (B × S) and the state (B × S × lanes × features)."""
        state = state.flatten(1)
        weights = self.first(state).abs().unflatten(1, (values.shape[1], -1))
        mixed = elu((values[..., None] * weights).mean(1) + self.first_bias(state))
        return (mixed * self.second(state).abs()).sum(1) + self.second_bias(state)[:, 0]
