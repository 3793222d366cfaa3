"""The keys for a critic, own metrics, a dataset and an own simulator behave like those beside them."""

import gc
import sys
from pathlib import Path

import pytest
import torch
from surface import printed
from tiny_runs import FAMILIES, checkpoint, fit_command, last, result

from tsclight.cli import main
from tsclight.runs.config.files import parse_yaml
from tsclight.runs.config.layers import flatten

MODULE = """\
from pathlib import Path
import numpy as np
from tsclight.env import Metric, QueueLength
from tsclight.networks import MLP
from tsclight.simulators.builtin import BuiltinSimulator
Path("imported").touch()
class Net(MLP): pass
class Truth(QueueLength): pass
class Engine(BuiltinSimulator): pass
class Level(Metric):
    def __init__(self, height: float = 1.0):
        self.height = height
    def value(self, env):
        return np.full(env.episodes, self.height)
"""
RULE = ["test", "--config=max_pressure", "--data.scenario=grid1x1", "--data.protocol.horizon=60"]
RULE += ["--wandb.enabled=false", "--run_dir=rule"]


@pytest.fixture(autouse=True)
def module(empty_folder, monkeypatch, tmp_path):
    """It can be imported all along, so only the check keeps a stored run from it."""
    Path("extras.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("TSCLIGHT_CACHE", str(tmp_path / "cache"))
    yield
    sys.modules.pop("extras", None)
    gc.collect()  # or the parser, which lists every subclass, looks for the module in later tests


def settings(*words):
    return flatten(parse_yaml(printed("fit", f"--config={FAMILIES['ppo']}", *words, "--print_config"), ""))


def sent(folder, key, value):
    """A checkpoint whose config someone has changed."""
    content = checkpoint(folder)
    section, name = key.split(".")
    config = content["tsclight"]["config"][section]
    config.get("init_args", config)[name] = value
    torch.save(content, "sent.ckpt")
    return "--ckpt_path=sent.ckpt"


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("model.critic", "extras.Net"),
        ("data.critic_encoder", {"class_path": "extras.Truth"}),
        ("data.metrics", ["extras.Level"]),
        ("data.metrics", "extras.Level"),
        ("data.metrics+", [{"class_path": "extras.Level", "init_args": {"height": 2}}]),
        ("data.simulator", "extras.Engine"),
    ],
)
def test_a_strangers_class_needs_the_flag(key, value, trained, refusal):
    line = ["test", sent(trained("ppo"), key, value)]
    assert refusal(*line).endswith("add --trust extras")
    assert not Path("imported").exists()
    assert main([*line, "--trust=extras", "--print_config"]) == 0
    assert Path("imported").exists()


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("data.simulator", "extras"),
        ("data.simulator", "extras:Engine"),
        ("data.simulator", " extras.Engine"),
        ("data.simulator", "tsclight.env.Env"),
        ("data.metrics", "[extras.Level]"),
        ("data.metrics+", '["extras\\x2eLevel"]'),
        ("data.critic_encoder", "more"),
        ("trainer.callbacks", "[extras.Level]"),
    ],
)
def test_another_spelling_is_refused_and_imports_nothing(key, value, trained, refusal):
    Path("more").write_text("class_path: extras.Truth")
    assert "which is not loaded" in refusal("fit", sent(trained("ppo"), key, value))
    assert not Path("imported").exists()


def test_classes_go_by_their_short_names_and_a_subclass_keeps_the_settings():
    Path("critic.yaml").write_text(
        "model.critic: {class_path: MLP, hidden: [7]}\n"
        "data.critic_encoder: {class_path: QueueLength, scale: 3}"
    )
    short = settings("--config=critic.yaml")
    assert short["model.critic"].startswith("tsclight.networks.")
    assert short["data.critic_encoder"].startswith("tsclight.env.")
    own = settings("--config=critic.yaml", "--model.critic=extras.Net", "--data.critic_encoder=extras.Truth")
    assert (own["model.critic.hidden"], own["data.critic_encoder.scale"]) == ([7], 3)


def test_a_critic_of_ones_own_renames_a_shipped_method_and_a_metric_does_not():
    words = "--method=colight", "--data.metrics=[extras.Level]"
    assert settings(*words)["method"] == "colight"
    assert settings(*words, "--model.critic=extras.Net")["method"] == "colight+Net"


@pytest.mark.parametrize(
    ("word", "height"),
    [
        ("--data.metrics=[extras.Level]", 1),
        ("--data.metrics=extras.Level", 1),
        ("--data.metrics+=extras.Level", 1),
        ("--data.metrics=[{class_path: extras.Level, init_args: {height: 3}}]", 3),
    ],
)
def test_metrics_are_a_list_of_classes(word, height):
    assert settings(word)["data.metrics"] == [{"class_path": "extras.Level", "init_args": {"height": height}}]


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("[extras.Net]", "data.metrics: extras.Net is not a subclass of Metric."),
        ("[Levl]", "there is no metric 'Levl'. Name your own as module.Class."),
        ("[{class_path: extras.Level, init_args: {heigth: 3}}]", "Did you mean 'height'?"),
    ],
)
def test_a_wrong_metric_is_named(value, expected, refusal):
    assert refusal(*RULE, f"--data.metrics={value}").endswith(expected)


def test_help_describes_them():
    assert "subclass of Metric" in printed("fit", "--data.metrics.help", "--config=colight")
    assert "height" in printed("fit", "--data.metrics.help", "extras.Level")
    assert "hidden" in printed("fit", "--model.critic.help", "extras.Net")


def test_the_rules_in_compare_get_own_metrics_and_training_keys_are_said_to_be_idle(capsys):
    idle = ["--data.critic_encoder=QueueLength", "--data.dataset=log"]
    assert main([*RULE, *idle, "--data.metrics=[extras.Level]", "--compare=fixed_time"]) == 0
    assert result("rule")["level"] == result("rule")["compare/fixed_time/level"] == 1
    assert "data.critic_encoder, data.dataset have no effect" in capsys.readouterr().err


def test_a_dataset_is_looked_for_beside_the_config_that_names_it():
    Path("elsewhere/log").mkdir(parents=True)
    Path("elsewhere/offline.yaml").write_text("data: {dataset: log}")
    assert settings("--config=elsewhere/offline.yaml")["data.dataset"] == str(
        Path("elsewhere/log").absolute()
    )


@pytest.mark.parametrize(
    "word",
    [
        "--model.critic=FRAP",
        "--data.critic_encoder=QueueLength",
        "--data.metrics=[extras.Level]",
        "--data.metrics+=extras.Level",
        "--data.simulator=extras.Engine",
    ],
)
def test_a_resume_keeps_them(word, trained, refusal):
    key = word[2:].partition("=")[0].rstrip("+")
    assert f"cannot be resumed with {key} " in refusal("fit", f"--ckpt_path={last(trained('ppo'))}", word)


def test_a_resume_may_name_them_again():
    own = {"model.critic": "MLP", "data.critic_encoder": "extras.Truth", "data.metrics": "[extras.Level]"}
    assert main(fit_command("ppo", "run", own | {"trainer.max_epochs": 1})) == 0
    assert main(fit_command("ppo", "run", own | {"trainer.max_epochs": 2, "ckpt_path": "run"})) == 0
    assert result("run")["rounds"] == 2
