"""What a ``.sumocfg`` names and sets. Only options that are known to write and open nothing are kept."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from tsclight.scenarios.formats.sumo.documents import Element, named_file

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


@dataclass
class Config:
    """The files and options of a simulation.

    Attributes:
        begin_given: whether the config sets ``begin``.
        left_out: the names of the options that SUMO is not given.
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

    def is_on(self, option: str) -> bool:
        return self.options.get(option, "").lower() in ("true", "1", "yes", "on", "x", "t")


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
    if len(nets := (net,) if net else _files(own_net)) != 1:
        raise own_net.error(f"it must name one network, not {len(nets)}")
    routes = _files(own_routes) if routes is None else routes
    config = Config(nets[0], routes, _files(given.pop("additional-files", None)))
    if "begin" in given:
        config.begin, config.begin_given = given.pop("begin").time("value"), True
    if (end := given.pop("end", None)) and end.time("value", least=-1) >= 0:
        config.end = end.time("value", least=config.begin)
    if "scale" in given:
        config.scale = given["scale"].number("value", most=1000)
    if (step := given.get("step-length")) and 1000 % round(1000 * step.time("value", least=0.001)):
        config.left_out.append(given.pop("step-length").tag)  # Signals act on whole seconds.
    for name, element in given.items():
        if KEPT.fullmatch(name):
            config.options[name] = element["value"]
        elif not UNSAID.fullmatch(name):
            config.left_out.append(name)
    return config


def _files(element: Element | None) -> tuple[Path, ...]:
    if element is None:
        return ()
    names = filter(None, map(str.strip, element["value"].split(",")))
    return tuple(named_file(element, unquote(name)) for name in names)
