"""What must hold between the parts of a file. The bounds on single values are in the records' types."""

from collections.abc import Collection, Sequence

import numpy as np

from tsclight.errors import TsclightError, suggest
from tsclight.scenarios import limits
from tsclight.scenarios.demand import Demand
from tsclight.scenarios.entries import HOUR, count_vehicles
from tsclight.scenarios.formats.cityflow.documents import Document, Place, shown
from tsclight.scenarios.geometry import CURVE_SEGMENTS
from tsclight.scenarios.roadnet import Intersection, Road, RoadLink, Roadnet
from tsclight.scenarios.tracks import Tracks


def check_roadnet(roadnet: Roadnet, document: Document) -> None:
    """Raise the first error in ``roadnet``, which was read from ``document``."""
    _check_ids(roadnet.intersections, "intersections", document)
    _check_ids(roadnet.roads, "roads", document)
    junctions, roads = {junction.id for junction in roadnet.intersections}, {r.id: r for r in roadnet.roads}
    for r, road in enumerate(roadnet.roads):
        for key, name in (
            ("startIntersection", road.start_intersection),
            ("endIntersection", road.end_intersection),
        ):
            if name not in junctions:
                raise _unknown(document, ("roads", r, key), "intersection", junctions)
    for i, junction in enumerate(roadnet.intersections):
        _check_junction(junction, roads, document, ("intersections", i))
    with np.errstate(all="ignore"):
        _check_shapes(Tracks(roadnet), document)


def check_demand(demand: Demand, roadnet: Roadnet, document: Document) -> None:
    """Raise the first error in ``demand``, which was read from ``document``."""
    roads = {road.id for road in roadnet.roads}
    for number, route in enumerate(demand.routes):
        if not roads.issuperset(route):
            place = (
                int(np.argmax(demand.route == number)),
                "route",
                [road in roads for road in route].index(False),
            )
            if all(map(roads.isdisjoint, demand.routes)):
                cause = f"the roadnet has no road {shown(route[0])}, nor any other that this file names"
                raise document.error(place, cause, " Is the flow for another network?")
            raise _unknown(document, place, "road", roads)
    vehicles = count_vehicles(demand, demand.start_time + HOUR)
    if vehicles.sum() > limits.VEHICLES:
        raise document.error(
            (int(vehicles.argmax()), "interval"),
            f"this flow makes {vehicles.max():,.0f} vehicles in its first hour, and all flows together "
            f"{vehicles.sum():,.0f}; the limit is {limits.VEHICLES:,}",
        )


def _unknown(document: Document, place: Place, kind: str, known: Collection[str]) -> TsclightError:
    name = str(document.at(place))
    return document.error(place, f"there is no {kind} {shown(name)}", suggest(name[:200], sorted(known)))


def _check_ids(records: Sequence[Road | Intersection], key: str, document: Document) -> None:
    first: dict[str, int] = {}
    for number, record in enumerate(records):
        if first.setdefault(record.id, number) != number:
            raise document.error((key, number), f"this id is already that of {key}[{first[record.id]}]")
        if "\0" in record.id:
            raise document.error((key, number), "an id cannot hold a null character")


