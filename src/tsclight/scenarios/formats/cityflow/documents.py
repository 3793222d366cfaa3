"""JSON files as people save them, and errors that name the file, the place in it and the cause."""

import difflib
import json
import logging
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np

from tsclight.errors import TsclightError, suggest
from tsclight.scenarios import limits
from tsclight.scenarios.formats.cityflow.decimals import read_decimal

logger = logging.getLogger(__name__)

T = TypeVar("T")
Place = tuple[str | int, ...]
"""The keys and indices that lead to a value."""

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_REPLAY_LINE = re.compile(rb"(?:-?[\d.]+(?:e[-+]?\d+)? ){3}[^\n]*;|;[^\n]* [rgi][ ,]")
_TYPES = {
    "float": "a number",
    "int": "a whole number",
    "str": "text in quotes",
    "bool": "true or false",
    "array": "a list",
    "object": "an object",
}
_BOUNDS = {">=": "at least", "<=": "at most", ">": "more than"}


class Document:
    """A JSON file, with its decimals as CityFlow reads them.

    Attributes:
        content: plain lists and dicts.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.content: Any = None
        text = self._as_utf8(self._read())
        if _nesting(text) > limits.NESTING:
            raise self.error((), f"lists and objects are nested more than {limits.NESTING} deep")
        try:
            self.content = msgspec.json.Decoder(float_hook=read_decimal).decode(text)
        except msgspec.DecodeError as error:
            raise self._syntax_error(text, str(error)) from None

    def error(self, place: Place, cause: str, hint: str = "") -> TsclightError:
        """The error to raise for the value at ``place``. Objects on the way to it are named by their ids."""
        where, value = "", self.content
        for step in place:
            where += f"[{step}]" if isinstance(step, int) else f".{step}"
            value = value[step]
            if isinstance(value, dict) and isinstance(value.get("id"), str):
                where += f" ({shown(value['id'])})"
        where = f"flow{where}" if where.startswith("[") else where[1:]
        return TsclightError(f"{self.path}: {where + ': ' if where else ''}{cause}.{hint}")

    def convert(self, kind: type[T]) -> T:
        """The content as typed records. ``10.0`` passes for a whole number, and extra keys are ignored."""
        try:
            return msgspec.convert(self.content, kind, strict=False)
        except msgspec.ValidationError as error:
            cause, _, path = (
                str(error).rpartition(" - at `$") if " - at `$" in str(error) else (str(error), "", "")
            )
            place = tuple(key or int(index) for key, index in re.findall(r"\.(\w+)|\[(\d+)\]", path))
            if missing := re.fullmatch(r"Object missing required field `(\w+)`", cause):
                raise self.missing(place, missing[1]) from None
            raise self.error(place, _plainly(cause, self.at(place))) from None

    def at(self, place: Place) -> Any:
        value = self.content
        for step in place:
            value = value[step]
        return value

    def missing(self, place: Place, key: str) -> TsclightError:
        written = _respelling(key, self.at(place))
        return self.error(
            place, f"{key!r} is missing", f" Is {shown(written)} meant to be it?" if written else ""
        )

    def refuse_respelling(self, place: Place, value: dict[str, Any], optional: Iterable[str]) -> None:
        """Extra keys are ignored, but not an optional key with other capitals or an underscore."""
        for key in optional:
            if key not in value and any(_letters(written) == key.lower() for written in value):
                raise self.missing(place, key)

    def _read(self) -> bytes:
        try:
            with self.path.open("rb") as file:
                # A pipe does not know its size, so the limit is on the reading too.
                size = self.path.stat().st_size
                content = b"" if size > limits.FILE_BYTES else file.read(size or limits.FILE_BYTES + 1)
        except FileNotFoundError:
            beside = (other.name for other in self.path.parent.glob("*.json"))
            raise self.error((), "there is no such file", suggest(self.path.name, beside)) from None
        except (OSError, ValueError) as error:
            raise self.error((), f"it cannot be read: {getattr(error, 'strerror', error)}") from None
        if max(size, len(content)) > limits.FILE_BYTES:
            raise self.error((), f"it is larger than the limit of {limits.FILE_BYTES / 2**20:g} MiB")
        return content

    def _as_utf8(self, content: bytes) -> bytes:
        if content.startswith((b"PK\x03\x04", b"\x1f\x8b")):
            raise self.error((), "it is a compressed archive", " Unpack it first.")
        encoding = json.detect_encoding(content)
        try:
            return content.decode(encoding).lstrip("\ufeff").encode()
        except UnicodeDecodeError as error:
            if encoding != "utf-8" or b"\0" in content:
                raise self.error((), f"byte {error.start:,} is not {encoding.upper()} text") from None
            # Text occurs only in ids, so a wrong guess can garble a name but cannot change a result.
            line = content.count(b"\n", 0, error.start) + 1
            logger.warning("%s: line %d is not UTF-8, so the file is read as Windows-1252.", self.path, line)
            return content.decode("cp1252", "replace").encode()

    def _syntax_error(self, text: bytes, message: str) -> TsclightError:
        start = text.lstrip()[:4096]
        if not start:
            return self.error((), "the file is empty")
        if start.startswith(b"<"):
            return self.error(
                (), "it is XML or a web page, not CityFlow's JSON", " Convert SUMO's files first."
            )
        if start.startswith(b"version https://git-lfs"):
            return self.error((), "it is a Git LFS pointer, not the file itself", " Run 'git lfs pull'.")
        if _REPLAY_LINE.match(text.lstrip()[: 2**20]):
            return self.error((), "it is a replay log, which CityFlow writes and cannot read")
        if "truncated" in message:
            return self.error((), f"broken JSON: it stops short, at line {len(text.splitlines()):,}")
        found = re.fullmatch(r"JSON is malformed: (.*) \(byte (\d+)\)", message)
        if found is None:
            return self.error((), f"broken JSON: {message}")
        before, after = (
            part.decode(errors="replace") for part in (text[: int(found[2])], text[int(found[2]) :][:20])
        )
        line, column = before.count("\n") + 1, len(before) - before.rfind("\n")
        hint = " Every number must be finite." if re.match("NaN|-?Infinity", after) else ""
        near = before[-20:].rpartition("\n")[2] + after.partition("\n")[0]
        return self.error(
            (), f"line {line}, column {column}: broken JSON: {found[1]}, near {near.strip()!r}", hint
        )


def shown(value: object) -> str:
    """A value from a file, short and safe to print."""
    if isinstance(value, list | dict):
        return _TYPES["array" if isinstance(value, list) else "object"]
    text = repr(value) if isinstance(value, str | float) else json.dumps(value)
    return text if len(text) <= 80 else f"{text[:76]}...{text[-1]}"


def _plainly(cause: str, value: Any) -> str:
    """msgspec's complaint about ``value``, in everyday words."""
    if cause.startswith("Invalid enum value"):
        return f"must be 'go_straight', 'turn_left' or 'turn_right', not {shown(value)}"
    expected = re.match(r"Expected `(\w+)`( of length)?(?: ([<>]=?) (\S+))?", cause)
    if expected is None:
        return f"{shown(value)} cannot be used: {cause}"
    kind, of_length, bound, number = expected.groups()
    if bound is None:
        return f"must be {_TYPES.get(kind, kind)}, not {shown(value)}"
    if of_length:
        return f"must list {_BOUNDS[bound]} {number}, not {len(value):,}"
    return f"must be {_BOUNDS[bound]} {float(number):,.10g}, not {shown(value)}"


def _letters(key: str) -> str:
    return re.sub(r"[\s_-]", "", key).lower()


def _respelling(key: str, written: Iterable[str]) -> str | None:
    """The written key that is nearly ``key``, if there is one."""
    by_letters = {_letters(other): other for other in written}
    nearest = difflib.get_close_matches(key.lower(), by_letters, n=1, cutoff=0.8)
    return by_letters[nearest[0]] if nearest else None


def _nesting(text: bytes) -> int:
    """How deep the brackets outside strings go."""
    unescaped = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE).replace(b'""', b""), dtype=np.uint8)
    is_quote = marks == ord('"')
    brackets = marks[~(is_quote | np.logical_xor.accumulate(is_quote))]
    opens = np.isin(brackets, list(b"[{")).astype(np.int8)
    return int((2 * opens - 1).cumsum(dtype=np.int32).max(initial=0))
