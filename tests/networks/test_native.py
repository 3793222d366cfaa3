"""Compiled kernels against torch's own, over seeded shapes and layouts."""

import numpy as np
import pytest
import torch
from torch import nn
from torch.nn import functional

from tsclight import networks
from tsclight.env import Env
from tsclight.networks.tracing import Traced
from tsclight.networks.tracing.native import machine
from tsclight.scenarios import load_scenario


def compiled(function, module=None, learns=False):
    return Traced(function, module or nn.Module(), learns, native=True)


def torch_calls(traced):
    """How many of its kernels were left to torch."""
    assert traced.reason is None
    (shape,) = traced._shapes.values()
    return sum(not hasattr(call, "keeps") for call in shape.program._calls)


def shuffled(rng, *shape):
    """A tensor whose axes lie in memory in any order."""
    order = rng.permutation(len(shape)).tolist()
    return torch.randn([shape[axis] for axis in order]).permute(np.argsort(order).tolist())


def everything(x, y, index, mask):
    rows = index[:, None, None].expand(x.shape)
    return (
        torch.add(x, y, alpha=2) - torch.sub(y, x, alpha=3) / (1 + x.abs()).rsqrt(),
        torch.addcmul(x, y, -x, value=0.5).exp() * x.sigmoid() + y.square(),
        functional.elu(x, 0.7) + functional.leaky_relu(y, 0.2) + x.relu() + x.clamp_min(0.3),
        torch.where(mask, x, y) * (x > y) + (x <= 0).float() + x.clone().masked_fill_(mask, 2),
        *(x.sum(0), x.sum((1, 2), keepdim=True), x.mean(-1), x.sum(), x.norm(dim=1), mask.sum(1) * 3 + 1),
        *(torch.cat([x, y.expand(x.shape)], 1), torch.stack([x, -x], 2)),
        *(x.index_select(0, index), x[index - len(x)], x.gather(0, rows), x.index_add(0, index, x)),
        torch.zeros_like(x).scatter_add_(0, rows, x),
        torch.ones_like(x).scatter_reduce_(0, rows, x, "amax", include_self=False),
    )


@pytest.mark.parametrize("seed", range(4))
def test_elementwise_kernels_sums_and_indexing(seed):
    rng, traced = np.random.default_rng(seed), compiled(everything)
    torch.manual_seed(seed)
    a, b, c = rng.integers(2, 12, 3).tolist()
    inputs = shuffled(rng, a, b, c), shuffled(rng, b, 1), torch.arange(a), shuffled(rng, a, b, c) > 0
    with torch.no_grad():
        for _ in range(3):
            inputs[0].normal_(), inputs[1].normal_(), inputs[2].random_(a)
            torch.testing.assert_close(traced(*inputs), everything(*inputs), rtol=1e-4, atol=1e-4)
    assert torch_calls(traced) == 0


@pytest.mark.parametrize("seed", range(12))
def test_products_of_any_size_and_layout(seed):
    def products(first, second, start):
        return torch.baddbmm(start, first, second), (first[0] @ second[0]).relu(), first[0].T @ first[0]

    rng, traced = np.random.default_rng(seed), compiled(products)
    torch.manual_seed(seed)
    batch, rows, inner, columns = rng.integers([1, 1, 2, 1], [4, 30, 20, 60]).tolist()
    inputs = (
        shuffled(rng, batch, rows, inner),
        shuffled(rng, batch, inner, columns),
        shuffled(rng, 1, columns),
    )
    with torch.no_grad():
        torch.testing.assert_close(traced(*inputs), products(*inputs), rtol=1e-4, atol=1e-4)
    assert torch_calls(traced) == 0


@pytest.mark.parametrize(("rows", "inner", "columns"), [(20, 640, 29), (2, 400, 49), (700, 24, 40)])
@pytest.mark.parametrize("turned", [False, True])
def test_long_products(rows, inner, columns, turned):
    torch.manual_seed(0)
    second = torch.randn(columns, inner).T if turned else torch.randn(inner, columns)
    inputs = torch.randn(rows, inner), second, torch.randn(columns)

    def products(first, second, start):
        return (first @ second).relu(), torch.addmm(start, first, second)

    with torch.no_grad():
        torch.testing.assert_close(
            (traced := compiled(products))(*inputs), products(*inputs), rtol=1e-3, atol=1e-3
        )
    assert torch_calls(traced) == 0


def test_the_exponential_is_right_to_rounding_and_at_its_ends():
    x = torch.cat(
        [torch.linspace(-86, 87, 9999), torch.tensor([-200, 200, -torch.inf, torch.inf, torch.nan])]
    )
    traced = compiled(lambda x: torch.stack([x.exp(), x.sigmoid(), x.relu()]).nan_to_num(7.0, torch.inf))
    with torch.no_grad():
        torch.testing.assert_close(traced(x), traced.function(x), rtol=5e-7, atol=0)
    assert torch_calls(traced) == 1


@pytest.mark.parametrize("name", ["MLP", "FRAP", "CoLight", "NonLocal", "LanePhase", "SpaceTime"])
def test_each_networks_gradients_are_torchs_to_rounding(name):
    torch.manual_seed(0)
    spec = Env(load_scenario("grid2x2")).spec
    network = getattr(networks, name)(spec)

    def loss(seen):
        if name == "SpaceTime":
            times = torch.arange(3.0)[:, None, None].expand(3, 1, spec.signals)
            return (
                network(seen[:, None], times, torch.zeros(1, spec.signals, network.state_size))[0]
                .square()
                .sum()
            )
        return network(seen).square().sum()

    traced = compiled(loss, network, learns=True)
    for seen in torch.randn(3, 3, spec.signals, spec.lanes, len(spec.features)):
        for ours, theirs in zip(
            *(torch.autograd.grad(f(seen), network.parameters()) for f in (traced, loss)), strict=True
        ):
            assert (ours - theirs).abs().max() <= 1e-3 * theirs.abs().max() + 1e-7
    assert torch_calls(traced) < 8


def test_machine_code_is_kept_and_compiled_again_if_it_is_damaged_or_cannot_be_kept(tmp_path, monkeypatch):
    compiling, compiles = machine._compile, []
    monkeypatch.setattr(machine, "_compile", lambda *given: compiles.append(1) or compiling(*given))

    def compiles_after_a_call():
        with torch.no_grad():
            assert compiled(lambda x: x * 3)(torch.ones(5)).tolist() == [3] * 5
        return len(compiles)

    monkeypatch.setenv("TSCLIGHT_CACHE", str(tmp_path))
    assert (compiles_after_a_call(), compiles_after_a_call()) == (1, 1)
    (stored,) = (tmp_path / "kernels").iterdir()
    stored.write_bytes(stored.read_bytes()[:-9])
    assert compiles_after_a_call() == 2
    monkeypatch.setenv("TSCLIGHT_CACHE", str(stored))
    assert compiles_after_a_call() == 3
