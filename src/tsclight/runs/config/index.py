"""The classes that a config can name and their settings, from the source: torch is slow to import."""

import ast
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from inspect import Parameter, signature
from pathlib import Path

from tsclight.moved import present_name

FAMILIES = {
    "model": ("Agent", "agents"),
    "model.network": ("Network", "networks"),
    "model.critic": ("Network", "networks"),
    "model.predictor": ("Predictor", "networks"),
    "model.rule": ("Rule", "env/rules"),
    "data.protocol": ("Protocol", "env/signals/protocols.py"),
    "data.encoder": ("Encoder", "env/encoders"),
    "data.critic_encoder": ("Encoder", "env/encoders"),
    "data.reward": ("Reward", "env/rewards"),
    "data.timer": ("Timer", "env/timers"),
    "data.metrics": ("Metric", "env/evaluation/metric.py"),
}
"""The settings that take a class: its base, and where the family is written."""
SEVERAL = {"data.metrics"}
"""Those of them that take a list of classes."""
SECTIONS = {
    "data": ("Setting", "env/setting.py"),
    "data.variation": ("Variation", "env/setting.py"),
    "data.detectors": ("Detectors", "env/sensing/detectors.py"),
    "wandb": ("WandbSettings", "runs/output/wandb_run.py"),
    "trainer": ("Trainer", "pytorch/trainer/trainer.py"),
}
"""The settings that hold a fixed class's."""
UNFINISHED = {"Agent", "Learner", "Network", "PhaseScorer", "RecurrentNetwork", "Predictor", "LearningTimer"}
UNFINISHED |= {"Acting", "Building", "Updating", "PerSignalMemory", "Encoder", "Reward", "Rule", "Metric"}
"""Parents to subclass, which do nothing by themselves."""


@dataclass(frozen=True)
class Described:
    """A class, by its own syntax tree and then those of its ancestors."""

    line: tuple[ast.ClassDef, ...]

    @property
    def summary(self) -> str:
        """The first paragraph of its docstring."""
        return _plain((ast.get_docstring(self.line[0]) or "").split("\n\n")[0])

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Its settings, with those that it passes on to its parents. Annotations are text."""
        found: dict[str, Parameter] = {}
        for node in self.line:
            init = next(
                (x for x in node.body if isinstance(x, ast.FunctionDef) and x.name == "__init__"), None
            )
            if init is None:
                fields = (x for x in node.body if isinstance(x, ast.AnnAssign) and node.decorator_list)
                own = [(ast.unparse(x.target), x.annotation, x.value) for x in fields]
            else:
                given = init.args
                defaults = [None] * (len(given.args) - len(given.defaults)) + [
                    *given.defaults,
                    *given.kw_defaults,
                ]
                named = zip([*given.args, *given.kwonlyargs], defaults, strict=True)
                own = [(x.arg, x.annotation or ast.Name("Any"), default) for x, default in named]
            found |= {
                name: _parameter(name, *rest) for name, *rest in own if name not in {*found, "self", "spec"}
            }
            if init is not None and init.args.kwarg is None:
                break
        return found

    def attribute(self, name: str) -> str | None:
        """The source of the value that it or its nearest ancestor gives a class attribute."""
        assigned = (x for node in self.line for x in node.body if isinstance(x, ast.Assign))
        return next((ast.unparse(x.value) for x in assigned if ast.unparse(x.targets[0]) == name), None)

    def about(self, setting: str) -> str:
        """What the docstrings say of a setting."""
        text = "\n".join(ast.get_docstring(node) or "" for node in self.line)
        said = re.search(rf"^    {setting}: (.*(\n {{8}}.*)*)", text, re.MULTILINE)
        return _plain(said[1]) if said else ""


def family(key: str) -> dict[str, Described]:
    """Our classes for a key of ``FAMILIES``, by name."""
    base, place = FAMILIES[key]
    return {
        name: described
        for name, described in sorted(_classes(Path(__file__).parents[2] / place).items())
        if name not in UNFINISHED and name[0] != "_" and any(node.name == base for node in described.line)
    }


def ours(key: str, name: str) -> Described | None:
    """The class of that family that a name, alone or with its module, stands for."""
    module, _, bare = present_name(name).rpartition(".")
    return family(key).get(bare) if not module or module.startswith("tsclight.") else None


def section(key: str) -> Described:
    """The class behind a key of ``SECTIONS``."""
    name, place = SECTIONS[key]
    package = find_spec("lightning" if key == "trainer" else "tsclight")
    assert package and package.origin
    return _classes(Path(package.origin).parent / place)[name]


def parameters(cls: type) -> dict[str, Parameter]:
    """The settings of a class that is imported, with those that it passes on to its parents."""
    found: dict[str, Parameter] = {}
    for ancestor in cls.__mro__[:-1]:
        if "__init__" in vars(ancestor):
            own = list(signature(vars(ancestor)["__init__"]).parameters.values())[1:]
            found = {p.name: p for p in own if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)} | found
            if not any(p.kind is p.VAR_KEYWORD for p in own):
                break
    return {name: parameter for name, parameter in found.items() if name != "spec"}


@cache
def _classes(place: Path) -> dict[str, Described]:
    trees = [ast.parse(file.read_bytes()) for file in (sorted(place.rglob("*.py")) or [place])]
    nodes = {node.name: node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)}

    def line(node: ast.ClassDef) -> tuple[ast.ClassDef, ...]:
        parents = [nodes[name] for name in map(ast.unparse, node.bases) if name in nodes]
        return (node, *(ancestor for parent in parents for ancestor in line(parent)))

    return {name: Described(line(node)) for name, node in nodes.items()}


def _parameter(name: str, annotation: ast.expr | None, default: ast.expr | None) -> Parameter:
    value: object = Parameter.empty if default is None else ast.unparse(default)
    with suppress(ValueError):
        value = value if default is None else ast.literal_eval(default)
    return Parameter(
        name, Parameter.KEYWORD_ONLY, default=value, annotation=annotation and ast.unparse(annotation)
    )


def _plain(text: str) -> str:
    return " ".join(text.replace("``", "").split())
