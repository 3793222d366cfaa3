"""Find a config by path or by name, and read it as people save it."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from tsclight.errors import TsclightError, suggest
from tsclight.paths import listed

CONFIG_FORMAT = 3
"""The newest ``format_version`` of a config that this release reads. A file that states none has 1."""

_PACKAGE = Path(__file__).resolve().parents[2]
SHIPPED = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parents[1] / "configs"
"""The folder of the configs that come with tsclight: inside an installed wheel, or at a checkout's top."""
WEIGHTS = _PACKAGE / "weights"
"""The folder of the policies that come with tsclight."""

PAPER = "paper/"
"""What the names of the configs with the authors' own settings start with."""

_SECTIONS = "data", "trainer", "wandb"  # one whose lines are all commented out changes nothing
_MAX_BYTES = 1 << 20
_MAX_VALUES = 100_000
_EXPONENT = re.compile(r"^[-+]?(\d[\d_]*\.?[\d_]*|\.\d+)[eE][-+]?\d+$")


class _Loader(yaml.SafeLoader):
    """YAML in which ``3e-4`` is a number, a date is text, and a repeated key is an error."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != "tag:yaml.org,2002:merge":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"the key {key.value!r} comes twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"  # a junction's id may look like a number
        return super().construct_mapping(node, deep)


class _Dumper(yaml.SafeDumper):
    """Quotes the text that ``_Loader`` would take for a number."""


_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)
for _side in _Loader, _Dumper:
    _side.add_implicit_resolver("tag:yaml.org,2002:float", _EXPONENT, list("-+0123456789."))


def shipped_configs() -> dict[str, Path]:
    """The configs that come with tsclight, by name."""
    return {
        folder + path.stem: path for folder in ("", PAPER) for path in sorted(SHIPPED.glob(f"{folder}*.yaml"))
    }


def find_shipped(name: str | Path, suffix: str) -> Path | None:
    """The file at ``name``, else the shipped one of that name, with or without ``configs/``."""
    path = Path(name).expanduser()
    if path.exists() and not path.is_dir():
        return path
    candidates = []
    if not path.is_absolute():
        inside = SHIPPED.joinpath(*(path.parts[1:] if path.parts[:1] == ("configs",) else path.parts))
        candidates += [Path(f"{path}{suffix}"), inside, Path(f"{inside}{suffix}")]
    # A stored run names a shipped policy by its place in the installation that made the run.
    if suffix == ".ckpt" and path.parent.name in ("", "configs", WEIGHTS.name):
        candidates += [WEIGHTS / path.name, WEIGHTS / f"{path.name}{suffix}"]
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def find_config(name: str | Path) -> Path:
    """The config at a path, or the shipped one called ``denselight`` or ``configs/denselight.yaml``."""
    if found := find_shipped(name, ".yaml"):
        return found
    hint = suggest(PAPER * (Path(name).parent.name == PAPER[:-1]) + Path(name).stem, shipped_configs())
    raise TsclightError(f"{name}: there is no such config file or method.{hint} 'tsclight list' names them.")


def parse_yaml(text: str, source: object) -> Any:
    """The value that ``text`` spells. ``source`` names it in errors."""
    try:
        value = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f", line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        cause = "YAML is indented with spaces, not tabs" if r"'\t'" in str(error.problem) else error.problem
        if (space := text.find("\xa0")) >= 0:
            line = text.count("\n", 0, space) + 1
            cause = f"{cause}. Line {line} has a no-break space, as text from a web page may: retype it"
        raise TsclightError(f"{source}{place}: this is not valid YAML: {cause}.") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise TsclightError(f"{source}: this is not valid YAML: {str(error).splitlines()[0]}.") from None
    pending, count = [(value, 0)], 0
    while pending:  # aliases can make a small file endless
        item, depth = pending.pop()
        if (count := count + 1) > _MAX_VALUES or depth > 32:
            raise TsclightError(f"{source}: it holds over {_MAX_VALUES:,} values, or nests over 32 deep.")
        children = item.values() if isinstance(item, dict) else item if isinstance(item, list) else ()
        pending += [(child, depth + 1) for child in children]
    return value


def to_yaml(settings: dict[str, Any]) -> str:
    """Text that ``parse_yaml`` reads back as ``settings``."""
    return yaml.dump(settings, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def to_flag(value: Any) -> str:
    """A value as the command line takes it: text as it is, and the rest as JSON with YAML's infinity."""
    if isinstance(value, str):
        return value
    return re.sub(r'("(?:\\.|[^"\\])*")|Infinity', lambda found: found[1] or ".inf", json.dumps(value))


def read_config(path: Path) -> dict[str, Any]:
    """The settings in one config file, with the files it names looked for beside it first."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise TsclightError(f"{path}: cannot read it: {error.strerror}.") from None
    if len(content) > _MAX_BYTES:
        raise TsclightError(f"{path}: a config is at most 1 MB, so this is something else.")
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise TsclightError(
            f"{path}, line {line}: this is not UTF-8 or UTF-16 text. Save it as UTF-8."
        ) from None
    settings = parse_yaml(text, path)
    if not isinstance(settings, dict):
        raise TsclightError(f"{path}: a config is a YAML mapping, with keys such as 'model' and 'data'.")
    version = settings.get("format_version", CONFIG_FORMAT)
    if str(version).removesuffix(".0") not in map(str, range(1, CONFIG_FORMAT + 1)):
        raise TsclightError(
            f"{path}: format_version is {version!r}, and this tsclight reads up to {CONFIG_FORMAT}. "
            "Upgrade tsclight."
        )
    data = settings["data"] if isinstance(settings.get("data"), dict) else {}
    for section, keys in (settings, ["init_from", "ckpt_path"]), (data, ["roadnet", "flow", "dataset"]):
        for key in keys:
            if isinstance(name := section.get(key), str) and (path.parent / name).exists():
                section[key] = str(path.parent / name)
    if isinstance(data.get("flow"), str) and "," in data["flow"]:
        data["flow"] = ",".join(map(str, listed(data["flow"], path.parent)))
    return {key: value for key, value in settings.items() if value is not None or key not in _SECTIONS}
