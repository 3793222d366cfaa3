"""What ``tsclight bench`` keeps beside its runs, so that a report needs nothing but the folder."""

import json
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

import msgspec

from tsclight.errors import TsclightError
from tsclight.files import no_link, write_atomically

BENCH_FORMAT = 1
"""The newest ``format_version`` of a benchmark file, and of the JSON files below, that this release reads."""

JOB_FILE = "job.json"
TABLES_FOLDER = "benchmarks"

Plot = Literal[
    "curves", "sweep", "bars", "losses", "value_error", "heat_map", "reward_scatter", "visited_states"
]
Stored = TypeVar("Stored")


class Subject(NamedTuple):
    """What a figure is of. Its runs differ only in seed and budget. Settings are as ``spell`` writes them."""

    method: str
    scenario: str
    settings: str = ""
    evaluation: str | None = None
    """None for the run itself; else its checkpoint is played once more, with these further settings."""


class Cell(msgspec.Struct, frozen=True):
    """A place in a benchmark's table."""

    row: str
    column: str
    subject: Subject
    pace: str = ""
    """The budget that the file asks for, its rounds aside: episodes a round, and so on."""


class Outline(msgspec.Struct, kw_only=True):
    """A benchmark's table without the figures. The fields are the benchmark file's."""

    format_version: int = BENCH_FORMAT
    name: str
    title: str
    about: str = ""
    paper: str | None = None
    metrics: list[str]
    axis: str | None = None
    baseline: str | None = None
    against: list[str] = []
    plots: list[Plot] = []
    leaderboard: bool = False
    losses: bool = False
    cells: list[Cell]
    added: list[str] = []
    """The rows that ``--add`` gave it."""

    def keeping_added(self, earlier: "Outline") -> "Outline":
        """With the rows that were added to an earlier outline, and that this one lacks."""
        kept = [row for row in earlier.added if all(cell.row != row for cell in self.cells)]
        cells = [*self.cells, *(cell for cell in earlier.cells if cell.row in kept)]
        return msgspec.structs.replace(self, cells=cells, added=[*kept, *self.added])


class JobNote(msgspec.Struct, kw_only=True):
    """Why a run's folder exists."""

    format_version: int = BENCH_FORMAT
    subject: Subject
    seed: int
    overrides: str
    config: str
    config_digest: str
    trained_in: str | None = None
    """For an evaluation, the folder of the run that it plays, from the folder that holds its own."""


def spell(settings: dict[str, Any]) -> str:
    """Dotted settings as one line, the same in whatever order they were given."""
    return "; ".join(f"{key}={spell_value(settings[key])}" for key in sorted(settings))


def spell_value(value: Any) -> str:
    """A value as the command line takes it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def check_version(version: object, source: object) -> None:
    if version not in range(1, BENCH_FORMAT + 1):
        raise TsclightError(
            f"{source}: format_version is {version!r}, and this tsclight reads up to {BENCH_FORMAT}. "
            "Upgrade tsclight."
        )


def write_stored(path: Path, value: Outline | JobNote) -> None:
    """Replace the file in one step, though other processes may be writing it too."""
    no_link(path.parent)
    write_atomically(path, msgspec.json.format(msgspec.json.encode(value)) + b"\n")


def read_stored(path: Path, kind: type[Stored]) -> Stored:
    try:
        content = msgspec.json.decode(path.read_bytes(), type=dict[str, Any])
        check_version(content.get("format_version", BENCH_FORMAT), path)
        return msgspec.convert(content, kind)
    except OSError as error:
        raise TsclightError(f"{path}: cannot read it: {error.strerror}.") from None
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise TsclightError(f"{path} is damaged: {error}.") from None
