"""Naming another class: a subclass keeps the settings, and whatever is dropped is named."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from tiny_runs import FAMILIES, TINY, result, words

from tsclight.cli import main
from tsclight.runs.config.files import parse_yaml, read_config, to_yaml
from tsclight.runs.config.layers import flatten

HEIRS = """\
from tsclight import agents, env, networks
from tsclight.env import rules
class Agent(agents.DQN): pass
class Coordinated(agents.CoordinatedDQN): pass
class Network(networks.NonLocal): pass
class Timing(env.XLightProtocol): pass
class Seen(env.TrackedLookahead): pass
class Counted(env.QueueLength): pass
class Paid(env.Delay): pass
class Clock(env.FixedGreen): pass
class Turns(rules.FixedTime): pass
class Narrow(agents.DQN):
    def __init__(self, gamma: float = 0.5, network: networks.NetworkFactory = networks.MLP):
        super().__init__(gamma=gamma, network=network)
class Fixed(agents.DQN):
    def __init__(self, **kwargs):
        super().__init__(gamma=0.5, **kwargs)
"""


@pytest.fixture(autouse=True)
def heirs(empty_folder):
    Path("heirs.py").write_text(HEIRS)


@pytest.fixture
def printed(capsys):
    """The settings that a command line gives, and its warnings."""

    def run(line):
        capsys.readouterr()
        assert main(["fit", *line.split(), "--print_config"]) == 0
        out, err = capsys.readouterr()
        return flatten(parse_yaml(out, "stdout")), [x for x in err.splitlines() if x.startswith("warning")]

    return run


@pytest.mark.parametrize(
    ("config", "key", "name"),
    [
        ("advanced_colight", "model", "heirs.Agent"),
        ("denselight_ny196", "model.network", "heirs.Network"),
        ("best", "data.protocol", "heirs.Timing"),
        ("best", "data.encoder", "heirs.Seen"),
        ("best", "data.reward", "heirs.Paid"),
        ("actuated --config slow.yaml", "data.timer", "heirs.Clock"),
        ("fixed_time --config long.yaml", "model.rule", "heirs.Turns"),
    ],
)
def test_an_empty_subclass_changes_only_the_class_and_the_label(config, key, name, printed):
    Path("slow.yaml").write_text("data.timer.seconds: 3")
    Path("long.yaml").write_text("model.rule.green: 7")
    before, _ = printed(f"--config {config}")
    after, warnings = printed(f"--config {config} --{key} {name}")
    assert {key for key in before | after if before.get(key) != after.get(key)} == {key, "method"}
    assert warnings == []


def test_a_shipped_subclass_keeps_them_too(printed):
    settings, warnings = printed("--config advanced_colight --model FittedDQN")
    assert settings["model.network"].endswith("CoLight")
    assert (settings["model.gamma"], warnings) == (0.8, [])


@pytest.mark.parametrize(
    ("line", "kept", "named"),
    [
        ("best --data.protocol ESTFProtocol", {"data.protocol.max_red": None}, ["data.protocol.max_red 300"]),
        ("advanced_colight --model PPO", {}, ["model.network CoLight", "model.gamma 0.8", "model.memory 3"]),
        ("advanced_colight --model heirs.Narrow", {"model.gamma": 0.8}, ["model.learning_rate 0.003"]),
        ("advanced_colight --model heirs.Fixed", {"model.memory": 3}, ["model.gamma 0.8"]),
        ("advanced_colight --model CoordinatedDQN", {"model.gamma": 0.8}, ["model.network CoLight"]),
        ("advanced_colight --model heirs.Coordinated", {"model.gamma": 0.8}, ["model.network CoLight"]),
    ],
)
def test_one_line_names_what_is_dropped(line, kept, named, printed):
    settings, (warning,) = printed(f"--config {line}")
    assert {key: settings[key] for key in kept} == kept
    assert [name for name in named if name not in warning] == []


def test_what_is_given_again_or_is_the_default_is_not_called_dropped(trained, printed):
    assert printed("--config best --data.protocol ESTFProtocol --data.protocol.max_red 99")[1] == []
    _, (warning,) = printed(f"--init_from {trained('dqn')} --data.protocol ESTFProtocol")
    assert warning.endswith("drops these settings: data.protocol.horizon 90.")


def test_a_flag_for_another_optimizer_names_what_it_drops(printed):
    Path("adam.yaml").write_text("optimizer: {class_path: Adam, init_args: {eps: 0.5, weight_decay: 0.25}}")
    settings, (warning,) = printed("--config ql_dqn --config adam.yaml --optimizer SGD")
    assert settings["optimizer.weight_decay"] == 0.25
    assert warning.endswith("drops these settings: optimizer.eps 0.5.")


def test_a_subclass_keeps_the_scale_that_format_1_implies(printed):
    Path("old.yaml").write_text("model: DQN\ndata: {reward: Delay}")
    assert printed("--config old.yaml --data.reward heirs.Paid")[0]["data.reward.scale"] == 1


def test_our_class_takes_the_place_of_a_users_namesake(printed):
    Path("own.yaml").write_text("model: DQN\ndata: {reward: {class_path: absent.Queue, power: 2}}")
    settings, (warning,) = printed("--config own.yaml --data.reward Queue")
    assert settings["data.reward"].startswith("tsclight.")
    assert "data.reward.power 2" in warning


def test_a_rules_subclass_keeps_them_without_torch():
    Path("turns.py").write_text("from tsclight.env.rules import FixedTime\nclass Turns(FixedTime): pass")
    Path("green.yaml").write_text("model: {class_path: Rules, rule: {class_path: FixedTime, green: 45}}")
    argv = ["test", "-c", "green", "--model.rule=turns.Turns", "--data.scenario=grid1x1", "--run_dir=run"]
    code = f"import sys; from tsclight.cli import main\nsys.exit(main({argv}) or 'torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, env=os.environ | {"WANDB_MODE": "disabled"})
    assert flatten(read_config(Path("run/config.yaml")))["model.rule.green"] == 45


def test_a_benchmarks_variant_keeps_the_settings_of_the_config_and_of_the_file():
    Path("small.yaml").write_text(FAMILIES["dqn"].read_text())
    shared = {"data.protocol.horizon": 90, "model.epsilon": 0.25, "trainer.max_epochs": 1}
    variant = {"model": "heirs.Agent", "data.protocol": "DenseLightProtocol", "data.encoder": "heirs.Counted"}
    file = {"scenarios": ["grid1x2"], "settings": shared, "variants": {"own": variant}, "runs": ["small"]}
    Path("bench.yaml").write_text(to_yaml(file))
    assert main(["bench", "bench.yaml", "--out", "out", "--jobs", "1"]) == 0
    (used,) = (flatten(read_config(path)) for path in Path("out").glob("*/config.yaml"))
    assert used["model.updates"] == flatten(read_config(FAMILIES["dqn"]))["model.updates"]
    assert (used["model"], used["model.epsilon"]) == ("heirs.Agent", 0.25)


def test_a_benchmark_says_what_its_swaps_drop(capsys):
    file = {"scenarios": ["grid1x2"], "settings": {"data.protocol": "ESTFProtocol"}, "runs": ["best"]}
    Path("bench.yaml").write_text(to_yaml(file | {"seeds": [0, 1]}))
    assert main(["bench", "bench.yaml", "--list"]) == 0
    assert capsys.readouterr().err.count("data.protocol.max_red 300") == 1


@pytest.mark.parametrize(
    ("flags", "added"),
    [
        ({"data.encoder": "heirs.Counted"}, "+Counted"),
        ({"model": "heirs.Agent", "data.timer": "FixedGreen"}, "+Agent+FixedGreen"),
        ({"model": "FittedDQN"}, "+FittedDQN"),
        ({"data.encoder": "QueueLength", "data.protocol": "MonitorLightProtocol"}, ""),
    ],
)
def test_a_checkpoint_with_another_part_gets_another_label(flags, added, trained):
    folder, short = trained("dqn"), {"data.protocol.horizon": 90, "run_dir": "run"}
    assert main(["test", f"--ckpt_path={folder}", *words(flags | short)]) == 0
    assert result("run")["method"] == result(folder)["method"] + added


def test_a_label_loses_the_part_that_is_replaced_and_yields_to_the_users():
    brief = TINY | {"trainer.max_epochs": 1, "model.updates": 1, "data.encoder": "heirs.Counted"}
    assert main(["fit", "--config=ql_dqn", *words(brief), "--run_dir=own"]) == 0
    assert main(["test", "--ckpt_path=own", "--data.encoder=QueueLength", "--run_dir=other"]) == 0
    assert main(["test", "--ckpt_path=own", "--data.encoder=QueueLength", "--method=m", "--run_dir=m"]) == 0
    labels = [result(name)["method"] for name in ("own", "other", "m")]
    assert labels == ["ql_dqn+Counted", "ql_dqn+QueueLength", "m"]
