"""The LaTeX tables, compiled by a real pdflatex."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tsclight.bench.benchmark_file import read_benchmark, shipped_benchmarks
from tsclight.reports.formats import Grid, Text
from tsclight.reports.latex import as_latex
from tsclight.reports.report import write_report
from tsclight.reports.results_csv import read_runs
from tsclight.reports.tables import fill

pytestmark = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
BENCHMARKS = (
    "leaderboard",
    "denselight",
    "estf",
    "monitorlight-online",
    "rules",
    "resco",
    "pretrained",
    "sumo",
)


def compiled(tables, options, folder):
    """pdflatex's log."""
    body = tables.replace(r"\begin{table", r"\clearpage\begin{table")
    document = rf"\documentclass[{options}]{{article}}\usepackage{{booktabs}}\begin{{document}}A paper."
    (folder / "paper.tex").write_text(f"{document}\n{body}\n\\end{{document}}", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    return done.stdout


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    runs, out = read_runs(Path(__file__).parents[2] / "docs/results.csv"), tmp_path_factory.mktemp("report")
    filled = [fill(read_benchmark(shipped_benchmarks()[name]).outline, runs) for name in BENCHMARKS]
    write_report(filled, runs, out, plots=False)
    name = r"=a_very_long_name/with$signs&#^~{}\input{x}" + "W" * 60
    hostile = Grid(
        f"{name}.", ["method", name, "b"], [[Text(name), Text(name, True), Text("1 ± 2")]], 1, [name]
    )
    return (out / "tables.tex").read_text("utf-8") + as_latex(hostile, name, name)


@pytest.mark.parametrize("options", ["10pt", "10pt,twocolumn", "11pt", "12pt,twocolumn"])
def test_our_own_tables_fit_the_page(tables, options, tmp_path):
    log = compiled(tables, options, tmp_path)
    assert re.findall(r"Overfull.*|Float too large.*|multiply defined", log) == []


def test_a_table_of_differences_stays_in_one_piece(tmp_path):
    header = ["scenario", "method", "against", "difference", "95% interval", "in per cent", "verdict"]
    row = ["hangzhou1", "my_method", "max_pressure", "+169.22", "+109.50 to +228.93", "+50.6%"]
    table = as_latex(Grid("Differences.", header, [list(map(Text, [*row, "no clear difference"]))], 3), "")
    assert table.count(r"\begin{tabular}") == 1 and "Overfull" not in compiled(table, "11pt", tmp_path)


def test_a_table_that_is_too_wide_is_noticed(tmp_path):
    wide = rf"\begin{{table}}\begin{{tabular}}{{l}}{'word ' * 40}\end{{tabular}}\end{{table}}"
    assert "Overfull" in compiled(wide, "10pt", tmp_path)


def test_each_table_has_a_label_and_says_what_the_interval_is(tables):
    for text in tables.split(r"\begin{table")[1:]:
        caption, _, rest = text.partition(r"\label{tab:")
        assert rest and (r"$\pm$" not in rest or "95" in caption or "(continued)" in caption)
