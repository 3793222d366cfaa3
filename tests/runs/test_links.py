"""Nothing is written through a symbolic link in a folder that may be someone else's."""

import shutil
from pathlib import Path

import pytest
from tiny_runs import during_round, fit_command, last, result

from tsclight.cli import main

RULE = ["test", "--config=max_pressure", "--data.scenario=grid1x2", "--data.protocol.horizon=90"]
STUDY = "settings: {data.protocol.horizon: 90}\nscenario: grid1x2\nruns: [max_pressure]\n"


@pytest.fixture(autouse=True)
def outside(empty_folder):
    """A folder with one file, which no test may change."""
    (folder := Path("outside").absolute()).mkdir()
    (folder / "mine").write_text("mine")
    yield folder
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == {"mine": b"mine"}


@pytest.fixture
def run(trained):
    return Path(shutil.copytree(trained("dqn"), "run"))


def link(path, target):
    path.parent.mkdir(parents=True, exist_ok=True)
    shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
    path.symlink_to(target)


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ("replay run", ["replay.html"]),
        ("report run --no_plots", ["report/index.html", "report/runs.csv"]),
        ("fit --ckpt_path run --trainer.max_epochs 5", ["metrics.csv", "signals.csv", "result.json"]),
    ],
)
def test_a_link_in_the_place_of_a_file_is_replaced(command, names, run, outside):
    for path in (run / name for name in names):
        link(path, outside / "mine")
        link(path.with_name(f".{path.name}.partial"), outside / "mine")
    assert main(command.split()) == 0
    assert not any((run / name).is_symlink() for name in names)


@pytest.mark.parametrize("name", ["report", "report/plots"])
def test_a_report_refuses_a_linked_folder(name, run, outside, refusal):
    link(run / name, outside)
    assert f"{run / name} is a symbolic link" in refusal("report", run)


@pytest.mark.parametrize(
    "name",
    ["checkpoints", "wandb", ".wandb", "wandb/offline-run-1", "lightning_logs", ".lock", "fit-profile.txt"],
)
def test_a_run_refuses_a_link_that_it_would_write_through(name, outside, refusal):
    link(Path("run", name), outside / "mine" if name in (".lock", "fit-profile.txt") else outside)
    settings = {"trainer.logger": True, "trainer.profiler": "simple"}
    assert f"{Path('run', name)} is a symbolic link" in refusal(*fit_command("dqn", "run", settings))


def test_a_round_is_not_added_to_a_linked_file(outside, refusal, monkeypatch):
    during_round(3, lambda _: link(Path("run/metrics.csv"), outside / "mine"), monkeypatch.setattr)
    assert "metrics.csv is a symbolic link" in refusal(*fit_command("dqn", "run"))


@pytest.mark.parametrize("name", ["benchmarks", "{}", "{}/log.txt", "{}/.claim"])
def test_a_benchmark_refuses_links(name, outside, refusal, capsys):
    Path("study.yaml").write_text(STUDY)
    assert main(["bench", "study.yaml", "--out=out", "--list"]) == 0
    path = Path("out", name.format(capsys.readouterr().out.split()[1]))
    link(path, outside / "mine" if "/" in name else outside)
    assert f"{path} is a symbolic link" in refusal("bench", "study.yaml", "--out=out")


def test_a_folder_that_the_user_names_may_be_a_link():
    for name in "run", "runs", "report", "city":
        Path("scratch", name).mkdir(parents=True)
        Path(name).symlink_to(Path("scratch", name))
    assert main(fit_command("dqn", "run")) == 0
    assert main([*RULE, "--wandb.enabled=false"]) == 0
    assert main(["report", "run", "--out=report", "--no_plots"]) == 0
    assert main(["generate", "scenario", "grid1x1", "--out=city"]) == 0
    assert last("scratch/run").is_file() and list(Path("scratch/runs").glob("*/result.json"))
    assert Path("scratch/report/index.html").is_file() and Path("scratch/city/flow.json").is_file()


def test_the_links_that_wandb_makes_do_not_stop_a_resume():
    assert main(fit_command("dqn", "run", {"wandb.enabled": True, "trainer.max_epochs": 1})) == 0
    assert Path("run/wandb/latest-run").is_symlink()
    assert main(["fit", "--ckpt_path=run", "--trainer.max_epochs=2"]) == 0
    assert result("run")["rounds"] == 2
