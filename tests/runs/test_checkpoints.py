"""Checkpoints: their format, evaluation and transfer, fine-tuning, and loading from Python."""

import shutil
from pathlib import Path

import pytest
import torch
from tiny_runs import checkpoint, fit_command, last, result, rows

import tsclight
from tsclight.cli import main
from tsclight.errors import TsclightError
from tsclight.runs.config import files as configs
from tsclight.runs.training.checkpoints import CHECKPOINT_FORMAT, Checkpoint

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("version", range(1, CHECKPOINT_FORMAT + 1))
def test_a_stored_checkpoint_still_gives_its_answers_and_resumes(family, version):
    path = STORED / f"format{version}" / f"{family}.ckpt"
    assert torch.load(path, weights_only=True)["tsclight"]["format_version"] == version
    answers = torch.load(path.with_suffix(".answers.pt"), weights_only=True)
    due = torch.ones(answers["observation"].shape[:2], dtype=torch.bool)
    scores = tsclight.load_run(path).agent.scores(answers["observation"], due)
    torch.testing.assert_close(scores, answers["scores"], rtol=1e-4, atol=1e-5)
    assert tsclight.fit(ckpt_path=path, trainer={"max_epochs": 3}).result["rounds"] == 3


def test_a_stored_config_that_starts_from_a_shipped_policy_still_gives_its_result():
    settings = {"data.scenario": "grid2x2", "data.protocol.horizon": 600, "wandb.enabled": False}
    result = tsclight.test(STORED / "format1" / "best.yaml", settings).result
    assert result["travel_time"] == pytest.approx(101.592, rel=0.01)


def test_a_checkpoint_alone_repeats_the_last_evaluation(family, trained):
    shutil.copy(last(trained(family)), "moved.ckpt")
    assert main(["test", "--ckpt_path", "moved.ckpt", "--run_dir", "run"]) == 0
    assert result("run")["method"] == family
    for metric in "travel_time", "mean_queue", "phase_duration":
        assert result("run")[metric] == float(rows(trained(family))[-1][metric])


def test_load_from_checkpoint_gives_the_agent_with_no_scenario(family, trained):
    run = tsclight.load_run(trained(family))
    agent = type(run.agent).load_from_checkpoint(last(trained(family)), weights_only=True)
    torch.testing.assert_close(agent.state_dict(), run.agent.state_dict(), rtol=0, atol=0)
    travel_time = agent.evaluate(run.data.evaluation_env)["travel_time"]
    assert travel_time == pytest.approx(float(rows(trained(family))[-1]["travel_time"]), rel=1e-6)


@pytest.mark.parametrize("name", ["dqn", "timed_dqn", "recurrent_ppo"])
def test_a_network_that_fits_transfers_to_another_scenario(name, trained):
    assert main(["test", f"--ckpt_path={trained(name)}", "--data.scenario=grid2x2", "--run_dir=run"]) == 0
    assert result("run")["scenario"] == "grid2x2"
    there = tsclight.load_run("run")
    assert there.agent.spec.signals == 4
    torch.testing.assert_close(there.agent.state_dict(), checkpoint(trained(name))["state_dict"])


def test_a_network_that_does_not_fit_says_why(trained, refusal):
    test = "test", "--ckpt_path", trained("ppo")
    assert "trained on 2 signals where this scenario has 4" in refusal(*test, "--data.scenario", "grid2x2")
    assert "but this encoder gives" in refusal(*test, "--data.encoder", "QueueLength")
    assert "another network" in refusal(*test, "--model.network", "MLP")
    assert not Path("runs").exists()


def test_a_checkpoint_replaces_a_method_config_but_not_one_that_only_adds(trained, capsys):
    Path("city.yaml").write_text("data: {scenario: grid2x1}")
    assert (
        main(["test", "-c", "ql_dqn", "-c", "city.yaml", f"--ckpt_path={trained('dqn')}", "--run_dir=run"])
        == 0
    )
    assert result("run")["scenario"] == "grid2x1"
    assert "model.updates 4 (not" in capsys.readouterr().err


def test_init_from_starts_a_new_run_from_the_weights(trained):
    settings = {"init_from": trained("dqn"), "model.learning_rate": 0, "trainer.max_epochs": 1}
    assert main(fit_command("dqn", "run", settings | {"data.scenario": "grid2x2"})) == 0
    tuned, source = checkpoint("run"), checkpoint(trained("dqn"))
    online = [name for name in source["state_dict"] if name.startswith("network.")]
    assert online
    assert all(torch.equal(tuned["state_dict"][name], source["state_dict"][name]) for name in online)
    assert (len(rows("run")), len(tuned["replay"][0]), tuned["global_step"]) == (1, 1, 4)


def test_a_shipped_policy_is_found_by_name(trained, tmp_path, monkeypatch, refusal):
    monkeypatch.setattr(configs, "SHIPPED", tmp_path / "shipped")
    Checkpoint.read(trained("dqn")).save_policy("shipped/general.ckpt")
    Path("shipped/general.yaml").write_text("method: general\ninit_from: general.ckpt")
    assert Path("shipped/general.ckpt").stat().st_size < last(trained("dqn")).stat().st_size / 2
    run = tsclight.test("general")
    assert run.result["method"] == "general"
    assert run.result["travel_time"] == float(rows(trained("dqn"))[-1]["travel_time"])
    assert tsclight.fit(init_from="general", trainer={"max_epochs": 1}).result["rounds"] == 1
    assert "no run to resume" in refusal("fit", "--ckpt_path", "general")


def test_files_that_are_no_usable_checkpoint_are_refused(trained, refusal):
    Path("short.ckpt").write_bytes(last(trained("dqn")).read_bytes()[:5000])
    torch.save({"state_dict": {}, "spec": Path()}, "object.ckpt")
    torch.save({"weights": torch.zeros(1)}, "other.ckpt")
    torch.save(checkpoint(trained("dqn")) | {"tsclight": {"format_version": 99}}, "future.ckpt")
    causes = {"short": "cut short", "object": "more than tensors", "other": "lacks", "future": "Upgrade"}
    for name, cause in (causes | {"absent": "no such checkpoint"}).items():
        message = refusal("test", "--ckpt_path", f"{name}.ckpt")
        assert f"{name}.ckpt" in message
        assert cause in message
    assert "has to be trained" in refusal("test", "--config", "ql_dqn")


def test_a_loaded_run_gives_the_phases_of_its_evaluation(family, trained):
    run = tsclight.load_run(trained(family))
    assert (run.folder, run.result) == (trained(family), result(trained(family)))
    env = run.reset()
    while not env.done:
        env.step(run.act(env.observe()[0], env.due[0])[None])
    assert env.metrics()["mean_queue"][0] == pytest.approx(
        float(rows(trained(family))[-1]["mean_queue"]), rel=1e-6
    )
    with pytest.raises(TsclightError, match="signals × lanes × features"):
        run.act(env.observe()[0, 0])


def test_the_older_shipped_policy_loads_and_names_the_newer(caplog):
    assert tsclight.load_run("pretrained", scenario="grid1x1").agent.spec.signals == 1
    (line,) = [record.getMessage() for record in caplog.records if "older" in record.getMessage()]
    assert "'tracking'" in line


@pytest.mark.parametrize(
    "name", ["configs/lookahead.ckpt", "/gone/site-packages/tsclight/configs/lookahead.ckpt"]
)
def test_a_shipped_policy_is_found_by_the_path_that_it_had(name):
    assert Checkpoint.read(name).path == configs.WEIGHTS / "lookahead.ckpt"
