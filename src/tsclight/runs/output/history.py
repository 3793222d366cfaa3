"""The figures of every round so far, which are ``metrics.csv``."""

from math import isnan
from pathlib import Path

import numpy as np

from tsclight.csvs import csv_rows, csv_text
from tsclight.files import appending, write_atomically

Row = dict[str, float]


def plain_number(value: object) -> float:
    """A logged value as an int if it is whole, else with the digits that Lightning's float32 holds."""
    number = float(value)  # type: ignore[arg-type]
    return int(number) if number.is_integer() else float(str(np.float32(number)))


class History:
    """A row a round. It is kept as CSV text as well, which a checkpoint stores at almost no cost."""

    def __init__(self, text: str = "") -> None:
        self.columns, *rows = [row for row in csv_rows(text) if row] or [[]]
        self.rows: list[Row] = [
            {key: plain_number(cell) for key, cell in zip(self.columns[: len(row)], row, strict=True) if cell}
            for row in rows
        ]
        self.text = text
        self._written = 0

    @property
    def evaluations(self) -> list[Row]:
        """The rows of the rounds that were evaluated."""
        return [row for row in self.rows if "travel_time" in row]

    def append(self, row: Row) -> None:
        """NaN stands for no value, and leaves its cell empty."""
        row = {key: value for key, value in row.items() if not isnan(value)}
        self.rows.append(row)
        new_columns = [key for key in row if key not in self.columns]
        self.columns += new_columns
        if new_columns:
            self.text, self._written = csv_text([self.columns]), 0
        self.text += csv_text(map(each.get, self.columns) for each in (self.rows if new_columns else [row]))

    def write(self, path: Path) -> None:
        """Bring the file up to date: in full the first time, and from then on by adding to it."""
        if self._written:
            with appending(path) as file:
                file.write(self.text[self._written :].encode())
        else:
            write_atomically(path, self.text.encode())
        self._written = len(self.text)
