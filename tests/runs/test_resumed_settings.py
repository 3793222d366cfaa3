"""A resume never mixes two kinds of evaluation, and keeps the settings that it was given."""

import shutil
from pathlib import Path

import pytest
import torch
from tiny_runs import FAMILIES, checkpoint, fit_command, last, result, rows

from tsclight.cli import main
from tsclight.runs.config.files import read_config, to_flag

FURTHER = "fit", "--ckpt_path=run", "--trainer.max_epochs=5"


@pytest.fixture
def run(trained):
    shutil.copytree(trained("dqn"), "run")


@pytest.mark.parametrize(
    "flag",
    [
        "data.protocol.horizon=60",
        "data.protocol.max_red=60",
        "data.protocol=MonitorLightProtocol",
        "data.simulator=sumo",
        "seed_everything=1",
        "data.detectors.reach=50",
        "data.encoder=VehicleCount",
        "data.encoder.scale=0.7",
        "data.timer=FixedGreen",
        "data.held_out=grid1x1",
        "model=FittedDQN",
        "model.network.activation=sigmoid",
    ],
)
def test_a_resume_that_would_measure_something_else_is_refused(flag, run, refusal):
    before = result("run")
    message = refusal(*FURTHER, f"--{flag}")
    assert f"cannot be resumed with {flag.partition('=')[0]} " in message
    assert "--init_from" in message
    assert result("run") == before


def test_the_training_may_change(run):
    assert main([*FURTHER, "--data.episodes=1", "--model.epsilon=0.5", "--data.protocol.horizon=90"]) == 0
    assert len(rows("run")) == 5


def test_an_older_run_that_lacks_a_key_had_its_default(run, refusal):
    """The other ranks of a run are given every setting as a flag."""
    content = checkpoint("run")
    data = content["tsclight"]["config"]["data"]
    everything = to_flag(data)
    del data["detectors"]["noise"], data["lane_change"], data["protocol"]["init_args"]["max_red"]
    torch.save(content, last("run"))
    assert "max_red 60 (it had the default)" in refusal(*FURTHER, "--data.protocol.max_red=60")
    assert main([*FURTHER, f"--data={everything}"]) == 0


def test_own_files_may_move_but_not_change(refusal):
    def write(folder, seed):
        assert main(["generate", "grid", "1", "2", f"--out={folder}", f"--seed={seed}"]) == 0
        return {"data.roadnet": f"{folder}/roadnet.json", "data.flow": f"{folder}/flow.json"}

    command = fit_command("dqn", "run", write("city", 0) | {"trainer.max_epochs": 1, "data.scenario": "null"})
    assert main(command) == 0
    Path("elsewhere").mkdir()
    Path("city").rename("elsewhere/city")
    write("city", 1)
    assert "are not those that it was trained on" in refusal("fit", "--ckpt_path=run")
    moved = "--data.roadnet=elsewhere/city/roadnet.json", "--data.flow=elsewhere/city/flow.json"
    assert main(["fit", "--ckpt_path=run", *moved]) == 0


def test_what_is_added_to_a_finished_run_is_kept(run):
    assert main(["fit", "--ckpt_path=run", "--repeats=3", "--compare=max_pressure", "--method=named"]) == 0
    added = result("run")
    assert main(["fit", "--ckpt_path=run"]) == 0
    assert added["repeats"] == 3
    assert result("run") | {"seconds": 0} == added | {"seconds": 0}


def test_init_from_is_not_recorded_as_the_start_of_a_resumed_run(run, trained, capsys):
    assert main([*FURTHER, f"--init_from={trained('dqn')}"]) == 0
    assert "init_from has no effect" in capsys.readouterr().err
    assert read_config(Path("run/config.yaml"))["init_from"] is None


def test_every_setting_of_a_replaced_config_is_named(run, capsys):
    Path("mine.yaml").write_text(FAMILIES["dqn"].read_text() + "repeats: 2\nrun_dir: chosen\n")
    assert main(["test", "--config=mine.yaml", "--ckpt_path=run"]) == 0
    assert "repeats unset (not 2), run_dir unset (not chosen)" in capsys.readouterr().err


def test_an_edit_of_the_runs_config_file_is_named(run, capsys):
    Path("run/config.yaml").write_text(
        Path("run/config.yaml").read_text().replace("max_epochs: 4", "max_epochs: 9")
    )
    assert main(["fit", "--ckpt_path=run"]) == 0
    assert "have no effect: trainer.max_epochs 9. " in capsys.readouterr().err


def test_a_new_patience_holds_after_a_resume():
    flags = "+=EarlyStopping", ".monitor=travel_time", ".min_delta=1000", ".patience=2"
    command = fit_command("dqn", "run", {"trainer.max_epochs": 2})
    assert main([*command, *(f"--trainer.callbacks{flag}" for flag in flags)]) == 0
    assert main([*FURTHER, "--trainer.callbacks.patience=3"]) == 0
    assert result("run")["rounds"] == 4
