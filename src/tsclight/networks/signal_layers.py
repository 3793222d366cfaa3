"""Layers in which each signal has weights of its own, and all signals still run in one product.

They take streams × nodes × inputs, where the nodes go through the signals again and again.
"""

import math

import torch
from torch import Tensor, nn
from torch.nn.functional import leaky_relu


class SignalLinear(nn.Module):
    """A linear layer for each stream and signal, with Xavier's initialisation."""

    def __init__(
        self, signals: int, streams: int, inputs: int, outputs: int, bias: bool = True, gain: float = 1.0
    ) -> None:
        super().__init__()
        bound = gain * math.sqrt(6 / (inputs + outputs))
        self.weight = nn.Parameter(torch.empty(streams, signals, inputs, outputs).uniform_(-bound, bound))
        self.bias = nn.Parameter(torch.zeros(streams, signals, 1, outputs)) if bias else None

    def forward(self, streams: Tensor, owners: Tensor | None = None) -> Tensor:
        """With ``owners`` the nodes go through those signals instead."""
        weight = self.weight if owners is None else self.weight.index_select(1, owners)
        products = streams.unflatten(1, (-1, weight.shape[1])).transpose(1, 2) @ weight
        if self.bias is not None:
            products = products + (self.bias if owners is None else self.bias.index_select(1, owners))
        return products.transpose(1, 2).flatten(1, 2)


class SignalAttention(nn.Module):
    """Graph attention in which a signal reads its neighbours with its own W and a (E-ST-F, equations 19-21).

    It is called as torch-geometric's ``GATConv`` is, on nodes × (streams · hidden), with a head a stream.

    Args:
        targets: the signal at which each of the network's edges ends. A batch's edges repeat those.
    """

    targets: Tensor

    def __init__(
        self, signals: int, targets: Tensor, streams: int, hidden: int, width: int, residual: bool
    ) -> None:
        super().__init__()
        self.streams = streams
        self.register_buffer("targets", targets.clone(), persistent=False)
        self.project = SignalLinear(signals, streams, hidden, width, bias=False)
        self.score_own, self.score_other = (
            SignalLinear(signals, streams, width, 1, bias=False) for _ in range(2)
        )
        self.residual = SignalLinear(signals, streams, hidden, width) if residual else None

    def forward(self, nodes: Tensor | tuple[Tensor, Tensor], edges: Tensor) -> Tensor:
        from torch_geometric.utils import scatter, softmax  # slow to import

        nodes = (nodes, nodes) if isinstance(nodes, Tensor) else nodes
        (source, target), count = edges, len(nodes[1])
        others, own = (x.unflatten(1, (self.streams, -1)).transpose(0, 1) for x in nodes)
        heard = self.project(others.index_select(1, source), self.targets)
        scores = self.score_own(self.project(own)).index_select(1, target)
        scores = leaky_relu(scores + self.score_other(heard, self.targets), 0.2)
        mixed = scatter(softmax(scores, target, num_nodes=count, dim=1) * heard, target, 1, count)
        if self.residual is not None:
            mixed = mixed + self.residual(own)
        return mixed.transpose(0, 1).flatten(1)
