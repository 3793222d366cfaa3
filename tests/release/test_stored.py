"""What a release stored opens, gives the same figures, resumes, reports and replays."""

import csv
import io
import json
from pathlib import Path

import pytest
from tiny_runs import CLOCKS, result, rows

import tsclight
from tsclight.cli import main
from tsclight.reports.results_csv import read_runs

TIMES = "travel_time", "approach_time", "xlight_time", "finished", "mean_queue", "phase_duration"


def expected(name):
    return json.loads(Path("expected.json").read_text())[name]


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_a_checkpoint_gives_the_same_figures(trained):
    assert main(["test", "--ckpt_path", f"runs/{trained}", "--run_dir", "again"]) == 0
    then = {key: value for key, value in expected(trained)["test"].items() if key not in (*CLOCKS, "version")}
    assert {key: result("again")[key] for key in then} == then


def test_a_run_resumes_as_it_would_have(trained):
    before = rows(f"runs/{trained}")
    assert main(["fit", "--ckpt_path", f"runs/{trained}", "--trainer.max_epochs", "3"]) == 0
    *earlier, now = rows(f"runs/{trained}")
    assert [{key: row[key] for key in before[0]} for row in earlier] == before
    for key, then in table(expected(trained)["resumed"])[-1].items():
        if key not in CLOCKS:
            assert float(now[key]) == pytest.approx(float(then), rel=1e-3, abs=1e-5), key


def test_a_runs_config_repeats_it(name):
    assert main(["fit", "--config", f"runs/{name}/config.yaml", "--run_dir", "again"]) == 0
    for key in TIMES:
        assert result("again")[key] == pytest.approx(result(f"runs/{name}")[key], rel=1e-6)


def test_a_run_opens_and_replays(name):
    run = tsclight.load_run(f"runs/{name}")
    assert run.result == result(f"runs/{name}")
    travel_time = run.agent.evaluate(run.data.evaluation_env)["travel_time"]
    last = rows(f"runs/{name}")[-1]
    then = last.get("scenario/grid1x2/travel_time", last["travel_time"])  # of the first, if it had several
    assert travel_time == pytest.approx(float(then), rel=1e-6)
    assert main(["replay", f"runs/{name}"]) == 0
    assert Path(f"runs/{name}/replay.html").stat().st_size > 10_000


def test_runs_are_reported(release):
    assert main(["report", "runs", "--out", "report"]) == 0
    reported = [run.figures["travel_time"] for run in read_runs(Path("report/runs.csv"))]
    for folder in Path("runs").iterdir():
        assert pytest.approx(result(folder)["travel_time"], abs=1e-4) in reported, folder


def test_a_benchmark_folder_is_done_and_gives_the_same_tables(release, capsys):
    assert main(["bench", "stored.yaml", "--out", "bench"]) == 0
    assert "2 done before" in capsys.readouterr().out
    assert main(["report", "bench", "--out", "report"]) == 0
    assert read_runs(Path("report/runs.csv")) == read_runs(Path("runs.csv"))
    then, now = (table(Path(path).read_text("utf-8")) for path in ("tables.csv", "report/tables.csv"))
    assert [{key: row[key] for key in then[0]} for row in now] == then


def test_a_benchmark_file_gives_the_same_runs_again(release):
    assert main(["bench", "stored.yaml", "--out", "again", "--jobs", "1"]) == 0
    folders = [path.parent for path in Path("bench").glob("*/result.json")]
    assert len(folders) == 2
    for folder in folders:
        now, then = (rows(run)[-1] for run in (Path("again", folder.name), folder))
        for key in {"travel_time", "train/loss"} & then.keys():
            assert float(now[key]) == pytest.approx(float(then[key]), rel=1e-3)
