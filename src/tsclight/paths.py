"""File names as users give them. Unlike ``Path``'s own methods, none of these raises on an odd name."""

import os
from pathlib import Path


def expanded(name: str | Path) -> Path:
    return Path(os.path.expanduser(name))  # noqa: PTH111


def is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113


def listed(names: str | Path, folder: Path = Path()) -> list[Path]:
    """The files in a list joined by commas, as SUMO's route files are. A comma may also be part of a name.

    A file is looked for in ``folder`` first. If none of them is anywhere, it is all taken for one name.
    """

    def find(name: str) -> Path | None:
        places = (base / expanded(text) for base in (folder, Path()) for text in (name, name.strip()))
        return next(filter(is_file, places), None)

    if whole := find(str(names)):
        return [whole]
    pieces, paths = str(names).split(","), []
    while pieces:
        found = ((find(",".join(pieces[:count])), count) for count in range(1, len(pieces) + 1))
        path, count = next((pair for pair in found if pair[0]), (None, 1))
        if path or pieces[0].strip():
            paths.append(path or expanded(pieces[0].strip()))
        pieces = pieces[count:]
    return paths if any(map(is_file, paths)) else [expanded(names)]
