"""A demand as SUMO's route file."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from tsclight.arrays import Ints
from tsclight.scenarios.demand import Demand, VehicleType
from tsclight.scenarios.entries import check_vehicle_count, count_vehicles
from tsclight.scenarios.formats.sumo.files import SumoFiles
from tsclight.scenarios.formats.sumo.writing_xml import element, write_xml
from tsclight.scenarios.geometry import offsets
from tsclight.scenarios.scenario import Scenario

SHORTEST_HEADWAY = 1.0
"""SUMO's vehicles collide if they follow more closely than a step."""


def _seconds(interval: float, span: int) -> Iterator[int]:
    """When a flow that starts at 0 makes its vehicles. It rounds as CityFlow's running credit does."""
    credit = interval
    for second in range(span):
        while credit >= interval:
            yield second
            credit -= interval
        credit += 1.0


def departures(demand: Demand, horizon: int) -> tuple[Ints, Ints]:
    """The flow and the second of each vehicle made before ``horizon``, in order."""
    check_vehicle_count(count_vehicles(demand, horizon).sum(), f"in {horizon:,} s the demand")
    spans = (
        np.where(demand.end_time < 0, horizon, np.minimum(demand.end_time + 1, horizon)) - demand.start_time
    )
    flows, times = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for interval in np.unique(demand.interval).tolist():
        alike = np.flatnonzero(demand.interval == interval)
        seconds = np.fromiter(_seconds(interval, spans[alike].max()), np.int64)
        counts = np.searchsorted(seconds, spans[alike])
        flows.append(np.repeat(alike, counts))
        place = np.arange(counts.sum()) - np.repeat(offsets(counts)[:-1], counts)
        times.append(demand.start_time[flows[-1]] + seconds[place])
    flow, time = np.concatenate(flows), np.concatenate(times)
    order = np.lexsort((flow, time))
    return flow[order], time[order]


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


def write_routes(scenario: Scenario, demand: Demand, files: SumoFiles, path: Path, horizon: int) -> None:
    """Write the vehicles of ``demand``'s first ``horizon`` seconds, for the network of ``files``.

    They are named 0, 1, 2 and so on as they depart. Those whose route cannot be driven are left out.
    """
    edges = [files.lanes[lane][0].rpartition("_")[0] for lane in scenario.tracks.first_lane[:-1]]
    paths = [scenario.router.path(route) for route in demand.routes]
    flow, time = departures(demand, horizon)
    columns = demand.vehicle_type[flow].tolist(), demand.route[flow].tolist(), (files.begin + time).tolist()
    vehicles = [row for row in zip(*columns, strict=True) if paths[row[1]]]
    classes = [files.route_classes.get(route, "passenger") for route in demand.routes]  # for bus lanes
    children = [
        _vehicle_type(f"{vehicle_class}_{kind}", demand.vehicle_types[kind], vehicle_class)
        for kind, vehicle_class in sorted({(kind, classes[route]) for kind, route, _ in vehicles})
    ]
    children += [
        element("route", id=f"route_{route}", edges=" ".join(edges[road] for road in paths[route] or ()))
        for route in sorted({route for _, route, _ in vehicles})
    ]
    children += [
        element(
            "vehicle",
            id=number,
            type=f"{classes[route]}_{kind}",
            route=f"route_{route}",
            depart=depart,
            departLane="best",
            departSpeed=0,
        )
        for number, (kind, route, depart) in enumerate(vehicles)
    ]
    write_xml(path, "routes", children)
