"""What a ``.sumocfg`` names and sets. Only options that are known to write and open nothing are kept."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from tsclight.errors import TsclightError
from tsclight.paths import is_file
from tsclight.scenarios.formats.cityflow.documents import shown
from tsclight.scenarios.formats.sumo.documents import Document, Element, Source, named_source
from tsclight.scenarios.formats.sumo.variables import has_variable, substituted, unset_hint

SYNONYMS = {
    **dict.fromkeys(("n", "net"), "net-file"),
    **dict.fromkeys(("r", "routes"), "route-files"),
    **dict.fromkeys(("a", "additional"), "additional-files"),
    "b": "begin",
    "e": "end",
    "s": "route-steps",
}
KEPT = re.compile(
    r"""step-length | step-method\.ballistic | extrapolate-departpos | lateral-resolution | route-steps
    | no-internal-links | junction-taz | scale | scale-suffix | max-num-vehicles | max-depart-delay
    | ignore-(junction-blocker|route-errors|accidents) | (sloppy|eager|emergency)-insert | insertion-checks
    | random-depart-offset | time-to-teleport(\.[a-z-]+)? | time-to-impatience | waiting-time-memory
    | startup-wait-threshold | use-stop-(ended|started) | parking\.maneuver | carfollow\.model
    | collision\.(action|stoptime|check-junctions(\.mingap)?|mingap-factor)
    | intermodal-collision\.(action|stoptime) | lanechange\.(duration|overtake-right)
    | tls\.(actuated\.(jam-threshold|detector-length)|yellow\.min-decel)
    | tls\.delay_based\.detector-range
    | default\.(action-step-length|carfollowmodel|speeddev|emergencydecel|departspeed|departlane)
    | pedestrian\.striping\.[a-z.-]+ | persontrip\.(walkfactor|walk-opposite-factor|default\.group)
    | persontrip\.transfer\.[a-z-]+ | routing-algorithm
    | weights\.(random-factor|minor-penalty|tls-penalty|turnaround-penalty|priority-factor|separate-turns)
    | (person-)?device\.rerouting\.(probability|explicit|deterministic|period|pre-period|with-taz|mode)
    | device\.rerouting\.(synchronize|adaptation-(weight|steps|interval)|bike-speeds)
    | device\.(glosa|driverstate|bluelight)\.(probability|explicit|deterministic)
    | device\.glosa\.(range|min-speed|max-speedfactor)
    """,
    re.VERBOSE,
)
UNSAID = re.compile(
    r"verbose|no-step-log|no-warnings|no-duration-log|duration-log\.\w+|xml-validation(\.\w+)?"
)
"""Options that change only what SUMO prints. They are left out with no remark."""
NUMERIC = re.compile(
    r"""step-length | scale | lateral-resolution | route-steps | max-num-vehicles | max-depart-delay
    | ignore-junction-blocker | random-depart-offset | time-to-(teleport|teleport\.highways|impatience)
    | waiting-time-memory | default\.(action-step-length|speeddev) | weights\.[a-z]+-(factor|penalty)
    | .+[.-](probability|period|stoptime|duration|range|threshold|interval|steps|weight)
    """,
    re.VERBOSE,
)
"""The options to which an environment variable may give a number."""
WORDS = re.compile(r"true|false|none|warn|teleport|remove|dijkstra|astar|CH|Krauss|E?IDM|Wiedemann|W99|C?ACC")
"""What it may give to any other. SUMO's errors would repeat a value that it cannot use."""


@dataclass
class Config:
    """The files and options of a simulation.

    Attributes:
        begin_given: whether the config sets ``begin``.
        left_out: the names of the options that SUMO is not given.
        real: where those files are whose paths have an environment variable.
    """

    net: Path
    routes: tuple[Path, ...] = ()
    additional: tuple[Path, ...] = ()
    begin: float = 0.0
    begin_given: bool = False
    end: float | None = None
    scale: float = 1.0
    options: dict[str, str] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    real: dict[Path, Path] = field(default_factory=dict, repr=False)

    def open(self, path: Path) -> Document:
        return Document(path, self.real.get(path))

    def value(self, option: str, default: str = "") -> str:
        """An option as SUMO takes it. It is not to be shown: ``options`` has it as it is written."""
        return substituted(self.options.get(option, default))

    def is_on(self, option: str) -> bool:
        return self.value(option).lower() in ("true", "1", "yes", "on", "x", "t")


