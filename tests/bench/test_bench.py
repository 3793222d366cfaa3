"""Real benchmarks of a few seconds of traffic, and the plots that need their runs."""

import json
import multiprocessing
import os
import signal
import sys
import time

import numpy as np
import pytest
import torch

from tsclight.bench import worker
from tsclight.bench.collect import collect_runs
from tsclight.cli import main
from tsclight.reports.plots import policies

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere each run imports torch anew")

SHORT = "settings: {data.protocol.horizon: 90}\n"
STUDY = f"""
{SHORT}
scenario: grid2x2
plots: [curves, value_error, heat_map, reward_scatter, visited_states, bars, sweep]
runs:
  - {{method: denselight, label: broken, settings: {{model.gama: 0.5}}, evaluate: {{again: }}}}
  - max_pressure
  - {{method: max_pressure, label: heavy, scenario: {{scenario: grid2x2, scale: 2}}}}
  - method: denselight
    evaluate: {{grid2x2: run, again: , elsewhere: {{data.scenario: grid2x2-varied}}}}
"""


def bench(folder, text, *flags):
    (folder / "study.yaml").write_text(text)
    return main(["bench", str(folder / "study.yaml"), "--out", str(folder / "out"), "--jobs", "2", *flags])


def in_background(*argv):
    worker.preload(training=True)
    process = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(main(list(map(str, argv)))))
    process.start()
    return process


def results(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("out/*/result.json")}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a study")
    assert bench(folder, STUDY, "--rounds", "2") == 1
    runs = collect_runs([folder / "out"])
    return folder, {(run.subject.method, run.subject.scenario, run.subject.evaluation): run for run in runs}


def test_a_failure_ends_nothing_else_and_only_it_is_tried_again(study, capsys):
    folder, runs = study
    assert len(runs) == 5
    before = results(folder)
    assert bench(folder, STUDY, "--rounds", "2") == 1
    out, err = capsys.readouterr()
    assert "5 done before, 2 failed" in out
    assert "model.gama" in err and "log.txt" in err and "has no checkpoint to evaluate" in err
    assert results(folder) == before


def test_an_evaluation_plays_the_last_checkpoint(study):
    _, runs = study
    trained, again = runs["denselight", "grid2x2", None], runs["denselight", "grid2x2", ""]
    header, *_, last = (line.split(",") for line in (trained.folder / "metrics.csv").read_text().splitlines())
    assert again.figures["travel_time"] == float(last[header.index("travel_time")])
    assert (again.rounds, again.episodes) == (2, trained.episodes)
    elsewhere = runs["denselight", "grid2x2", "data.scenario=grid2x2-varied"]
    assert json.loads((elsewhere.folder / "result.json").read_text())["scenario"] == "grid2x2-varied"


def test_a_scaled_scenario_has_more_vehicles(study):
    usual, heavy = (study[1]["max_pressure", name, None].figures for name in ("grid2x2", "grid2x2-x2"))
    assert 1.5 < (heavy["admitted"] + heavy["waiting"]) / (usual["admitted"] + usual["waiting"]) < 2.5


def test_wandb_is_off(study):
    assert not list(study[0].glob("out/*/wandb"))


def test_without_training_a_run_of_any_length_is_evaluated(study, capsys):
    folder, _ = study
    assert bench(folder, STUDY, "--no_training", "--list") == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines] == ["done"] * 4


def test_the_report_draws_every_plot(study, tmp_path):
    assert main(["report", str(study[0] / "out"), "--out", str(tmp_path)]) == 0
    kinds = {path.stem.removeprefix("study-") for path in tmp_path.glob("plots/*.png")}
    asked = {"curves", "value_error", "heat_map", "reward_scatter", "visited_states", "bars", "sweep"}
    assert kinds == asked | {f"delay-{column}" for column in ("grid2x2", "grid2x2-x2", "again", "elsewhere")}
    assert (tmp_path / "index.html").read_text().count("data:image/png") == 11


def test_the_heat_map_is_the_critics_first_w(study):
    folder = study[1]["denselight", "grid2x2", None].folder
    weights = torch.load(folder / "checkpoints" / "last.ckpt")["state_dict"]
    first = next(key for key in weights if key.startswith("critic") and key.endswith("w_a"))
    w_a, w_b = weights[first], weights[first.replace("w_a", "w_b")]
    np.testing.assert_allclose(policies.first_weights(folder)[0], w_a @ w_b, rtol=1e-5)


