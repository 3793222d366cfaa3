"""The layers that only the configs in paper/ use, against values worked out by hand."""

import math

import pytest
import torch
from torch import nn

from tsclight import env, networks
from tsclight.networks.colight import DotAttention
from tsclight.networks.denselight import Pointwise
from tsclight.networks.signal_layers import SignalAttention, SignalLinear
from tsclight.networks.spacetime import bilinear_pool, stream_columns
from tsclight.scenarios import load_scenario


def give(parameter, values):
    parameter.data.copy_(torch.tensor(values, dtype=torch.float32).view(parameter.shape))


def test_dot_attention_by_hand():
    layer = DotAttention(1, width=2, heads=2)
    give(layer.query[0].weight, [1, 1, -1, -1])  # the second head's query is cut to 0, so it takes the mean
    give(layer.key[0].weight, [math.log(3) / 2] * 4)
    give(layer.value[0].weight, [1, -1, 4, 0])
    result = layer(torch.tensor([[1.0], [2.0]]), torch.tensor([[0, 1, 0, 1], [0, 0, 1, 1]]))
    # Node 0 scores ln 3 and 2 ln 3, for shares of 1/4 and 3/4. Node 1 has twice those, for 1/10 and 9/10.
    torch.testing.assert_close(result, torch.tensor([[(1.75 + 6) / 2, 0], [(1.9 + 6) / 2, 0]]))


def test_colight_starts_from_the_authors_small_weights():
    torch.manual_seed(0)
    network = networks.CoLight(
        env.Env(load_scenario("grid1x2")).spec, attention="dot", initial_deviation=0.05
    )
    for layer in (x for x in network.modules() if isinstance(x, nn.Linear)):
        assert layer.weight.detach().std() == pytest.approx(0.05, rel=0.25)
        assert not layer.bias.any()


def test_a_sigmoid_mlp_by_hand():
    spec = env.Env(load_scenario("grid1x1")).spec
    network = networks.MLP(spec, [2], activation="sigmoid")
    nn.init.constant_(network.layers[2].weight, 3)
    assert network(torch.zeros(1, 1, spec.lanes, len(spec.features))).tolist() == [[[3] * 4]]


def test_each_signal_has_its_own_linear_layer():
    layer = SignalLinear(signals=2, streams=1, inputs=1, outputs=1)
    give(layer.weight, [2, 3])
    give(layer.bias, [0, 10])
    nodes = torch.tensor([1.0, 2, 3, 4]).view(1, 4, 1)
    assert layer(nodes).flatten().tolist() == [2, 16, 6, 22]
    assert layer(nodes, torch.tensor([1, 1, 1, 0])).flatten().tolist() == [13, 16, 19, 8]


def test_a_signal_reads_its_neighbours_with_its_own_weights():
    edges = torch.tensor([[1, 0, 0, 1], [0, 1, 0, 1]])
    layer = SignalAttention(2, edges[1], streams=1, hidden=1, width=1, residual=False)
    give(layer.project.weight, [1, 2])
    give(layer.score_own.weight, [0, -100])
    give(layer.score_other.weight, [math.log(3), 5 * math.log(2)])
    nodes = torch.tensor([[1.0], [2.0]])
    # Signal 0 hears 1 and 2, at 1 to 3. Signal 1 hears 2 and 4, on the slope of 0.2, so at 1 to 4.
    assert layer((nodes, nodes), edges).flatten().tolist() == pytest.approx([1.75, 3.6], rel=1e-4)


def test_features_that_differ_by_an_index_are_one_stream():
    names = "green", "speed[0]", "speed[1]", "moving_0", "moving_1"
    assert stream_columns(names).tolist() == [[0, 0], [1, 2], [3, 3], [4, 4]]


def test_spacetime_shares_only_its_second_layer_and_a_stretch_equals_its_moments():
    encoder = env.CountSpeedAcceleration(by_connector=True, phase=False)
    spec = env.Env(load_scenario("grid1x3"), encoder=encoder).spec
    network = networks.SpaceTime(spec, hidden=4, width=2, per_signal=True, residual=False)
    observation, start = torch.rand(2, 2, 3, spec.lanes, 9), torch.rand(2, 3, network.state_size)
    time = torch.arange(2.0).view(2, 1, 1).expand(2, 2, 3)
    together, _ = network(observation, time, start)
    first, state = network(observation[:1], time[:1], start)
    torch.testing.assert_close(together, torch.cat([first, network(observation[1:], time[1:], state)[0]]))

    end = int(spec.positions.sum(1).argmin())
    together[:, :, end].square().sum().backward()
    moved = {
        name: x.grad.transpose(0, 1).flatten(1).any(1).sum().item()
        for name, x in network.named_parameters()
        if x.dim() == 4
    }
    assert {name for name, _ in network.named_parameters()} - set(moved) == {"embed.2.weight", "embed.2.bias"}
    assert (moved["from_input.weight"], moved["attend.project.weight"], moved["head.weight"]) == (2, 1, 1)


def test_a_layer_over_outer_products_is_worked_out_without_them():
    spec = env.Env(load_scenario("grid2x2")).spec
    network, streams = networks.SpaceTime(spec, width=5), torch.randn(7, len(spec.features), 5)
    pooled = nn.Linear.forward(network.head, bilinear_pool(streams))
    torch.testing.assert_close(network.head(streams), pooled)


def test_a_pointwise_convolution_of_many_rows_is_the_linear_layer():
    torch.manual_seed(0)
    layer, rows = Pointwise(5, 3), torch.randn(2048, 5, requires_grad=True)
    outputs = [layer(rows), nn.Linear.forward(layer, rows)]
    gradients = [torch.autograd.grad(x.sin().mean(), [rows, *layer.parameters()]) for x in outputs]
    torch.testing.assert_close(*outputs)
    torch.testing.assert_close(*gradients)
