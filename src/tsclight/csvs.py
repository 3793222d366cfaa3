"""The one writer and reader of CSV. Text stays text in a spreadsheet, and reads back as it was."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from tsclight.errors import TsclightError

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which text that a spreadsheet would run as a formula has an apostrophe before it."""
    return "".join(map(_line, rows))


def _line(row: Iterable[object]) -> str:
    buffer = io.StringIO()
    # The writer quotes the signs of its own line ending, which by default has both.
    csv.writer(buffer).writerow(f"'{x}" if isinstance(x, str) and _FORMULA.match(x) else x for x in row)
    return buffer.getvalue().removesuffix("\r\n") + "\n"


def plain_text(cell: str) -> str:
    """A cell of ``csv_text`` as it was."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_rows(text: str) -> Iterator[list[str]]:
    """The rows that ``csv_text`` was given, as text."""
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    return (list(map(plain_text, row)) for row in csv.reader(io.StringIO(text, newline="")))


def read_table(path: Path) -> tuple[list[str], dict[int, dict[str, str]]]:
    """A file's columns, and its rows by their number in a spreadsheet. Empty rows are left out."""
    try:
        rows = enumerate(csv_rows(path.read_bytes().decode("utf-8-sig")), 1)
        filled = {number: row for number, row in rows if "".join(row).strip()}
    except (OSError, UnicodeError, csv.Error) as error:
        raise TsclightError(f"{path}: cannot read it: {getattr(error, 'strerror', error)}.") from None
    columns = filled.pop(min(filled)) if filled else []
    for number, row in filled.items():
        if "".join(row[len(columns) :]).strip():
            raise TsclightError(
                f"{path}, line {number}: it has more cells than the first line has columns. "
                "Cells must be separated by commas, and numbers have a decimal point."
            )
    padding = [""] * len(columns)
    return columns, {
        number: dict(zip(columns, row + padding, strict=False)) for number, row in filled.items()
    }
