"""DenseLight's non-local network, NL-TSC (Lin et al., IJCAI 2023)."""

import math
from typing import Literal

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d

from tsclight.arrays import Floats, Ints
from tsclight.env import Spec
from tsclight.networks.base import Network, SpecModule, linear, relu_layers

Communication = Literal["dense", "softmax", "1-hop", "2-hop", "transformer", "none"]

_MANY_ROWS, _IMAGES = 2048, 16


class NonLocal(Network):
    """A local branch, and a non-local one in which signals exchange features twice (equations 4 to 9).

    Args:
        hidden: the width of every layer.
        position: the width of the position encoding, a multiple of 4; 0 leaves it out.
        communication: how signals exchange features: through a learned W, its softmax, the mean of the
            signals within one or two hops, or a Transformer. ``none`` leaves the local branch alone.
        rank: the inner size M of W = W_a · W_b, as a share of the signals that W spans.
        blocks: cut the map across its longer side into this many parts, which share W and do not communicate.
    """

    positions: Tensor
    members: Tensor
    places: Tensor

    def __init__(
        self,
        spec: Spec,
        hidden: int = 64,
        position: int = 16,
        communication: Communication = "dense",
        rank: float = 1.0,
        blocks: int = 1,
    ) -> None:
        super().__init__(spec)
        if position % 4 or position < 0:
            self.refuse(f"needs a position encoding whose width is a multiple of 4, not {position}.")
        if blocks < 1 or spec.signals % blocks:
            self.refuse(f"cannot cut {spec.signals} signals into {blocks} equal blocks.")
        members = cut_into_blocks(spec.positions, blocks)
        self.blocks = blocks
        self.constant("members", members.T.ravel())
        self.constant("places", np.argsort(members.T.ravel()))
        self.constant("positions", position_encoding(spec.positions, position))

        inputs = spec.inputs + position
        self.local_branch = relu_layers(inputs, hidden, hidden, kind=Pointwise)
        self.non_local_branch: nn.Sequential | None = None
        if communication != "none":
            rounds = (_exchange(spec, members, communication, hidden, rank) for _ in range(2))
            self.non_local_branch = nn.Sequential(relu_layers(inputs, hidden, kind=Pointwise), *rounds)
        self.head = linear(hidden * (1 if communication == "none" else 2), spec.outputs, gain=0.01)

    def forward(self, observation: Tensor) -> Tensor:
        batch, members = observation.shape[0], self.members
        # A block's signals come first, so that W multiplies all blocks of all samples in one product.
        seen = observation.flatten(2).transpose(0, 1).index_select(0, members)
        positions = self.positions.index_select(0, members).unsqueeze(1).expand(-1, batch, -1)
        state = torch.cat([seen, positions], -1).flatten(0, 1)
        features = self.local_branch(state)
        if self.non_local_branch is not None:
            embed, *exchanges = self.non_local_branch
            heard = embed(state).view(-1, self.blocks * batch, features.shape[1]).transpose(0, 1)
            for exchange in exchanges:
                heard = exchange(heard)
            features = torch.cat([heard.transpose(0, 1).reshape(features.shape), features], -1)
        output = self.head(features).view(self.spec.signals, batch, -1)
        return output.index_select(0, self.places).transpose(0, 1)


