"""A log's folder: ``log.json``, and a file for each episode."""

import hashlib
import itertools
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import msgspec
from filelock import FileLock, Timeout

from tsclight.data.logs.description import Description, Episode, misfit, read_description, shown, unchecked
from tsclight.data.logs.episodes import Arrays, Damaged, Schema, checked, pack, unpack
from tsclight.errors import TsclightError
from tsclight.files import PARTIAL, no_link, write_atomically, writing

logger = logging.getLogger(__name__)

DESCRIPTION = "log.json"
_LOCK = ".lock"


class Log:
    """The episodes in a folder, as its ``description`` listed them when it was opened."""

    def __init__(self, path: Path, description: Description) -> None:
        self.path = path
        self.description = description
        self._digests: dict[str, str] = {}

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> "Log":
        folder = Path(path).expanduser()
        with _reading(folder):
            if not (folder / DESCRIPTION).is_file():
                cause = f"it has no {DESCRIPTION}" if folder.is_dir() else "there is no such folder"
                raise TsclightError(f"{folder} is not a log: {cause}. 'tsclight collect' writes one.")
        return cls(folder, read_description(folder / DESCRIPTION))

    def read(self, episode: Episode, schema: Schema) -> Arrays:
        """An episode's arrays, checked. Refuses a file that has changed since it was first read."""
        path = self.path / episode.file
        with _reading(path):
            if not path.is_file():
                raise TsclightError(f"{path} is missing, though {DESCRIPTION} lists it.")
            content = path.read_bytes()
        digest = hashlib.sha256(content).hexdigest()
        if self._digests.setdefault(episode.file, digest) != digest:
            raise TsclightError(f"{path} has changed since this run began.")
        try:
            return checked(unpack(content, list(schema.columns)), schema)
        except Damaged as error:
            raise TsclightError(f"{path}: {error}.") from None

    def digest(self, episode: Episode) -> str:
        """Of the content of an episode that has been read."""
        return self._digests[episode.file]

    @classmethod
    @contextmanager
    def appending(cls, path: Path, wanted: list[Description]) -> Iterator["Log"]:
        """The folder's log, or a new one, ready for episodes of each kind that is ``wanted``."""
        with _locked(path):
            if (path / DESCRIPTION).exists():
                log = cls.open(path)
            elif others := [x.name for x in path.iterdir() if x.name != _LOCK and not x.match(PARTIAL)]:
                raise TsclightError(
                    f"{path} is not a log, and has other files, such as {min(others)}. Choose another --out."
                )
            else:
                log = cls(path, msgspec.structs.replace(wanted[0], scenarios={}, episodes=[], policies=[]))
            for description in wanted:
                log._admit(description)
            for partial in path.glob(PARTIAL):  # of a process that was killed
                with suppress(OSError):
                    partial.unlink()
            yield log

    def _admit(self, wanted: Description) -> None:
        own, ((name, scenario),) = self.description, wanted.scenarios.items()
        cause = misfit(own, name if name in own.scenarios else None, wanted)
        if not cause and (own.critic_encoder is None) != (wanted.critic_encoder is None):
            cause = f"only {'the log has' if own.critic_encoder else 'these have'} a data.critic_encoder"
        if not cause and own.extras != wanted.extras:
            cause = f"the extras are {shown(own.extras)} in the log, and {shown(wanted.extras)} here"
        if cause:
            raise TsclightError(
                f"{self.path} is a log that these episodes cannot join: {cause}. Choose another --out."
            )
        own.scenarios.setdefault(name, scenario)
        if keys := unchecked(own, name, wanted):
            logger.warning(
                "These cannot be compared with %s, and may differ: %s.", self.path, ", ".join(keys)
            )

    def episodes_by(self, policy: dict[str, Any], scenario: str) -> int:
        """How many it has of that policy on that scenario."""
        own = [place for place, x in enumerate(self.description.policies) if x == policy]
        return sum(x.scenario == scenario and x.policy in own for x in self.description.episodes)

    def add(self, arrays: Arrays, scenario: str, policy: dict[str, Any], metrics: dict[str, Any]) -> None:
        """The episode is whole on disk before the description lists it."""
        own = self.description
        if not (self.path / DESCRIPTION).exists():  # so that the folder is a log, whenever we are killed
            self._save()
        taken = {episode.file for episode in own.episodes}
        names = (f"{number:06d}.npz" for number in itertools.count(len(taken)))
        name = next(x for x in names if x not in taken and not os.path.lexists(self.path / x))
        write_atomically(self.path / name, pack(arrays))
        own.policies += [policy] * (policy not in own.policies)
        own.episodes.append(Episode(name, scenario, own.policies.index(policy), metrics))
        self._save()

    def _save(self) -> None:
        text = msgspec.json.format(msgspec.json.encode(self.description), indent=1)
        write_atomically(self.path / DESCRIPTION, text + b"\n")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise TsclightError(f"{path}: cannot read it: {error.strerror}.") from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    lock = FileLock(no_link(folder / _LOCK))
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            with suppress(NotImplementedError):  # some cluster file systems have no locks
                lock.acquire(blocking=False)
        except Timeout:
            raise TsclightError(f"{folder} is in use by another 'tsclight collect'.") from None
    try:
        yield
    finally:
        lock.release()
