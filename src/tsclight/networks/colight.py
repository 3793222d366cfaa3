"""CoLight: graph attention over the nearest signals (Wei et al., CIKM 2019)."""

from typing import Literal

import numpy as np
from torch import Tensor, nn

from tsclight.arrays import Floats, Ints
from tsclight.env import Spec
from tsclight.networks.base import Network, linear, relu_layers, tile_edges


class CoLight(Network):
    """Two layers embed each signal, attention mixes it with its nearest, and a linear head scores.

    Args:
        hidden: the width of the embedding.
        heads: the number of attention heads. Their results are averaged.
        head_size: the width of each attention head.
        neighbours: how many of the nearest signals are attended to, the signal itself included.
        skip: add the embedding to the attention's result. The paper has no such connection, and learns far
            more slowly.
        attention: how a neighbour is scored: as in a GAT, or as in the paper, by a dot product.
        initial_deviation: draw the first weights from a normal distribution of this deviation, as the
            authors do with 0.05. None is Xavier's initialisation.
    """

    edges: Tensor

    def __init__(
        self,
        spec: Spec,
        hidden: int = 32,
        heads: int = 5,
        head_size: int = 16,
        neighbours: int = 5,
        skip: bool = True,
        attention: Literal["additive", "dot"] = "additive",
        initial_deviation: float | None = None,
    ) -> None:
        from torch_geometric.nn import GATConv  # slow to import

        super().__init__(spec)
        self.skip = skip
        self.constant("edges", nearest_edges(spec.positions, neighbours))
        self.embed = relu_layers(spec.inputs, hidden, hidden)
        self.attend = (
            DotAttention(hidden, head_size, heads)
            if attention == "dot"
            else GATConv(hidden, head_size, heads, concat=False, add_self_loops=False)
        )
        self.mix = relu_layers(head_size, hidden)
        self.head = linear(hidden, spec.outputs)
        if initial_deviation is not None:
            if not initial_deviation > 0:
                self.refuse(f"needs an initial_deviation above 0, not {initial_deviation}.")
            for weight in self.parameters():
                if weight.dim() > 1:
                    nn.init.normal_(weight, std=initial_deviation)

    def forward(self, observation: Tensor) -> Tensor:
        batch, signals = observation.shape[:2]
        own = self.embed(observation.reshape(batch * signals, -1))
        mixed = self.mix(self.attend(own, tile_edges(self.edges, signals, batch)))
        return self.head(mixed + own if self.skip else mixed).view(batch, signals, -1)


class DotAttention(nn.Module):
    """Each head's Σⱼ softmaxⱼ(qᵢ · kⱼ) · vⱼ, averaged over the heads: nodes × inputs to nodes × width.

    It differs from torch-geometric's ``TransformerConv`` as the authors' code does: the query, key and
    value each pass through a ReLU, and the product is not scaled.
    """

    def __init__(self, inputs: int, width: int, heads: int) -> None:
        super().__init__()
        self.heads = heads
        self.query, self.key, self.value = (relu_layers(inputs, heads * width) for _ in range(3))

    def forward(self, nodes: Tensor, edges: Tensor) -> Tensor:
        from torch_geometric.utils import scatter, softmax

        source, target = edges
        query, key, value = (
            layer(nodes).unflatten(1, (self.heads, -1)).index_select(0, end)
            for layer, end in ((self.query, target), (self.key, source), (self.value, source))
        )
        shares = softmax((query * key).sum(-1), target, num_nodes=len(nodes)) / self.heads
        return scatter((shares[..., None] * value).sum(1), target, dim_size=len(nodes))


def nearest_edges(positions: Floats, count: int) -> Ints:
    """2 × N: an edge to each signal from the ``count`` nearest, itself first. Ties go to the earlier."""
    distance = np.linalg.norm(positions[:, None] - positions, axis=-1).round(1)
    np.fill_diagonal(distance, -1)
    nearest = np.argsort(distance, axis=1, kind="stable")[:, :count]
    return np.stack([nearest.ravel(), np.arange(len(positions)).repeat(nearest.shape[1])])
