"""A set of SUMO's files, and SUMO's names for the parts of a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tsclight.scenarios.demand import Demand
from tsclight.scenarios.roadnet import LightPhase, Point

GOING, GIVING_WAY, YELLOW = frozenset("GgsoO"), frozenset("gso"), frozenset("yYu")
PEDESTRIAN = "pedestrian"


class Letter(NamedTuple):
    """The links that one letter of a light's state controls."""

    walk: bool
    """Whether they are crossings."""
    speed: float
    """The limit before the stop line, in m/s. It is 0 for a letter that controls nothing."""
    metres: float
    """Across the junction, or the road."""
    foes: frozenset[int]
    """The letters whose links cross these or merge with them."""
    feeds: tuple[tuple[int, float], ...] = ()
    """The same light's letters that its vehicles meet next, each with the metres of the lane between."""


class Piece(NamedTuple):
    """One of SUMO's lanes before a stop line."""

    id: str
    to_stop_line: float
    """Metres from its start."""
    length: float


class SideLink(NamedTuple):
    """A link of a light that is none of the roadnet's, as no car or bus may take it."""

    letter: int
    lane: str
    """The id of the lane that it starts from, or a name for a crossing."""
    line: tuple[Point, ...]
    speed: float
    pieces: tuple[Piece, ...] = ()
    kerbs: tuple[tuple[str, str], ...] = ()
    """For a crossing: each walking area on which people wait for it, with the crossing's id."""


class Light(NamedTuple):
    """The traffic light of one intersection."""

    id: str
    states: tuple[str, ...]
    """SUMO's state for each of the intersection's light phases: a letter for each of the light's links."""
    road_links: tuple[int, ...]
    """For each letter, the road link that it controls, or -1, as for a pedestrian crossing."""
    link_letters: tuple[int, ...] = ()
    """For each road link, a letter that controls it, or -1."""
    letters: tuple[Letter, ...] = ()
    least: tuple[float, ...] = ()
    """Each phase's ``minDur``, or 0."""
    following: tuple[tuple[int, ...], ...] = ()
    """The phases that each names as ``next``."""
    side_links: tuple[SideLink, ...] = ()
    """Those that someone in the files may use."""
    listed: tuple[tuple[str, LightPhase], ...] = ()
    """Of a NEMA controller, the phases as the file lists them. ``states`` has the pairs."""
    yellow: int = 3
    """The seconds of it that a link shows if a phase takes its green with none."""


@dataclass(frozen=True)
class Contents:
    """Counts of what the files hold, translated or not."""

    vehicles: Mapping[str, int] = field(default_factory=dict)
    """By ``vClass``."""
    programs: Mapping[str, int] = field(default_factory=dict)
    """The lights, by the type of the program that runs."""
    persons: int = 0
    bus_stops: int = 0
    crossings: int = 0


@dataclass(frozen=True, eq=False)
class SumoFiles:
    """What SUMO needs to run a scenario, and what turns its answers into the scenario's numbers.

    Attributes:
        demand: what the route files hold. Any other demand has to be written out.
        lanes: SUMO's id and length of each lane, in the order of ``Scenario.tracks``.
        inner_lanes: for each lane within a junction, by id: the lane link that it is part of, and the shares
            of that link at which it starts and ends.
        lights: by the intersection's place in the roadnet.
        begin: the second of SUMO's clock at which an episode starts.
        end: the second at which the config ends, if it says.
        options: the config's other options, without dashes. None of them writes a file.
        remarks: what holds on every simulator, such as an option that is left out.
        losses: what holds on the simulators that run a translation.
        contents: what the files hold, for ``tsclight check``.
        route_classes: for each route a ``vClass`` that may drive it: ``passenger``, if any car does.
        copies: what SUMO is given in place of each file that names outputs or includes others.
        without_demand: likewise for each additional file with vehicles, if other vehicles are to run.
        side_lanes: by their numbers, the lanes that an environment has added for the lights' ``side_links``.
    """

    net: Path
    routes: tuple[Path, ...]
    demand: Demand
    lanes: tuple[tuple[str, float], ...]
    inner_lanes: Mapping[str, tuple[int, float, float]]
    lights: Mapping[int, Light]
    additional: tuple[Path, ...] = ()
    begin: float = 0.0
    end: float | None = None
    options: Mapping[str, str] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    losses: tuple[str, ...] = ()
    contents: Contents = field(default_factory=Contents)
    route_classes: Mapping[tuple[str, ...], str] = field(default_factory=dict, repr=False)
    copies: Mapping[Path, bytes] = field(default_factory=dict, repr=False)
    without_demand: Mapping[Path, bytes] = field(default_factory=dict, repr=False)
    side_lanes: Mapping[int, SideLink] = field(default_factory=dict, repr=False)
