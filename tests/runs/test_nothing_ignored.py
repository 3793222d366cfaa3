"""A setting that a run does not follow is refused, or named in a warning."""

from pathlib import Path

import pytest
from tiny_runs import FAMILIES, TINY, fit_command, last, result, words

import tsclight
from tsclight.agents import Rules
from tsclight.cli import main
from tsclight.runs.config.files import read_config, to_yaml
from tsclight.runs.config.layers import flatten

BRIEF = {"trainer.max_epochs": 1}
RULE = ["test", "--config=max_pressure", "--data.protocol.horizon=90", "--wandb.enabled=false"]


class StaysPut(Rules):
    def policy(self, env, rng):
        return lambda env: env.traffic.phase


@pytest.fixture
def warnings(capsys):
    def run(*argv):
        capsys.readouterr()
        assert main(list(argv)) == 0
        lines = capsys.readouterr().err.splitlines()
        return [line for line in lines if line.startswith("warning") and "never enter" not in line]

    return run


@pytest.mark.parametrize(
    ("callback", "settings", "named"),
    [
        ("EarlyStopping", "monitor=travel_time check_on_train_epoch_end=true", "check_on_train_epoch_end"),
        ("EarlyStopping", "monitor=train/loss check_on_train_epoch_end=false", "check_on_train_epoch_end"),
        ("ModelCheckpoint", "save_on_train_epoch_end=false", "save_on_train_epoch_end"),
        ("ModelCheckpoint", "save_last=link", "save_last"),
        ("Timer", "duration=00:01:00:00 interval=step", "interval 'step'"),
    ],
)
def test_a_callbacks_setting_that_a_run_overrides_is_named(callback, settings, named, warnings):
    flags = [f"--trainer.callbacks+={callback}", *(f"--trainer.callbacks.{x}" for x in settings.split())]
    (warning,) = warnings(*fit_command("dqn", "run", BRIEF), *flags)
    assert f"{callback}'s {named} has no effect" in warning
    assert not last("run").is_symlink()


def test_callbacks_that_are_followed_get_no_warning(warnings):
    flags = (
        "+=EarlyStopping .monitor=travel_time +=ModelCheckpoint .monitor=travel_time +=Timer .interval=epoch"
    )
    flags = [f"--trainer.callbacks{flag}" for flag in f"{flags} .duration=00:01:00:00".split()]
    assert warnings(*fit_command("dqn", "run", BRIEF), *flags) == []


def test_a_scenario_beside_a_roadnet_is_named_in_training(warnings):
    assert main(["generate", "grid", "1", "2", "--out=city"]) == 0
    files = {"data.roadnet": "city/roadnet.json", "data.flow": "city/flow.json"}
    assert "data.scenario has no effect" in warnings(*fit_command("dqn", "run", BRIEF | files))[0]


def test_what_a_rivals_config_states_in_vain_is_named(warnings, refusal):
    rival = "format_version: 2\nmethod: fixed_time\nmodel: Rules\n"
    Path("near.yaml").write_text(f"{rival}data: {{detectors: {{reach: 30}}, simulator: builtin}}")
    place = "--data.scenario=grid1x2"
    (warning,) = warnings(*RULE, place, "--compare=near.yaml,max_queue,file_plan")
    assert warning.endswith("near.yaml is played with this run's data.detectors.reach None (not 30.0).")
    assert "two configs have the method fixed_time" in refusal(*RULE, place, "--compare=near,fixed_time")


def test_what_a_new_run_leaves_of_its_start_is_named(warnings):
    other = {"optimizer": "SGD", "model.network": "FRAP", "data.held_out": "grid1x1"}
    assert main(fit_command("dqn", "first", BRIEF | other)) == 0
    held_out, untaken = warnings("fit", "--init_from=first", "--data.scenario=grid2x1")
    assert "data.held_out ['grid1x1']" in held_out
    assert untaken.endswith(": optimizer.")
    assert warnings("fit", "--init_from=first", "--optimizer=SGD") == []


def test_a_subclass_of_rules_plays_its_own_policy():
    short = {key: x for key, x in TINY.items() if not key.startswith("trainer")}
    for name in "Rules", f"{__name__}.StaysPut":
        assert (
            main(["test", "--config=fixed_time", *words(short), f"--model={name}", f"--run_dir={name}"]) == 0
        )
    assert result("Rules")["mean_queue"] != result(name)["mean_queue"]


def test_dir_lists_the_functions():
    assert {"fit", "test", "validate", "load_run", "Run", "__version__"} <= set(dir(tsclight))


def test_a_benchmarks_choice_of_device_holds_for_its_evaluations():
    Path("small.yaml").write_text(FAMILIES["dqn"].read_text())
    file = {"scenarios": ["grid1x2"], "evaluate": {"again": {}}, "runs": ["small"]}
    Path("bench.yaml").write_text(to_yaml(file))
    flags = "--out=out --jobs=1 --rounds=1 --data.protocol.horizon=90 --trainer.accelerator=cpu"
    assert main(["bench", "bench.yaml", *flags.split()]) == 0
    used = [
        flatten(read_config(path)).get("trainer.accelerator") for path in Path("out").glob("*/config.yaml")
    ]
    assert used == ["cpu"] * 2


def test_a_rule_that_is_compared_with_the_files_plan_controls_the_lights():
    short = {"data.scenario": "grid1x2", "data.protocol.horizon": 300, "wandb.enabled": False}
    beside = tsclight.test("file_plan", short | {"compare": ["max_pressure"]}).result
    alone = tsclight.test("max_pressure", short).result
    assert beside["compare/max_pressure/travel_time"] == pytest.approx(alone["travel_time"])
    assert beside["travel_time"] != pytest.approx(alone["travel_time"])
