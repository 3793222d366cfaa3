"""A simulator named by its class path serves every command, and what it cannot do is refused."""

import importlib
import re
import sys
from pathlib import Path

import pytest
from tiny_runs import assert_same_run, during_round, fit_command, result, two_nodes, words

import tsclight
from tsclight.cli import main
from tsclight.env import Env, MaxPressure, Protocol
from tsclight.env.wrappers import SingleSignal
from tsclight.errors import TsclightError
from tsclight.scenarios import load_scenario
from tsclight.simulators import simulator_name

pytestmark = pytest.mark.usefixtures("own_folder")

QUEUES = "my_sim.QueueSimulator"
OWN = {"data.simulator": QUEUES}
SHORT = {"data.scenario": "grid1x2", "data.protocol.horizon": 90, "wandb.enabled": False}
OTHERS = """
from my_sim import QueueSimulator
from tsclight.simulators import Simulator, StepSimulator
class Plain: pass
class Half(StepSimulator):
    def start(self, departures, seed): pass
class Numbered(QueueSimulator):
    version = 2
class Versioned(QueueSimulator):
    version = "2.1"
class Needy(QueueSimulator):
    def __init__(self, scenario, episodes, lane_signal, server): pass
class Forgetful(QueueSimulator):
    def __init__(self, *arguments): pass
class Fixed(QueueSimulator):
    takes_demand = False
class Unseen(QueueSimulator):
    poses, vehicle_numbers = Simulator.poses, Simulator.vehicle_numbers
class Weaving(QueueSimulator):
    lane_changing = "optional"
    def __init__(self, *arguments, lane_change):
        super().__init__(*arguments)
        self.weaves = lane_change
"""


@pytest.fixture(autouse=True)
def others(own_folder):
    Path("others.py").write_text(OTHERS)
    Path("crashes.py").write_text("import a_missing_library")


def rule(run_dir, settings=None, config="max_pressure"):
    return ["test", "--config", config, *words(SHORT | OWN | {"run_dir": run_dir} | (settings or {}))]


def refusal(argv, capsys):
    capsys.readouterr()
    assert main(argv) == 1
    (line,) = (x for x in capsys.readouterr().err.splitlines() if not x.startswith(("warning:", "Playing")))
    return line


def test_max_pressure_is_ahead_of_fixed_time_on_every_draw():
    settings = {"data.protocol.horizon": 450, "repeats": 3, "compare": "[fixed_time]"}
    assert main(rule("run", settings)) == 0
    found = result("run")
    assert found["travel_time"] + found["ci95/travel_time"] < found["compare/fixed_time/travel_time"]
    assert found["ci95/travel_time"] > 0 and found["simulator"] == QUEUES


def test_a_learner_trains_on_two_cities_and_resumes_exactly(monkeypatch):
    def fail(_):
        raise TsclightError("cut off")

    settings = OWN | {
        "data.scenario": "[grid1x1,grid1x2]",
        "data.variation.jitter": 5,
        "trainer.max_epochs": 3,
    }
    assert main(fit_command("dqn", "whole", settings)) == 0
    with monkeypatch.context() as patch:
        during_round(2, fail, patch.setattr)
        assert main(fit_command("dqn", "cut", settings)) == 1
    assert main(["fit", "--ckpt_path=cut"]) == 0
    assert_same_run("whole", "cut")
    assert result("cut")["simulator"] == QUEUES and result("cut")["rounds"] == 3


def test_two_ranks_train_on_it():
    statuses, outputs = two_nodes(fit_command("dqn", "run", OWN | {"trainer.max_epochs": 1}), "rank")
    assert statuses == [0, 0], outputs
    assert (result("run")["ranks"], result("run")["simulator"]) == (2, QUEUES)


def test_a_run_is_replayed_if_the_simulator_has_poses(capsys):
    assert main(rule("run")) == main(["replay", "run"]) == 0
    assert f"{QUEUES} simulator" in Path("run/replay.html").read_text("utf-8")
    assert main(rule("unseen", {"data.simulator": "others.Unseen"})) == 0
    assert "Unseen does not define poses, which a replay needs" in refusal(["replay", "unseen"], capsys)


def test_a_benchmark_runs_on_it():
    study = f"scenario: grid1x2\nsettings: {{data.protocol.horizon: 90, data.simulator: {QUEUES}}}\n"
    Path("study.yaml").write_text(study + "runs: [max_pressure]")
    assert main(["bench", "study.yaml", "--out=out", "--jobs=1"]) == main(rule("alone")) == 0
    (ran,) = (result(path.parent) for path in Path("out").glob("*/result.json"))
    assert all(ran[key] == result("alone")[key] for key in ("simulator", "simulator_version", "travel_time"))


