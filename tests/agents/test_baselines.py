"""The newer baselines learn, resume exactly, run on two ranks, and use the public API alone."""

import ast
import importlib
from pathlib import Path

import numpy as np
import pytest
import torch
from tiny_runs import TINY, assert_same_run, checkpoint, during_round, result, two_nodes, words

import tsclight
from tsclight.agents import Learner
from tsclight.cli import main
from tsclight.errors import TsclightError

SOURCE = Path(tsclight.__file__).parent
FILES = [f"agents/{name}" for name in ("cloning", "coordlight", "cql", "duration_dqn", "ma2c", "qmix")]
FILES += [f"networks/{name}" for name in ("attentionlight", "coordlight", "dynamiclight", "ma2c", "mappo")]
FILES += ["networks/mixers"]

Q_LEARNING = {"trainer.max_epochs": 6, "model.updates": 60, "model.learning_rate": 0.005}
ON_POLICY = {"trainer.max_epochs": 8, "data.episodes": 16}
WITH_MEMORY = ON_POLICY | {"data.protocol": "XLightProtocol", "data.encoder.phase": True, "model.gamma": 0.8}
WITH_MEMORY |= {"model.stretch": 30, "model.batch_size": 32, "data.reward.neighbour_weight": 0}
LEARNING = {
    "attentionlight": Q_LEARNING | {"model.updates": 80},
    "dynamiclight": Q_LEARNING | {"trainer.max_epochs": 8, "model.updates": 30},
    "qmix": Q_LEARNING | {"trainer.max_epochs": 8, "data.episodes": 4},
    "mappo": ON_POLICY | {"trainer.max_epochs": 6},
    "ma2c": WITH_MEMORY
    | {
        "data.encoder.reach": 150,
        "data.encoder.scale": 4,
        "data.reward.reach": 300,
        "data.protocol.phases": 4,
    },
    "coordlight": WITH_MEMORY | {"model.network.hidden": 32, "model.learning_rate": 0.005},
    "bc": {"trainer.max_epochs": 8},
    "cql": Q_LEARNING,
}
OFFLINE = "bc", "cql"
LIMITED = {"data.scenario": "grid2x2", "data.protocol.max_red": 60, "data.protocol.phases": 4}
LIMITED |= {"data.detectors.reach": 80, "data.detectors.missed": 0.2}

pytestmark = pytest.mark.usefixtures("beside_the_examples")


def command(method, run_dir, settings):
    """A short fit. An offline method first gets a log that is made under the same settings."""
    settings = TINY | ({"model.updates": 3} if "model.updates" in LEARNING[method] else {}) | settings
    if method in OFFLINE:
        if not Path("log").exists():
            data = {
                key: x for key, x in settings.items() if key.startswith("data.") and key != "data.episodes"
            }
            tsclight.collect("max_queue", data, like=method, episodes=6, epsilon=0.2, draws=True, out="log")
        settings["data.dataset"] = "log"
    return ["fit", "--config", method, *words(settings | {"run_dir": run_dir})]


def fail(_):
    raise TsclightError("cut off")


@pytest.mark.parametrize("file", FILES)
def test_a_method_is_short_and_imports_only_public_names(file):
    text = (SOURCE / f"{file}.py").read_text("utf-8")
    assert len(text.splitlines()) < 100
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("tsclight"):
            package = importlib.import_module(".".join(node.module.split(".")[:2]))
            assert {alias.name for alias in node.names} <= set(package.__all__)
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_") or node.attr == "__init__" or node.attr == "__name__"


@pytest.mark.parametrize(
    ("method", "more"), [*((method, {}) for method in LEARNING), ("qmix", {"model.mixer": "vdn"})]
)
def test_it_learns(method, more):
    settings = {"data.protocol.horizon": 450, "evaluate_every": 100} | LEARNING[method] | more
    assert main(command(method, "run", settings | {"compare": "[fixed_time]"})) == 0
    frozen = {"trainer.max_epochs": 1, "model.learning_rate": 0, "data.episodes": 1}
    untrained = []
    for seed in range(3):  # one set of random weights may happen to favour the longest queue
        assert main(command(method, f"untrained{seed}", settings | frozen | {"seed_everything": seed})) == 0
        untrained.append(result(f"untrained{seed}")["travel_time"])
    run = tsclight.load_run("run")
    learned = run.agent.evaluate(run.data.evaluation_env)["travel_time"]
    assert learned < 0.9 * np.mean(untrained)
    assert learned < 0.9 * result("run")["compare/fixed_time/travel_time"]


@pytest.mark.parametrize("method", LEARNING)
def test_it_resumes_exactly_under_detectors_and_limits(method, monkeypatch):
    settings = LIMITED | {"data.protocol.horizon": 60, "model.batch_size": 1, "trainer.max_epochs": 3}
    assert main(command(method, "whole", settings)) == 0
    with monkeypatch.context() as patch:
        during_round(2, fail, patch.setattr)
        assert main(command(method, "cut", settings)) == 1
    assert main(["fit", "--ckpt_path", "cut"]) == 0
    assert_same_run("cut", "whole")
    assert "20% of vehicles missed" in result("whole")["sight"]


@pytest.mark.parametrize("method", LEARNING)
def test_it_keeps_max_red(method):
    settings = LIMITED | {"data.detectors.missed": 0, "data.protocol.horizon": 300, "trainer.max_epochs": 1}
    assert main(command(method, "run", settings | {"model.learning_rate": 0})) == 0
    assert 30 < result("run")["max_red_time"] <= 60


