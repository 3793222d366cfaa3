"""``tsclight list``: what a config or a command line can name, a line each. It imports no torch."""

import argparse
import re
import shutil
import textwrap
from collections.abc import Callable
from functools import partial
from itertools import takewhile

from tsclight.errors import TsclightError, suggest
from tsclight.runs.config import classes
from tsclight.runs.config.files import PAPER, shipped_configs

GROUPS = "rules", "learners", "with the authors' own settings", "overlays, to give after a method"


def described_methods(group: str | None = None) -> dict[str, str]:
    """Each shipped config, with its opening comment."""
    methods = {}
    for name, path in shipped_configs().items():
        text = path.read_text("utf-8")
        agent = re.search(r"^model:\s+class_path: (\w+)", text, re.MULTILINE)
        kind = 3 if agent is None else 2 if name.startswith(PAPER) else agent[1] != "Rules"
        if group in (None, GROUPS[kind]):
            comment = takewhile(lambda line: line.startswith("#"), text.splitlines())
            methods[name] = " ".join(line.lstrip("# ") for line in comment) or f"See {path}"
    return methods


def _scenarios() -> dict[str, str]:
    from tsclight.scenarios.catalogue import list_scenarios

    return list_scenarios()


def _classes(key: str) -> dict[str, str]:
    return {name: described.summary for name, described in classes.family(key).items()}


KINDS: dict[str, tuple[str, Callable[[], dict[str, str]]]] = {
    "methods": ("config", described_methods),
    "scenarios": ("data.scenario", _scenarios),
} | {
    f"{'agent' if key == 'model' else key.rpartition('.')[2].removesuffix('s')}s": (
        key,
        partial(_classes, key),
    )
    for key in (
        "data.encoder",
        "data.reward",
        "model.network",
        "data.protocol",
        "data.timer",
        "data.events",
        "model.rule",
        "model",
    )
}


def _section(title: str, entries: dict[str, str]) -> str:
    """What does not fit the terminal is cut."""
    width = max(map(len, entries), default=0)
    room = max(shutil.get_terminal_size((100, 24)).columns - width - 5, 30)
    cut = partial(textwrap.shorten, width=room, placeholder="...")
    return "\n".join(
        [title, *(f"  {name:<{width}}  {cut(about)}".rstrip() for name, about in entries.items())]
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tsclight list", description="List the names that a config can use."
    )
    parser.add_argument("kinds", metavar="KIND", nargs="*", help=f"list only these: {', '.join(KINDS)}")
    return parser


def main(argv: list[str]) -> int:
    kinds = _parser().parse_args(argv).kinds or list(KINDS)
    for kind in kinds:
        if kind not in KINDS:
            raise TsclightError(
                f"There is no list of {kind!r}.{suggest(kind, KINDS)} See 'tsclight list --help'."
            )
    sections = []
    for kind in kinds:
        flag, find = KINDS[kind]
        if kind == "methods":
            sections += [
                _section(f"methods: {group} (--{flag})", described_methods(group)) for group in GROUPS
            ]
        else:
            sections.append(_section(f"{kind} (--{flag})", find()))
    print("\n\n".join(sections))
    return 0
