"""Users' text stays text in every CSV file, and reads back as it was."""

import csv
from pathlib import Path

import pytest
from tiny_runs import FAMILIES, TINY, during_round

import tsclight
from tsclight.bench.collect import collect_runs, read_history
from tsclight.cli import main
from tsclight.csvs import csv_text, read_table
from tsclight.errors import TsclightError
from tsclight.reports.results_csv import read_runs

ODD = [
    "=1+1",
    "'=1",
    "+1",
    "-a",
    "@a",
    "\tx",
    "\r=1",
    "a\r=1",
    "a\r\nb",
    'a,"b"',
    "'",
    "路口",
    "1 " * 100_000,
]


def test_a_junction_and_a_flow_named_like_a_formula_stay_text():
    assert main(["generate", "scenario", "grid1x1", "--out=."]) == 0
    for old, new in ("roadnet.json", "net.json"), ("flow.json", "=1+1.json"):
        Path(new).write_text(Path(old).read_text().replace("intersection_1_1", "=1+1"))
    files = {"data.roadnet": "net.json", "data.flow": "=1+1.json", "data.protocol.horizon": 90}
    name = tsclight.test(
        "max_pressure", files | {"repeats": 2, "wandb.enabled": False}, run_dir="run"
    ).result["scenario"]
    assert main(["report", "run", "--no_plots"]) == 0
    for path in Path("run").rglob("*.csv"):
        with path.open(newline="") as file:
            assert not [cell for row in csv.reader(file) for cell in row if cell.startswith("=")], path
    (signal,) = read_table(Path("run/signals.csv"))[1].values()
    assert (signal["scenario"], signal["signal"]) == (name, "=1+1") and name.startswith("=1+1")
    for (run,) in collect_runs([Path("run")]), read_runs(Path("run/report/runs.csv")):
        assert (run.subject.scenario, len(run.draws)) == (name, 2)


def test_a_logged_figure_named_like_a_formula_survives_a_resume(monkeypatch):
    during_round(1, lambda agent: agent.log("-loss", 2.0), monkeypatch.setattr)
    tsclight.fit(FAMILIES["dqn"], TINY | {"trainer.max_epochs": 1}, run_dir="run")
    tsclight.fit(ckpt_path="run", trainer={"max_epochs": 2})
    assert Path("run/metrics.csv").read_text().count(",'-loss") == 1
    assert read_history(Path("run")).rows[0]["-loss"] == 2


def test_any_text_reads_back_the_same():
    Path("a.csv").write_bytes(csv_text([["text", "number"], *([text, -1.5] for text in ODD)]).encode())
    assert list(read_table(Path("a.csv"))[1].values()) == [{"text": text, "number": "-1.5"} for text in ODD]


def test_a_row_with_too_many_cells_is_refused():
    Path("a.csv").write_text("a,b\n1,2,\n\n1,2,5\n")
    with pytest.raises(TsclightError, match="line 4: it has more cells"):
        read_table(Path("a.csv"))


@pytest.mark.parametrize(
    ("column", "cell", "said"), [("kind", "Run", "kind is 'Run'"), ("travel_time", "nan", "not a finite")]
)
def test_an_edited_table_of_runs_is_not_misread(column, cell, said):
    columns, rows = read_table(Path(__file__).parents[1] / "release/3cc5e69/runs.csv")
    Path("runs.csv").write_bytes(csv_text([columns, (rows[2] | {column: cell}).values()]).encode())
    with pytest.raises(TsclightError, match=f"line 2: .*{said}"):
        read_runs(Path("runs.csv"))
