"""Nothing is lost: a broken run resumes to the very result of an unbroken one."""

import os
import shutil
import signal
from pathlib import Path

import pytest
import torch
from full_disks import no_space
from tiny_runs import Process, assert_same_run, checkpoint, during_round, fit_command, last, result, rows

from tsclight.cli import main
from tsclight.runs.output.folder import RunFolder


def test_the_same_seed_gives_the_same_run_and_another_seed_another(family, trained):
    assert main(["fit", "--config", str(trained(family) / "config.yaml"), "--run_dir", "again"]) == 0
    assert_same_run("again", trained(family))
    assert main(fit_command(family, "other", {"seed_everything": 1, "trainer.max_epochs": 1})) == 0
    assert rows("other")[0]["train/loss"] != rows("again")[0]["train/loss"]
    assert result("other")["seed"] == 1


def signal_in_round_3(number):
    return lambda: during_round(3, lambda agent: os.kill(os.getpid(), number))


def kill_in_checkpoint_3():
    def half_written(descriptor):
        os.ftruncate(descriptor, os.fstat(descriptor).st_size // 2)
        os.kill(os.getpid(), signal.SIGKILL)

    during_round(3, lambda agent: setattr(os, "fsync", half_written))


@pytest.mark.parametrize(
    ("mishap", "status"),
    [
        pytest.param(signal_in_round_3(signal.SIGKILL), -9, id="kill -9"),
        pytest.param(kill_in_checkpoint_3, -9, id="kill -9 in a checkpoint"),
        pytest.param(signal_in_round_3(signal.SIGINT), 130, id="Ctrl-C"),
        pytest.param(signal_in_round_3(signal.SIGTERM), 143, id="SIGTERM"),
    ],
)
def test_a_stopped_run_resumes_to_the_same_end(family, trained, mishap, status):
    unbroken = trained(family)
    stopped = Process(fit_command(family, "run"), "log", before=mishap)
    assert stopped.wait() == status, stopped.output
    assert "Traceback" not in stopped.output
    assert (f"tsclight fit --ckpt_path {last('run')}" in stopped.output) == (status > 0)
    earlier = rows("run")
    assert len(earlier) == 2
    assert not Path("run/result.json").exists()

    assert main(["fit", "--ckpt_path", str(last("run"))]) == 0
    assert rows("run")[:2] == earlier
    assert_same_run("run", unbroken)
    assert not Path("runs").exists()


def test_a_full_disk_leaves_the_last_good_checkpoint(family, trained, refusal, monkeypatch):
    unbroken = trained(family)
    with monkeypatch.context() as patch:
        during_round(3, lambda _: patch.setattr(os, "fsync", no_space), patch.setattr)
        assert "last.ckpt: cannot write it: No space left on device" in refusal(*fit_command(family, "run"))
    assert main([*fit_command(family, "run"), "--ckpt_path", str(last("run"))]) == 0
    assert_same_run("run", unbroken)


def test_nan_stops_the_run_before_it_reaches_the_checkpoint(family, refusal, monkeypatch):
    def spoil(agent):
        next(agent.parameters()).register_hook(lambda gradient: gradient * torch.nan)

    during_round(2, spoil, monkeypatch.setattr)
    assert "NaN or infinite in round 2" in refusal(*fit_command(family, "run"))
    assert len(rows("run")) == 1
    assert all(weight.isfinite().all() for weight in checkpoint("run")["state_dict"].values())


def test_a_run_killed_after_its_last_checkpoint_gets_its_last_row_and_result(trained):
    shutil.copytree(trained("ppo"), "run")
    Path("run/result.json").unlink()
    Path("run/metrics.csv").write_text(Path("run/metrics.csv").read_text()[:-40])
    assert main(["fit", "--ckpt_path", "run"]) == 0
    assert_same_run("run", trained("ppo"))


def test_a_run_killed_in_its_first_round_starts_again(trained):
    unbroken = trained("dqn")
    kill = lambda: during_round(1, lambda agent: os.kill(os.getpid(), signal.SIGKILL))  # noqa: E731
    assert Process(fit_command("dqn", "run"), "log", before=kill).wait() == -9
    assert main(fit_command("dqn", "run")) == 0
    assert_same_run("run", unbroken)


def test_a_finished_run_goes_further_in_another_folder_and_stays_as_it_was(trained):
    before = last(trained("dqn")).read_bytes()
    assert main(["fit", f"--ckpt_path={trained('dqn')}", "--trainer.max_epochs=6", "--run_dir=more"]) == 0
    assert rows("more")[:4] == rows(trained("dqn"))
    assert (result("more")["rounds"], result("more")["episodes"]) == (6, 12)
    assert last(trained("dqn")).read_bytes() == before


def test_a_new_run_never_overwrites_an_old_one(trained, refusal):
    shutil.copytree(trained("dqn"), "old")
    assert "already holds a run" in refusal(*fit_command("dqn", "old"))
    assert "already holds a run" in refusal("test", "--ckpt_path", "old", "--run_dir", "old")
    assert "already holds a run" in refusal("fit", "--ckpt_path", trained("ppo"), "--run_dir", "old")
    assert_same_run("old", trained("dqn"))
    assert RunFolder.new("same").path != RunFolder.new("same").path


def test_a_run_that_is_still_going_cannot_be_resumed(trained, refusal):
    shutil.copytree(trained("dqn"), "run")
    going = RunFolder("run")
    going.lock()
    assert "still going" in refusal("fit", "--ckpt_path", "run")
    going.unlock()


def test_a_resume_on_another_scenario_or_to_an_earlier_round_is_refused(trained, refusal):
    resume = "fit", "--ckpt_path", trained("dqn"), "--run_dir", "run"
    assert "--init_from" in refusal(*resume, "--data.scenario", "grid2x1")
    assert "has had 4 rounds" in refusal(*resume, "--trainer.max_epochs", 3)
    assert not Path("run").exists()


def test_a_time_limit_ends_the_run_between_rounds(trained):
    assert main(fit_command("dqn", "run", {"trainer.max_time": "00:00:00:00", "trainer.min_epochs": 1})) == 0
    assert result("run")["rounds"] == 1
    assert main(["fit", "--ckpt_path", "run", "--trainer.max_time", "null"]) == 0
    assert_same_run("run", trained("dqn"))
