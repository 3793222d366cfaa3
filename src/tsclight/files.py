"""Write files: whole or not at all, never through a symbolic link, and with a clear error on a full disk.

A folder may be someone else's, and a link in it may lead to any file of the user's. So a link in the place
of a file is replaced, and a link in the place of a subfolder, a log or a lock is refused. A folder that the
user names may itself be a link.
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from tsclight.errors import TsclightError

PARTIAL = ".*.partial"
"""Matches what ``write_atomically`` leaves behind if its process is killed."""
_PROBE_BYTES = 2**20


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write ``path``, such as a full disk, into a clear error."""
    try:
        yield
    except OSError as error:
        raise TsclightError(f"{path}: cannot write it: {error.strerror or error}.") from None


def no_link(path: Path) -> Path:
    """``path``, which we chose within a folder and are about to write in. Refuses a symbolic link."""
    if os.path.islink(path):  # noqa: PTH114
        raise TsclightError(
            f"{path} is a symbolic link, and nothing is written through one. "
            "Remove it, or choose another folder."
        )
    return path


def write_atomically(path: Path, content: bytes | memoryview) -> None:
    """Replace ``path`` in one step, so that whatever happens it holds either the old content or the new.

    Other processes may be writing it too.
    """
    partial = path.parent / PARTIAL.replace("*", os.urandom(8).hex())
    with writing(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()


@contextmanager
def appending(path: Path) -> Iterator[BinaryIO]:
    """The file, open to add to its end."""
    with writing(path), no_link(path).open("ab") as file:
        yield file


def temporary_folder() -> tempfile.TemporaryDirectory[str]:
    """A new folder within the system's temporary one."""
    with temporary_space():
        return tempfile.TemporaryDirectory(prefix="tsclight-", ignore_cleanup_errors=True)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """The same, for as long as some work takes."""
    with temporary_folder() as name, temporary_space():
        yield Path(name)


@contextmanager
def temporary_space() -> Iterator[None]:
    """If the work fails and the temporary folder is full, give that as the cause.

    Another program does not always say so: SUMO leaves its file cut short, and cannot even write its error.
    """
    try:
        yield
    except Exception:
        refuse_full_temporary_folder()
        raise


def refuse_full_temporary_folder() -> None:
    try:
        with tempfile.TemporaryFile() as probe:
            probe.write(os.urandom(_PROBE_BYTES))
            probe.flush()
    except OSError as error:
        raise TsclightError(
            f"The temporary folder {tempfile.tempdir or ''} cannot be written: {error.strerror}. "
            "Make room there, or name another folder in the environment variable TMPDIR."
        ) from None
