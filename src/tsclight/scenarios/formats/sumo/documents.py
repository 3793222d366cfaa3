"""Parse SUMO's XML, which may be a stranger's, into elements that know their file and line."""

import gzip
import math
import zlib
from collections.abc import Collection, Generator, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from tsclight.errors import TsclightError, suggest
from tsclight.paths import expanded, is_file
from tsclight.scenarios import limits
from tsclight.scenarios.formats.cityflow.documents import shown
from tsclight.scenarios.formats.sumo.text_encodings import as_utf8, foreign_encoding

GZIP = b"\x1f\x8b"
CHUNK = 2**20
INCLUDING = {"include": "href", "variableSpeedSign": "file", "rerouter": "file", "calibrator": "file"}
"""The elements that make SUMO read another file, and the attribute that names it."""


class Element:
    """An XML element. Its methods read attributes, and raise errors that say where it stands."""

    __slots__ = ("attributes", "children", "line", "path", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], path: Path, line: int) -> None:
        self.tag = tag
        self.attributes = attributes
        self.path = path
        self.line = line
        self.children: list[Element] = []
        self.text = ""

    def __contains__(self, key: str) -> bool:
        return key in self.attributes

    def __getitem__(self, key: str) -> str:
        if key not in self.attributes:
            raise self.error(f"the attribute {key!r} is missing")
        return self.attributes[key]

    def get(self, key: str, default: str = "") -> str:
        return self.attributes.get(key, default)

    def find(self, *tags: str) -> list["Element"]:
        """The children with one of these tags."""
        return [child for child in self.children if child.tag in tags]

    def walk(self) -> Iterator["Element"]:
        """Itself and all that it holds, in the file's order."""
        waiting = [self]
        while waiting:
            yield (element := waiting.pop())
            waiting += element.children[::-1]

    def error(self, cause: str, hint: str = "") -> TsclightError:
        name = f" {shown(self['id'])}" if "id" in self else ""
        return TsclightError(f"{self.path}, line {self.line}, <{self.tag[:40]}>{name}: {cause}.{hint}")

    def unknown(self, kind: str, name: str, known: Collection[str]) -> TsclightError:
        return self.error(f"there is no {kind} {shown(name)}", suggest(name[:200], sorted(known)))

    def number(self, key: str, default: float | None = None, least: float = 0, most: float = 1e9) -> float:
        if default is not None and key not in self:
            return default
        if not least <= (value := to_number(self[key])) <= most:
            raise self.error(
                f"{key} must be a number from {least:,.10g} to {most:,.10g}, not {shown(self[key])}"
            )
        return value

    def time(self, key: str, default: float | None = None, least: float = 0) -> float:
        """In seconds. It may be written as H:M:S or D:H:M:S."""
        if default is not None and key not in self:
            return default
        parts = [to_number(part) for part in self[key].split(":")]
        seconds = sum(part * unit for part, unit in zip(parts[::-1], (1, 60, 3600, 86400), strict=False))
        if len(parts) not in (1, 3, 4) or not least <= seconds <= 1e15:
            bound = f" of at least {least:g}" if least >= 0 else ""
            raise self.error(f"{key} must be a time{bound}, in seconds or as H:M:S, not {shown(self[key])}")
        return round(seconds, 3)


def to_number(text: str) -> float:
    """NaN if it is none."""
    try:
        return float(text)
    except ValueError:
        return math.nan


class Source(NamedTuple):
    """A file to read.

    Attributes:
        path: what messages call it. An environment variable stands in it by its name.
        real: where it is.
    """

    path: Path
    real: Path


def named_source(element: Element, name: str, folder: Path) -> Source:
    """The file that an element names, which lies relative to ``folder``: that of the element's own."""
    path, real = element.path.parent / name, folder / expanded(name)
    if not is_file(real):
        hint = "" if name.startswith("~") else f" It was looked for at {str(path)[:300]}."
        raise element.error(f"there is no file {shown(name)}", hint)
    return Source(path, real)


def named_file(element: Element, name: str) -> Path:
    """The file that an element names, which lies relative to the element's own."""
    return named_source(element, name, element.path.parent).real


