"""A CityFlow road network, as its file lays it out.

The bounds on numbers, which hold for whatever is read from a file, keep a simulator's arithmetic finite.
``lane_changes``, ``giving_way`` and ``yellow`` keep what SUMO's files say besides. CityFlow ignores them.
"""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from tsclight.scenarios import limits

Coordinate = Annotated[float, Meta(ge=-1e9, le=1e9)]
Index = Annotated[int, Meta(ge=0)]


class Record(msgspec.Struct, rename="camel", frozen=True, kw_only=True):
    """An object of a CityFlow file. Its keys are the field names in camel case."""


class Point(Record, frozen=True):
    x: Coordinate
    y: Coordinate


class Lane(Record, frozen=True):
    width: Annotated[float, Meta(gt=0, le=1000)]
    max_speed: Annotated[float, Meta(ge=0.01, le=1e6)]


class Road(Record, frozen=True):
    id: str
    start_intersection: str
    end_intersection: str
    points: Annotated[tuple[Point, ...], Meta(min_length=2)]
    lanes: Annotated[tuple[Lane, ...], Meta(min_length=1, max_length=limits.LANES_OF_A_ROAD)]


class LaneLink(Record, frozen=True):
    start_lane_index: Index
    end_lane_index: Index
    points: tuple[Point, ...] = ()


class RoadLink(Record, frozen=True, omit_defaults=True):
    """A movement through a junction, from one road to another."""

    type: Literal["go_straight", "turn_left", "turn_right"]
    start_road: str
    end_road: str
    lane_links: tuple[LaneLink, ...]
    lane_changes: Index = 0
    """So many of the last ``lane_links`` are not on the map: each stands for a change of lane."""


class LightPhase(Record, frozen=True, omit_defaults=True):
    time: Annotated[float, Meta(ge=0, le=limits.LATEST_TIME)]
    available_road_links: tuple[Index, ...]
    giving_way: tuple[Index, ...] = ()
    """Those of them that go, but give way."""
    yellow: bool = False
    """Whether any light is yellow, or red and yellow. Such a phase is never an action."""
    leads_to: Index | None = None
    """For a change from one green phase to another, which a protocol adds: the phase that follows."""
    stopping: tuple[Index, ...] = ()
    """For a step of a program's own change, which a protocol adds: the road links that show yellow."""


class TrafficLight(Record, frozen=True):
    lightphases: Annotated[tuple[LightPhase, ...], Meta(max_length=limits.PHASES_OF_A_JUNCTION)] = ()


class Intersection(Record, frozen=True):
    """A junction. Once read, a virtual one has no width, links or phases, whatever its file said."""

    id: str
    point: Point
    virtual: bool
    roads: tuple[str, ...]
    width: Annotated[float, Meta(ge=0, le=10_000)] = 0.0
    road_links: tuple[RoadLink, ...] = ()
    traffic_light: TrafficLight = TrafficLight()


class Roadnet(Record, frozen=True):
    intersections: tuple[Intersection, ...]
    roads: Annotated[tuple[Road, ...], Meta(min_length=1)]
