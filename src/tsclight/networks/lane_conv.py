"""The network of RESCO's IDQN (Ault and Sharon 2021)."""

from collections.abc import Sequence

import torch
from torch import Tensor

from tsclight.env import Spec
from tsclight.networks.base import Network, mlp, relu_layers


class LaneConv(Network):
    """A 2 × 2 convolution over a signal's lanes and features, then fully connected layers.

    Args:
        filters: the number of filters of the convolution.
        widths: the widths of the layers after the convolution.
    """

    local = True

    def __init__(self, spec: Spec, filters: int = 64, widths: Sequence[int] = (64, 64)) -> None:
        super().__init__(spec)
        lanes, features = spec.lane_mask.shape[1], len(spec.features)
        if min(lanes, features) < 2:
            self.refuse(f"needs two lanes and two features at least, and has {lanes} and {features}.")
        self.convolution = relu_layers(4, filters)
        self.layers = mlp((lanes - 1) * (features - 1) * filters, widths, spec.outputs)

    def forward(self, observation: Tensor) -> Tensor:
        rows = observation[:, :, :-1], observation[:, :, 1:]
        windows = torch.stack([part for row in rows for part in (row[..., :-1], row[..., 1:])], -1)
        return self.layers(self.convolution(windows).flatten(2))
