"""A grid as LaTeX that fits the page, in one column or in two. It needs only the package booktabs.

Widths are estimated in em of Computer Modern at 7 pt, which is the widest case for its size. The three limits
hold for the class ``article`` at 10, 11 and 12 pt.
"""

import re
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from tsclight.reports.formats import Grid, Text, one_line

BOOKTABS = r"% These tables need \usepackage{booktabs}."
PLUS_MINUS = "A figure after ± is half the width of the 95% confidence interval."

_COLUMN, _PAGE, _PAGE_IN_SMALL_TYPE = 25.5, 42.5, 48.5
_GAP = 0.9
_WIDEST_CELL = 13.0
"""A column with a wider cell is set as paragraphs."""
_PARAGRAPH = 0.85
"""LaTeX's em over ours."""
_ROOM = 1.06
"""A margin for what cannot be broken."""
_MOST_LINES = 44
"""Of rows in one float. A longer table goes on in another."""
_LONG_WORD = 16
_WIDTHS = {
    **dict.fromkeys(" .,:;'!|[]ilj", 0.35),
    **dict.fromkeys("()-ftr", 0.45),
    **dict.fromkeys("cesz_", 0.52),
    **dict.fromkeys("0123456789/agov", 0.59),
    **dict.fromkeys("bdhknpquxy", 0.63),
    **dict.fromkeys("MW", 1.2),
}
_SIGNS = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "†": r"\dag{}",
    "−": "$-$",
    "₂": "$_2$",
    **{sign: f"$\\{name}$" for sign, name in zip("±×≤≥", ("pm", "times", "leq", "geq"), strict=True)},
    **{
        sign: f"$\\{name}$"
        for sign, name in zip("αβγελω", ("alpha", "beta", "gamma", "epsilon", "lambda", "omega"), strict=True)
    },
}


class _Column(NamedTuple):
    heading: list[str]
    """Its lines."""
    cells: Sequence[Text]
    width: float
    alignment: str
    """l, r, or p for paragraphs."""


def latex_text(text: str) -> str:
    return re.sub("-(?=-)|[!?](?=`)", r"\g<0>{}", "".join(_SIGNS.get(sign, sign) for sign in one_line(text)))


def as_latex(grid: Grid, title: str, label: str = "results") -> str:
    """One float, or several if it is too long. Columns that do not fit across continue in a panel below."""
    columns = _fitted([_column(grid, place) for place in range(len(grid.header))])
    panels, width = _panels(columns, grid.labels), _across(columns)
    kind = "table" if width <= _COLUMN else "table*"
    size = r"\footnotesize" if width <= _PAGE else r"\scriptsize"
    explained = PLUS_MINUS * any("±" in cell.text for row in grid.rows for cell in row)
    caption = " ".join([title and f"{title}.", grid.caption, explained * ("±" not in grid.caption)])
    notes = [rf"\par\smallskip\raggedright\scriptsize {_breakable(' '.join(grid.notes))}\par"] * bool(
        grid.notes
    )
    pieces, floats = _pieces(panels, len(grid.rows)), []
    for number, rows in enumerate(pieces, 1):
        name = re.sub(r"[^A-Za-z0-9.-]+", "-", label) + f"-part{number}" * (number > 1)
        lines = [
            rf"\begin{{{kind}}}[tp]",
            rf"\caption{{{_breakable(caption if number == 1 else f'{title or grid.caption} (continued)')}}}",
            rf"\label{{tab:{name}}}",
            rf"\smallskip\centering{size}\setlength{{\tabcolsep}}{{3pt}}",
            "\n\\par\\medskip\n".join(_tabular(panel, rows) for panel in panels),
            *notes * (number == len(pieces)),
            rf"\end{{{kind}}}",
        ]
        floats.append("\n".join(lines))
    return "\n\n".join(floats)


def _width(text: str, strong: bool = False) -> float:
    return sum(_WIDTHS.get(sign, 0.95) for sign in one_line(text)) * (1.15 if strong else 1)


def _across(columns: Sequence[_Column]) -> float:
    return sum(column.width + _GAP for column in columns) - _GAP


