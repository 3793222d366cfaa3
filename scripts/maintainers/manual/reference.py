"""The reference's generated pages, each as a list of Markdown blocks."""

import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import redirect_stdout, suppress
from inspect import Parameter
from unittest import mock

from manual.benchmarks import benchmark
from tsclight import cli
from tsclight.bench.benchmark_file import shipped_benchmarks
from tsclight.commands.list import GROUPS, described_methods
from tsclight.runs.config import classes
from tsclight.runs.config.help import LIGHTNING
from tsclight.runs.config.options import OPTIONS

FAMILIES = {
    "agents": ("model", "an agent"),
    "networks": ("model.network", "a network"),
    "rules": ("model.rule", "a rule"),
    "encoders": ("data.encoder", "an encoder"),
    "rewards": ("data.reward", "a reward"),
    "protocols": ("data.protocol", "a protocol"),
    "timers": ("data.timer", "a timer"),
    "events": ("data.events", "an event"),
    "predictors": ("model.predictor", "a predictor of durations"),
}
_HEADER = "Key", "Default", "Meaning"
_KINDS = {
    "generate": ("grid", "arterial", "random", "towns", "scenario", "demand", "flow"),
    "plot": ("time-space", "junction"),
}


def pages() -> dict[str, list[str]]:
    families = {f"settings/{name}.md": list(_family(name)) for name in FAMILIES}
    general = {"settings/index.md": _settings(), "commands.md": _commands(), "catalogue.md": _catalogue()}
    return {name: list(blocks) for name, blocks in general.items()} | families


def _text(text: str) -> str:
    """A sentence of a help text as Markdown."""
    starts_with_word = re.match(r"[a-z]+[ ,]", text) and not text.startswith(("builtin", "auto", "cpu"))
    text = re.sub(r"[\\|*<\[]", r"\\\g<0>", text[0].upper() + text[1:] if starts_with_word else text)
    return re.sub(r"\bNone\b", "`null`", text)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def _default(value: object) -> str:
    if value is Parameter.empty:
        return "required"
    if isinstance(value, str) and "(" in value:  # an object, whose own settings are listed elsewhere
        return ""
    shown = str(list(value) if isinstance(value, tuple) else value)
    return f"`{({'None': 'null', 'True': 'true', 'False': 'false'}).get(shown, shown)}`"


def _keys(prefix: str, described: classes.Described, names: Iterable[str]) -> str:
    settings = described.parameters
    rows = [(f"`{prefix}{x}`", _default(settings[x].default), _text(described.about(x))) for x in names]
    return _table(_HEADER, rows)


def _settings() -> Iterator[str]:
    yield "# Settings"
    yield "Every key of a config is also a flag, as in `--data.scenario jinan1`. Some keys take a class:"
    links = ((f"`{key}`", f"[{what}]({name}.md)") for name, (key, what) in FAMILIES.items())
    yield _table(("Key", "It takes"), links)
    yield "## The run"
    yield _table(_HEADER, ((f"`{key}`", _default(x), _text(about)) for key, (_, x, about) in OPTIONS.items()))
    for key in "data", "data.detectors", "data.variation", "wandb":
        section = classes.section(key)
        yield f"## {key}"
        yield _keys(f"{key}.", section, (name for name in section.parameters if name != "seed"))
    yield "## trainer"
    yield "These are the most useful settings of Lightning. `tsclight fit --trainer.help` lists the others."
    yield _table(("Key", "Meaning"), ((f"`{key}`", _text(about)) for key, about in LIGHTNING.items()))


def _family(page: str) -> Iterator[str]:
    """Each class has the settings that it adds or changes, and a link to the parent that has the others."""
    key, what = FAMILIES[page]
    found = classes.family(key)
    for described in list(found.values()):
        for place, node in enumerate(described.line):
            if _own(parent := classes.Described(described.line[place:])):
                found.setdefault(node.name, parent)
    prefix = "" if key in classes.SEVERAL else f"{key}."
    yield f"# {page.capitalize()}"
    yield f"The key `{key}` takes {what}. A shipped config may set other values than these defaults."
    for name in sorted(found, key=lambda name: (name not in classes.UNFINISHED, name)):
        described, own = found[name], _own(found[name])
        yield f"## {name}"
        yield _text(described.summary)
        if own:
            yield _keys(prefix, described, own)
        if set(described.parameters) - set(own):
            parent = next(node.name for node in described.line[1:] if node.name in found)
            yield f"It {'also ' * bool(own)}has the settings of [{parent}](#{parent.lower()})."


def _own(described: classes.Described) -> list[str]:
    return list(classes.Described(described.line[:1]).parameters)


def _help(*words: str) -> str:
    out = io.StringIO()
    with mock.patch.dict(os.environ, COLUMNS="80", NO_COLOR="1"), redirect_stdout(out), suppress(SystemExit):
        cli.main([*words, "--help"])
    return f"```text\n{out.getvalue().strip()}\n```"


def _commands() -> Iterator[str]:
    yield "# Commands"
    yield _table(("Command", "It can"), ((f"[`{x}`](#tsclight-{x})", y) for x, y in cli.COMMANDS.items()))
    for name in cli.COMMANDS:
        yield from (f"## tsclight {name}", _help(name))
        for kind in _KINDS.get(name, ()):
            yield from (f"### tsclight {name} {kind}", _help(name, kind))


def _catalogue() -> Iterator[str]:
    yield "# Catalogue"
    yield "The scenarios are listed in [their guide](../guides/scenarios.md)."
    yield "## Methods"
    yield "Give one of these names to `--config`."
    for group in GROUPS:
        yield f"### {group.capitalize()}"
        yield _table(
            ("Config", "What it is"), ((f"`{x}`", _text(y)) for x, y in described_methods(group).items())
        )
    yield "## Benchmarks"
    yield "Give one of these names to `tsclight bench`. Add `--list` to see its runs without making them."
    titles = ((f"`{name}`", _text(benchmark(name).outline.title)) for name in shipped_benchmarks())
    yield _table(("Benchmark", "What it is"), titles)
