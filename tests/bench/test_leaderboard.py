"""A leaderboard ranks its rows, comes with its results, and runs only the method that a user adds."""

import pytest

from tsclight.bench.benchmark_file import find_benchmark, read_benchmark
from tsclight.bench.finished_run import Run
from tsclight.bench.jobs import combine
from tsclight.cli import main
from tsclight.reports.results_csv import runs_as_csv
from tsclight.reports.table_layouts import grids_of
from tsclight.reports.tables import fill

BOARD = """
leaderboard: true
results: board.csv
metrics: [travel_time, finished]
plots: []
scenarios: [grid2x2, grid3x3]
settings: {data.protocol.horizon: 60}
runs: [fixed_time, colight, max_pressure]
"""
TIMES = {"fixed_time": (200, 300), "colight": (100, 220), "max_pressure": (120, 200)}
MINE = "model: {class_path: Rules, init_args: {rule: MaxQueue}}\ndata: {protocol: XLightProtocol}\n"


@pytest.fixture
def board(tmp_path, monkeypatch):
    """A leaderboard whose results are made up. Returns its outline and those runs."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs/board.yaml").write_text(BOARD)
    outline, runs = read_benchmark(tmp_path / "theirs/board.yaml").outline, []
    for cell in outline.cells:
        figures = {"travel_time": TIMES[cell.row][cell.column == "grid3x3"], "finished": 7}
        rounds, timing = 5 * (cell.row == "colight"), "15 s a decision, 5 s of it clearance, episodes of 60 s"
        runs.append(Run(cell.subject, 0, "", "xlight", timing, "builtin", rounds, rounds, 90, "0", figures))
    (tmp_path / "theirs/board.csv").write_text(runs_as_csv(runs))
    for name in "mine", "other":
        (tmp_path / f"{name}.yaml").write_text(MINE)
    return outline, runs


def bench(*flags):
    return main(["bench", "theirs/board.yaml", "--out", "out", "--jobs", "1", *flags])


def cells(grid):
    return [[cell.text for cell in row] for row in grid.rows]


def test_rows_are_in_the_order_of_their_mean_gap_to_the_best(board):
    overall, first, second = grids_of(fill(*board))
    assert [row[:4] for row in cells(overall)] == [
        ["colight", "100.00", "220.00", "5.0%"],  # 0% and 10%
        ["max_pressure", "120.00", "200.00", "10.0%"],  # 20% and 0%
        ["fixed_time", "200.00", "300.00", "75.0%"],  # 100% and 50%
    ]
    assert second.header[-3:] == ["travel_time", "finished", "minutes of training"]
    assert [(row[0], row[-1]) for row in cells(second)] == [
        *(("max_pressure", ""), ("colight", "1.5"), ("fixed_time", ""))
    ]
    assert cells(first)[0][0] == "colight"


def test_a_row_that_lacks_a_scenario_comes_last(board):
    outline, runs = board
    runs = [run for run in runs if run.subject[:2] != ("colight", "grid3x3")]
    assert cells(grids_of(fill(outline, runs))[0])[-1][:4] == ["colight", "100.00", "not run", ""]


def test_only_an_added_method_is_run_and_it_stays_in_the_table(board, tmp_path):
    assert bench("--add", "mine.yaml") == 0
    assert [path.name[:4] for path in tmp_path.glob("out/*-seed*")] == ["mine", "mine"]
    assert bench("--add", "other") == 0
    assert main(["report", "out", "--no_plots"]) == 0
    for folder in "out/report/board", "out/report":
        page = (tmp_path / folder / "tables.md").read_text()
        assert all(f"| {row} |" in page for row in ("mine", "other", *TIMES))
        assert "Run here: other, mine. The other rows came with the benchmark" in page
        assert "mean gap to the best" in (tmp_path / folder / "index.html").read_text()


def test_a_row_that_is_run_here_replaces_the_one_that_came_with_the_file(board, tmp_path):
    assert bench("--method", "fixed_time") == 0
    page = (tmp_path / "out/report/board/tables.md").read_text()
    assert "300.00" not in page and "220.00" in page and "Run here: fixed_time." in page


@pytest.mark.parametrize(
    ("flags", "error"),
    [(["--add", "colight"], "has a row 'colight' already"), (["--add", "nothing.yaml"], "nothing")],
)
def test_what_cannot_be_added_is_refused(board, flags, error, capsys, tmp_path):
    assert bench(*flags) == 1
    assert error in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_an_added_learner_gets_every_scenario_and_seed_of_our_leaderboard():
    requests = read_benchmark(find_benchmark("leaderboard"), added=["ippo"]).requests
    assert sorted((request.row, request.column, request.job.seed) for request in requests) == [
        ("ippo", scenario, seed) for scenario in ("hangzhou2", "jinan1", "ny48") for seed in range(3)
    ]


def test_missing_results_are_named_before_any_run(board, capsys, tmp_path):
    (tmp_path / "theirs/board.csv").unlink()
    assert bench() == 1
    assert "board.csv" in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_our_leaderboard_gives_every_learner_the_same_episodes_and_detectors():
    given = set()
    for request in read_benchmark(find_benchmark("leaderboard")).requests:
        settings = combine(request.job.method.config, request.job.given)
        assert settings["data.detectors.reach"] == settings["data.detectors.queue_reach"] == 300
        if request.job.trains:
            given.add(settings["data.episodes"] * settings["trainer.max_epochs"])
        if log := request.job.log:
            given.add(len(log.rules) * log.episodes)
    assert len(given) == 1
