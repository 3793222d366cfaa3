"""The agents in examples/ learn, resume exactly, and run on two ranks and two cities."""

import ast
import shlex
from pathlib import Path

import pytest
import torch
from tiny_runs import TINY, assert_same_run, during_round, result, rows, two_nodes, words

from tsclight.agents import Learner
from tsclight.cli import main
from tsclight.errors import TsclightError

EXAMPLES = Path(__file__).parents[2] / "examples"
CITIES = {"data.scenario": "[grid1x2,grid2x2]", "data.protocol.max_red": 60, "trainer.max_epochs": 3}

pytestmark = [
    pytest.mark.usefixtures("beside_the_examples"),
    pytest.mark.parametrize("example", ["pqn", "privileged_ppo"]),
]


def command(example, run_dir, settings):
    """The one in the example's docstring, made smaller."""
    shown = ast.get_docstring(ast.parse((EXAMPLES / f"{example}.py").read_text("utf-8")))
    argv = shlex.split(shown[shown.index("tsclight fit") :].replace("\\\n", ""))[1:]
    return [*argv, *words(TINY | {"compare": "[]", "run_dir": run_dir} | settings)]


def fail(_):
    raise TsclightError("cut off")


def test_it_is_under_60_lines(example):
    assert len((EXAMPLES / f"{example}.py").read_text("utf-8").splitlines()) < 60


def test_it_learns(example):
    settings = {"data.protocol.horizon": 450, "data.episodes": 16, "compare": "[fixed_time]"}
    assert main(command(example, "run", settings | {"trainer.max_epochs": 15})) == 0
    untrained = {"trainer.max_epochs": 1, "model.learning_rate": 0}
    assert main(command(example, "untrained", settings | untrained)) == 0
    first, *_, last = rows("run")
    assert float(last["travel_time"]) < 0.9 * result("untrained")["travel_time"]
    assert float(last["travel_time"]) < 0.9 * result("run")["compare/fixed_time/travel_time"]
    if example == "privileged_ppo":
        assert float(last["train/queue_loss"]) < 0.5 * float(first["train/queue_loss"])


def test_it_resumes_exactly_on_two_cities_under_limits(example, monkeypatch):
    assert main(command(example, "whole", CITIES)) == 0
    with monkeypatch.context() as patch:
        during_round(3, fail, patch.setattr)
        assert main(command(example, "cut", CITIES)) == 1
    assert main(["fit", "--ckpt_path", "cut", "--trust", "examples"]) == 0
    assert_same_run("cut", "whole")
    assert result("whole")["max_red_time"] <= 60


def test_two_ranks_end_with_the_same_weights(example):
    def keep_weights():
        Learner.on_train_end = lambda agent: torch.save(agent.state_dict(), f"rank{agent.global_rank}.pt")

    assert main(command(example, "alone", {})) == 0
    statuses, outputs = two_nodes(command(example, "run", {}), "run", keep_weights)
    assert statuses == [0, 0], outputs
    torch.testing.assert_close(torch.load("rank0.pt"), torch.load("rank1.pt"), rtol=0, atol=0)
    assert result("run")["episodes"] == 2 * result("alone")["episodes"]