def _column(grid: Grid, place: int) -> _Column:
    """A heading that is wider than its cells takes several lines."""
    cells, name = [row[place] for row in grid.rows], one_line(grid.header[place])
    width = max((_width(*cell) for cell in cells), default=0)
    alignment = "p" if width > _WIDEST_CELL else "l" if place < grid.labels else "r"
    width = min(width, _WIDEST_CELL)
    letters = max(int(width / 0.62), 10)
    words = re.sub(r"(?<=[_/])", "\0", name) if len(name) > _LONG_WORD else name
    lines = [""]
    for part in re.split(r"\0|(?<= )", words):
        for word in textwrap.wrap(part, _LONG_WORD + 4, drop_whitespace=False):
            lines += [""] * bool(lines[-1] and len((lines[-1] + word).rstrip()) > letters)
            lines[-1] += word
    return _Column(lines, cells, max(width, _ROOM * max(map(_width, lines))), alignment)


def _fitted(columns: list[_Column]) -> list[_Column]:
    """Break the cells of the widest columns of text at their spaces, if all columns then fit across."""
    tried, narrowed = list(columns), list(map(_narrowed, columns))
    for place in sorted(range(len(columns)), key=lambda x: narrowed[x].width - columns[x].width):
        if _across(tried) > _PAGE_IN_SMALL_TYPE:
            tried[place] = narrowed[place]
    return tried if _across(tried) <= _PAGE_IN_SMALL_TYPE else columns


def _narrowed(column: _Column) -> _Column:
    words = [_width(word, strong) for text, strong in column.cells for word in text.split()]
    width = _ROOM * max([*words, *map(_width, column.heading)])
    has_intervals = any("±" in cell.text for cell in column.cells)
    return column if has_intervals or width >= column.width else column._replace(width=width, alignment="p")


def _panels(columns: list[_Column], labels: int) -> list[list[_Column]]:
    """Each repeats the columns of names. Where those leave no room, only the first two are repeated."""
    labels = labels if _across(columns[:labels]) < _PAGE_IN_SMALL_TYPE - _WIDEST_CELL - 2 else min(labels, 2)
    panels = [columns[:labels]]
    for column in columns[labels:]:
        if _across([*panels[-1], column]) > _PAGE_IN_SMALL_TYPE:
            panels.append(columns[:labels])
        panels[-1].append(column)
    return panels


def _pieces(panels: list[list[_Column]], count: int) -> list[list[int]]:
    """The rows of each float."""
    pieces: list[list[int]] = [[]]
    room = most = _MOST_LINES - 4 * len(panels)
    for row in range(count):
        lines = sum(max(1 + int(_width(*x.cells[row]) / (x.width + 1e-6)) for x in own) for own in panels)
        if lines > room and pieces[-1]:
            pieces, room = [*pieces, []], most
        pieces[-1].append(row)
        room -= lines
    return pieces


def _tabular(columns: list[_Column], rows: list[int]) -> str:
    def cell(column: _Column, row: int) -> str:
        text, strong = column.cells[row]
        text = _breakable(text) if column.alignment == "p" else latex_text(text)
        text = rf"\textbf{{{text}}}" if strong else text
        return rf"\raggedright {text}" if column.alignment == "p" else text

    def heading(column: _Column) -> str:
        lines = r"\\".join(map(latex_text, column.heading))
        return (
            rf"\shortstack[{column.alignment.replace('p', 'l')}]{{{lines}}}" if column.heading[1:] else lines
        )

    end = r" \tabularnewline" if columns[-1].alignment == "p" else r" \\"
    kinds = (f"p{{{_PARAGRAPH * x.width:.1f}em}}" if x.alignment == "p" else x.alignment for x in columns)
    return "\n".join(
        [
            rf"\begin{{tabular}}{{@{{}}{''.join(kinds)}@{{}}}}",
            r"\toprule",
            " & ".join(map(heading, columns)) + r" \\",
            r"\midrule",
            *(" & ".join(cell(column, row) for column in columns) + end for row in rows),
            r"\bottomrule",
            r"\end{tabular}",
        ]
    )


def _breakable(text: str) -> str:
    """A long word may break after a sign, and failing that anywhere."""
    words = []
    for word in one_line(text).split():
        is_long = _width(word, strong=True) > _PARAGRAPH * _WIDEST_CELL
        parts = re.findall(r"[^_./=,]{0,6}[_./=,]?", word) if is_long else [word]
        words.append(r"\allowbreak{}".join(map(latex_text, filter(None, parts))))
    return " ".join(words)
