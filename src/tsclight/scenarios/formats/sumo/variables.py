"""Environment variables in a config, which SUMO writes as ``${NAME}``.

The config may be a stranger's, and a value may be a secret. So the text is kept as it is written, and is
expanded only where it is used: no message and no stored file gets the value.
"""

import os
import re

from tsclight.scenarios.formats.sumo.executables import sumo_home

VARIABLE = re.compile(r"\$\{([^{}]+)\}|(?<![^,])~(?![^/\\,])")
"""A ``~`` at the start of a name stands for the home folder."""


def has_variable(text: str) -> bool:
    return VARIABLE.search(text) is not None


def substituted(text: str) -> str:
    """As in SUMO, a variable that is not set is empty."""
    return VARIABLE.sub(lambda match: _value(match[1]), text)


def unset_hint(text: str) -> str:
    """A sentence that names the first variable in the text that has no value, if there is one."""
    names = [name for name in VARIABLE.findall(text) if name and not _value(name)]
    return f" The environment variable {names[0][:80]!r} is not set." if names else ""


def _value(name: str | None) -> str:
    if name is None:
        return os.path.expanduser("~")  # noqa: PTH111
    return os.environ.get(name) or (str(sumo_home() or "") if name == "SUMO_HOME" else "")
