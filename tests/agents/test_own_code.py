"""What a user writes in an agent or a network is what runs, in every call."""

import own_code
import pytest
import torch
from lightning import Trainer
from tiny_runs import FAMILIES, TINY, assert_same_run, fit_command, rows
from torch import nn

import tsclight
from tsclight import networks
from tsclight.agents import DQN, FittedDQN
from tsclight.cli import main
from tsclight.data import TrafficData
from tsclight.env import Env, Protocol
from tsclight.errors import TsclightError
from tsclight.networks.tracing import Traced
from tsclight.scenarios import load_scenario

SMALL = {"dqn": {"model.updates": 4}, "ppo": {"model.passes": 2}}


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fit(family, agent, run_dir="run", **settings):
    settings = (
        TINY | SMALL[family] | {"model": agent} | {k.replace("__", "."): x for k, x in settings.items()}
    )
    return tsclight.fit(FAMILIES[family], settings, run_dir=run_dir).agent


def test_an_actor_that_is_detached_for_two_rounds_moves_in_the_third():
    first, second, third, fourth = fit("ppo", own_code.FrozenAtFirst).actors
    assert first.equal(second) and second.equal(third)
    assert not third.equal(fourth)


def test_a_leaf_tensor_in_the_optimiser_trains_and_is_said_to_be_in_no_checkpoint(caplog):
    agent = fit("ppo", own_code.LeafTensor, model__final_learning_rate=1.0)
    assert agent.log_alpha.item() == pytest.approx(0.01 * agent.global_step)
    assert caplog.text.count("trains log_alpha, which is not a parameter of the agent") == 1


def test_a_loss_reads_the_present_value_of_any_python_state():
    agent = fit("dqn", own_code.Annealed)
    assert len(agent.found) == 16
    torch.testing.assert_close(torch.tensor(agent.found), torch.tensor(agent.wanted))


def test_forward_and_the_hooks_of_a_graph_layer_run_in_every_call():
    agent = fit("dqn", own_code.Watching, model__network=own_code.Watched)
    assert agent.calls == 4 * (6 + 4 + 6)  # exploring, updating and evaluating, in each round
    assert agent.stale == 0
    targets, trial = 1 + 2 + 3 + 3, 1  # the target network's copy of the hook counts here too
    assert len(agent.network.messages) == agent.calls + targets + trial


@pytest.mark.parametrize(
    "name", ["MLP", "FRAP", "AttendLight", "CoLight", "NonLocal", "LanePhase", "LaneConv", "SpaceTime"]
)
def test_a_hook_fires_on_every_layer_of_our_networks(name):
    spec = Env(load_scenario("grid2x2")).spec
    network, fired = getattr(networks, name)(spec), set()
    layers = {x for x in network.modules() if any(True for _ in x.parameters(recurse=False))}
    for layer in layers:
        layer.register_forward_hook(lambda layer, *_: fired.add(layer))
    observation = torch.rand(2, spec.signals, spec.lanes, len(spec.features))
    if name == "SpaceTime":
        network(observation[None], torch.zeros(1, 2, 4), torch.zeros(2, 4, network.state_size))
    else:
        network(observation)
    assert fired == layers


def test_an_index_out_of_range_is_torchs_error():
    with pytest.raises(RuntimeError, match="out of bounds"):
        fit("dqn", own_code.OutOfRange)


def test_each_parameter_group_keeps_its_rate_and_the_schedule_scales_it():
    rates = fit("ppo", own_code.TwoRates, model__final_learning_rate=0.2).rates
    assert rates == [pytest.approx([1e-5 * left, 1e-2 * left]) for left in (1, 0.8, 0.6, 0.4)]


def test_a_rate_that_a_hook_sets_is_scaled_from_there_and_resumes_exactly():
    rates = fit("ppo", own_code.LoweredByHand, "whole", model__final_learning_rate=0.2).rates
    assert [critic for _, critic in rates] == pytest.approx([1e-2, 3e-4, 3e-4 * 6 / 8, 3e-4 * 4 / 8])
    stops = {"trainer__max_time": "00:00:00:00", "trainer__min_epochs": 2}
    fit("ppo", own_code.LoweredByHand, model__final_learning_rate=0.2, **stops)
    assert len(rows("run")) == 2
    assert main(["fit", "--ckpt_path", "run", "--trainer.max_time", "null"]) == 0
    assert_same_run("run", "whole")


def test_another_optimiser_is_said_to_replace_ones_own(caplog):
    settings = {"model": "own_code.Thawed", "optimizer": "SGD", "trainer.max_epochs": 1}
    assert main(fit_command("ppo", "plain", settings)) == 0
    assert "configure_optimizers" not in caplog.text
    assert main(fit_command("ppo", "run", settings | {"model": "own_code.TwoRates"})) == 0
    assert "takes the place of TwoRates.configure_optimizers" in caplog.text


def test_weights_that_no_optimiser_has_are_named(caplog):
    fit("ppo", own_code.Thawed)
    assert caplog.text.count("No optimiser has actor.") == 1