@pytest.mark.parametrize("method", LEARNING)
def test_two_ranks_end_with_the_same_weights(method):
    def keep_weights():
        Learner.on_train_end = lambda agent: torch.save(agent.state_dict(), f"rank{agent.global_rank}.pt")

    statuses, outputs = two_nodes(command(method, "run", {"trainer.max_epochs": 3}), "run", keep_weights)
    assert statuses == [0, 0], outputs
    torch.testing.assert_close(torch.load("rank0.pt"), torch.load("rank1.pt"), rtol=0, atol=0)
    assert result("run")["ranks"] == 2


@pytest.mark.parametrize("method", ["mappo", "ma2c", "coordlight", "attentionlight", "dynamiclight"])
def test_it_runs_while_signals_keep_their_own_clocks(method):
    settings = {"data.scenario": "grid2x2", "data.protocol": "ESTFProtocol", "trainer.max_epochs": 2}
    assert main(command(method, "run", settings)) == 0
    assert result("run")["finished"] > 0


@pytest.mark.parametrize(
    ("method", "settings", "reason"),
    [
        ("qmix", {"data.protocol": "ESTFProtocol"}, "all signals must decide together"),
        ("qmix", {"model.mixer": "vdn", "data.critic_encoder": "QueueLength"}, "reads no state"),
        ("qmix", {"data.scenario": "[grid1x2,grid2x2]"}, "tied to one city"),
        ("coordlight", {"model.critic": "MLP"}, "must be a CoordLight"),
        ("dynamiclight", {"data.timer": "FixedGreen"}, "must be ChosenDuration"),
        ("dynamiclight", {"model.phase_share": 0.7}, "duration_share is 0.4, but must be from 0 to 0.3"),
        ("bc", {"model.gamma": 0.5}, "reads no reward"),
        ("bc", {}, "tsclight collect"),
        ("cql", {}, "tsclight collect"),
    ],
)
def test_what_cannot_work_is_refused_before_training(method, settings, reason, capsys):
    assert main(["fit", "--config", method, *words(TINY | settings | {"run_dir": "run"})]) == 1
    assert reason in capsys.readouterr().err
    assert not Path("run").exists()


def test_dynamiclight_learns_phases_then_durations_and_then_both(monkeypatch):
    seen = []

    def keep(agent, *_):
        weights = {name: x.clone() for name, x in agent.network.state_dict().items()}
        seen.append((weights, agent.replay[-1]))

    monkeypatch.setattr(Learner, "on_validation_end", keep)
    settings = {"trainer.max_epochs": 5, "data.protocol.horizon": 300, "model.epsilon_decay": 1}
    assert main(command("dynamiclight", "run", settings)) == 0
    changed = [
        {name.startswith("duration_head") for name, x in after.items() if not x.equal(before[name])}
        for (before, _), (after, _) in zip(seen, seen[1:], strict=False)  # noqa: RUF007
    ]
    assert changed == [{False}, {True}, {True}, {False, True}]
    durations = [set(played.extras["duration"][played.decided].tolist()) for _, played in seen]
    assert durations[0] == durations[1] == {1}  # 15 s
    assert len(durations[2]) > 4
    assert checkpoint("run")["state_dict"]["stage"] == 2


def agent_of(method, **settings):
    return tsclight.fit(method, TINY | {"trainer.max_epochs": 1, "run_dir": method} | settings).agent


class Fixed(torch.nn.Module):
    def __init__(self, *values):
        super().__init__()
        self.values = torch.tensor([[values, values]])

    def forward(self, observation):
        return self.values


def test_the_losses_of_cql_and_cloning():
    """The last phase is not allowed, so that exp Q sums to 1 + 2 + 5."""
    batch = {"observation": None, "action": torch.tensor([[1, 2]]), "target": torch.tensor([[0.0, 1.0]])}
    batch["allowed"] = torch.tensor([True, True, True, False]).expand(1, 2, 4)
    losses = {}
    for method in OFFLINE:
        assert main(command(method, method, {"trainer.max_epochs": 1})) == 0
        agent = tsclight.load_run(method).agent
        agent.network, agent.penalty_weight = Fixed(*np.log([1, 2, 5, 100]).tolist()), 3
        losses[method] = agent.losses(batch)["loss"][0].tolist()
    assert losses["bc"] == pytest.approx([1.3863, 0.4700], abs=1e-4)
    assert losses["cql"] == pytest.approx([3 * 1.3863 + 0.6931**2 / 2, 3 * 0.47 + 0.6094**2 / 2], abs=1e-3)


@pytest.mark.parametrize("method", ["ma2c", "coordlight"])
def test_the_update_reads_what_the_actor_read_while_it_played(method, monkeypatch):
    acted, replayed = [], []
    kind = type(agent_of(method))
    explore, estimate = kind.explore, kind.estimate_advantages
    monkeypatch.setattr(kind, "explore", lambda a, x, rng: acted.append(x) or explore(a, x, rng))
    monkeypatch.setattr(kind, "estimate_advantages", lambda a, *x: replayed.append(x[1]) or estimate(a, *x))
    agent_of(method, run_dir="again", **{"data.scenario": "grid2x2"})
    assert np.ptp(acted) > 1e-3
    np.testing.assert_allclose(np.stack(acted), replayed[0][:-1], atol=1e-5)