class Document:
    """A file, with all that it includes put in place.

    Attributes:
        includes: whether it includes any.
        needs_copy: whether SUMO has to get what was read here, and not the file at ``path``.
    """

    def __init__(self, path: Path, real: Path | None = None) -> None:
        self.path = path
        self.includes, self.needs_copy = False, real not in (None, path)
        self._bytes = self._elements = self._files = 0
        self.root = self._parse(Source(path, real or path), (), 0)

    def _parse(self, source: Source, outer: tuple[Path, ...], depth: int) -> Element:
        path, rest = source.path, self._chunks(source)
        first = next(rest, b"")
        chunks: Iterator[bytes] = chain([first], rest, [b""])
        if encoding := foreign_encoding(path, first):
            # SUMO may decode it in another way, and find outputs where none were seen here.
            chunks, self.needs_copy = as_utf8(path, chunks, encoding), True
        parser = expat.ParserCreate("utf-8" if encoding else None)
        parser.buffer_text = True
        stack = [Element("", {}, path, 0)]

        def refuse(cause: str) -> TsclightError:
            return TsclightError(f"{path}, line {parser.CurrentLineNumber}: {cause}.")

        def start(tag: str, attributes: dict[str, str]) -> None:
            element = Element(tag, attributes, path, parser.CurrentLineNumber)
            stack[-1].children.append(element)
            stack.append(element)
            self._elements += 1
            if depth + len(stack) > limits.NESTING:
                raise refuse(f"elements are nested more than {limits.NESTING} deep")
            if self._elements > limits.XML_ELEMENTS:
                raise refuse(f"there are more than {limits.XML_ELEMENTS:,} elements, which is the limit")

        def end(tag: str) -> None:
            element = stack.pop()
            if tag == "include" and len(stack) == 1:
                raise element.error("it must stand within another element, such as <additional>")
            if tag in INCLUDING and (tag == "include" or element.get("file")):
                self._include(element, stack[-1], source, outer, depth + len(stack))

        def text(content: str) -> None:
            if not content.isspace() and len(stack[-1].text) < CHUNK:
                stack[-1].text += content

        def doctype(name: str, system: str | None, public: str | None, has_subset: int) -> None:
            if system is not None or public is not None or has_subset:
                raise refuse(
                    "it has a DTD, which is refused: its entities can read other files or fill memory"
                )

        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text, doctype
        try:
            size = 0
            for chunk in chunks:
                parser.Parse(chunk, False)
                size += len(chunk)
                if size - parser.CurrentByteIndex > limits.XML_TAG_BYTES:
                    raise refuse(f"a tag or a comment is over the limit of {limits.XML_TAG_BYTES >> 20} MB")
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise refuse(f"it is not well-formed XML: {expat.ErrorString(error.code)}") from None
        except (LookupError, ValueError):
            raise refuse("its encoding cannot be read. Save it as UTF-8") from None
        finally:
            rest.close()
        return stack[0].children[0]

    def _include(
        self, element: Element, parent: Element, within: Source, outer: tuple[Path, ...], depth: int
    ) -> None:
        key, outer = INCLUDING[element.tag], (*outer, within.real.resolve())
        source = named_source(element, element[key], within.real.parent)
        if source.real.resolve() in outer:
            raise element.error(f"{source.path} includes itself")
        self.includes, self.needs_copy, self._files = True, True, self._files + 1
        if self._files > limits.INCLUDED_FILES:
            raise element.error(f"more than {limits.INCLUDED_FILES:,} files are included, which is the limit")
        root = self._parse(source, outer, depth)
        content = root.children if root.tag == element.tag or (root.children and "id" not in root) else [root]
        if element.tag == "include":
            parent.children[-1:] = content + element.children
        else:
            del element.attributes[key]
            element.children += content

    def _chunks(self, source: Source) -> Generator[bytes, None, None]:
        path, real = source
        try:
            if real.exists() and not is_file(real):
                raise TsclightError(f"{path}: it is not a file.")
            with real.open("rb") as file:
                stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(GZIP) else file
                while chunk := stream.read(CHUNK):
                    self._bytes += len(chunk)
                    if self._bytes > limits.FILE_BYTES:
                        raise TsclightError(f"{path}: it is over the limit of {limits.FILE_BYTES >> 20} MB.")
                    if stream is not file and stream.tell() > CHUNK + limits.GZIP_RATIO * file.tell():
                        cause = (
                            f"it unpacks to more than {limits.GZIP_RATIO} times its size, as a gzip bomb does"
                        )
                        raise TsclightError(f"{path}: {cause}.")
                    yield chunk
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise TsclightError(f"{path}: it is a damaged or incomplete gzip file.") from None
        except FileNotFoundError:
            raise TsclightError(f"{path}: there is no such file.") from None
        except OSError as error:
            raise TsclightError(f"{path}: it cannot be read: {error.strerror}.") from None