def test_the_figure_named_loss_is_minimised_wherever_it_stands():
    second, first = fit("dqn", own_code.LossSecond), fit("dqn", DQN, "plain")
    torch.testing.assert_close(second.state_dict(), first.state_dict(), rtol=0, atol=0)


@pytest.mark.parametrize("agent", ["TooMany", "TooManyWithAHook"])
@pytest.mark.parametrize("scenario", ["grid1x2", "[grid1x2,grid1x1]"])
def test_too_many_minibatches_are_an_error_that_names_the_hooks(agent, scenario, capsys):
    settings = {"model": f"own_code.{agent}", "model.network": "FRAP", "data.scenario": scenario}
    assert main(fit_command("dqn", "run", settings | SMALL["dqn"])) == 1
    said = f"{agent}.batches_per_round declares 3 minibatches, but {agent}.batches yields more."
    assert said in capsys.readouterr().err


def test_a_round_with_too_few_minibatches_is_evaluated_and_warned_of(caplog):
    fit("dqn", own_code.TooFew)
    fit("dqn", DQN, "plain")
    assert caplog.text.count("declares 5 minibatches, but TooFew.batches yields only 4.") == 1
    short, plain = ([float(row["travel_time"]) for row in rows(run)] for run in ("run", "plain"))
    assert short == plain


def test_a_count_that_changes_is_refused_unless_the_trainer_asks_again():
    with pytest.raises(TsclightError, match="batches_per_round now declares 5 minibatches, and before 4"):
        fit("dqn", own_code.Growing)
    agent = fit("dqn", own_code.Growing, "again", trainer__reload_dataloaders_every_n_epochs=1)
    assert agent.global_step == 4 + 5 + 6 + 7


def test_a_group_that_is_added_later_keeps_its_rate_too():
    rates = fit("ppo", own_code.AddsAGroup, model__final_learning_rate=0.2).rates
    assert rates[2] == pytest.approx([1e-5 * 0.6, 1e-2 * 0.6 / 0.8])


def test_ones_own_replay_buffer_serves_several_scenarios():
    agent = fit("dqn", own_code.OwnBuffer, model__network="FRAP", data__scenario=["grid1x2", "grid1x1"])
    assert (type(agent.replay), len(agent.replay)) == (own_code.OwnBuffer.Buffer, 3 * 2)


def test_a_predictor_learns_from_accumulated_gradients():
    settings = {"trainer.accumulate_grad_batches": 4, "model.updates": 4, "model.predictor_updates": 2}
    start, end = (
        tsclight.fit(FAMILIES["timed_dqn"], TINY | settings | {"model.learning_rate": rate}).agent.predictor
        for rate in (0.0, 0.01)
    )
    assert not start.head.weight.equal(end.head.weight)


def test_a_trainers_own_interval_is_said_to_have_no_effect_on_short_rounds(caplog):
    trainer = Trainer(max_epochs=1, val_check_interval=2, logger=False, enable_checkpointing=False)
    data = TrafficData("grid1x2", protocol=Protocol(horizon=90))
    trainer.fit(FittedDQN(updates=4, passes=2), datamodule=data)
    assert "val_check_interval has no effect" in caplog.text


def test_what_follows_the_last_minibatch_runs_after_its_update():
    fit("dqn", own_code.AfterTheLastBatch)
    assert [row["train/updates_done"] for row in rows("run")] == ["4", "8", "12", "16"]


def test_a_network_in_evaluation_mode_stays_so_on_several_scenarios():
    agent = fit("dqn", own_code.QuietTarget, model__network="FRAP", data__scenario=["grid1x2", "grid1x1"])
    assert agent.modes == {(True, False)}


def test_a_subclass_that_reads_its_neighbours_gets_them(caplog):
    agent = fit("dqn", DQN, model__network=own_code.MeanField, model__shared=False, trainer__max_epochs=1)
    assert "Set local = False" in caplog.text
    observation = torch.zeros(2, 2, agent.spec.lanes, len(agent.spec.features))
    observation[1, 0] = 1
    assert not torch.equal(*agent.network(observation)[:, 1])


def test_an_epsilon_below_its_floor_is_said_to_be_raised(caplog):
    fit("dqn", DQN, model__epsilon=0.05, model__final_epsilon=0.2)
    assert caplog.text.count("explores with 0.2") == 1


def test_a_count_that_would_never_end_is_refused(capsys):
    assert main(fit_command("ppo", "run", {"model.passes": 10**9})) == 1
    assert "model.passes is 1000000000, but must be from 1 to 1000000." in capsys.readouterr().err


def test_traced_calls_its_function():
    layer, calls = nn.Linear(1, 1), []
    traced = Traced(lambda x: calls.append(1) or layer(x), layer, learns=True, native=True)
    for _ in range(20):
        traced(torch.ones(1)).backward()
    assert (len(calls), layer.weight.grad.item()) == (20, 20)
