"""Titles that say what each run of a replay is."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tsclight.replay.recording import Recording
from tsclight.runs.config.layers import Settings, flatten

_TELLING = ("model", "data", "seed_everything", "trainer.max_epochs")
_MOST_SETTINGS = 3


def titled(runs: Sequence[tuple[Recording, Settings]], folders: Sequence[Path]) -> list[Recording]:
    """Two runs of one method also get the settings in which they differ, or else their folders' names."""
    recordings = [recording for recording, _ in runs]
    if len({recording.name for recording in recordings}) == len(recordings):
        return recordings
    one, other = configs = [flatten(config) for _, config in runs]
    keys = [key for key in one | other if key.startswith(_TELLING) and one.get(key) != other.get(key)]
    keys = [key for key in keys if key.rpartition(".")[0] not in keys and key != "data.seed"]
    if 0 < len(keys) <= _MOST_SETTINGS:
        endings = [", ".join(_setting(key, config.get(key)) for key in keys) for config in configs]
    else:
        endings = _shortest_endings(folders)
    return [replace(run, name=f"{run.name}, {end}") for run, end in zip(recordings, endings, strict=True)]


def _setting(key: str, value: object) -> str:
    name = "seed" if key == "seed_everything" else key.partition(".")[2] or key
    text = "none" if value is None else str(value)
    return f"{name} {text.rpartition('.')[2] if text.startswith('tsclight.') else text}"


def _shortest_endings(folders: Sequence[Path]) -> list[str]:
    """The shortest endings of the folders' paths that tell them apart."""
    paths = [folder.resolve().parts for folder in folders]
    depth = 1
    while len({path[-depth:] for path in paths}) < len(set(paths)):
        depth += 1
    return ["/".join(path[-depth:]) for path in paths]
