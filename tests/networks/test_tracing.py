"""A traced function gives the function's own bits, or goes back to calling it."""

import numpy as np
import pytest
import torch
from torch import nn

from tsclight import networks
from tsclight.agents._adam import Adam, clip_norm
from tsclight.env import Env
from tsclight.networks.spacetime import bilinear_pool
from tsclight.networks.tracing import Traced
from tsclight.scenarios import load_scenario

CALLS = 12
LEVEL = [1.0]


@pytest.fixture(scope="module")
def spec():
    return Env(load_scenario("grid2x2")).spec


class Counted:
    """A function that counts how often it really runs."""

    def __init__(self, function):
        self.function, self.calls = function, 0

    def __call__(self, *inputs):
        self.calls += 1
        return self.function(*inputs)


def inputs_for(network, spec):
    observation = torch.randn(3, spec.signals, spec.lanes, len(spec.features))
    if not isinstance(network, networks.RecurrentNetwork):
        return [observation]
    time = torch.rand(3, 1, spec.signals).cumsum(0)
    return [observation[:, None], time, torch.randn(1, spec.signals, network.state_size)]


@pytest.mark.parametrize(
    "name", ["MLP", "FRAP", "AttendLight", "CoLight", "NonLocal", "LanePhase", "SpaceTime", "PairwiseQ"]
)
def test_outputs_and_gradients_are_the_same_to_the_last_bit_while_the_weights_change(name, spec):
    torch.manual_seed(0)
    network = getattr(networks, name)(spec)

    def loss(*inputs):
        outputs = network(*inputs)
        return (outputs[0] if isinstance(outputs, tuple) else outputs).sin().sum()

    acting, learning = Traced(Counted(network), network), Traced(Counted(loss), network, learns=True)
    for _ in range(CALLS):
        inputs = inputs_for(network, spec)
        with torch.inference_mode():
            torch.testing.assert_close(acting(*inputs), network(*inputs), rtol=0, atol=0)
        found = [torch.autograd.grad(f(*inputs) / 4, network.parameters()) for f in (learning, loss)]
        torch.testing.assert_close(*found, rtol=0, atol=0)
        with torch.no_grad():
            for weight in network.parameters():
                weight += 0.01 * torch.randn_like(weight)
    for traced in acting, learning:
        assert traced.reason is None
        assert traced.function.calls == 5  # three before it is recorded, the recording, and one check


class Own(nn.Module):
    def __init__(self, forward):
        super().__init__()
        self.layer, self.factor, self.calls = nn.Linear(2, 2), 1.0, 0
        self.register_buffer("offset", torch.zeros(2))
        self.inner = forward

    def forward(self, x):
        return self.inner(self, self.layer(x) * self.factor + self.offset * 2)


def counts(self, y):
    self.calls += 1
    return y * min(self.calls // 100, 1)


@pytest.mark.parametrize(
    ("forward", "reason"),
    [
        (lambda _, y: y if y.sum() > 0 else -y, "depends on the values"),
        (lambda _, y: y[y > 0].sum() + y, "depends on the values"),
        (lambda _, y: torch.from_numpy(np.sin(y.numpy())), "hands values to Python"),
        (lambda _, y: y + 0 * torch.rand_like(y), "random numbers"),
        (lambda self, y: y + self.offset.mul_(1), "outlives the call"),
        (counts, "changes itself"),
    ],
)
def test_what_cannot_be_traced_is_called(forward, reason):
    network = Own(forward)
    traced = Traced(network, network)
    with torch.no_grad():
        for x in torch.randn(CALLS, 3, 2):
            assert traced(x).equal(network(x))
    assert reason in traced.reason


@pytest.mark.parametrize(
    "change",
    [
        lambda network, _: setattr(network, "factor", 2.0),
        lambda network, _: network.offset.add_(1),
        lambda network, _: setattr(network, "layer", nn.Linear(2, 2)),
        lambda network, _: setattr(network.layer.weight, "data", torch.ones(2, 2)),
        lambda network, _: network.layer.register_forward_hook(lambda _, __, y: -y),
        lambda _, traced: (LEVEL.insert(0, LEVEL[0] + 1), traced.recheck()),
    ],
    ids=["attribute", "buffer", "layer", "weight's memory", "hook", "global, in a new round"],
)
def test_a_change_is_followed_at_once(change):
    network, x = Own(lambda _, y: y * LEVEL[0]), torch.randn(3, 2)
    traced = Traced(network, network)
    with torch.no_grad():
        *_, before = (traced(x) for _ in range(CALLS))
        change(network, traced)
        assert traced(x).equal(network(x))
        assert not before.equal(network(x))


def test_a_layer_over_outer_products_is_worked_out_without_them(spec):
    network, streams = networks.SpaceTime(spec, width=5), torch.randn(7, len(spec.features), 5)
    torch.testing.assert_close(network.head(streams), nn.Linear.forward(network.head, bilinear_pool(streams)))


def test_our_adam_and_clipping_step_as_torchs_do():
    torch.manual_seed(0)
    ours, theirs = ([nn.Parameter(torch.ones(size)) for size in (3, 40)] for _ in range(2))
    optimizers = Adam(ours, 0.1, fused=True), torch.optim.Adam(theirs, 0.1, fused=True)
    for step in range(6):
        for pair in list(zip(ours, theirs, strict=True))[step % 3 == 1 :]:
            pair[0].grad = torch.randn_like(pair[0]) * 0.1 * step
            pair[1].grad = pair[0].grad.clone()
        clip_norm(ours, 1.0)
        nn.utils.clip_grad_norm_(theirs, 1.0)
        for optimizer in optimizers:
            optimizer.step()
            optimizer.zero_grad()
    torch.testing.assert_close(ours, theirs)
    torch.testing.assert_close(*(optimizer.state_dict()["state"] for optimizer in optimizers))
