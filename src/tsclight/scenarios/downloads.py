"""The public files: from ``TSCLIGHT_DATA``, else from the cache, else downloaded into it and verified."""

import csv
import hashlib
import io
import logging
import os
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from tsclight.errors import TsclightError
from tsclight.files import write_atomically

logger = logging.getLogger(__name__)

TIMEOUT = 15
"""Seconds of silence after which a download is given up."""


class UnavailableError(TsclightError):
    """A public file is not on this machine, and cannot be fetched."""


class Source(NamedTuple):
    url: str
    checksum: str
    """``sha256:`` and that hash, or ``git-blob:`` and the id that git gives the file."""

    def matches(self, content: bytes) -> bool:
        kind, _, expected = self.checksum.partition(":")
        if kind == "git-blob":
            return hashlib.sha1(b"blob %d\0%b" % (len(content), content)).hexdigest() == expected
        return hashlib.sha256(content).hexdigest() == expected


@cache
def sources() -> dict[str, Source]:
    """By each file's path within a data folder, its address, pinned to a commit."""
    rows = csv.DictReader(files("tsclight.scenarios").joinpath("sources.csv").read_text("utf-8").splitlines())
    return {row["file"]: Source(row["url"], row["checksum"]) for row in rows}


def cache_folder() -> Path:
    """``TSCLIGHT_CACHE``, else the system's usual place."""
    if folder := os.environ.get("TSCLIGHT_CACHE"):
        return Path(folder).expanduser()
    import pooch

    return Path(pooch.os_cache("tsclight"))


def fetch(file: str) -> Path:
    """Where a public file is on this machine, after downloading it if need be.

    Raises:
        UnavailableError: with the file's name, its URL and where to put it.
    """
    source = sources().get(file)
    data = os.environ.get("TSCLIGHT_DATA")
    own = Path(data).expanduser() / file if data else None
    if own is not None and (content := _content(own)) is not None:
        if source is not None and not source.matches(content):
            logger.warning("%s is not the published file, so results on it may differ from others'.", own)
        return own

    cached = cache_folder() / file
    content = _content(cached)
    if content is not None and (source is None or source.matches(content)):
        return cached
    place = own or f"{cached}, or at {file} in a folder that TSCLIGHT_DATA names"
    if source is None:
        raise UnavailableError(
            f"{file} is not on this machine, and has no public address. Put it at {place}."
        )
    try:
        _download(file, source, cached)
    except UnavailableError as error:
        damaged = "" if content is None else f" The copy at {cached} has the wrong checksum."
        raise UnavailableError(
            f"{file} could not be downloaded: {error}.{damaged} "
            f"Get it from {source.url} and put it at {place}."
        ) from None
    return cached


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise TsclightError(f"{path}: it cannot be read: {error.strerror}.") from None


def _download(file: str, source: Source, target: Path) -> None:
    if os.environ.get("TSCLIGHT_OFFLINE", "0") not in ("", "0"):
        raise UnavailableError("TSCLIGHT_OFFLINE is set")
    import pooch

    mirror = os.environ.get("TSCLIGHT_MIRROR")
    url = f"{mirror.rstrip('/')}/{file}" if mirror else source.url
    logger.info("Downloading %s to %s.", url, target)
    try:
        with io.BytesIO() as received:
            pooch.HTTPDownloader(progressbar=True, chunk_size=2**14, timeout=TIMEOUT)(url, received, None)
            content = received.getvalue()
    except (OSError, ValueError) as error:  # Every failure of the requests library is one of these.
        response = getattr(error, "response", None)
        cause = type(error).__name__ if response is None else f"HTTP status {response.status_code}"
        raise UnavailableError(f"the request failed ({cause})") from None
    if not source.matches(content):
        raise UnavailableError("what arrived has the wrong checksum")
    write_atomically(target, content)
