"""A plain multi-layer perceptron, and one set of parameters for each signal."""

from collections.abc import Sequence
from typing import Literal

import torch
from torch import Tensor, nn

from tsclight.env import Spec
from tsclight.networks.base import Network, NetworkFactory, mlp


class MLP(Network):
    """Fully connected layers over a signal's flattened observation.

    Args:
        hidden: the widths of the hidden layers.
        activation: the activation function after each hidden layer.
    """

    local = True

    def __init__(
        self, spec: Spec, hidden: Sequence[int] = (64, 64), activation: Literal["relu", "sigmoid"] = "relu"
    ) -> None:
        super().__init__(spec)
        self.layers = mlp(spec.inputs, hidden, spec.outputs)
        if activation == "sigmoid":
            for place in range(1, len(self.layers), 2):
                self.layers[place] = nn.Sigmoid()

    def forward(self, observation: Tensor) -> Tensor:
        return self.layers(observation.flatten(2))


class PerSignal(nn.Module):
    """A separate copy of a network for each signal."""

    def __init__(self, spec: Spec, factory: NetworkFactory, local: bool) -> None:
        super().__init__()
        self.local = local
        self.signals = nn.ModuleList(factory(spec.only(s) if local else spec) for s in range(spec.signals))

    def forward(self, observation: Tensor) -> Tensor:
        if self.local:
            return torch.cat([own(observation[:, s : s + 1]) for s, own in enumerate(self.signals)], 1)
        return torch.stack([own(observation)[:, s] for s, own in enumerate(self.signals)], 1)
