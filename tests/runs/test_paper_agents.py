"""The authors' own updates: their formulas, their rounds, and that they learn and resume."""

import shutil

import numpy as np
import pytest
import torch
from lightning import Callback
from tiny_runs import TINY, assert_same_run, checkpoint, result, rows, two_nodes, words

import tsclight
from tsclight import env
from tsclight.agents import FittedDQN, Learner, OnlineDQN
from tsclight.agents.dqn import epsilon_greedy
from tsclight.agents.fitted_dqn import draw_moments, draw_transitions
from tsclight.cli import main
from tsclight.data.transition_bank import TransitionBank
from tsclight.scenarios import load_scenario

FITTED = {"model.batch_size": 4, "model.passes": 8, "model.stop_after": 1, "model.learning_rate": 0.05}
FITTED |= {"model.target_lag": 3, "trainer.max_epochs": 5}
ONLINE = {"model.batch_size": 4, "model.bank_size": 30}


def command(method, settings):
    return ["fit", "--config", f"paper/{method}", *words(TINY | settings)]


def watch(monkeypatch, **hooks):
    watcher = Callback()
    vars(watcher).update(hooks)
    monkeypatch.setattr(Learner, "configure_callbacks", lambda _: [watcher])


def weights(network):
    return torch.cat([x.detach().flatten() for x in network.parameters()])


def test_the_target_network_is_five_rounds_behind(monkeypatch):
    after, targets = [], []

    def keep(trainer, agent):
        after.append(weights(agent.network))
        targets.append(weights(agent.target_network))

    watch(monkeypatch, on_train_epoch_end=keep)
    tsclight.fit("paper/ql_dqn", TINY | {"model.passes": 1, "trainer.max_epochs": 8})
    copied = [[number for number, x in enumerate(after) if x.equal(target)] for target in targets]
    assert copied == [[], [0], [0], [0], [0], [0], [1], [2]]


def test_signals_explore_together():
    scores = np.broadcast_to(np.arange(50.0), (400, 6, 50))
    for together, counts in (True, {0, 4, 5, 6}), (False, set(range(7))):
        explored = (epsilon_greedy(scores, 0.5, np.random.default_rng(0), together) != 49).sum(1)
        assert {0, 6} <= set(explored) <= counts and (3 in explored) != together


@pytest.mark.parametrize("signals", [1, 3, 12])
def test_a_minibatch_has_exactly_its_transitions_and_none_comes_twice(signals):
    rng = np.random.default_rng(0)
    decided = rng.random((100, signals)) < 0.8
    rows, used = draw_transitions(decided, 7, 5, rng)
    drawn = set(zip(rows[used], np.nonzero(used)[2], strict=True))
    assert used.sum((1, 2)).tolist() == [5] * 7
    assert len(drawn) == 35 and all(decided[place] for place in drawn)
    assert len(np.unique(draw_moments(decided, 7, 5, rng)[0])) == 35


def built(agent):
    """On one signal, with Q = 1, 2, 3, 4 times the first input."""
    agent.prepare(env.Env(load_scenario("grid1x1"), encoder=env.QueueLength(phase=False)))
    agent.network.layers = torch.nn.Linear(12, 4, bias=False)
    agent.network.layers.weight.data = torch.arange(1.0, 5)[:, None] * torch.eye(12)[0]
    return agent


def states(*values):
    return torch.tensor(values).view(-1, 1, 1, 1).expand(-1, 1, 12, 1)


def test_the_fitted_loss_is_the_mean_over_all_phases_by_hand():
    batch = {"observation": states(1.0, 9.0), "decided": torch.tensor([[True], [False]])}
    batch["target"] = torch.tensor([1.0, 2, 4, 7]).expand(2, 1, 4)
    assert built(FittedDQN()).losses(batch)["loss"].item() == (1 + 9) / 4


