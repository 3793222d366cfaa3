"""A stored run imports a module only if the user has used it here, or says so."""

import gc
import shutil
import sys
from pathlib import Path

import pytest
from tiny_runs import FAMILIES, fit_command, last, result

import tsclight
from tsclight.agents import DQN
from tsclight.cli import main
from tsclight.errors import TsclightError
from tsclight.runs.config.files import to_yaml
from tsclight.runs.training.checkpoints import Checkpoint

NET = """\
from pathlib import Path
from tsclight.networks import MLP
Path({mark!r}).touch()
class Net(MLP):
    pass
"""
NAMED = {"model.network": "shared.net.Net", "trainer.max_epochs": 1}


class Untyped(DQN):
    def __init__(self, network=None, **kwargs):
        super().__init__(network=network, **kwargs)


def forget():
    """As a new process would start."""
    for name in "shared", "shared.net":
        sys.modules.pop(name, None)
    sys.path[:] = [place for place in sys.path if not Path(place).is_relative_to(Path.cwd())]
    Path("imported").unlink(missing_ok=True)


@pytest.fixture
def sent(monkeypatch, tmp_path):
    """The module shared.net, and a function after which all that was made so far is someone else's."""
    Path("shared").mkdir()
    Path("shared/net.py").write_text(NET.format(mark=str(tmp_path / "imported")))
    monkeypatch.setenv("TSCLIGHT_CACHE", str(tmp_path / "cache"))

    def send():
        shutil.rmtree(tmp_path / "cache/trusted", ignore_errors=True)
        forget()

    yield send
    forget()
    gc.collect()  # or the parser, which lists every subclass, looks for the module in later tests


@pytest.fixture
def own(sent):
    assert main(fit_command("dqn", "shared/run", NAMED)) == 0
    Checkpoint.read("shared/run").save_policy("shared/policy.ckpt")
    forget()


@pytest.mark.parametrize(
    "line",
    [
        "test --ckpt_path shared/policy.ckpt",
        "fit --init_from shared/policy.ckpt",
        "fit --ckpt_path shared/run",
        "fit --ckpt_path shared/run --print_config",
        "test --ckpt_path shared/run --model FittedDQN",
        "replay shared/run",
    ],
)
def test_a_strangers_module_needs_the_flag(line, own, sent, refusal):
    sent()
    Path("shared/run/checkpoints/metrics.csv").touch()
    assert refusal(*line.split()).endswith("add --trust shared.net")
    assert "--trust" in refusal(*line.split(), "--trust", "shared.ne")
    assert not Path("imported").exists()
    assert str(Path.cwd()) not in sys.path
    assert main([*line.split(), "--trust", "other,shared.net"]) == 0
    assert Path("imported").exists()


def test_help_on_a_strangers_class_imports_nothing(own, sent, refusal):
    sent()
    assert "--trust" in refusal("test", "--ckpt_path=shared/run", "--model.network.help")
    assert not Path("imported").exists()


def test_a_setting_with_no_type_is_no_way_in(own, sent, refusal):
    sent()
    assert "--trust" in refusal("test", "--ckpt_path=shared/run", f"--model={__name__}.Untyped")
    assert not Path("imported").exists()


def test_python_takes_trust_and_an_evaluation_does_not_make_it_last(own, sent, monkeypatch):
    sent()
    assert tsclight.test(ckpt_path="shared/run", trust=["shared"], run_dir="tested").result
    forget()
    for path in "shared/run", "tested":
        with pytest.raises(TsclightError, match=r"--trust shared\.net"):
            tsclight.load_run(path)
    assert type(tsclight.load_run("tested", trust="shared.net").agent.network).__name__ == "Net"
    forget()
    monkeypatch.setenv("TSCLIGHT_TRUST", "shared")
    assert tsclight.load_run("shared/run").result


def test_a_run_trained_here_needs_no_flag_unless_the_module_is_another_file(own, refusal, monkeypatch):
    assert main(["fit", "--ckpt_path=shared/run", "--trainer.max_epochs=2"]) == 0
    forget()
    assert main(["test", "--ckpt_path=shared/policy.ckpt"]) == 0
    forget()
    shutil.copytree("shared", "download/shared")
    monkeypatch.chdir("download")
    assert "--trust" in refusal("test", "--ckpt_path=shared/policy.ckpt")
    assert not Path("../imported").exists()


def test_the_users_own_config_vouches_for_the_classes_that_it_names(own, sent):
    sent()
    Path("mine.yaml").write_text("model: {class_path: DQN, network: shared.net.Net}")
    assert main(["fit", "--config=mine.yaml", "--ckpt_path=shared/run", "--trainer.max_epochs=2"]) == 0


def test_the_other_ranks_of_a_trusted_run_load_it_too(own, sent):
    sent()
    flags = "--trust=shared.net --trainer.devices=2 --trainer.max_epochs=2"
    assert main(["fit", "--ckpt_path=shared/run", *flags.split()]) == 0
    assert result("shared/run")["ranks"] == 2


def test_a_config_under_compare_is_read_only_if_the_user_has_used_it(sent, capsys):
    Path("max_queue.yaml").write_text("method: rival\nmodel: Rules")
    assert main(fit_command("dqn", "run", {"trainer.max_epochs": 1, "compare": "max_queue,fixed_time"})) == 0
    assert main(["test", "--ckpt_path=run", "--run_dir=own"]) == 0
    sent()
    assert main(["fit", f"--ckpt_path={last('run')}"]) == 0
    assert "compare names max_queue, which no run of yours has used" in capsys.readouterr().err
    assert ["compare/rival/travel_time" in result(name) for name in ("own", "run")] == [True, False]
    assert "compare/fixed_time/travel_time" in result("run")


def test_a_benchmark_finds_a_class_beside_its_config_for_the_evaluations_too(sent):
    Path("shared/small.yaml").write_text(FAMILIES["dqn"].read_text().replace("MLP", "beside.Net"))
    Path("shared/net.py").rename("shared/beside.py")
    file = {"scenarios": ["grid1x2"], "evaluate": {"again": {}}, "runs": ["small"]}
    Path("shared/bench.yaml").write_text(to_yaml(file))
    flags = "--out=out --jobs=1 --rounds=1 --data.protocol.horizon=90"
    assert main(["bench", "shared/bench.yaml", *flags.split()]) == 0
    assert len(list(Path("out").glob("*/result.json"))) == 2


def test_a_benchmark_evaluates_what_its_file_names_and_a_report_needs_the_flag(sent, capsys):
    Path("small.yaml").write_text(FAMILIES["dqn"].read_text())
    file = {"scenarios": ["grid1x2"], "settings": NAMED | {"data.protocol.horizon": 90}, "runs": ["small"]}
    Path("bench.yaml").write_text(to_yaml(file | {"plots": ["visited_states"]}))
    assert main(["bench", "bench.yaml", "--out=out", "--jobs=1"]) == 0
    sent()
    assert main(["report", "out"]) == main(["compare", "out"]) == 0
    assert "add --trust shared.net" in capsys.readouterr().err
    assert not Path("imported").exists()
    assert main(["report", "out", "--trust", "shared.net"]) == 0
    assert "--trust" not in capsys.readouterr().err
    sent()
    Path("later.yaml").write_text(to_yaml(file | {"evaluate": {"near": {"data.detectors.reach": 50}}}))
    assert main(["bench", "later.yaml", "--out=out", "--jobs=1", "--no_training"]) == 0
    assert len(list(Path("out").glob("*/result.json"))) == 2
