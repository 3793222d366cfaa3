"""One policy on several scenarios, and scenarios that are held out."""

import csv
import re
from pathlib import Path
from statistics import fmean

import pytest
import torch
from tiny_runs import (
    FAMILIES,
    TINY,
    PaysForOnePhase,
    assert_same_run,
    checkpoint,
    during_round,
    fit_command,
    result,
    rows,
    two_nodes,
)

import tsclight
from tsclight import networks
from tsclight.agents import DQN
from tsclight.cli import main
from tsclight.data import TrafficData
from tsclight.errors import TsclightError

CITIES = {"data.scenario": "[grid1x2,grid2x2]", "data.held_out": "[grid1x3]", "trainer.max_epochs": 3}
ANY_SIZE = {"ppo": {"model.network": "LanePhase"}}


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def fail(_):
    raise TsclightError("cut off")


def test_a_run_on_two_cities_resumes_exactly(family, refusal, monkeypatch):
    settings = CITIES | ANY_SIZE.get(family, {}) | {"repeats": 2}
    assert main(fit_command(family, "whole", settings)) == 0
    with monkeypatch.context() as patch:
        during_round(3, fail, patch.setattr)
        assert "cut off" in refusal(*fit_command(family, "cut", settings))
    assert main(["fit", "--ckpt_path", "cut"]) == 0
    assert_same_run("cut", "whole")
    assert table("cut/episodes.csv") == table("whole/episodes.csv")
    assert [int(row["episodes"]) for row in rows("whole")] == [4, 8, 12]


def test_two_ranks_on_two_cities_agree_and_resume_exactly():
    def keep_weights():
        def save(agent):
            torch.save(agent.state_dict(), f"rank{agent.global_rank}.pt")

        tsclight.agents.Learner.on_train_end = save

    statuses, outputs = two_nodes(fit_command("dqn", "whole", CITIES), "whole", keep_weights)
    assert statuses == [0, 0], outputs
    torch.testing.assert_close(torch.load("rank0.pt"), torch.load("rank1.pt"), rtol=0, atol=0)
    assert result("whole")["episodes"] == 3 * 2 * 2 * 2
    statuses, _ = two_nodes(fit_command("dqn", "cut", CITIES), "cut", lambda: during_round(3, fail))
    assert statuses == [1, 1]
    statuses, outputs = two_nodes(["fit", "--ckpt_path", "cut"], "resumed")
    assert statuses == [0, 0], outputs
    assert_same_run("cut", "whole")


class PaysInTheLargerCity(PaysForOnePhase):
    paid = 2

    def value(self, traffic):
        return super().value(traffic) * (len(traffic.layout) == 4)


@pytest.mark.parametrize("family", ["dqn", "ppo"])
def test_what_is_learned_in_the_second_city_is_used_in_all(family):
    settings = {"data.scenario": ["grid1x2", "grid2x2"], "data.held_out": ["grid1x3"], "evaluate_every": 20}
    settings |= {"data.reward": PaysInTheLargerCity, "model.network": "MLP", "model.gamma": 0.0}
    run = tsclight.fit(
        FAMILIES[family], TINY | settings | {"trainer.max_epochs": 10, "model.learning_rate": 0.01}
    )
    for city in *run.data.cities, *run.data.held_out:
        phases = []
        run.agent.evaluate(city.evaluation_env, lambda env, seen=phases: seen.append(env.traffic.phase))
        assert fmean((x == 2).mean() for x in phases[15:]) > 0.9, city.name


def test_each_city_has_the_figures_that_it_has_alone_and_holding_out_changes_no_weight(trained, capsys):
    assert main(fit_command("dqn", "run", {"data.held_out": "grid2x2", "compare": "max_pressure"})) == 0
    assert "On grid2x2 (held out):" in capsys.readouterr().out
    torch.testing.assert_close(
        checkpoint("run")["state_dict"], checkpoint(trained("dqn"))["state_dict"], rtol=0, atol=0
    )
    key = "held_out/grid2x2/travel_time"
    assert result("run")[key] == pytest.approx(fmean(float(row[key]) for row in rows("run")))
    there = tsclight.test(ckpt_path="run", overrides={"data.scenario": "grid2x2"}).result
    assert there["travel_time"] == float(rows("run")[-1][key])
    assert there["compare/max_pressure/travel_time"] == result("run")[f"compare/max_pressure/{key}"]

    both = tsclight.test(
        ckpt_path="run", overrides={"data.scenario": ["grid1x2", "grid2x2"]}, run_dir="both"
    ).result
    alone = float(rows("run")[-1]["travel_time"]), there["travel_time"]
    assert (both["scenario/grid1x2/travel_time"], both["scenario/grid2x2/travel_time"]) == alone
    assert (both["scenario"], both["travel_time"]) == ("grid1x2+grid2x2", pytest.approx(fmean(alone)))
    assert [row["scenario"] for row in table("both/signals.csv")] == ["grid1x2"] * 2 + ["grid2x2"] * 4


def test_a_held_out_figure_is_only_in_the_rounds_that_measure_it():
    settings = {"data.held_out": "[grid1x1]", "evaluate_every": 50, "trainer.max_epochs": 13}
    assert main(fit_command("dqn", "run", settings | {"data.protocol.horizon": 30})) == 0
    assert [row["round"] for row in rows("run") if not row["held_out/grid1x1/travel_time"]] == ["2", "3"]


@pytest.mark.parametrize("network", ["FRAP", "AttendLight", "LanePhase"])
def test_the_networks_that_a_refusal_recommends_fit_other_lanes_and_phases(network):
    data = TrafficData(["grid1x2", "towns2"])
    assert len({(city.spec.lanes, city.spec.phases) for city in data.cities}) == 2
    agent = DQN(network=getattr(networks, network))
    agent.prepare_for(data)
    weights = list(agent.parameters())
    agent.prepare(other := data.cities[1].evaluation_env)
    assert all(a is b for a, b in zip(agent.parameters(), weights, strict=True))
    assert agent.act(other.observe()).shape == other.due.shape


@pytest.mark.parametrize(
    ("family", "settings", "words"),
    [
        ("ppo", {"data.scenario": "[grid1x2,grid2x2]"}, "tied to one city.*2 signals against 4"),
        ("ppo", {"data.held_out": "[grid2x2]"}, "cannot control both grid1x2 and grid2x2"),
        ("dqn", {"data.held_out": "[grid2x1]", "model.shared": False}, "model.shared false"),
        ("dqn", {"data.held_out": "[grid1x2]"}, "grid1x2, which is in data.scenario"),
        ("dqn", {"data.scenario": "[grid1x2,grid1x2]"}, "data.scenario has grid1x2 twice"),
        ("dqn", {"data.scenario": "[]"}, "give data.scenario"),
        ("dqn", {"data.held_out": "[hangzou1]"}, "Did you mean 'hangzhou1'"),
    ],
)
def test_what_cannot_be_is_refused_before_training(family, settings, words, refusal):
    assert re.search(words, refusal(*fit_command(family, "run", settings)))
    assert not Path("run").exists()
