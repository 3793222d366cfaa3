"""A demand as SUMO's route file."""

from pathlib import Path
from xml.etree.ElementTree import Element

from tsclight.scenarios.demand import PASSENGER, Demand, VehicleType
from tsclight.scenarios.entries import departures
from tsclight.scenarios.formats.sumo.files import SumoFiles
from tsclight.scenarios.formats.sumo.writing_xml import element, write_xml
from tsclight.scenarios.scenario import Scenario

SHORTEST_HEADWAY = 1.0
"""SUMO's vehicles collide if they follow more closely than a step."""


def _vehicle_type(name: str, kind: VehicleType, vehicle_class: str) -> Element:
    """The file gives each vehicle's top speed, so drivers do not draw one of their own."""
    return element(
        "vType",
        id=name,
        vClass=vehicle_class,
        length=kind.length,
        width=kind.width,
        minGap=kind.min_gap,
        accel=kind.max_pos_acc,
        decel=kind.usual_neg_acc,
        maxSpeed=kind.max_speed,
        tau=max(kind.headway_time, SHORTEST_HEADWAY),
        speedDev=0,
    )


def write_routes(
    scenario: Scenario, demand: Demand, files: SumoFiles, path: Path, horizon: int, prefix: str = ""
) -> None:
    """Write the vehicles of ``demand``'s first ``horizon`` seconds, for the network of ``files``.

    They are named 0, 1, 2 and so on as they depart, and every id starts with ``prefix``. Those whose route
    cannot be driven are left out. A car on a route that no car may drive gets a class that may.
    """
    edges = [files.lanes[lane][0].rpartition("_")[0] for lane in scenario.tracks.first_lane[:-1]]
    paths = [scenario.router.path(route) for route in demand.routes]
    allowed = [files.route_classes.get(route, PASSENGER) for route in demand.routes]
    classes = [kind.vehicle_class for kind in demand.vehicle_types]
    flow, time = departures(demand, horizon)
    columns = demand.vehicle_type[flow].tolist(), demand.route[flow].tolist(), (files.begin + time).tolist()
    vehicles = [
        (kind, allowed[route] if classes[kind] == PASSENGER else classes[kind], route, depart)
        for kind, route, depart in zip(*columns, strict=True)
        if paths[route]
    ]
    children = [
        _vehicle_type(f"{prefix}{vehicle_class}_{kind}", demand.vehicle_types[kind], vehicle_class)
        for kind, vehicle_class in sorted({vehicle[:2] for vehicle in vehicles})
    ]
    children += [
        element("route", id=f"{prefix}route_{route}", edges=" ".join(edges[x] for x in paths[route] or ()))
        for route in sorted({vehicle[2] for vehicle in vehicles})
    ]
    children += [
        element(
            "vehicle",
            id=f"{prefix}{number}",
            type=f"{prefix}{vehicle_class}_{kind}",
            route=f"{prefix}route_{route}",
            depart=depart,
            departLane="best",
            departSpeed=0,
        )
        for number, (kind, vehicle_class, route, depart) in enumerate(vehicles)
    ]
    write_xml(path, "routes", children)
