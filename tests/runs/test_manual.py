"""The examples in docs/python.md, docs/configs.md and docs/evaluation.md."""

import re
import shlex
from pathlib import Path

import pytest
from tiny_runs import result

import tsclight
from tsclight.cli import main

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_the_python_examples_run():
    names = {}
    exec("\n".join(blocks("python.md", "python")[:2]), names)
    assert names["trained"].result["rounds"] == 2
    stepped = names["env"].metrics()["travel_time"][0]
    assert names["agent"].evaluate(names["env"])["travel_time"] == pytest.approx(stepped)


def test_the_example_config_trains_and_its_misspelling_gives_the_error_shown(refusal):
    (config,) = blocks("configs.md", "yaml")
    Path("mine.yaml").write_text(config)
    short = {"data.protocol.horizon": 30, "trainer.max_epochs": 1, "model.updates": 2, "wandb.enabled": False}
    assert tsclight.fit("mine.yaml", short).result["method"] == "my_method"
    Path("mine.yaml").write_text(config.replace("Pressure", "Presure"))
    assert refusal("fit", "--config", "mine.yaml") in (DOCS / "configs.md").read_text("utf-8").splitlines()


def test_the_commands_on_evaluation_run_on_small_grids():
    (commands,) = blocks("evaluation.md", "sh")
    for city, grid in zip(("jinan1", "hangzhou1", "hangzhou2", "jinan2"), "1234", strict=True):
        commands = commands.replace(city, f"grid1x{grid}")
    short = ["--data.protocol.horizon=30", "--wandb.enabled=false"]
    for _, *argv in map(shlex.split, commands.splitlines()):
        brief = ["--trainer.max_epochs=1", "--model.updates=1"] * (argv[0] == "fit")
        assert main([*argv, *short, *brief]) == 0
    assert [result(folder)["repeats"] for folder in Path("runs").iterdir()] == [10] * 3
