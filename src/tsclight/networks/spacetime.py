"""E-ST-F's network: a space-time model for each feature, fused by bilinear pooling."""

import math
import re
from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import elu

from tsclight.arrays import Ints
from tsclight.env import Spec
from tsclight.networks.base import RecurrentNetwork, linear
from tsclight.networks.signal_layers import SignalAttention, SignalLinear


class SpaceTime(RecurrentNetwork):
    """Each feature is a stream through an MLP, an LSTM and graph attention. Every pair of streams is fused.

    Signals decide at their own times, so each attends to what its neighbours' LSTMs last put out.
    Features that differ only by an index, as ``speed[0]`` and ``speed[1]`` do, are one stream.

    Args:
        hidden: the width of the MLP and the LSTM.
        width: the width of a stream's result.
        spacetime: use the LSTM and the attention (ST). Without them a stream is its MLP.
        fusion: use bilinear pooling (F). Without it the streams are joined end to end.
        per_signal: each signal has layers of its own, and shares only the MLP's second, as in the paper.
        residual: add a projection of a signal's own features to the attention's result. The paper does not.
    """

    edges: Tensor
    columns: Tensor

    def __init__(
        self,
        spec: Spec,
        hidden: int = 32,
        width: int = 16,
        spacetime: bool = True,
        fusion: bool = True,
        per_signal: bool = False,
        residual: bool = True,
    ) -> None:
        super().__init__(spec)
        columns = stream_columns(spec.features)
        count, layer = len(columns), partial(SignalLinear, spec.signals) if per_signal else StreamLinear
        if fusion and count < 2:
            self.refuse(f"fuses pairs of features, but this encoder gives only {spec.features[0]!r}.")
        self.spacetime, self.fusion, self.per_signal = spacetime, fusion, per_signal
        self.constant("columns", columns.ravel())
        self.streams = count
        self.constant("edges", np.concatenate([spec.edges, np.tile(np.arange(spec.signals), (2, 1))], 1))
        self.embed = nn.Sequential(
            layer(count, spec.lanes * columns.shape[1], hidden),
            nn.ReLU(),
            StreamLinear(count, hidden, hidden if spacetime else width),
            nn.ReLU(),
        )
        if spacetime:
            self.from_input = layer(count, hidden, 4 * hidden)
            self.from_output = layer(count, hidden, 4 * hidden)
            self.attend = (
                SignalAttention(spec.signals, self.edges[1], count, hidden, width, residual)
                if per_signal
                else stream_attention(count, hidden, width, residual)
            )
        self.state_size = 2 * hidden * count
        fused = count * (count - 1) // 2 * width * width if fusion else count * width
        self.head = (
            SignalLinear(spec.signals, 1, fused, spec.outputs, gain=0.1)
            if per_signal
            else linear(fused, spec.outputs, gain=0.1, kind=PooledLinear if fusion else nn.Linear)
        )

    def forward(self, observation: Tensor, time: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        count, seen = self.streams, observation.flatten(0, 2).permute(2, 0, 1)
        if count < seen.shape[0]:
            seen = seen.index_select(0, self.columns).unflatten(0, (count, -1)).transpose(1, 2).flatten(2)
        streams = self.embed(seen.contiguous())  # equation 10
        if self.spacetime:
            outputs, state = self._lstm(streams, time, state)
            mixed = self.attend(outputs.transpose(0, 1).flatten(1), self._latest_edges(time))  # equation 18
            results = elu(mixed.narrow(0, -time.numel(), time.numel())).view(time.numel(), count, -1)
        else:
            results = streams.transpose(0, 1)
        if self.per_signal:
            output = self.head((bilinear_pool(results) if self.fusion else results.flatten(1))[None])
        else:
            output = self.head(results if self.fusion else results.flatten(1))
        return output.reshape(*time.shape, -1), state

    def _lstm(self, streams: Tensor, time: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """Equation 17. Returns streams × (1 + K) · nodes × hidden, the old output first, and the state."""
        decisions, (count, _, hidden) = time.shape[0], streams.shape
        output, cell = state.reshape(-1, count, 2, hidden).permute(2, 1, 0, 3).contiguous().unbind()
        resting = time.isposinf().to(state.dtype).reshape(decisions, -1, 1).unbind()
        outputs = [output]
        for row, rests in zip(self.from_input(streams).chunk(decisions, 1), resting, strict=True):
            gates, candidate = (row + self.from_output(output)).split_with_sizes([3 * hidden, hidden], -1)
            admit, keep, show = gates.sigmoid().chunk(3, -1)
            new_cell = torch.addcmul(keep * cell, admit, _tanh(candidate))
            # A signal that does not decide keeps its state: the old one has the weight 1.
            output, cell = (show * _tanh(new_cell)).lerp(output, rests), new_cell.lerp(cell, rests)
            outputs.append(output)
        return torch.cat(outputs, 1), torch.cat([output, cell], -1).transpose(0, 1).reshape(state.shape)

    def _latest_edges(self, time: Tensor) -> Tensor:
        """Edges to each decision from its neighbours' latest. Row 0 of the nodes is the old state."""
        decisions, batch, signals = time.shape
        source, target = self.edges.unbind()
        heard = (time.index_select(2, source) <= time.index_select(2, target).unsqueeze(1)).sum(1)
        node = torch.arange((1 + decisions) * batch * signals, device=time.device).view(-1, batch, signals)
        ends = (
            node.index_select(2, source).gather(0, heard),
            node.narrow(0, 1, decisions).index_select(2, target),
        )
        return torch.cat(ends).view(2, -1)


class PooledLinear(nn.Linear):
    """A linear layer over ``bilinear_pool(streams)``, which it never forms: over a ⊗ b it is aᵀ · W · b."""

    def forward(self, streams: Tensor) -> Tensor:
        nodes, count, width = streams.shape
        roots = _unit_roots(streams.permute(1, 2, 0).contiguous(), 1)
        pairs = torch.triu_indices(count, count, 1, device=streams.device)
        first, second = roots.index_select(0, pairs.flatten()).chunk(2)
        weights = self.weight.view(self.out_features, -1, width, width).transpose(0, 1).flatten(1, 2)
        halves = weights.bmm(second).view(-1, self.out_features, width, nodes)
        return ((halves * first.unsqueeze(1)).sum((0, 2)).T + self.bias).to(halves.dtype)


class StreamLinear(nn.Module):
    """A linear layer for each stream, all in one product: streams × nodes × inputs to … × outputs."""

    def __init__(self, streams: int, inputs: int, outputs: int, bias: bool = True) -> None:
        super().__init__()
        bound = math.sqrt(6 / (inputs + outputs))
        self.weight = nn.Parameter(torch.empty(streams, inputs, outputs).uniform_(-bound, bound))
        self.bias = nn.Parameter(torch.zeros(streams, 1, outputs)) if bias else None

    def forward(self, streams: Tensor) -> Tensor:
        weight, bias = self.weight, self.bias
        return streams.bmm(weight) if bias is None else torch.baddbmm(bias, streams, weight)


class _SideBySide(StreamLinear):
    """The same on nodes × (streams · inputs), as torch-geometric lays out its heads."""

    def forward(self, nodes: Tensor) -> Tensor:
        streams = nodes.reshape(nodes.shape[0], self.weight.shape[0], -1).transpose(0, 1)
        return super().forward(streams).transpose(0, 1).flatten(1)


def stream_columns(features: Sequence[str]) -> Ints:
    """streams × n: the features of each stream. One that has fewer than another repeats its own."""
    streams: dict[str, list[int]] = {}
    for column, name in enumerate(features):
        streams.setdefault(re.sub(r"\[\d+\]$", "", name), []).append(column)
    return np.stack([np.resize(own, max(map(len, streams.values()))) for own in streams.values()])


def stream_attention(streams: int, hidden: int, width: int, residual: bool = True) -> nn.Module:
    """Graph attention with one head for each stream, which reads that stream alone."""
    from torch_geometric.nn import GATConv  # slow to import

    layer = GATConv(streams * hidden, width, heads=streams, add_self_loops=False, residual=residual)
    layer.lin = _SideBySide(streams, hidden, width, bias=False)
    if residual:
        layer.res = _SideBySide(streams, hidden, width, bias=False)
    return layer


def bilinear_pool(streams: Tensor) -> Tensor:
    """Each pair's outer product, with its signed root taken and scaled to length 1 (equations 22 to 25).

    ``streams`` is nodes × streams × width. Root and norm both pass through an outer product, so they are
    taken on the much smaller factors.
    """
    roots = _unit_roots(streams, 2).unbind(1)
    return torch.cat([(a[:, :, None] * b[:, None]).flatten(1) for a, b in combinations(roots, 2)], -1)


def _unit_roots(streams: Tensor, dim: int) -> Tensor:
    roots = streams * (streams.abs() + 1e-4).rsqrt()
    return roots * (roots * roots).sum(dim, keepdim=True).clamp(min=1e-24).rsqrt()


def _tanh(values: Tensor) -> Tensor:
    """Through the sigmoid, which torch works out several times as fast on some processors."""
    return torch.add(values.new_full((), -1), (values + values).sigmoid(), alpha=2)
