"""Each family really learns to shorten trips, and the shipped policy works where it has never been."""

import numpy as np
import pytest

import tsclight
from tsclight.runs.config.files import WEIGHTS

SMALL = {"data.scenario": "grid1x2", "data.protocol.horizon": 450, "evaluate_every": 100}
QUIET = {"wandb.enabled": False, "trainer.enable_checkpointing": False}
EAGER = {"model.updates": 100, "model.gamma": 0.7, "model.epsilon": 0.8, "model.learning_rate": 0.005}
CASES = {
    "ql_dqn": {"trainer.max_epochs": 6, "model.updates": 60},
    "grl": {"trainer.max_epochs": 8} | EAGER,
    "monitorlight": {"trainer.max_epochs": 6, "data.episodes": 4} | EAGER,
    "denselight": {"trainer.max_epochs": 12, "data.episodes": 16, "model.learning_rate": 0.003},
    "estf": {"trainer.max_epochs": 10, "data.episodes": 16, "data.protocol": "XLightProtocol"},
}


@pytest.mark.parametrize("method", CASES)
def test_training_beats_the_first_weights_and_fixed_time(method, tmp_path):
    settings = CASES[method] | SMALL | QUIET
    trained = tsclight.fit(method, settings, run_dir=tmp_path / "trained")
    frozen = {"model.learning_rate": 0, "trainer.max_epochs": 1}
    untrained = tsclight.fit(method, settings | frozen, run_dir=tmp_path / "untrained")
    timing = {"data.protocol": type(trained.data.protocol)} | SMALL | QUIET
    fixed = tsclight.test("fixed_time", timing, run_dir=tmp_path / "fixed")

    learned = trained.agent.evaluate(trained.data.evaluation_env)["travel_time"]
    assert learned < 0.9 * untrained.result["travel_time"]
    assert learned < 0.9 * fixed.result["travel_time"]


def test_monitorlights_lstm_learns_the_durations(tmp_path):
    settings = {"trainer.max_epochs": 4, "model.updates": 40, "model.learning_rate": 0.01}
    run = tsclight.fit("monitorlight_p", settings | SMALL | QUIET, run_dir=tmp_path)
    env = run.data.make_env(4, training=True)
    env.run(run.agent.policy(env, np.random.default_rng(0)))
    inputs, durations = env.timer.examples()
    assert np.square(env.timer.predict(inputs) - durations).mean() < 0.8 * durations.var()


@pytest.mark.parametrize("scenario", ["grid3x3", "jinan1", "cologne3", "atlanta", "ny196-rebuilt"])
def test_the_shipped_policy_beats_advanced_mp_untrained(scenario, tmp_path, request):
    if scenario != "grid3x3":
        request.getfixturevalue("public_data")
    assert sum(path.stat().st_size for path in WEIGHTS.iterdir()) < 1_000_000
    settings = {"data.scenario": scenario, "compare": ["advanced_mp"], "wandb.enabled": False}
    result = tsclight.test("pretrained", settings, run_dir=tmp_path).result
    assert result["travel_time"] < result["compare/advanced_mp/travel_time"]


@pytest.mark.parametrize("reward", ["Pressure", "DistanceGap"])
def test_dqn_learns_from_a_swapped_reward_with_no_other_setting(reward, tmp_path):
    settings = CASES["ql_dqn"] | SMALL | QUIET | {"data.reward": reward}
    run = tsclight.fit("ql_dqn", settings, run_dir=tmp_path / "trained")
    fixed = tsclight.test("fixed_time", SMALL | QUIET, run_dir=tmp_path / "fixed")
    assert run.agent.evaluate(run.data.evaluation_env)["travel_time"] < 0.9 * fixed.result["travel_time"]


def test_a_reward_with_no_scale_has_a_root_mean_square_of_2_in_the_first_round_and_keeps_that_factor(
    tmp_path,
):
    settings = SMALL | {"wandb.enabled": False, "data.reward": "DistanceGap", "model.updates": 2}
    settings |= {"model.final_learning_rate": 1.0}  # so that the rate does not depend on the number of rounds
    whole = tsclight.fit("ql_dqn", settings | {"trainer.max_epochs": 2}, run_dir=tmp_path / "whole").agent
    first, second = (np.sqrt(np.square(kept.reward[kept.decided]).mean()) for kept in whole.replay)
    assert first == pytest.approx(2, rel=1e-4)
    assert second != pytest.approx(2, rel=1e-3)
    tsclight.fit("ql_dqn", settings | {"trainer.max_epochs": 1}, run_dir=tmp_path / "resumed")
    resumed = tsclight.fit(ckpt_path=tmp_path / "resumed", trainer={"max_epochs": 2}).agent
    assert np.array_equal(resumed.replay[-1].reward, whole.replay[-1].reward)
