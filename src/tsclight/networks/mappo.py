"""MAPPO's actor and its central critic (Yu et al. 2022)."""

from torch import Tensor, nn

from tsclight.env import Spec
from tsclight.networks.base import Network, linear


class NormalisedMLP(Network):
    """Two layers over a signal's observation, with layer normalisation before and after each.

    Args:
        hidden: the width of the two layers.
    """

    local = True

    def __init__(self, spec: Spec, hidden: int = 64) -> None:
        super().__init__(spec)
        self.own = _normalised(spec.inputs, hidden)
        self.rest = _rest(hidden, spec.outputs)

    def forward(self, observation: Tensor) -> Tensor:
        return self.rest(self.own(observation.flatten(2)))


class CentralMLP(Network):
    """``NormalisedMLP`` on a signal's own observation and those of all signals. It is tied to one city.

    Args:
        hidden: the width of the layers.
    """

    def __init__(self, spec: Spec, hidden: int = 64) -> None:
        super().__init__(spec)
        self.own = _normalised(spec.inputs, hidden)
        self.everyone = _normalised(spec.signals * spec.inputs, hidden)
        self.rest = _rest(hidden, spec.outputs)

    def forward(self, observation: Tensor) -> Tensor:
        # A layer over two joined vectors is the sum of a layer over each, so the second is worked out once.
        return self.rest(self.own(observation.flatten(2)) + self.everyone(observation.flatten(1))[:, None])


def _normalised(inputs: int, outputs: int, gain: float = 1.0) -> nn.Sequential:
    return nn.Sequential(nn.LayerNorm(inputs), linear(inputs, outputs, gain))


def _rest(hidden: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(
        nn.ReLU(), *_normalised(hidden, hidden), nn.ReLU(), *_normalised(hidden, outputs, 0.01)
    )