def test_the_online_loss_and_its_gradient_by_hand():
    agent = built(OnlineDQN(gamma=0.5))
    batch = {"observation": states(1.0), "action": torch.tensor([[1]]), "reward": torch.tensor([[2.0]])}
    batch |= {"following": states(2.0), "allowed": torch.tensor([[[True, True, True, False]]])}
    loss = agent.losses(agent.network, batch)["loss"]
    loss.backward()
    assert loss.item() == (2 + 0.5 * 6 - 2) ** 2
    assert agent.network.layers.weight.grad[:, 0].tolist() == [0, -6, 0, 0]


def test_a_fitted_round_has_its_targets_and_stops_when_the_validation_loss_does_not_fall(monkeypatch):
    losses, batches = iter([5, 4, 6, 3, 3, 7, 9, 8, 7, 6, 5, 4, 3, 2]), []

    def keep(trainer, agent, batch, index):
        if not batches:
            (played,), values = agent.replay, agent.network(batch["observation"]).detach()
            with torch.no_grad():
                best = agent.network(torch.from_numpy(played.observation[1:, 0])).amax(-1)
            wanted = torch.from_numpy(played.reward[:-1, 0]) + 0.8 * best
            changed = ~batch["target"].isclose(values, atol=1e-5) & batch["decided"][..., None]
            assert changed.sum() == 4
            assert (batch["target"][changed][:, None] - wanted.flatten()).abs().amin(1).max() < 1e-5
        batches.append(batch["observation"])

    monkeypatch.setattr(FittedDQN, "validation_loss", lambda *_: next(losses))
    watch(monkeypatch, on_train_batch_start=keep)
    settings = FITTED | {"model.stop_after": 2, "data.episodes": 1, "trainer.max_epochs": 2}
    settings |= {"lr_scheduler": "ExponentialLR", "lr_scheduler.gamma": 0.5}
    tsclight.fit("paper/ql_dqn", TINY | settings, run_dir="run")
    # 12 and then 24 transitions make 3 and 6 minibatches, of which 2 and 4 are fitted.
    assert [float(row["train/passes"]) for row in rows("run")] == [6, 8]
    assert len(batches) == 6 * 2 + 8 * 4 and batches[0].equal(batches[2])
    assert all(row["travel_time"] for row in rows("run"))
    assert checkpoint("run")["optimizer_states"][0]["param_groups"][0]["lr"] == 0.05 / 4


def test_each_signal_is_updated_once_at_each_of_its_decisions_and_at_no_other_time(monkeypatch):
    updates, seconds = np.zeros(2), []

    def end(trainer, agent, *_):
        world = agent.data.rollouts.env
        states = (trainer.optimizers[0].state.get(next(own.parameters())) for own in agent.network.signals)
        steps = [int(state["step"]) if state else 0 for state in states]
        assert (steps - updates).tolist() == (world.due[0] & (agent.bank.added > 4)).tolist()
        updates[:] = steps
        seconds.append(world.time)

    watch(monkeypatch, on_train_batch_end=end)
    settings = {"data.episodes": 1, "trainer.max_epochs": 1, "data.protocol.horizon": 200}
    agent = tsclight.fit("paper/monitorlight", TINY | ONLINE | settings | {"model.bank_size": 50}).agent
    assert (updates + 4).tolist() == agent.bank.added.tolist()
    assert len(seconds) > updates.max() and seconds[-1] == 200
    assert not hasattr(agent, "target_network")
    bank, count = agent.bank.fields, agent.bank.added[1]
    assert np.array_equal(bank["observation"][1, 1:count], bank["following"][1, : count - 1])
    assert bank["reward"][1, :count] == pytest.approx(
        -bank["following"][1, :count, :12].sum((1, 2)), rel=1e-5
    )


