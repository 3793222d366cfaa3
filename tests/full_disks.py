"""Stand-ins for a full disk, which need no rights of an administrator."""

import errno
import os
import resource
from contextlib import contextmanager
from pathlib import Path


def no_space(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@contextmanager
def files_of_at_most(size):
    """No file grows past so many bytes, in this process or in one that it starts meanwhile."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@contextmanager
def full_at(name, monkeypatch):
    """The disk is full just when the file of that name is to be put in its place."""
    replace = Path.replace
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", lambda a, b: no_space() if Path(b).name == name else replace(a, b))
        yield