def read_config(root: Element, net: Path | None = None, routes: tuple[Path, ...] | None = None) -> Config:
    """Read the options under ``root``, whatever sections they stand in. Given files replace its own."""
    given: dict[str, Element] = {}
    for element in root.walk():
        value = (element.get("value") or element.get("v") or element.text).strip()
        if value and element is not root:
            name = SYNONYMS.get(element.tag, element.tag)
            if name in given:
                raise element.error(f"{name} is already set, on line {given[name].line}")
            given[name] = Element(element.tag, {"value": value}, element.path, element.line)
    if "net-file" not in given:
        raise root.error("it names no net-file")
    own_net, own_routes = given.pop("net-file"), given.pop("route-files", None)
    real: dict[Path, Path] = {}
    if len(nets := (net,) if net else _files(own_net, real)) != 1:
        raise own_net.error(f"it must name one network, not {len(nets)}")
    routes = _files(own_routes, real) if routes is None else routes
    config = Config(nets[0], routes, _files(given.pop("additional-files", None), real), real=real)
    for name, element in given.items():
        if has_variable(element["value"]) and (name in ("begin", "end") or KEPT.fullmatch(name)):
            _check_variable(name, element)
    if "begin" in given:
        config.begin, config.begin_given = given.pop("begin").time("value"), True
    if (end := given.pop("end", None)) and end.time("value", least=-1) >= 0:
        config.end = end.time("value", least=config.begin)
    if "scale" in given:
        config.scale = _number(given["scale"], lambda scale: scale.number("value", most=1000))
    if (step := given.get("step-length")) and 1000 % round(
        1000 * _number(step, lambda length: length.time("value", least=0.001))
    ):
        config.left_out.append(given.pop("step-length").tag)  # Signals act on whole seconds.
    for name, element in given.items():
        if KEPT.fullmatch(name):
            config.options[name] = element["value"]
        elif not UNSAID.fullmatch(name):
            config.left_out.append(name)
    return config


def _check_variable(name: str, option: Element) -> None:
    written = option["value"]
    if name in ("begin", "end"):
        raise option.error(
            f"it cannot come from the environment, as {shown(written)} does, since results show it",
            " Write the time in the config.",
        )
    is_numeric, value = NUMERIC.fullmatch(name), substituted(written)
    digits = r"-?[0-9]{1,7}" + r"(\.[0-9]{1,9})?" * (not name.endswith(("-vehicles", "adaptation-steps")))
    if not re.fullmatch(digits if is_numeric else WORDS, value):
        wanted = "a number that suits it" if is_numeric else "true, false or one of SUMO's common choices"
        hint = unset_hint(written) or " Write the value in the config."
        raise option.error(f"{shown(written)} must give {wanted}", hint)


def _number(option: Element, read: Callable[[Element], float]) -> float:
    if not has_variable(written := option["value"]):
        return read(option)
    try:
        return read(Element(option.tag, {"value": substituted(written)}, option.path, option.line))
    except TsclightError:
        raise option.error(f"{shown(written)} gives a number that is out of range") from None


def _files(element: Element | None, real: dict[Path, Path]) -> tuple[Path, ...]:
    """The files that an option names. Those that are not where their paths say are added to ``real``."""
    if element is None:
        return ()
    sources = [source for name in _names(element["value"]) for source in _sources(element, name)]
    real.update(source for source in sources if source.path != source.real)
    return tuple(source.path for source in sources)


def _sources(element: Element, written: str) -> list[Source]:
    """A variable may hold several names, or none."""
    folder = element.path.parent
    if not has_variable(written):
        return [named_source(element, unquote(written), folder)]
    files = [folder / unquote(name) for name in _names(substituted(written))]
    if not all(map(is_file, files)):
        raise element.error(f"there is no file {shown(written)}", unset_hint(written))
    return [
        Source(folder / (written + f" ({number})" * (len(files) > 1)), file)
        for number, file in enumerate(files, 1)
    ]


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]
