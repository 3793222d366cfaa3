"""Putting a set of new files into a user's folder, with none of theirs lost."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from tsclight.errors import TsclightError


def refuse_existing(paths: Iterable[Path]) -> None:
    for path in paths:
        if os.path.lexists(path):
            raise TsclightError(f"{path} is already there. Choose another --out, or replace it with --force.")


@contextlib.contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """A scratch folder within ``folder``. It is gone afterwards, and so is a ``folder`` made for nothing."""
    made = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            scratch = tempfile.TemporaryDirectory(prefix=".tsclight-", dir=folder)
        except OSError as error:
            cause = "it is a file, not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise TsclightError(f"{folder} cannot be written: {cause}.") from None
        with scratch:
            yield Path(scratch.name).absolute()
    finally:
        for path in made:
            with contextlib.suppress(OSError):
                path.rmdir()


def publish(draft: Path, folder: Path, force: bool) -> list[Path]:
    """Move the files of ``draft`` into ``folder``. Without ``force``, none moves if any is already there."""
    paths = [folder / path.name for path in sorted(draft.iterdir())]
    refuse_existing(path for path in paths if not force)
    if in_the_way := [path for path in paths if path.is_dir() and not path.is_symlink()]:
        raise TsclightError(f"{in_the_way[0]} cannot be written: it is a folder.")
    for path in paths:
        try:
            (draft / path.name).replace(path)
        except OSError as error:
            raise TsclightError(f"{path} cannot be written: {error.strerror}.") from None
    return paths
