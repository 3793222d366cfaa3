"""A set of SUMO's files, and SUMO's names for the parts of a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tsclight.scenarios.demand import Demand


class Light(NamedTuple):
    """The traffic light of one intersection."""

    id: str
    states: tuple[str, ...]
    """SUMO's state for each of the intersection's light phases: a letter for each of the light's links."""
    road_links: tuple[int, ...]
    """For each letter, the road link that it controls, or -1, as for a pedestrian crossing."""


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
