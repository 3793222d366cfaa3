"""Write a report: one self-contained page, and the same tables as Markdown, LaTeX and CSV."""

import base64
import re
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import jinja2

from tsclight.bench.finished_run import Run
from tsclight.bench.stored import Outline
from tsclight.csvs import csv_text
from tsclight.files import no_link, write_atomically
from tsclight.reports.difference_tables import differences_of
from tsclight.reports.formats import BOOKTABS, Grid, as_latex, as_markdown, markdown_text
from tsclight.reports.results_csv import rounded, runs_as_csv
from tsclight.reports.table_layouts import grids_of
from tsclight.reports.tables import Table

if TYPE_CHECKING:
    from tsclight.reports.plots import Picture

INTRODUCTION = (
    "A figure is a mean ± half the width of its 95% interval, over training seeds and draws of the traffic. "
    "With no draws, a training run's figure is the mean of its last 10 evaluations, with no exploration. "
    "Bold marks a figure that is better than each of its rivals by an interval that is clear of zero. A "
    "difference from a published figure is in that paper's own metric. A method with a timer, such as "
    "MonitorLight, keeps its protocol's clearance but times its own decisions."
)


class Section(NamedTuple):
    outline: Outline
    grids: list[Grid]
    pictures: list["Picture"]


def write_report(tables: Sequence[Table], runs: Sequence[Run], out: Path, plots: bool = True) -> Path:
    """Write the report's files in the folder ``out``, and return the page's path."""
    sections = [
        Section(table.outline, grids_of(table) + differences_of(table), _pictures(table) if plots else [])
        for table in tables
    ]
    template = (files(__package__) / "report.html").read_text(encoding="utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        introduction=INTRODUCTION, sections=sections, base64=lambda png: base64.b64encode(png).decode()
    )
    markdown, latex = [INTRODUCTION], [BOOKTABS]
    for outline, grids, pictures in sections:
        markdown += [
            f"## {markdown_text(outline.title)}",
            markdown_text(outline.about),
            *map(as_markdown, grids),
        ]
        latex += [as_latex(grid, outline.title) for grid in grids]
        for name, _, png in pictures:
            if png:
                write_atomically(no_link(out / "plots") / (re.sub(r"[^\w.-]+", "_", name) + ".png"), png)
    texts = {
        "tables.md": "\n\n".join(filter(None, markdown)) + "\n",
        "tables.tex": "\n\n".join(latex) + "\n",
        "tables.csv": _as_csv(tables),
        "runs.csv": runs_as_csv(runs),
        "index.html": page,
    }
    for name, text in texts.items():
        write_atomically(out / name, text.encode(errors="replace"))
    return out / "index.html"


def _pictures(table: Table) -> list["Picture"]:
    from tsclight.reports.plots import draw  # matplotlib is slow to import

    return list(draw(table))


def _as_csv(tables: Sequence[Table]) -> str:
    """A line for each figure of each table."""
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
    return csv_text(lines)
