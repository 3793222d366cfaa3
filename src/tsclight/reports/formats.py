"""A grid of text for a terminal, or as Markdown. Whatever a cell holds stays text."""

import importlib
import re
import textwrap
from dataclasses import dataclass, field
from typing import NamedTuple

from tsclight.csvs import csv_text as csv_text
from tsclight.csvs import plain_text as plain_text


class Text(NamedTuple):
    text: str
    strong: bool = False


@dataclass
class Grid:
    """A table ready to print. The first ``labels`` columns are words, and the rest figures."""

    caption: str
    header: list[str]
    rows: list[list[Text]]
    labels: int = 1
    notes: list[str] = field(default_factory=list)


_MARKDOWN = re.compile(
    r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])|^[#=]|^[-+](?=\s)|(?<=:)/(?=/)|(?<=www)\.|#$"
)
_WIDTH = 100


def one_line(text: str) -> str:
    return " ".join("".join(sign if sign.isprintable() else " " for sign in text).split())


def markdown_text(text: str) -> str:
    return _MARKDOWN.sub(lambda match: "\\" + match[0], one_line(text))


def as_text(grid: Grid) -> str:
    """For a terminal. A star follows what would be bold."""
    starred = {column for row in grid.rows for column, cell in enumerate(row) if cell.strong}
    lines = [
        [one_line(text) + (" *" if strong else "  ") * (i in starred) for i, (text, strong) in enumerate(row)]
        for row in [list(map(Text, grid.header)), *grid.rows]
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    table = [
        "  ".join(
            cell.ljust(width) if column < grid.labels else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    ]
    said = [*grid.notes, *["A star marks a clear result."] * bool(starred)]
    notes = [textwrap.fill(f"- {one_line(note)}", _WIDTH, subsequent_indent="  ") for note in said]
    parts = textwrap.fill(one_line(grid.caption), _WIDTH), "\n".join(table), "\n".join(notes)
    return "\n\n".join(filter(None, parts))


def as_markdown(grid: Grid) -> str:
    parts = [markdown_text(grid.caption)]
    if grid.rows:
        lines = [
            list(map(markdown_text, grid.header)),
            ["---" if column < grid.labels else "---:" for column in range(len(grid.header))],
            *(
                [f"**{markdown_text(text)}**" if strong else markdown_text(text) for text, strong in row]
                for row in grid.rows
            ),
        ]
        parts.append("\n".join(f"| {' | '.join(line)} |" for line in lines))
    parts.append("\n".join(f"- {markdown_text(note)}" for note in grid.notes))
    return "\n\n".join(filter(None, parts))


def __getattr__(name: str) -> object:
    """Released names, which are in ``latex`` now."""
    if name in ("BOOKTABS", "as_latex", "latex_text"):
        return getattr(importlib.import_module("tsclight.reports.latex"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