def test_an_edit_makes_another_version_which_is_not_compared(capsys):
    for name, old, new in (
        ("first", "", ""),
        ("comment", "# The head", "# Now the head"),
        ("slow", "Y = 2", "Y = 10"),
    ):
        Path("my_sim.py").write_text(Path("my_sim.py").read_text().replace(old, new))
        sys.modules.pop("my_sim", None)
        assert main(rule(name)) == 0
    first, comment, slow = (result(name)["simulator_version"] for name in ("first", "comment", "slow"))
    assert re.fullmatch("code-[0-9a-f]{8}", first) and first == comment != slow
    assert main(rule("engine", {"data.simulator": "builtin"})) == 0
    for other, said in ("slow", slow), ("engine", "builtin"):
        capsys.readouterr()
        assert main(["compare", "first", other]) == 0
        shown = capsys.readouterr().out
        assert "not comparable" in shown and first in shown and said in shown


def test_a_version_of_its_own_and_a_shipped_name_are_recorded():
    assert main(rule("own", {"data.simulator": "others.Versioned"})) == 0
    assert result("own")["simulator_version"] == "2.1"
    assert main(rule("ours", {"data.simulator": "tsclight.simulators.builtin.BuiltinSimulator"})) == 0
    assert result("ours")["simulator"] == "builtin" and "simulator_version" not in result("ours")


def test_python_takes_a_path_or_a_class():
    def travel_time(simulator):
        env = Env(load_scenario("grid1x2"), Protocol(horizon=90), simulator=simulator)
        return env.run(lambda env: MaxPressure().choose(env.traffic, None))["travel_time"][0]

    by_path, cls = travel_time(QUEUES), importlib.import_module("my_sim").QueueSimulator
    assert by_path == travel_time(cls) != travel_time("builtin")
    assert simulator_name(cls) == simulator_name("others.QueueSimulator") == QUEUES
    assert type(SingleSignal(simulator=QUEUES).signals.env.simulator) is cls
    assert tsclight.test("max_pressure", SHORT | {"data.simulator": cls}).result["simulator"] == QUEUES
    assert Env(load_scenario("grid1x1"), simulator="others.Weaving", lane_change=True).simulator.weaves
    with pytest.raises(TsclightError, match="A simulator is a class, but it is of the type QueueSimulator"):
        travel_time(cls(None, 1, None))


@pytest.mark.parametrize(
    ("simulator", "settings", "message"),
    [
        ("summo", {}, "or give your own as module.Class. Did you mean 'sumo'?"),
        ("my_sim:QueueSimulator", {}, "There is no simulator"),
        ("nowhere.Sim", {}, "there is no module nowhere in the working folder"),
        ("crashes.Sim", {}, "ModuleNotFoundError: No module named 'a_missing_library'"),
        ("my_sim.QueueSim", {}, "my_sim has no QueueSim. Did you mean 'QueueSimulator'?"),
        ("my_sim.HEADWAY", {}, "my_sim.HEADWAY is of the type int"),
        ("others.Plain", {}, "not a subclass of tsclight.simulators.Simulator"),
        ("others.Half", {}, "others.Half is no simulator: it must define step."),
        ("others.Numbered", {}, "version is 2, but must be a string"),
        ("others.Needy", {}, "__init__ must take scenario, episodes, lane_signal"),
        ("others.Forgetful", {}, "must call super().__init__"),
        ("others.Fixed", {"repeats": 2}, "cannot run draws"),
        ("others.Unseen", {"data.detectors.reach": 50}, "neither vehicle_numbers nor poses"),
        (QUEUES, {"data.lane_change": True}, "does not simulate lane changing"),
    ],
)
def test_what_cannot_run_is_refused_in_one_line(simulator, settings, message, capsys):
    assert message in refusal(rule("run", {"data.simulator": simulator} | settings), capsys)
    assert not Path("run/result.json").exists()


@pytest.mark.parametrize("settings", [{"repeats": 2}, {"data.variation.jitter": 5}])
def test_another_demand_is_refused_before_any_training(settings, capsys):
    assert main(fit_command("dqn", "run", {"data.simulator": "others.Fixed"} | settings)) == 1
    assert "takes_demand is False" in capsys.readouterr().err
    assert not list(Path().glob("run/checkpoints/*"))
