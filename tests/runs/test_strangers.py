"""Someone else's run is data: opening it builds and imports nothing that the user did not ask for."""

import shutil
import sys
from pathlib import Path

import pytest
import torch
from tiny_runs import checkpoint, fit_command, last, result

import tsclight
from tsclight.cli import main
from tsclight.errors import TsclightError
from tsclight.runs.config.files import read_config, to_yaml

PART = """\
from pathlib import Path
from tsclight.env import Queue
from tsclight.networks import MLP
Path({mark!r}).touch()
class Own(Queue):
    pass
def network(spec) -> MLP:
    return MLP(spec, hidden=(32, 32))
def chore(folder):
    raise AssertionError("it was called")
"""
BUILDS = {"class_path": "logging.FileHandler", "init_args": {"filename": "built"}}


@pytest.fixture
def theirs(trained, monkeypatch):
    """Makes a run's folder with these settings in its checkpoint and its config.yaml."""
    monkeypatch.delitem(sys.modules, "part", raising=False)

    def make(change):
        shutil.copytree(trained("dqn"), "theirs")
        content = checkpoint("theirs")
        change(content["tsclight"]["config"])
        torch.save(content, last("theirs"))
        Path("theirs/config.yaml").write_text(to_yaml(content["tsclight"]["config"]))

    yield make
    sys.modules.pop("part", None)


def write_part(folder):
    Path(folder, "part.py").write_text(PART.format(mark=str(Path("imported").absolute())))


def test_its_trainer_its_wandb_account_and_its_folder_are_not_taken(theirs, refusal):
    def change(config):
        config["trainer"]["strategy"] = {"class_path": "DDPStrategy", "init_args": {"ddp_comm_state": BUILDS}}
        config["wandb"] |= {"entity": "stranger", "project": "theirs"}
        config["run_dir"] = "chosen"

    theirs(change)
    assert main(["test", "--ckpt_path", "theirs"]) == 0
    assert main(["fit", "--init_from", "theirs", "--trainer.max_epochs=1"]) == 0
    assert main(["replay", "theirs"]) == 0
    assert [read_config(path)["wandb"]["entity"] for path in Path("runs").glob("*/config.yaml")] == [None] * 2
    assert "asks for no kind of class" in refusal("fit", "--ckpt_path", "theirs")
    assert {path.name for path in Path().iterdir()} == {"theirs", "runs"}


@pytest.mark.parametrize(
    ("section", "key", "value", "reason"),
    [
        ("data", "reward", BUILDS, "not a subclass of Reward"),
        ("data", "reward", "this.Zen", "--trust this"),
        ("data", "encoder", "tsclight.__main__.main", "it is a program"),
        ("data", "encoder", "json.tool", "--trust json"),
        ("data", "timer", "absent.Timer", "no such module"),
        ("data", "reward", '{"class_path": "this.Zen"}', "no plain value"),
        ("data", "reward", {"class_path": "Queue", "dict_kwargs": {"x": BUILDS}}, "no kind of class"),
        ("model", "network", "os.system", "not a subclass of Network"),
        ("model", "network", BUILDS, "not a subclass of Network"),
        ("model", "network", "part.chore", "not a subclass of Network"),
    ],
)
def test_only_subclasses_of_what_a_key_asks_for_are_built(section, key, value, reason, theirs, refusal):
    write_part(".")
    theirs(lambda config: config[section].get("init_args", config[section]).update({key: value}))
    assert reason in refusal("test", "--ckpt_path", "theirs", "--trust", "part")
    assert not Path("built").exists()
    assert "this" not in sys.modules


@pytest.mark.parametrize("with_checkpoint", [True, False])
@pytest.mark.parametrize("name", ["part.Own", "theirs.part.Own"])
def test_nothing_is_imported_from_the_runs_own_folder(name, with_checkpoint, theirs, monkeypatch):
    theirs(lambda config: config["data"].update(reward=name))
    write_part("theirs")
    mark = Path("imported").absolute()
    if not with_checkpoint:
        shutil.rmtree("theirs/checkpoints")
    assert main(["report", "theirs"]) == 0
    assert main(["replay", "theirs"]) == 1
    monkeypatch.chdir("theirs")
    with pytest.raises(TsclightError, match="not loaded"):
        tsclight.load_run(".")
    assert not mark.exists()


def test_trusted_parts_load_from_the_working_folder(theirs):
    def change(config):
        config["data"]["reward"] = "part.Own"
        config["model"]["init_args"]["network"] = "part.network"

    theirs(change)
    write_part(".")
    assert type(tsclight.load_run("theirs", trust="part").data.reward).__name__ == "Own"
    assert main(["fit", "--ckpt_path", "theirs", "--trainer.max_epochs=5"]) == 0


def test_a_part_that_the_user_names_is_loaded_and_one_that_they_replace_is_not(theirs):
    theirs(lambda config: config["data"].update(reward="part.Own"))
    write_part("theirs")
    assert main(["test", "--ckpt_path=theirs", "--data.reward=Queue"]) == 0
    assert not Path("imported").exists()
    sys.path.append("theirs")
    assert main(["test", "--ckpt_path=theirs", "--data.reward=part.Own"]) == 0
    assert Path("imported").exists()


@pytest.mark.parametrize(
    "trainer", [{"accelerator": "gpu", "devices": -1, "strategy": "ddp"}, {"num_nodes": 2, "devices": 4}]
)
def test_a_checkpoint_from_gpus_or_a_cluster_opens_on_a_laptop(trainer, theirs):
    theirs(lambda config: config["trainer"].update(trainer))
    assert main(["test", "--ckpt_path", "theirs", "--trainer.accelerator=cpu", "--run_dir", "tested"]) == 0
    assert main(["fit", "--init_from", "theirs", "--run_dir", "tuned"]) == 0
    assert main(fit_command("dqn", "other", {"init_from": "theirs"})) == 0
    assert (result("tuned")["ranks"], result("tuned")["rounds"], result("tested")["device"]) == (1, 4, "cpu")
