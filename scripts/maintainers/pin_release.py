"""Record what a release offers and stores, for the tests that hold every later release to it.

    python scripts/maintainers/pin_release.py NAME

Run it with that release installed. It writes tests/release/NAME/, which is never changed afterwards.
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import tsclight
from tsclight.cli import main
from tsclight.runs.config.files import shipped_configs

TESTS = Path(__file__).resolve().parents[2] / "tests"
sys.path.insert(0, str(TESTS))

import surface  # noqa: E402

SHORT = {
    "data.scenario": "grid1x2",
    "data.protocol.horizon": 150,
    "data.episodes": 2,
    "trainer.max_epochs": 2,
    "wandb.enabled": False,
}
SMALL_DQN = {"model.network.hidden": [8], "model.updates": 6}
RUNS = {
    "ql_dqn": ("ql_dqn", SMALL_DQN),
    "denselight": ("denselight", {"model.network.hidden": 8, "model.batch_size": 8}),
    "estf": ("estf", {"model.network.hidden": 4, "model.network.width": 4}),
    "monitorlight": ("monitorlight", SMALL_DQN | {"data.training_horizon": 60}),
    "max_pressure": ("max_pressure", {}),
    "pretrained": ("pretrained", {}),
    "sumo": ("ql_dqn", SMALL_DQN | {"data.simulator": "sumo", "data.episodes": 1}),
    "cities": (
        "ql_frap",
        {"model.updates": 4, "data.scenario": ["grid1x2", "grid1x1"], "data.held_out": ["grid2x1"]},
    ),
    "draws": ("advanced_colight", {"model.network.hidden": 8, "model.updates": 4, "repeats": 3}),
    "paper_colight": (
        "paper/advanced_colight",
        {"model.network.hidden": 8, "model.network.head_size": 4, "model.batch_size": 4, "model.passes": 3},
    ),
    "paper_monitorlight": ("paper/monitorlight", {"model.network.hidden": [8], "model.bank_size": 64}),
    "paper_estf": ("paper/estf", {"model.network.hidden": 4, "model.network.width": 4}),
}
"""By folder, a config and its settings. One with none is only evaluated."""
OVERLAYS = "multi_gpu", "every_second", "resco"
METHOD = """\
model: {class_path: DQN, init_args: {updates: 4, network: {class_path: MLP, init_args: {hidden: [8]}}}}
data:
  encoder: QueueLength
  reward: Pressure
  protocol: {class_path: XLightProtocol, init_args: {horizon: 150}}
trainer: {max_epochs: 2}
"""
BENCHMARK = """\
format_version: 1
title: A stored benchmark
scenarios: [grid1x2]
plots: [curves]
runs:
  - {method: small}
  - {method: max_pressure, settings: {data.protocol.horizon: 150}}
"""


def store_runs() -> None:
    """In the working folder: the runs, what they give when tested and when resumed, and a benchmark."""
    expected = {}
    for name, (config, settings) in RUNS.items():
        job = tsclight.fit if settings else tsclight.test
        job(config, SHORT | settings, run_dir=f"runs/{name}")
        if settings:
            tested = tsclight.test(ckpt_path=f"runs/{name}", run_dir=f"scratch/{name}-test")
            resumed = tsclight.fit(
                ckpt_path=f"runs/{name}", trainer={"max_epochs": 3}, run_dir=f"scratch/{name}"
            )
            expected[name] = {"test": tested.result, "resumed": (resumed.folder / "metrics.csv").read_text()}
    Path("expected.json").write_text(json.dumps(expected, indent=1) + "\n")
    Path("small.yaml").write_text(METHOD)
    Path("stored.yaml").write_text(BENCHMARK)
    assert main(["bench", "stored.yaml", "--out", "bench", "--jobs", "1"]) == 0
    assert main(["report", "bench", "--out", "scratch/report"]) == 0
    for table in Path("scratch/report").glob("*.csv"):
        shutil.copy(table, table.name)
    shutil.rmtree("scratch")


def pin(target: Path) -> None:
    checkout = Path(tsclight.__file__).parents[2]
    manual = "\n".join(
        page.read_text("utf-8") for page in [checkout / "README.md", *checkout.glob("docs/**/*.md")]
    )
    names = surface.names(manual)
    configs = {name: surface.settings(name) for name in shipped_configs() if name not in OVERLAYS}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        store_runs()
        shutil.copytree(folder, target, ignore=shutil.ignore_patterns(".*", "log.txt"))
        os.chdir(target)
    for file in [*target.rglob("*.yaml"), *target.rglob("job.json")]:  # as if it came from another machine
        file.write_text(file.read_text().replace(str(checkout), "/checkout").replace(folder, "/project"))
    for name, content in ("names", names), ("flags", surface.flags()), ("configs", configs):
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        Path(f"{name}.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    pin(TESTS / "release" / sys.argv[1])