def _check_junction(junction: Intersection, roads: dict[str, Road], document: Document, place: Place) -> None:
    for number, name in enumerate(junction.roads):
        if name not in roads:
            raise _unknown(document, (*place, "roads", number), "road", roads)
    if junction.virtual:
        return
    for key in "width", "roadLinks":
        if key not in document.at(place):
            raise document.missing(place, key)
    for number, movement in enumerate(junction.road_links):
        _check_movement(movement, junction, roads, document, (*place, "roadLinks", number))

    sizes = [len(link.points) or CURVE_SEGMENTS + 1 for m in junction.road_links for link in m.lane_links]
    for count, most, what in (
        (max(len(sizes), len(junction.road_links)), limits.LINKS_OF_A_JUNCTION, "links"),
        (sum(sizes), limits.LINK_POINTS_OF_A_JUNCTION, "points in its lane links"),
    ):
        if count > most:
            raise document.error(place, f"it has {count:,} {what}; the limit is {most:,}")

    phases = junction.traffic_light.lightphases
    if junction.road_links and not phases:
        if "trafficLight" not in document.at(place):
            raise document.missing(place, "trafficLight")
        if "lightphases" not in document.at((*place, "trafficLight")):
            raise document.missing((*place, "trafficLight"), "lightphases")
        hint = " For a junction without a signal, give one phase with all its road links."
        raise document.error((*place, "trafficLight"), "it has no light phase", hint)
    for number, phase in enumerate(phases):
        for slot, link in enumerate(phase.available_road_links):
            if link >= len(junction.road_links):
                raise document.error(
                    (*place, "trafficLight", "lightphases", number, "availableRoadLinks", slot),
                    f"there is no road link {shown(link)}: the intersection has {len(junction.road_links)}, "
                    f"numbered from 0",
                )


def _check_movement(
    movement: RoadLink, junction: Intersection, roads: dict[str, Road], document: Document, place: Place
) -> None:
    for key, name in ("startRoad", movement.start_road), ("endRoad", movement.end_road):
        if name not in roads:
            raise _unknown(document, (*place, key), "road", roads)
    start, end = roads[movement.start_road], roads[movement.end_road]
    for key, road, verb, at in (
        ("startRoad", start, "ends", start.end_intersection),
        ("endRoad", end, "starts", end.start_intersection),
    ):
        if at != junction.id:
            cause = f"road {shown(road.id)} {verb} at {shown(at)}, not at this intersection"
            raise document.error((*place, key), cause)
    for number, link in enumerate(movement.lane_links):
        for key, road, lane in (
            ("startLaneIndex", start, link.start_lane_index),
            ("endLaneIndex", end, link.end_lane_index),
        ):
            if lane >= len(road.lanes):
                lanes = f"road {shown(road.id)} has {len(road.lanes)}, numbered from 0"
                cause = f"there is no lane {shown(lane)}: {lanes}"
                raise document.error((*place, "laneLinks", number, key), cause)
        if len(link.points) == 1:
            raise document.error(
                (*place, "laneLinks", number, "points"), "must list none or at least 2, not 1"
            )


def _check_shapes(tracks: Tracks, document: Document) -> None:
    usable = (tracks.lane_length >= limits.SHORTEST_LANE) & (tracks.lane_length <= limits.LONGEST_TRACK)
    if not usable.all():
        lane = int(usable.argmin())
        road = int(tracks.lane_road[lane])
        points, length = tracks.roadnet.roads[road].points, tracks.lane_length[lane]
        for number in range(1, len(points)):
            if points[number] == points[number - 1]:
                cause = "it repeats the point before it, so the road has no direction there"
                raise document.error(("roads", road, "points", number), cause)
        if length > limits.LONGEST_TRACK:
            raise document.error(("roads", road, "points"), _too_long("a lane", length))
        raise document.error(
            ("roads", road, "points"),
            "a lane has no length, or doubles back, once it stops short of its intersections by their widths",
            " Move the points apart, or lessen the widths.",
        )
    usable = tracks.link_length <= limits.LONGEST_TRACK
    if not usable.all():
        link = int(usable.argmin())
        place = (
            "intersections",
            int(tracks.link_intersection[link]),
            "roadLinks",
            int(tracks.link_road_link[link]),
        )
        length = tracks.link_length[link]
        no_curve = "no curve can be laid for a lane link without points: a road turns straight back on itself"
        raise document.error(place, no_curve if np.isnan(length) else _too_long("a lane link", length))


def _too_long(what: str, length: float) -> str:
    return f"{what} is {length:,.0f} m long; the limit is {limits.LONGEST_TRACK:,.0f} m"
