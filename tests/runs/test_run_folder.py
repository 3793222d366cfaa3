"""What a run does and writes."""

import subprocess
import sys
from pathlib import Path
from statistics import fmean

import pytest
from tiny_runs import TINY, fit_command, result, rows

import tsclight
from tsclight.cli import main
from tsclight.env import METRICS


def test_the_result_is_the_mean_of_the_last_ten_rounds_which_are_all_evaluated(capsys):
    settings = {"trainer.max_epochs": 18, "evaluate_every": 3, "compare": "max_pressure", "run_dir": "null"}
    assert main(fit_command("dqn", None, settings)) == 0
    (run,) = Path("runs").glob("dqn-grid1x2-seed0-*")
    assert {path.name for path in run.glob("[!.]*")} == {
        "config.yaml",
        "metrics.csv",
        "checkpoints",
        "result.json",
        "episodes.csv",
        "signals.csv",
    }
    assert [int(row["round"]) for row in rows(run) if row["travel_time"]] == [1, 3, 6, *range(9, 19)]
    assert [int(row["episodes"]) for row in rows(run)] == list(range(2, 38, 2))

    figures = result(run)
    for metric in METRICS:
        assert figures[metric] == pytest.approx(fmean(float(row[metric]) for row in rows(run)[-10:]))
    about = {
        "method": "dqn",
        "scenario": "grid1x2",
        "protocol": "xlight",
        "simulator": "builtin",
        "seed": 0,
    }
    assert figures.items() >= (about | {"version": tsclight.__version__}).items()
    assert figures["seconds"] >= float(rows(run)[-1]["seconds"]) > 0
    printed = capsys.readouterr()
    (warning,) = figures["warnings"]
    assert "after the episode's end" in warning
    assert printed.err.count(warning) == 1
    assert (
        f"round 18/18, last travel time {float(rows(run)[-1]['travel_time']):.1f} s, 00:00 left"
        in printed.err
    )
    assert f"{figures['travel_time']:.2f}" in printed.out
    assert " max_pressure in travel time." in printed.out


@pytest.mark.parametrize("rule", ["max_pressure", "file_plan", "max_mixed_pressure"])
def test_a_compared_rule_gets_what_it_gets_alone(rule):
    protocol = {"data.protocol.interval": 10, "data.protocol.clearance": 2}
    beside = tsclight.test("random", TINY | protocol, compare=[rule]).result
    alone = tsclight.fit(rule, TINY | protocol).result
    assert beside[f"compare/{rule}/travel_time"] == alone["travel_time"] != beside["travel_time"]


def test_vehicles_held_at_red_are_counted_and_warned_of():
    stuck = {"model.rule.green": 10_000, "data.protocol.horizon": 900}
    figures = tsclight.test("fixed_time", TINY | stuck).result
    assert figures["gridlocked"] > 0
    assert figures["warnings"][-1].startswith("Starvation: lane")


def test_a_reward_in_the_working_folder_plugs_in_by_its_path():
    Path("own_reward.py").write_text(
        "from tsclight.env import Reward\n"
        "class Always(Reward):\n"
        "    def value(self, traffic):\n"
        "        return traffic.phase * 0 + 2.0\n"
    )
    assert main(fit_command("ppo", "run", {"data.reward": "own_reward.Always", "data.reward.scale": 3})) == 0
    assert {row["train/reward"] for row in rows("run")} == {"6"}
    reward = sys.modules["own_reward"].Always
    run = tsclight.load_run("run", {"data.reward": reward})
    assert isinstance(run.data.reward, reward)


def test_a_folder_that_cannot_be_written_is_a_clear_error(refusal):
    Path("file").touch()
    assert "cannot write it" in refusal(*fit_command("dqn", "file/run"))


def test_the_package_imports_without_torch():
    modules = "tsclight, tsclight.runs.config.files, tsclight.runs.output.history"
    code = f"import sys, {modules}; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
