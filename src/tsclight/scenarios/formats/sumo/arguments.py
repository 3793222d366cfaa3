"""The command line on which SUMO runs a set of files, and writes nothing."""

import os
import re
import zlib
from collections.abc import Sequence
from pathlib import Path

from tsclight.files import write_atomically, writing
from tsclight.scenarios.formats.sumo.files import SumoFiles

MISREAD = re.compile(r"[,;%]|\$\{|\s$")
"""In a path, SUMO takes these for a separator, an escape or a variable."""


def sumo_arguments(
    files: SumoFiles, folder: Path, routes: Sequence[Path] | None = None, more: Sequence[Path] = ()
) -> list[str]:
    """SUMO's options, but for the end, the seed and any output.

    Args:
        files: what to run.
        folder: in which SUMO is to run. It takes the copies that stand in for files which would make SUMO
            write or open others.
        routes: files to run in place of all of the scenario's vehicles and persons, with no ``scale``.
        more: further additional files.
    """
    copies = files.copies if routes is None else {**files.copies, **files.without_demand}
    arguments = []
    for option, paths in (
        ("--net-file", [files.net]),
        ("--route-files", files.routes if routes is None else routes),
        ("--additional-files", [*files.additional, *more]),
    ):
        if paths:
            arguments += [option, ",".join(str(_usable(path, copies.get(path), folder)) for path in paths)]
    arguments += ["--begin", f"{files.begin:.3f}"]
    for kind in "", ".net", ".routes":  # Validation would fetch the schema that a file names.
        arguments += [f"--xml-validation{kind}", "never"]
    # Joined by "=", a value cannot pass for an option.
    return arguments + [f"--{k}={v}" for k, v in files.options.items() if routes is None or k != "scale"]


def _usable(path: Path, content: bytes | None, folder: Path) -> Path:
    """A file in ``folder`` goes by its name alone, as SUMO may misread the folder's own."""
    named = Path(path.name) if path.absolute().parent == folder.absolute() else path.absolute()
    if content is None and not MISREAD.search(str(named)):
        return named
    mark = zlib.crc32(content or b"", zlib.crc32(os.fsencode(path)))
    copy = folder / f"{mark:08x}-{re.sub(r'[^A-Za-z0-9.]', '_', path.name)[-80:]}"
    copy = copy if content is None else copy.with_suffix(".xml")
    if not copy.exists():
        with writing(copy):
            write_atomically(copy, path.read_bytes() if content is None else content)
    return Path(copy.name)
