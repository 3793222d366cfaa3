"""Write a report: one self-contained page, and the same tables as Markdown, LaTeX and CSV."""

import base64
import re
from collections.abc import Sequence
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import jinja2

from tsclight.bench.finished_run import Run
from tsclight.bench.stored import Outline
from tsclight.csvs import csv_text
from tsclight.files import no_link, write_atomically
from tsclight.reports.answers import answers
from tsclight.reports.difference_tables import differences_of
from tsclight.reports.formats import Grid, as_markdown, markdown_text
from tsclight.reports.latex import BOOKTABS, as_latex
from tsclight.reports.results_csv import rounded, runs_as_csv
from tsclight.reports.table_layouts import grids_of
from tsclight.reports.tables import Table
from tsclight.version import __version__

if TYPE_CHECKING:
    from tsclight.reports.plots import Picture

INTRODUCTION = (
    "A figure is a mean ± half the width of its 95% confidence interval. The mean is over the training seeds "
    "and the draws of the traffic. Without draws, a trained method's figure is the mean of its last 10 "
    "evaluations. A figure is bold if it is clearly better than all others in its column. 'rounds' and "
    "'episodes' are those of training. If methods differ in how far from the stop line they see moving "
    "vehicles, a column 'sees' shows that."
)
FILES = {
    "tables.tex": "LaTeX",
    "tables.md": "Markdown",
    "tables.csv": "CSV",
    "runs.csv": "CSV with a row for each run",
}


class Section(NamedTuple):
    outline: Outline
    grids: list[Grid]
    pictures: list["Picture"]


def write_report(tables: Sequence[Table], runs: Sequence[Run], out: Path, plots: bool = True) -> Path:
    """Write the report's files in the folder ``out``, and return the page's path."""
    sections = [
        Section(x.outline, grids_of(x, sort=True) + differences_of(x), _pictures(x) if plots else [])
        for x in tables
    ]
    count = len({run.folder or id(run) for run in runs})  # a held-out scenario is no further run
    template = (files(__package__) / "report.html").read_text(encoding="utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        introduction=INTRODUCTION,
        sections=sections,
        answers=list(map(answers, tables)),
        about=f"Runs: {count:,}. Written on {date.today()} by tsclight {__version__}.",
        files=FILES,
        stem=_stem,
        base64=lambda png: base64.b64encode(png).decode(),
    )
    markdown, latex = [INTRODUCTION], [BOOKTABS]
    for outline, grids, pictures in sections:
        markdown += [f"## {markdown_text(outline.title)}", markdown_text(outline.about)]
        markdown += map(as_markdown, grids)
        latex += [as_latex(grid, outline.title, f"{outline.name}-{n}") for n, grid in enumerate(grids, 1)]
        for picture in pictures:
            for ending, content in [("png", picture.png), *picture.vector] if picture.png else []:
                write_atomically(no_link(out / "plots") / f"{_stem(picture.name)}.{ending}", content)
    texts = {
        "tables.md": "\n\n".join(filter(None, markdown)) + "\n",
        "tables.tex": "\n\n".join(latex) + "\n",
        "tables.csv": csv_text(figure_rows(tables)),
        "runs.csv": runs_as_csv(runs),
        "index.html": page,
    }
    for name, text in texts.items():
        write_atomically(out / name, text.encode(errors="replace"))
    return out / "index.html"


def _stem(name: str) -> str:
    return re.sub(r"[^\w.-]+", "_", name)


def _pictures(table: Table) -> list["Picture"]:
    from tsclight.reports.plots import draw  # matplotlib is slow to import

    return list(draw(table))


def figure_rows(tables: Sequence[Table]) -> list[Sequence[object]]:
    """A header, and then a row for each figure of each table."""
    place = ["table", "row", "column", "method", "scenario", "protocol", "timing", "metric"]
    figures = ["mean", "deviation", "seeds", "rounds", "episodes", "published", "difference", "verdict"]
    lines: list[Sequence[object]] = [[*place, *figures, "ci95", "draws", "simulator"]]
    for table in tables:
        for entry in table.filled:
            for metric in filter(entry.values, table.outline.metrics):
                run, compared = entry.runs[0], table.compare(entry, metric)
                line = [
                    *(
                        table.outline.name,
                        entry.row,
                        entry.column,
                        *run.subject[:2],
                        run.protocol,
                        run.timing,
                    ),
                    *(metric, entry.mean(metric), entry.deviation(metric), entry.seeds),
                    *(run.rounds, run.episodes),
                    *(
                        (compared.published, compared.difference, compared.verdict)
                        if compared
                        else [None] * 3
                    ),
                    *(entry.half_width(metric), entry.draws, entry.engine),
                ]
                lines.append([rounded(cell, metric) for cell in line])
    return lines