def test_what_the_episode_plots_count(study):
    folder = study[1]["max_pressure", "grid2x2", None].folder
    decisions, signals, lanes = 90 // 15, 4, 12
    assert len(policies.lane_counts(folder)) == decisions * signals * lanes
    rewards = policies.rewards_of(folder)
    assert {len(values) for values in rewards.values()} == {(decisions - 1) * signals}
    # A vehicle loses at most its top speed in each second that it spends on a lane.
    assert (rewards["distance gap"] >= 11.112 * rewards["step travel time"]).all()
    assert rewards["distance gap"].min() < 0


def test_a_stopped_benchmark_goes_on_from_its_checkpoint(tmp_path):
    (tmp_path / "study.yaml").write_text(SHORT + "scenario: grid1x1\nruns: [denselight]")
    command = ["bench", str(tmp_path / "study.yaml"), "--out", str(tmp_path / "out"), "--rounds", "25"]
    process = in_background(*command)
    while process.is_alive() and not list(tmp_path.glob("out/*/metrics.csv")):
        time.sleep(0.005)
    os.kill(process.pid, signal.SIGTERM)
    process.join()
    assert process.exitcode == 130 and not results(tmp_path)

    assert main(command) == 0
    (run,) = collect_runs([tmp_path])
    assert "Resuming after round" in (run.folder / "log.txt").read_text()
    rounds = [line.split(",")[0] for line in (run.folder / "metrics.csv").read_text().splitlines()[1:]]
    assert rounds == [str(number) for number in range(1, 26)]


def test_two_processes_share_the_runs_of_two_files(tmp_path):
    for name, methods in ("a", "max_queue, fixed_time, random"), ("b", "max_queue, random, max_pressure"):
        (tmp_path / f"{name}.yaml").write_text(f"{SHORT}scenario: grid1x1\nruns: [{methods}]")
    processes = [
        in_background("bench", tmp_path / f"{name}.yaml", "--out", tmp_path / "out") for name in "ab"
    ]
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0, 0]
    assert [log.read_text().count("Run folder") for log in tmp_path.glob("out/*/log.txt")] == [1] * 4


def test_a_run_that_another_process_holds_is_left_and_later_taken_over(tmp_path, capsys):
    text = SHORT + "scenario: grid1x1\nruns: [max_queue]"
    bench(tmp_path, text, "--list")
    folder = tmp_path / "out" / capsys.readouterr().out.split()[1]
    lock = worker.claim(folder)
    (folder / "metrics.csv").write_text("round\n")
    assert bench(tmp_path, text) == 0
    assert "1 left to another process" in capsys.readouterr().out and not results(tmp_path)
    lock.release()
    assert bench(tmp_path, text) == 0
    assert len(results(tmp_path)) == 1


def test_runs_side_by_side_get_a_gpu_each(tmp_path, monkeypatch):
    def note_gpus(job, words):
        (tmp_path / f"gpus-{os.getpid()}").write_text(os.environ["CUDA_VISIBLE_DEVICES"])
        return 0

    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "4,6,7")
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 3)
    monkeypatch.setattr("tsclight.runs.command_line.run_command", note_gpus)
    bench(tmp_path, "scenario: grid1x1\nruns: [ql_dqn, colight]")
    assert sorted(path.read_text() for path in tmp_path.glob("gpus-*")) == ["4,6,7", "6,7,4"]


def test_a_run_collects_its_own_log_and_goes_on_from_the_episodes_that_it_has(tmp_path, capsys):
    text = """
        scenario: grid1x2
        settings: {data.protocol.horizon: 90, trainer.max_epochs: 1, data.detectors.reach: 80}
        runs: [{method: bc, log: {rules: [max_queue, random], episodes: 2}}]
    """
    assert bench(tmp_path, text) == 0
    (listing,) = tmp_path.rglob("log.json")
    whole = json.loads(listing.read_text())
    assert [whole["policies"][x["policy"]]["method"] for x in whole["episodes"]] == ["max_queue"] * 2 + [
        "random"
    ] * 2
    run = listing.parents[1]
    first = json.loads((run / "result.json").read_text())
    listing.write_text(json.dumps(whole | {"episodes": whole["episodes"][:3]}))
    for file in "result.json", "checkpoints/last.ckpt", f"log/{whole['episodes'][3]['file']}":
        (run / file).unlink()
    assert bench(tmp_path, text) == 0
    assert json.loads(listing.read_text()) == whole
    assert json.loads((run / "result.json").read_text())["dataset_digest"] == first["dataset_digest"]
    assert bench(tmp_path, text.replace("random", "ql_dqn")) == 1
    assert "log.rules names ql_dqn, which is no rule" in capsys.readouterr().err
