"""The error that a user can put right, which the command line prints without a traceback."""

import difflib
from collections.abc import Iterable

__all__ = ["TsclightError"]


class TsclightError(Exception):
    """Something is wrong with the input or the set-up. The message says what, where and why."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return `` Did you mean 'x'?`` for the known name nearest to ``name``, or nothing if none is near."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5)
    return f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