@pytest.mark.parametrize(("size", "kept"), [(2, {4, 5}), (3, {3, 4, 5}), (9, {2, 3, 4, 5})])
def test_a_bank_keeps_the_latest_also_when_it_is_loaded_at_another_size(size, kept):
    bank, other, at = TransitionBank(1, 3), TransitionBank(1, size), np.zeros(1, dtype=int)
    for number in range(5):
        bank.add(at, at, number=np.array([[number]]))
    other.load_state_dict(bank.state_dict())
    other.add(at, at, number=np.array([[5]]))
    assert (
        set(other.sample(at[None], len(kept), np.random.default_rng(0))["number"].flatten().tolist()) == kept
    )


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("ql_colight", FITTED),
        ("monitorlight_p", ONLINE),
        ("monitorlight", ONLINE | {"model.shared": True, "data.held_out": "[grid1x1]"}),
        ("estf", {"trainer.max_epochs": 4}),
    ],
)
def test_a_run_resumes_to_the_same_end(method, settings, monkeypatch):
    def copy(trainer, agent):
        if agent.current_epoch == 3:
            shutil.copytree("whole", "resumed")

    with monkeypatch.context() as patch:
        watch(patch, on_train_epoch_start=copy)
        assert main(command(method, settings | {"run_dir": "whole"})) == 0
    assert main(["fit", "--ckpt_path", "resumed"]) == 0
    assert result("resumed")["method"] == f"paper/{method}"
    assert_same_run("resumed", "whole")


def test_two_ranks_stop_a_fitted_round_together_and_resume_exactly():
    settings = FITTED | {"data.protocol": "ESTFProtocol"}  # so that they hold different numbers of decisions
    for folder, rounds in ("whole", 4), ("resumed", 3):
        argv = command("ql_dqn", settings | {"run_dir": folder, "trainer.max_epochs": rounds})
        statuses, outputs = two_nodes(argv, folder)
        assert statuses == [0, 0], outputs
    statuses, outputs = two_nodes(["fit", "--ckpt_path", "resumed", "--trainer.max_epochs=4"], "again")
    assert statuses == [0, 0], outputs
    assert min(float(row["train/passes"]) for row in rows("whole")) < 8
    assert_same_run("resumed", "whole")


def test_online_learning_refuses_two_ranks():
    statuses, outputs = two_nodes(command("monitorlight", {"run_dir": "run"}), "node")
    assert statuses == [1, 1] and "OnlineDQN trains on one device" in outputs[0], outputs


@pytest.mark.parametrize(
    ("method", "settings", "reason"),
    [
        ("ql_frap", {"data.scenario": "[grid1x2,grid1x1]"}, "FittedDQN trains on one scenario"),
        ("monitorlight", {"data.scenario": "[grid1x2,grid1x1]", "model.shared": True}, "on one scenario"),
        ("monitorlight", {"model.network": "NonLocal"}, "must read one signal at a time"),
        ("monitorlight", {"model.bank_size": 32}, "model.bank_size is 32, but must be at least 33"),
        ("estf", {"data.detectors.reach": 100}, "reads each vehicle's route"),
    ],
)
def test_what_cannot_work_is_refused(method, settings, reason, refusal):
    assert reason in refusal(*command(method, settings))


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        (
            "ql_colight",
            {"trainer.max_epochs": 4, "data.episodes": 8, "model.passes": 12, "model.updates": 20},
        ),
        ("monitorlight", {"trainer.max_epochs": 8, "model.gamma": 0.7}),
        ("estf", {"trainer.max_epochs": 10, "data.episodes": 16, "data.protocol": "XLightProtocol"}),
    ],
)
def test_training_beats_the_first_weights_and_fixed_time(method, settings):
    place = {"data.scenario": "grid1x2", "data.protocol.horizon": 450, "wandb.enabled": False}
    settings = settings | place | {"trainer.enable_checkpointing": False}
    trained = tsclight.fit(f"paper/{method}", settings)
    frozen = {"model.learning_rate": 0, "trainer.max_epochs": 1, "data.episodes": 1}
    untrained = tsclight.fit(f"paper/{method}", settings | frozen)
    fixed = tsclight.test("fixed_time", {"data.protocol": type(trained.data.protocol)} | place)
    learned = trained.agent.evaluate(trained.data.evaluation_env)["travel_time"]
    assert learned < 0.9 * min(untrained.result["travel_time"], fixed.result["travel_time"])
