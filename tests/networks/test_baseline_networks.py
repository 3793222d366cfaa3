"""What each newer baseline's network may read, and its formulas on values worked out by hand."""

from dataclasses import replace

import pytest
import torch

from tsclight import networks
from tsclight.env import Env, QueueLength, WaveAndWait
from tsclight.networks.dynamiclight import Duelling
from tsclight.scenarios import load_scenario


@pytest.fixture(scope="module")
def spec():
    """Three signals in a row."""
    return Env(load_scenario("grid1x3"), encoder=QueueLength()).spec


def reads(network, spec, signal):
    """Signals × lanes × features: on which the outputs at one signal depend."""
    torch.manual_seed(0)
    seen = torch.rand(1, spec.signals, spec.lanes, len(spec.features), requires_grad=True)
    if isinstance(network, networks.RecurrentNetwork):
        state = torch.zeros(1, spec.signals, network.state_size)
        outputs = network(seen[None], torch.zeros(1, 1, spec.signals), state)[0][0]
    else:
        outputs = network(seen)
    outputs[0, signal].square().sum().backward()
    return seen.grad[0] != 0


def test_mappos_actor_reads_one_signal_and_its_critic_all(spec):
    assert reads(networks.NormalisedMLP(spec), spec, 0).any((1, 2)).tolist() == [True, False, False]
    assert reads(networks.CentralMLP(spec.for_critic()), spec, 0).any((1, 2)).all()


def test_ma2c_reads_its_own_waits_and_its_neighbours_policies():
    spec = Env(load_scenario("grid1x3"), encoder=WaveAndWait(phase=False)).spec.with_features(["policy[0]"])
    read = reads(networks.FingerprintLSTM(spec), spec, 0).any(1)  # wave, wait and policy
    assert read.tolist() == [[True, True, False], [True, False, True], [False, False, False]]


def test_coordlights_critic_reads_the_neighbours_actions_and_not_its_own(spec):
    critic = spec.for_critic().with_features(["action[0]", "action[1]"])
    read = reads(networks.CoordLight(critic, hidden=16), critic, 0).any(1)
    assert read[:, 1].tolist() == [True, True, False]
    assert read[:, 2].tolist() == [False, True, False]


def test_a_duration_is_scored_from_the_lanes_of_its_phase(spec):
    network = networks.DynamicLight(replace(spec, durations=(10, 20)))
    read = reads(lambda seen: network.durations(seen, torch.tensor([[0, 2, 0]])), spec, 1).any(2)
    assert read[1].tolist() == (spec.serves[1, 2] > 0).tolist()
    assert not read[0].any()


def test_the_duration_head_reads_the_embedding_of_the_chosen_phase(spec):
    network = networks.DynamicLight(replace(spec, durations=(10, 20)), skip=True)
    seen, chosen = torch.rand(2, 3, spec.lanes, 2), torch.tensor([[0, 2, 1], [1, 0, 0]])
    embedded = network.phases(seen).take_along_dim(chosen[..., None, None], 2).squeeze(2)
    torch.testing.assert_close(network.durations(seen, chosen), network.duration_head(embedded))


def test_the_duelling_head():
    head = Duelling(1, 1, 3)
    for last, bias in (head.value[-1], [5.0]), (head.advantage[-1], [1.0, 2.0, 6.0]):
        last.weight.data.zero_()
        last.bias.data = torch.tensor(bias)
    assert head(torch.ones(1)).tolist() == [3, 4, 8]


def test_the_mixers(spec):
    values, state = torch.tensor([[3.0, -6.0, 9.0]]), torch.ones(1, 3, spec.lanes, 2)
    assert networks.MeanMixer()(values, state).tolist() == [2]
    mixer = networks.MonotonicMixer(spec, width=1)
    layers = mixer.first[-1], mixer.first_bias, mixer.second[-1], mixer.second_bias[-1]
    for layer, bias in zip(layers, ([1.0, -2.0, 3.0], [1.0], [-2.0], [0.5]), strict=True):
        layer.weight.data.zero_()
        layer.bias.data = torch.tensor(bias)
    assert mixer(values, state).tolist() == [((3 - 12 + 27) / 3 + 1) * 2 + 0.5]


def test_the_teams_value_rises_with_each_signals(spec):
    torch.manual_seed(0)
    values = torch.randn(50, 3, requires_grad=True)
    networks.MonotonicMixer(spec)(values, torch.randn(50, 3, spec.lanes, 2)).sum().backward()
    assert (values.grad > 0).all()
