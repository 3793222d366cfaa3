"""A command that fails on a full disk says so, and runs once there is room."""

from pathlib import Path

import pytest
from full_disks import full_at, no_space
from tiny_runs import fit_command, last, result, rows

from tsclight.cli import main

SHORT = "--data.scenario=grid1x2 --data.protocol.horizon=90 --wandb.enabled=false --run_dir=run"


@pytest.mark.parametrize("name", ["config.yaml", "metrics.csv", "episodes.csv", "signals.csv", "result.json"])
@pytest.mark.parametrize("kind", ["rule", "checkpoint", "fit"])
def test_a_run_starts_again(kind, name, trained, refusal, monkeypatch):
    command = {
        "rule": ["test", "--config=max_pressure", *SHORT.split()],
        "checkpoint": ["test", f"--ckpt_path={trained('dqn')}", *SHORT.split()],
        "fit": fit_command("dqn", "run", {"trainer.enable_checkpointing": False, "trainer.max_epochs": 1}),
    }[kind]
    with full_at(name, monkeypatch):
        assert f"{name}: cannot write it: No space left on device" in refusal(*command)
    assert not list(Path("run").rglob("*.partial"))
    assert main(command) == 0
    assert len(rows("run")) == 1 and result("run")["travel_time"] > 0


def test_a_resume_into_another_folder_starts_again(trained, refusal, monkeypatch):
    command = ["fit", f"--ckpt_path={trained('dqn')}", "--trainer.max_epochs=5", "--run_dir=run"]
    for name in "config.yaml", "last.ckpt":
        with full_at(name, monkeypatch):
            assert "No space left on device" in refusal(*command)
    assert main(command) == 0


def test_another_run_does_not_take_the_folder_of_a_failed_one(refusal, monkeypatch):
    with full_at("result.json", monkeypatch):
        refusal("test", "--config=max_pressure", *SHORT.split())
    assert "already holds a run's files" in refusal("test", "--config=fixed_time", *SHORT.split())


@pytest.mark.parametrize("command", ["generate scenario grid1x1", "convert grid1x1 --to cityflow"])
def test_a_scenario_is_written_again(command, refusal, monkeypatch):
    with full_at("flow.json", monkeypatch):
        assert "No space left on device" in refusal(*command.split(), "--out=city")
    assert main([*command.split(), "--out=city"]) == 0


def test_a_write_that_fails_in_a_library_has_no_traceback(refusal, monkeypatch):
    monkeypatch.setattr("lightning.pytorch.loggers.CSVLogger.save", no_space)
    assert "No space left on device" in refusal(*fit_command("dqn", "run", {"trainer.logger": True}))


def test_what_a_killed_run_left_half_written_is_cleared_away():
    (half := last("run").with_name(".1234.partial")).parent.mkdir(parents=True)
    half.touch()
    assert main(fit_command("dqn", "run", {"trainer.max_epochs": 1})) == 0
    assert not half.exists()
