"""Every method through the real command line, on a grid and on the public irregular networks."""

import json

import pytest
from tiny_runs import words

from tsclight.cli import main
from tsclight.runs.config.files import shipped_configs

RULES = ["fixed_time", "random", "sotl", "max_pressure", "efficient_mp", "advanced_mp", "max_queue"]
DQN = [
    *("presslight", "frap", "mplight", "colight", "attendlight", "timeloss_frap", "grl", "ql_dqn", "ql_frap"),
    *("ql_colight", "efficient_mplight", "efficient_colight", "advanced_mplight", "advanced_colight"),
    *("monitorlight", "monitorlight_p", "monitorlight_f", "ipdalight", "prglight", "idqn"),
    *("attentionlight", "dynamiclight", "qmix"),
]
PPO = ["denselight", "estf", "ippo", "mappo", "ma2c", "coordlight"]
ELSEWHERE = ["bc", "cql", "llmlight"]
"""They need a log or a server, and have tests of their own."""
OTHERS = ["max_mixed_pressure", "least_delay", "file_plan", "best", "pretrained", "pretraining"]
OTHERS += ["beam_search", "lookahead", "lane_ppo"]
OVERLAYS = ["multi_gpu", "resco", "every_second", "field"]
OTHERS += ["denselight_grid3x3", "denselight_hangzhou2", "denselight_ny196"]
OTHERS += ["webster", "actuated", "max_wave", "max_pressure_counts"]
PAPER = ["ql_dqn", "ql_frap", "ql_colight", "advanced_mplight", "advanced_colight", "denselight", "estf"]
PAPER += ["monitorlight", "monitorlight_p", "monitorlight_f", "denselight_ny196"]
OTHERS += [f"paper/{name}" for name in PAPER]


def fit(folder, method, scenario, *more):
    settings = {"data.scenario": scenario, "data.protocol.horizon": 45, "data.episodes": 2}
    settings |= {"trainer.max_epochs": 1, "wandb.enabled": False, "run_dir": folder / "run"}
    settings |= {"model.updates": 2} if method in DQN else {}
    return main(["fit", "--config", f"configs/{method}.yaml", *words(settings), *more])


def check(folder, method):
    result = json.loads((folder / "run" / "result.json").read_text())
    assert method.startswith(result["method"])
    assert 0 < result["travel_time"] <= 45
    assert result["admitted"] == result["finished"] + result["running"] > 0


def test_no_config_is_left_out():
    assert len(RULES + DQN + PPO) == 36
    assert set(shipped_configs()) == {*RULES, *DQN, *PPO, *OTHERS, *OVERLAYS, *ELSEWHERE}


@pytest.mark.parametrize("method", RULES + DQN + PPO + OTHERS)
def test_on_a_grid(method, tmp_path):
    assert fit(tmp_path, method, "grid4x1") == 0
    check(tmp_path, method)


@pytest.mark.parametrize("scenario", ["cologne3", "atlanta", "la", "hangzhou1x1", "interval3x3"])
@pytest.mark.parametrize("method", [*RULES, *DQN, *PPO, "least_delay", "best"])
def test_on_an_irregular_network(method, scenario, tmp_path, public_data):
    assert fit(tmp_path, method, scenario) == 0
    check(tmp_path, method)


@pytest.mark.parametrize(
    ("method", "setting"),
    [
        *(("denselight", f"--model.network.communication={kind}") for kind in ("1-hop", "transformer")),
        ("denselight", "--model.network=CoLight"),
        ("denselight", "--data.reward=StepTravelTime"),
        ("estf", "--model.network.spacetime=false"),
        ("ql_frap", "--data.protocol.phases=8"),
        ("ql_frap", "--model.shared=false"),
        ("colight", "--data.encoder=ApproachProfile"),
        ("colight", "--data.protocol=ESTFProtocol"),
    ],
)
def test_parts_swap_from_the_command_line(method, setting, tmp_path):
    assert fit(tmp_path, method, "random3", setting) == 0
    check(tmp_path, method)


@pytest.mark.parametrize(
    ("method", "setting", "reason"),
    [
        ("presslight", "--model.network=FRAP", "reads incoming lanes only"),
        ("ql_frap", "--data.encoder.phase=false", "needs the current phase"),
        ("ql_dqn", "--model.network=SpaceTime", "needs the agent PPO"),
        ("estf", "--model.network=MLP", "needs a RecurrentNetwork"),
        ("estf", "--data.encoder=QueueLength", None),
        ("grl", "--data.timer=Monitor", "all signals must decide together"),
        ("colight", "--data.timer=ForecastGreen", "needs a trained predictor"),
        ("monitorlight", "--data.timer=CountedGreen", "learns from the timer Monitor"),
        ("denselight", "--model.network.blocks=3", "cannot cut 4 signals into 3"),
    ],
)
def test_a_pairing_that_cannot_work_is_refused_before_training(method, setting, reason, tmp_path, capsys):
    more = [setting] if reason else [setting, "--data.encoder.phase=false"]
    assert fit(tmp_path, method, "grid4x1", *more) == 1
    assert (reason or "fuses pairs of features") in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_the_ny196_config_says_when_it_trains_on_the_stand_in(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("TSCLIGHT_DATA", raising=False)
    monkeypatch.setenv("TSCLIGHT_CACHE", str(tmp_path / "cache"))
    assert fit(tmp_path, "denselight_ny196", "ny196") == 0
    assert json.loads((tmp_path / "run" / "result.json").read_text())["scenario"] == "ny196-stand-in"
    assert all("ny196-stand-in" in stream for stream in capsys.readouterr())
