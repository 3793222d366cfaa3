"""A size that would exhaust the memory or the user's patience is refused at once."""

from pathlib import Path

import numpy as np
import pytest
import torch
from tiny_runs import during_round, fit_command

from tsclight.cli import main
from tsclight.env import ApproachProfile, Env, Protocol, sizes
from tsclight.env.setting import Setting
from tsclight.errors import TsclightError
from tsclight.scenarios import load_scenario

HUGE = 10**10


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"data.protocol.horizon": 10**9}, "data.protocol.horizon must be from 1 to 604,800"),
        ({"data.protocol.interval": 10**30}, "data.protocol.interval must be from 1 to"),
        ({"data.protocol.max_red": 10**30}, "data.protocol.max_red must be from 1 to"),
        ({"data.episodes": 10**6}, "data.episodes must be from 1 to 100,000"),
        ({"data.variation.scale": "[1, 1e9]"}, "data.variation.scale must be from"),
        ({"data.timer": "Monitor", "data.timer.base": HUGE}, "data.timer.base must be from"),
        ({"data.timer": "ForecastGreen", "data.timer.history": HUGE}, "data.timer.history and ahead must"),
        ({"data.encoder": "Lookahead", "data.encoder.passes": HUGE}, "a plan's passes must be from"),
        ({"data.encoder": "Lookahead", "data.encoder.seconds": HUGE}, "a plan's seconds"),
    ],
)
def test_a_huge_setting_is_refused(settings, said, refusal):
    assert said in refusal(*fit_command("dqn", "run", settings))


def test_episodes_that_do_not_fit_in_memory_are_refused(refusal, monkeypatch):
    monkeypatch.setattr(sizes, "machine_memory", lambda: 1e8)
    said = refusal(*fit_command("dqn", "run", {"data.episodes": 5000}))
    assert "and this machine has 0.1 GB. Lower data.episodes" in said


def test_what_training_keeps_of_them_counts_too(monkeypatch):
    monkeypatch.setattr(sizes, "machine_memory", lambda: 1e8)
    setting = Setting("grid1x2", protocol=Protocol(horizon=500_000))
    assert setting.make_env(20).episodes == 20
    with pytest.raises(TsclightError, match="20 episodes of 500,000 s on grid1x2 need at least"):
        setting.make_env(20, training=True)


def test_a_simulator_with_a_process_an_episode_counts_those():
    with pytest.raises(TsclightError, match="1,000,000 episodes of 3,600 s on grid1x1 need at least 30,"):
        Env(load_scenario("grid1x1"), episodes=10**6, simulator="sumo")


@pytest.mark.parametrize("allocate", [np.empty, torch.empty])
def test_memory_that_runs_out_later_has_no_traceback(allocate, refusal, monkeypatch):
    during_round(1, lambda _: allocate(10**15), monkeypatch.setattr)
    assert "There is not enough memory" in refusal(*fit_command("dqn", "run"))


def test_a_size_that_means_no_limit_costs_nothing():
    encoder = ApproachProfile(borders=[50, 10**15])
    env = Env(load_scenario("grid1x1"), Protocol(horizon=900, min_green=9 * 10**8, interval=6), encoder)
    env.run(lambda env: 1 + 0 * env.traffic.phase)
    assert env.traffic.phase == 1 and env.observe()[..., 2].any()


def test_more_jobs_than_runs_are_harmless():
    Path("study.yaml").write_text(
        "settings: {data.protocol.horizon: 90}\nscenario: grid1x2\nruns: [fixed_time]\n"
    )
    assert main(["bench", "study.yaml", "--out=out", f"--jobs={10**15}"]) == 0
