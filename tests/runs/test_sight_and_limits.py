"""Detectors, limits and real networks' faults, through the command line."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
import torch
from cuts import cut, cut_by_lane
from tiny_runs import FAMILIES, assert_same_run, checkpoint, during_round, fit_command, result, words

import tsclight
from tsclight.agents import DQN, PPO
from tsclight.cli import main
from tsclight.data import collect
from tsclight.env import Env, Protocol
from tsclight.errors import TsclightError
from tsclight.scenarios import load_scenario, write_scenario

LIMITS = {"data.protocol.min_green": 20, "data.protocol.max_red": 120, "data.protocol.cyclic": True}
FAULTY = {
    f"data.detectors.{key}": x for key, x in {"reach": 80, "missed": 0.2, "noise": 2, "dead": 0.1}.items()
}


@pytest.fixture(autouse=True)
def outside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def evaluated(config, settings, *more):
    folder = f"runs/{len(list(Path().glob('runs/*')))}"
    assert (
        main(
            [
                "test",
                "--config",
                config,
                *more,
                *words({"wandb.enabled": False, "run_dir": folder} | settings),
            ]
        )
        == 0
    )
    return result(folder)


def files(folder):
    return {"data.roadnet": Path(folder, "roadnet.json"), "data.flow": Path(folder, "flow.json")}


def written(scenario):
    write_scenario(scenario, *files(scenario.name).values())
    return files(scenario.name)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_learns_under_limits_and_faults_and_resumes_exactly(family, monkeypatch):
    asked, step = [], Env.step

    def checked(env, phases, on_second=None):
        asked.append(np.take_along_axis(env.allowed, phases[..., None], -1)[env.due].all())
        step(env, phases, on_second)

    def interrupt(agent):
        raise TsclightError("stop")

    monkeypatch.setattr(Env, "step", checked)
    assert main(fit_command(family, "whole", LIMITS | FAULTY)) == 0
    assert all(asked) and asked
    assert all(x.isfinite().all() for x in checkpoint("whole")["state_dict"].values())
    with monkeypatch.context() as patch:
        during_round(3, interrupt, patch.setattr)
        assert main(fit_command(family, "halves", LIMITS | FAULTY)) != 0
    assert main(["fit", "--ckpt_path", "halves"]) == 0
    assert_same_run("whole", "halves")
    assert result("whole")["limits"] == "min_green 20 s, max_red 120 s, cyclic"
    assert "20% of vehicles missed, noise of 2 m, 10% of lanes dead" in result("whole")["sight"]


def explored(agent, monkeypatch, outputs):
    env = Env(load_scenario("grid1x1"), Protocol(horizon=150, min_green=20, cyclic=True), training=True)
    agent.prepare(env)
    monkeypatch.setattr(agent, "outputs", lambda _, seen: torch.tensor(outputs).expand(*seen.shape[:3], -1))
    return collect(env, agent.policy(env, np.random.default_rng(0)))


def test_no_target_comes_from_a_forbidden_phase(monkeypatch):
    played = explored(agent := DQN(gamma=0.5), monkeypatch, [0.0, 10, 20, 30])
    best = 10 * (played.allowed * np.arange(4)).max(-1)
    assert len(set(best.flat)) > 2
    np.testing.assert_allclose(agent.targets(played)[:-1], played.reward[:-1] + 0.5 * best[1:])


def test_no_chance_goes_to_a_forbidden_phase(monkeypatch):
    played = explored(agent := PPO(), monkeypatch, [0.0] * 4)
    monkeypatch.setattr(agent, "over_ranks", lambda sums: sums)
    judged = agent.judge(
        played, agent.outputs(None, played.observation), torch.zeros(*played.action.shape, 1)
    )
    np.testing.assert_allclose(np.exp(judged["log_chance"][:-1]), 1 / played.allowed[:-1].sum(-1), rtol=1e-6)


def test_a_run_that_saw_more_than_a_paper_is_marked(public_data):
    assert evaluated("advanced_mp", {})["sight"] == "moving vehicles within 167 m, queues on whole lanes"
    evaluated("advanced_mp", {"model.rule.reach": 300, "data.scenario": "hangzhou1"})
    papers = {"data.detectors.reach": 167, "data.detectors.queue_reach": ".inf", "data.scenario": "jinan2"}
    assert evaluated("advanced_mp", {"model.rule.reach": 300} | papers)["sight_reach"] == 167
    assert main(["report", "runs", "--out", "report"]) == 0
    lines = next(Path("report").glob("*.md")).read_text("utf-8").splitlines()
    marked = [line for line in lines if "saw more than the paper" in line]
    assert marked and all("hangzhou1" in line for line in marked)
    assert "- For hangzhou1, the method sees moving vehicles within 300 m." in lines


@pytest.mark.parametrize("method", ["pretrained", "advanced_mp"])
def test_a_cut_before_the_junction_costs_little(method, public_data):
    whole = load_scenario("hangzhou1x1")
    before, after = (evaluated(method, written(x))["travel_time"] for x in (whole, cut_by_lane(whole, 25)))
    assert after < 1.2 * before


def test_a_config_of_format_1_keeps_its_sight():
    place = written(cut(load_scenario("grid1x1"), 25)) | {"data.protocol.horizon": 600}
    Path("old.yaml").write_text("model: {class_path: Rules, init_args: {rule: AdvancedMaxPressure}}")
    old, new = (evaluated(config, place) for config in ("old.yaml", "advanced_mp"))
    unfollowed = evaluated("advanced_mp", place | {"data.detectors.approach": 0})
    assert old["travel_time"] == unfollowed["travel_time"] != new["travel_time"]
    assert new["sight"].endswith("lanes under 200 m followed")
    assert tsclight.load_run("runs/0").data.detectors.approach == 0


def test_the_shipped_policy_starves_nobody(shared):
    place = files(shared / "faults/pretrained_starves")
    limited = evaluated("pretrained", place)
    assert limited["max_red_time"] <= 180 and not limited["warnings"]
    assert evaluated("pretrained", place | {"data.protocol.max_red": "null"})["max_red_time"] > 300


def test_starvation_is_not_called_gridlock(shared):
    place = files(shared / "faults/starvation_called_gridlock")
    (warning,) = evaluated("fixed_time", place | {"model.rule.green": 4000})["warnings"]
    assert warning.startswith("Starvation: lane '") and "' at junction '" in warning


def test_a_junction_left_alone_runs_its_own_plan(shared):
    folder = shared / "faults/left_alone_frozen"
    leave = "--config", os.fspath(folder / "leave.yaml")
    now, then = (evaluated("max_pressure", files(folder) | {"data.phase_rules": x}, *leave) for x in (2, 1))
    assert now["finished"] == pytest.approx(700, abs=30)
    assert 30 <= now["max_waiting_time"] <= 45 and 30 <= now["max_red_time"] <= 40
    assert (then["travel_time"], then["max_waiting_time"]) == (pytest.approx(943.6, abs=0.1), 0)


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("amber_as_action", [" 0,2 ", "No warnings."]),
        (
            "fractional_times_refused",
            ["Vehicles in 3,600 s: 1\n", "warning: 1 of 1 flows have a time between"],
        ),
        ("decimal_times_differ", ["Vehicles in 3,600 s: 1\n", "CityFlow ignores such a time"]),
    ],
)
def test_check_reads_real_files(shared, fault, said, capsys):
    assert main(["check", *map(str, files(shared / "faults" / fault).values())]) == 0
    printed = capsys.readouterr().out
    assert [text for text in said if text not in printed] == []
    assert printed.count("warning:") <= 1


@pytest.mark.parametrize(
    ("times", "seconds"), [((2.5, 2.5), (3, 3)), ((2.5, 12.5), (3, 13)), ((0.0, -1.0), (0, -1))]
)
def test_a_flow_between_seconds_keeps_its_vehicles(times, seconds):
    place = written(load_scenario("grid1x1"))
    flow = json.loads(place["data.flow"].read_text())[0] | dict(
        zip(("startTime", "endTime"), times, strict=True)
    )
    place["data.flow"].write_text(json.dumps([flow]))
    demand = tsclight.scenarios.read_scenario(*place.values()).demand
    assert (demand.start_time[0], demand.end_time[0]) == seconds
    assert len(demand.remarks) == (times[0] > 0)


def test_an_infinite_reach_gets_to_a_second_rank():
    papers = {"data.detectors.reach": 167, "data.detectors.queue_reach": "inf", "trainer.devices": 2}
    assert main(fit_command("ppo", "run", papers | {"trainer.max_epochs": 1})) == 0
    assert result("run")["sight"].endswith("queues on whole lanes")