class Exchange(SpecModule):
    """h′ = h + W·h, then h′ + ConvNet(h′) (equations 5 and 6), on batch × signals × width."""

    fixed: Tensor

    def __init__(self, spec: Spec, members: Ints, kind: Communication, hidden: int, rank: float) -> None:
        super().__init__(spec)
        self.kind = kind
        self.process = relu_layers(hidden, hidden, hidden, kind=Pointwise)
        signals = members.shape[1]
        if kind in ("dense", "softmax"):
            inner = max(round(rank * signals), 1)
            self.w_a = nn.Parameter(torch.randn(signals, inner) * 0.1 / math.sqrt(inner))
            self.w_b = nn.Parameter(torch.randn(inner, signals) / math.sqrt(signals))
        else:
            self.constant("fixed", _within_hops(spec, members, hops=int(kind[0])))

    def weights(self) -> Tensor:
        """W, signals × signals. Fixed weights have a first axis for the blocks."""
        if self.kind == "dense":
            return self.w_a @ self.w_b
        return (self.w_a @ self.w_b).softmax(-1) if self.kind == "softmax" else self.fixed

    def forward(self, features: Tensor) -> Tensor:
        batch, signals, width = features.shape
        own = features.transpose(0, 1).flatten(1)
        if (
            self.kind == "dense" and 2 * self.w_b.shape[0] < signals
        ):  # at a low rank, two products are less work
            own = torch.addmm(own, self.w_a, self.w_b @ own)
        elif (weights := self.weights()).dim() == 2:
            own = torch.addmm(own, weights, own)
        else:  # each block has weights of its own, and the batch has one block after the other
            own = own + torch.einsum("kij,jkn->ikn", weights, own.view(signals, len(weights), -1)).flatten(1)
        own = own.reshape(-1, width)
        return (own + self.process(own)).view(signals, batch, width).transpose(0, 1)


class Pointwise(nn.Linear):
    """A 1 × 1 convolution over the map, which is the same linear layer at every signal.

    Many rows on the CPU are run as 16 images, for which torch uses oneDNN. On an AMD processor that takes a
    third less time than its matrix product.
    """

    def forward(self, rows: Tensor) -> Tensor:
        if (count := rows.shape[0]) < _MANY_ROWS or count % _IMAGES or rows.dim() != 2 or not rows.is_cpu:
            return super().forward(rows)
        images = rows.reshape(_IMAGES, -1, 1, self.in_features).permute(0, 3, 1, 2)
        kernel = self.weight.view(*self.weight.shape, 1, 1)
        return conv2d(images, kernel, self.bias).permute(0, 2, 3, 1).reshape(count, -1)


def _exchange(spec: Spec, members: Ints, kind: Communication, hidden: int, rank: float) -> nn.Module:
    if kind == "transformer":
        return nn.TransformerEncoderLayer(
            hidden, math.gcd(hidden, 4), 2 * hidden, dropout=0.0, batch_first=True
        )
    return Exchange(spec, members, kind, hidden, rank)


def _within_hops(spec: Spec, members: Ints, hops: int) -> Floats:
    """blocks × n × n: equal weights on the signals of a block that are at most ``hops`` roads away."""
    adjacent = np.eye(spec.signals)
    adjacent[tuple(spec.edges)] = 1
    near = (np.linalg.matrix_power(adjacent, hops) > 0)[members[:, :, None], members[:, None]]
    return near / near.sum(-1, keepdims=True)


def _grid_places(positions: Floats) -> Ints:
    """S × 2: each signal's column and row, coordinates within a metre of each other counting as one."""
    order = np.argsort(positions, axis=0)
    steps = np.diff(np.take_along_axis(positions, order, 0), axis=0, prepend=-np.inf) > 1
    places = np.empty(positions.shape, dtype=np.int64)
    np.put_along_axis(places, order, steps.cumsum(0) - 1, 0)
    return places


def position_encoding(positions: Floats, width: int) -> Floats:
    """S × ``width``: sines and cosines of each signal's column and row, as vision Transformers use."""
    frequencies = 10_000 ** -np.linspace(0, 1, width // 4, endpoint=False)
    angles = (_grid_places(positions)[:, :, None] * frequencies).reshape(len(positions), width // 2)
    return np.concatenate([np.sin(angles), np.cos(angles)], -1)


def cut_into_blocks(positions: Floats, blocks: int) -> Ints:
    """blocks × n signal numbers: equal slices across the map's longer side, each in the same order."""
    if blocks == 1:
        return np.arange(len(positions))[None]
    places = _grid_places(positions)
    along = int(places.max(0).argmax())
    return np.lexsort((places[:, 1 - along], places[:, along])).reshape(blocks, -1)
