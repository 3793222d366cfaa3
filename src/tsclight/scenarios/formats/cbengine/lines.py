"""A text file of numbers, read line by line, with errors that name the line."""

import math
from pathlib import Path

from tsclight.errors import TsclightError
from tsclight.scenarios import limits

_LONGEST_SHOWN = 40


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
        if len(raw) > limits.FILE_BYTES:
            raise TsclightError(f"{path}: it is larger than the limit of {limits.FILE_BYTES // 2**20} MB.")
        return raw.decode("utf-16" if raw.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except FileNotFoundError:
        raise TsclightError(f"{path}: there is no such file.") from None
    except OSError as error:
        raise TsclightError(f"{path}: it cannot be read: {error.strerror}.") from None
    except UnicodeError:
        raise TsclightError(f"{path}: it is not text in UTF-8 or UTF-16.") from None


def shown(word: str) -> str:
    return repr(word[:_LONGEST_SHOWN] + "…" * (len(word) > _LONGEST_SHOWN))


class Lines:
    """Empty lines are passed over, and so is whatever follows ``//`` or ``#``.

    Attributes:
        number: of the line that was read last, from 1.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.number = path, 0
        texts = (line.partition("//")[0].partition("#")[0] for line in read_text(path).splitlines())
        self._rest = ((number, words) for number, text in enumerate(texts, 1) if (words := text.split()))

    def error(self, cause: str, hint: str = "", line: int | None = None) -> TsclightError:
        return TsclightError(f"{self.path}, line {line or self.number}: {cause}.{hint}")

    def take(self, what: str, count: int, hint: str = "") -> list[str]:
        """The next line's words, which must be so many."""
        if (line := next(self._rest, None)) is None:
            where = f"it ends after line {self.number}" if self.number else "it is empty"
            raise TsclightError(f"{self.path}: {where}, where {what} should follow.")
        self.number, words = line
        if len(words) != count:
            needed = f"{count:,} value{'s' * (count > 1)}"
            raise self.error(f"{what} needs {needed}, and this line has {len(words):,}", hint)
        return words

    def take_count(self, what: str, least: int = 0) -> int:
        what = f"the number of {what}"
        (word,) = self.take(what, 1, " Is an earlier count too low, or is this no file of CBEngine's?")
        return self.whole(word, what, least, limits.VEHICLES)

    def require_end(self, what: str) -> None:
        if line := next(self._rest, None):
            raise self.error(f"the file goes on after its last {what}", " Is their count too low?", line[0])

    def decimal(self, word: str, what: str, least: float, most: float) -> float:
        try:
            value = float(word) if word.isascii() and "_" not in word else math.nan
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            raise self.error(f"{what} must be a number from {least:,.10g} to {most:,.10g}, not {shown(word)}")
        return value

    def whole(self, word: str, what: str, least: int, most: int) -> int:
        if (value := self.decimal(word, what, least, most)) % 1:
            raise self.error(f"{what} must be a whole number, not {shown(word)}")
        return int(value)
