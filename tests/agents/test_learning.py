"""Each family really learns to shorten trips, and the shipped policy works where it has never been."""

import numpy as np
import pytest

import tsclight
from tsclight.runs.configs import WEIGHTS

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
