"""What the two diagrams of one episode share."""

import os

import numpy as np

from tsclight.arrays import Bools
from tsclight.errors import TsclightError, suggest
from tsclight.replay import Recording, record_run
from tsclight.scenarios import Scenario

Episode = Recording | str | os.PathLike[str]
GREEN, RED = "#1a9850", "#d73027"
USUAL_SECONDS = 600


def recording_of(episode: Episode) -> Recording:
    return episode if isinstance(episode, Recording) else record_run(episode)


def window(recording: Recording, start: int | None, seconds: int | None) -> range:
    """The seconds to show. By default they are ten minutes in the middle of the episode."""
    seconds = USUAL_SECONDS if seconds is None else seconds
    start = max(recording.seconds - seconds, 0) // 2 if start is None else start
    if seconds < 1:
        raise TsclightError(f"A diagram must show at least 1 second, not {seconds}.")
    if not 0 <= start < recording.seconds:
        raise TsclightError(
            f"The diagram cannot start at second {start}: the episode runs from 0 to {recording.seconds}."
        )
    return range(start, min(start + seconds, recording.seconds))


def junction_number(scenario: Scenario, name: str) -> int:
    known = scenario.tracks.intersection_index
    if name not in known:
        hint = suggest(name, known) or " 'tsclight check --all' lists the signals."
        raise TsclightError(f"{scenario.name} has no junction {name!r}.{hint}")
    return known[name]


def spans(holds: Bools, start: int) -> list[tuple[float, float]]:
    """The start and the length of each stretch of seconds in which something holds."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
    return [(start + first, end - first) for first, end in zip(edges[::2], edges[1::2], strict=True)]
