"""Tables of metrics that only the stored results describe."""

import csv
import json

import pytest

from tsclight.bench.collect import collect_runs
from tsclight.cli import main
from tsclight.reports.plots.learning_curves import curves
from tsclight.reports.plots.sweeps_and_bars import bars
from tsclight.reports.tables import make_tables

KEY = "by_class/bus/travel_time"


@pytest.fixture
def seeds(add):
    """A trained run for each value."""

    def write(method, values, better="lower", first=0, **more):
        kinds = {"metric_kinds": {KEY: {"better": better, "unit": "min", "digits": 1}}}
        return [
            add(method, 100 + seed, seed=seed, rounds=1, episodes=1, **{KEY: value} | kinds | more)
            for seed, value in enumerate(values, first)
        ]

    return write


def compared(tmp_path, capsys, *words):
    assert main(["compare", str(tmp_path / "runs"), "--metric", KEY, *words]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize(
    ("ours", "theirs", "verdict", "bold"),
    [
        ("lower", "lower", "ahead", ["2.0"]),
        ("higher", "higher", "behind", ["12.0"]),
        (None, None, "lower", []),
        ("lower", "higher", "lower", []),
    ],
)
def test_the_stored_direction_decides_who_is_ahead(ours, theirs, verdict, bold, seeds, tmp_path, capsys):
    seeds("a", [1, 2, 3], ours), seeds("b", [11, 12, 13], theirs)
    *_, gap = csv.DictReader(compared(tmp_path, capsys, "--format=csv").splitlines())
    assert (float(gap["mean"]), gap["verdict"]) == (-10, verdict)
    assert main(["report", str(tmp_path / "runs"), "--no_plots"]) == 0
    text = (tmp_path / "runs/report/tables.md").read_text("utf-8")
    assert [mean for mean in ("2.0", "12.0") if f"**{mean} ± 2.5**" in text] == bold


def test_one_more_metric_makes_no_other_method_but_other_arguments_do(add, seeds, tmp_path, capsys):
    def measured(limit):
        return {"data": {"metrics": [{"class_path": "my.Buses", "init_args": {"limit": limit}}]}}

    add("a", 100, seed=9, rounds=1, episodes=1, config={"data": {"metrics": None}})
    seeds("a", [1, 3], config=measured(5))
    assert f"{KEY} of a on jinan1 is from 2 of its 3 seeds." in " ".join(compared(tmp_path, capsys).split())
    seeds("a", [20], first=2, config=measured(6))
    lines = csv.DictReader(compared(tmp_path, capsys, "--format=csv").splitlines())
    assert [float(line["mean"]) for line in lines if not line["against"]] == [2, 20]


def test_a_key_with_slashes_is_no_scenario_and_is_plotted(seeds, tmp_path):
    (folder,) = seeds("a", [2.5], **{"held_out/x/travel_time": 9, f"held_out/x/{KEY}": 4})
    (folder / "metrics.csv").write_text(f"round,episodes,travel_time,{KEY}\n1,1,9,5\n2,2,9,\n3,3,9,2.5\n")
    runs = collect_runs([tmp_path])
    assert {run.subject.scenario: run.figures[KEY] for run in runs} == {"jinan1": 2.5, "x": 4}
    (table,) = make_tables([], runs)
    table.outline.metrics = [KEY]
    (axes,) = curves(table).axes
    assert (axes.lines[0].get_xydata().tolist(), axes.get_ylabel()) == ([[1, 5], [3, 2.5]], f"{KEY} (min)")
    assert "2.5" in [text.get_text() for text in bars(table).axes[0].texts]


@pytest.mark.parametrize("kinds", [[], {KEY: "lower"}, {KEY: {"better": "more"}}, {"seed": {}}])
def test_damaged_kinds_are_refused_with_the_file(kinds, seeds, capsys):
    (folder,) = seeds("a", [1])
    content = json.loads((folder / "result.json").read_text())
    (folder / "result.json").write_text(json.dumps(content | {"metric_kinds": kinds}))
    assert main(["compare", str(folder)]) == 1
    assert capsys.readouterr().err.startswith(f"error: {folder / 'result.json'}: ")
