"""Configs as people write and save them, and what is said of the wrong ones."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from tiny_runs import result

from tsclight.cli import main
from tsclight.runs.config import classes
from tsclight.runs.config.classes import choices, parameters
from tsclight.runs.config.files import parse_yaml, read_config, shipped_configs, to_yaml
from tsclight.runs.config.layers import Layer, flatten, merge, split_arguments
from tsclight.runs.config.parser import RunCLI
from tsclight.runs.config.request import Request
from tsclight.runs.output.progress import doing, status_line

CONFIG = """\
# Straße und Café
method: café
model:
  class_path: DQN
  init_args:
    learning_rate: 3e-4
    updates: 10.0
data:
  scenario: grid1x1
"""


def settings(config, overrides=None):
    return flatten(RunCLI(Request.gather(config, overrides or {})).settings())


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_way_of_saving_gives_the_same_config(encoding, newline):
    Path("my config.yaml").write_text(CONFIG, encoding, newline=newline)
    assert read_config(Path("my config.yaml")) == {
        "method": "café",
        "model": {"class_path": "DQN", "init_args": {"learning_rate": 0.0003, "updates": 10}},
        "data": {"scenario": "grid1x1"},
    }


def test_numbers_get_their_type_in_a_file_and_on_the_command_line(capsys):
    Path("mine.yaml").write_text(CONFIG, "utf-16")
    argv = "--model.gamma 5e-1 --model.memory 2.0 --trainer.limit_val_batches 1.0 --method 1e3 --print_config"
    assert main(["fit", "--config", "mine", *argv.split()]) == 0
    printed = flatten(parse_yaml(capsys.readouterr().out, "stdout"))
    expected = {"model.learning_rate": 0.0003, "model.updates": 10, "model.gamma": 0.5, "model.memory": 2}
    for key, value in (expected | {"trainer.limit_val_batches": 1.0, "method": "1e3"}).items():
        assert (printed[key], type(printed[key])) == (value, type(value))
    assert not Path("runs").exists()


def test_text_that_looks_like_a_number_survives_being_written():
    written = {"method": "3e-4", "ids": {"17": [1]}, "date": "2024-01-02", "rate": 3e-7}
    assert parse_yaml(to_yaml(written), "text") == written


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "a config is a YAML mapping"),
        (
            b"model:\n\tclass_path: DQN",
            "line 2, column 1: this is not valid YAML: YAML is indented with spaces",
        ),
        (b"model: DQN\nmodel: PPO", "line 2, column 1: this is not valid YAML: the key 'model' comes twice"),
        (b"method:\xc2\xa0mine\nmodel: DQN", "Line 1 has a no-break space"),
        (b"model: [DQN", "not valid YAML"),
        (b"model: DQN\nmethod: caf\xe9", "line 2: this is not UTF-8 or UTF-16"),
        (b"model: &a [*a]", "nests over 32 deep"),
        (b"#" * (2**20 + 1), "at most 1 MB"),
        (b"format_version: 99", "Upgrade tsclight"),
        (b"model: DQN\nepisodes: 2", "episodes: there is no such setting. Did you mean 'data.episodes'?"),
        (b"model: DQN\ndata: jinan1", "data: it holds settings, such as data.scenario"),
        (
            b"model: {class_path: DQN, init_args: {gama: 1}}",
            "model.gama: there is no such setting. Did you mean",
        ),
        (b"model: {init_args: {gamma: 1}}", "model: it needs the name of a class"),
        (b"model: {class_path: DQN, init_args: [1]}", "init_args"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_wrong_file_is_named_with_the_place_and_the_cause(content, expected, refusal):
    Path("bad.yaml").write_bytes(content)
    message = refusal("fit", "--config", "bad.yaml")
    assert message.startswith("error: bad.yaml")
    assert expected in message


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--config denslight", "Did you mean 'denselight'?"),
        ("--config configs/colite.yaml", "Did you mean 'colight'?"),
        ("--data.scenario jinam1", "Did you mean 'jinan1'?"),
        (
            "--data.reward DistanceGaps",
            "data.reward: there is no reward 'DistanceGaps'. Did you mean 'DistanceGap'?",
        ),
        ("--data.encoder tsclight.env.QueueLenght", "Did you mean 'QueueLength'?"),
        ("--data.encoder tsclight.env.Queue", "not a subclass of Encoder"),
        ("--data.reward absent.Mine", "cannot import absent.Mine"),
        ("--model.network frap", "Did you mean 'FRAP'?"),
        ("--model.network.hiden 3", "model.network.hiden: there is no such setting. Did you mean 'hidden'?"),
        (
            "--trainer.max_epoch 3",
            "the command line: trainer.max_epoch: there is no such setting. Did you mean",
        ),
        ("--seed 3", "Did you mean 'seed_everything'?"),
        ("--data.seed 3", "it follows seed_everything"),
        ("--model.learning_rate fast", "model.learning_rate: expected float, but got 'fast'"),
        ("--data.simulator cityflw", "Did you mean 'cityflow'?"),
        ("--model.gamma 2", "model.gamma is 2"),
        ("--model.gamma null", "model.gamma: it needs a value"),
        ("--model.network.hidden -1", "NonLocal cannot be built with {'hidden': -1"),
        ("--trainer.strategy ddp_spawn", "must be one of auto, ddp"),
        ("--trainer.max_steps 5", "set trainer.max_epochs"),
        ("--trainer.max_epochs 0", "trainer.max_epochs is 0"),
        ("--trainer.accelerator abacus", "trainer: "),
        ("--trainer.check_val_every_n_epoch 5", "set evaluate_every"),
        ("--compare colight", "Only rules can be compared"),
        ("--data.scenario", "--data.scenario needs a value"),
        ("denselight", "Unexpected 'denselight'"),
    ],
)
def test_a_wrong_setting_is_refused_before_anything_is_written(words, expected, refusal):
    assert expected in refusal("fit", "--config", "denselight", "--data.scenario", "grid1x1", *words.split())
    assert not list(Path().iterdir())


def test_later_layers_win_and_another_class_starts_from_its_own_defaults():
    def merged(words):
        base = {
            "model": {
                "class_path": "PPO",
                "init_args": {"network": {"class_path": "A", "init_args": {"x": 1}}},
            },
            "data": {"scenario": "ny196", "stand_in": True},
        }
        return flatten(merge([Layer("file", base), Layer("words", split_arguments(words.split())[1])]))

    data = {"data.scenario": "ny196", "data.stand_in": True}
    same, other = (
        merged("--model.network.y=2 --model.network A"),
        merged("--model.network.y=2 --model.network B"),
    )
    assert same == data | {"model": "PPO", "model.network": "A", "model.network.x": 1, "model.network.y": "2"}
    assert other == data | {"model": "PPO", "model.network": "B", "model.network.y": "2"}
    assert merged("--model.init_args.network.init_args.x 5")["model.network.x"] == "5"
    assert "data.stand_in" not in merged("--data.scenario jinan1")
    assert "data.scenario" not in merged("--data.roadnet r.json")


def test_files_that_a_config_names_are_found_beside_it():
    Path("city").mkdir()
    Path("city/roads.json").touch()
    Path("city/own.yaml").write_text("data: {roadnet: roads.json, flow: elsewhere.json}")
    found = settings(["max_pressure", "city/own.yaml"])
    assert found["data.roadnet"] == str(Path("city/roads.json").absolute())
    assert found["data.flow"] == str(Path("elsewhere.json").absolute())
    assert (found["method"], found["data.scenario"]) == ("max_pressure", None)


def test_list_has_a_line_for_everything_that_can_be_named(capsys, refusal):
    assert main(["list"]) == 0
    lines = [line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines() if line.startswith("  ")]
    names = {line[0] for line in lines}
    assert names >= {*shipped_configs(), "jinan1", "grid<R>x<C>", "AdvancedState", "DistanceGap", "NonLocal"}
    assert not names & {"Encoder", "Network", "Learner"}
    assert all(len(line) == 2 for line in lines)
    assert "Did you mean 'rewards'?" in refusal("list", "reward")


@pytest.mark.parametrize(
    ("words", "expected"), [("--help", "--evaluate_every"), ("--data.reward.help Queue", "scale")]
)
def test_help_describes_the_settings(words, expected, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["fit", *words.split()])
    assert expected in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--config denselight --model.hidden 64", "model.network.hidden"),
        ("--model DQN --model.hidden 64", "model.network.hidden"),
        ("--config denselight --data.previous false", "data.encoder.previous"),
        ("--config denselight --learning_rate 1", "model.learning_rate"),
    ],
)
def test_a_setting_in_the_wrong_place_names_its_own(words, expected, refusal):
    assert refusal("fit", *words.split()).endswith(f"Did you mean {expected!r}?")


@pytest.mark.parametrize("key", classes.FAMILIES)
def test_the_index_read_from_the_source_agrees_with_the_classes(key):
    real = {name: cls for name, cls in choices(key).items() if cls.__module__.startswith("tsclight.")}
    described = {name: list(cls.parameters) for name, cls in classes.family(key).items()}
    assert {name: set(found) for name, found in described.items()} == {
        name: set(parameters(cls)) for name, cls in real.items()
    }


@pytest.mark.parametrize(
    "words",
    [
        "list",
        "fit --help",
        "fit --config colight --model.help",
        "fit --config colight --trainer.max_epoch 1",
        "test --config max_pressure --compare fixed_time --data.scenario grid1x1 --wandb.enabled false",
    ],
)
def test_these_answer_without_torch_in_lines_that_fit(words):
    code = f"import sys; from tsclight.cli import main\ntry: main({words.split()})\n"
    code += "finally: print('torch' in sys.modules, 'numba' in sys.modules)"
    *lines, imported = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | {"COLUMNS": "80"}
    ).stdout.splitlines()
    assert imported == f"False {words.startswith('test --config max_pressure')}"  # only a run needs Numba
    assert max(map(len, lines), default=0) < 80
    assert len(lines) < (240 if words == "list" else 70)


def test_a_rule_from_the_shell_gives_what_it_gives_through_lightning():
    words = [
        "test",
        "-c",
        "random",
        "--seed_everything=3",
        "--data.scenario=grid1x2",
        "--wandb.enabled=false",
    ]
    assert main([*words, "--run_dir=direct"]) == main([*words, "--trainer.devices=1", "--run_dir=full"]) == 0
    assert result("direct") | {"seconds": 0} == result("full") | {"seconds": 0}
    direct, full = (read_config(Path(name, "config.yaml")) for name in ("direct", "full"))
    assert direct == {key: value for key, value in full.items() if key != "trainer"}


def test_a_slow_step_is_announced_while_it_lasts(capsys):
    with status_line():
        doing("Thinking")
        deadline, said = time.monotonic() + 60, ""
        while not said and time.monotonic() < deadline:
            time.sleep(0.2)
            said = capsys.readouterr().err
    assert said.startswith("Thinking, 00:0")


@pytest.mark.parametrize(
    ("config", "flags", "scale"),
    [
        ("model: DQN\ndata: {reward: Pressure}", {}, 1.0),
        ("format_version: 1\nmodel: DQN\ndata: {reward: Queue}", {"data.reward.neighbour_weight": 1}, 1.0),
        ("format_version: 1\nmodel: DQN\ndata: {reward: Queue}", {"data.reward": "Pressure"}, None),
        ("format_version: 2\nmodel: DQN\ndata: {reward: Pressure}", {}, None),
        ("format_version: 2\nmodel: PPO\ndata: {reward: Pressure}", {}, 1.0),
    ],
)
def test_a_config_of_format_1_keeps_its_rewards_scale(config, flags, scale):
    Path("mine.yaml").write_text(config)
    assert settings("mine.yaml", flags)["data.reward.scale"] == scale


@pytest.mark.parametrize(("version", "rules"), [(1, 1), (2, 2), (3, 3)])
def test_a_methods_file_keeps_the_phases_of_its_format(version, rules, capsys):
    Path("mine.yaml").write_text(f"format_version: {version}\nmodel: DQN")
    for overlay, wanted in ([], rules), (["--config=field"], 3):
        assert main(["fit", "--config=mine.yaml", *overlay, "--print_config"]) == 0
        assert f"phase_rules: {wanted}\n" in capsys.readouterr().out
