"""A program written against a release keeps working: its names, arguments, flags and config keys."""

import importlib
import json
from functools import reduce
from pathlib import Path

import pytest
import surface

from tsclight.runs.config.files import shipped_configs, to_yaml
from tsclight.runs.config.layers import flatten

NEW_DEFAULTS = {"tsclight.env.rewards": ["scale=1.0"], "tsclight.data": ["phase_rules=2"]}
"""Arguments whose default changed along with the config's format, so that old files keep the old one."""
UPGRADED = "format_version", "trainer.logger"
"""Keys whose old values are spelled in another way today."""
DELETED = "tsclight.networks.tracing.native"
"""The tracer's compiler, which took only the tracer's own recordings. The tracer gave wrong gradients."""


def pinned(name):
    return json.loads(Path(f"{name}.json").read_text("utf-8"))


def misfits(old, new):
    """The old arguments that a call could no longer rely on, and new ones that it would have to give."""
    in_order = [argument for argument in old if argument[0] not in "*:"]
    moved = [
        then
        for then, now in zip(in_order, [*new, *[""] * len(in_order)], strict=False)
        if now != then and not now.startswith(f"{then}=")
    ]
    gone = [then for then in old if then not in in_order and then not in new and then[1:] not in new]
    required = [now for now in new if now not in old and "=" not in now and now[0] != "*"]
    return moved + gone + required


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (["a", "b=1", "more=2", ":c=3"], []),
        (["a=0", "b=1", "c=3"], []),
        (["a", "more=2", "b=1", ":c=3"], ["b=1"]),
        (["a", "b=2", ":c=3"], ["b=1"]),
        (["a", "b=1", ":more"], [":c=3", ":more"]),
    ],
)
def test_what_counts_as_a_break(new, expected):
    assert misfits(["a", "b=1", ":c=3"], new) == expected


def test_every_name_is_importable_and_takes_its_arguments(release):
    broken, checked = [], 0
    for module, names in pinned("names").items():
        for name, arguments in names.items() if module != DELETED else ():
            checked += 1
            try:
                value = reduce(getattr, name.split("."), importlib.import_module(module))
            except (ImportError, AttributeError) as error:
                broken.append((module, name, str(error)))
                continue
            changed = misfits(arguments, surface.arguments(value)) if arguments is not None else []
            broken += [(module, name, old) for old in changed if old not in NEW_DEFAULTS.get(module, ())]
    assert checked > 1000
    assert broken == []


def test_every_command_has_its_flags(release):
    now = surface.flags()
    assert {name: set(flags) - set(now[name]) for name, flags in pinned("flags").items()} == {
        name: set() for name in pinned("flags")
    }


def test_every_shipped_config_is_still_there_and_every_key_keeps_its_value(release):
    configs = pinned("configs")
    assert configs.keys() <= shipped_configs().keys()
    for name, settings in configs.items():
        Path("old.yaml").write_text(to_yaml(settings), "utf-8")
        old, now = flatten(settings), flatten(surface.settings("old.yaml"))
        assert {key for key in old if now.get(key, "gone") != old[key]} <= set(UPGRADED), name
        assert now["trainer.logger"] is None  # which leaves W&B on, as false did


@pytest.mark.parametrize("name", ["denselight", "monitorlight", "best", "sotl"])
def test_every_key_is_a_flag(release, name):
    old = flatten(pinned("configs")[name])
    del old["format_version"]
    words = [
        f"--{key}={value if isinstance(value, str) else json.dumps(value)}" for key, value in old.items()
    ]
    now = flatten(surface.yaml.safe_load(surface.printed("fit", *words, "--print_config")))
    assert {key: str(now.get(key, "gone")) for key in old} == {key: str(value) for key, value in old.items()}
