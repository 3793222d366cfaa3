"""CoordLight's network: attention to the neighbours, and then a GRU (Zhang et al. 2025)."""

import numpy as np
from torch import Tensor, nn

from tsclight.env import Spec
from tsclight.networks.base import RecurrentNetwork, linear, relu_layers, tile_edges
from tsclight.networks.recurrent import Memory


class CoordLight(RecurrentNetwork):
    """Two layers embed each signal. Attention to its neighbours and a GRU follow, each with a skip.

    If the observation ends in the features ``action[p]``, as ``CoordLightPPO`` gives its critic, a second
    attention reads the neighbours' actions. No signal reads its own.

    Args:
        hidden: the width of every layer.
        heads: the number of attention heads.
    """

    edges: Tensor
    places: Tensor

    def __init__(self, spec: Spec, hidden: int = 128, heads: int = 4) -> None:
        from torch_geometric.nn import TransformerConv  # slow to import

        super().__init__(spec)
        if hidden % heads:
            self.refuse(f"cannot split a width of {hidden} among {heads} heads.")
        east, north = (spec.positions[spec.edges[0]] - spec.positions[spec.edges[1]]).T
        self.constant("edges", spec.edges)
        self.constant("places", np.eye(4)[np.rint(np.arctan2(north, east) / (np.pi / 2)).astype(int) % 4])
        actions = sum(name.startswith("action[") for name in spec.features)
        self.features = len(spec.features) - actions
        inputs, shape = spec.lanes * self.features, {"heads": heads, "edge_dim": 4, "root_weight": False}
        self.embed = nn.Sequential(nn.LayerNorm(inputs), *relu_layers(inputs, hidden, hidden))
        self.normalise = nn.LayerNorm(hidden)
        self.to_states = TransformerConv(hidden, hidden // heads, **shape)
        self.to_actions = TransformerConv((actions, hidden), hidden // heads, **shape) if actions else None
        for attention in filter(None, (self.to_states, self.to_actions)):
            attention.lin_skip.requires_grad_(False)  # it is never used, and several ranks would wait for it
        self.memory = Memory(nn.GRUCell(hidden, hidden))
        self.head = linear(hidden, spec.outputs, gain=0.1)
        self.predict = linear(hidden, spec.incoming + spec.exit_shares.shape[2], gain=0.1)
        self.state_size = self.memory.state_size

    def before_memory(self, observation: Tensor) -> Tensor:
        batch, signals = observation.shape[:2]
        graph = tile_edges(self.edges, signals, batch), self.places.repeat(batch, 1)
        nodes = observation.flatten(0, 1)
        own = self.embed(nodes[..., : self.features].flatten(1))
        own = own + self.to_states(self.normalise(own), *graph)
        if self.to_actions is not None:
            own = own + self.to_actions((nodes[:, 0, self.features :], self.normalise(own)), *graph)
        return own.unflatten(0, (batch, signals))

    def step(self, observation: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        remembered, state = self.memory(observation, state)
        return self.head(observation + remembered), state
