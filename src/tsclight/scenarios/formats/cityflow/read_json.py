"""Read and check CityFlow's roadnet, flow and config files."""

import logging
import os
import unicodedata
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta

from tsclight.arrays import Ints
from tsclight.paths import expanded
from tsclight.scenarios import limits
from tsclight.scenarios.demand import Demand, VehicleType, class_mistake
from tsclight.scenarios.formats.cityflow.checks import check_demand, check_roadnet
from tsclight.scenarios.formats.cityflow.documents import Document
from tsclight.scenarios.roadnet import LightPhase, Record, Roadnet, TrafficLight
from tsclight.scenarios.scenario import Scenario

logger = logging.getLogger(__name__)

ROADNET, FLOW, CONFIG, REPLAY = "a roadnet", "a flow", "a CityFlow config", "the roadnet log of a replay"
_VEHICLE_KEYS = frozenset(VehicleType().cityflow_keys())


class _Flow(Record, frozen=True):
    vehicle: VehicleType
    route: Annotated[tuple[str, ...], Meta(min_length=1)]
    interval: Annotated[float, Meta(ge=0.001, le=limits.LATEST_TIME)]
    start_time: Annotated[float, Meta(ge=0, le=limits.LATEST_TIME)] = 0
    end_time: Annotated[float, Meta(ge=-1, le=limits.LATEST_TIME)] = -1


class _Config(Record, frozen=True):
    roadnet_file: str
    flow_file: str
    dir: str = ""
    interval: float = 1.0
    lane_change: bool = False


def read_scenario(roadnet: str | Path, flow: str | Path | None = None, name: str | None = None) -> Scenario:
    """Read a roadnet file and a flow file, or the two that a CityFlow config names.

    Args:
        roadnet: the roadnet file, or a config file.
        flow: the flow file. With a config it is optional, and takes the place of the config's own.
        name: what results call the scenario. The default is the flow file's name, or its folder's for a
            plain ``flow.json``.

    Raises:
        TsclightError: naming the file, the place in it and the cause.
    """
    document, config = _open_roadnet(roadnet)
    network = _roadnet(document, has_flow=flow is not None)
    if flow is None and config is not None:
        flow = _named_file(config, "flowFile")
    if flow is None:
        raise document.error(
            (), "a roadnet needs a flow file too", " Or give a CityFlow config that names both."
        )
    demand, path = read_demand(flow, network), expanded(flow)
    own_name = path.resolve().parent.name if path.stem.lower() == "flow" else ""
    return Scenario(name or own_name or path.stem, network, demand)


def read_roadnet(path: str | Path) -> Roadnet:
    """Read a roadnet file, or the one that a CityFlow config names."""
    return _roadnet(_open_roadnet(path)[0], has_flow=False)


def read_demand(path: str | Path, roadnet: Roadnet) -> Demand:
    """Read a flow file for this roadnet."""
    document = Document(expanded(path))
    _expect(document, FLOW)
    flows = document.convert(list[_Flow])
    for number, flow in enumerate(document.content):
        if not flow["vehicle"].keys() >= _VEHICLE_KEYS:
            raise document.missing((number, "vehicle"), min(_VEHICLE_KEYS - flow["vehicle"].keys()))
        document.refuse_respelling((number,), flow, ("startTime", "endTime"))
        if len(flow["vehicle"]) > len(_VEHICLE_KEYS):
            document.refuse_respelling((number, "vehicle"), flow["vehicle"], ("vehicleClass",))
            if mistake := class_mistake(flows[number].vehicle.vehicle_class):
                cause, _, hint = mistake.rpartition(". ")
                raise document.error((number, "vehicle", "vehicleClass"), cause, f" {hint}")
    types: dict[VehicleType, int] = {}
    routes: dict[tuple[str, ...], int] = {}
    vehicle_type = np.array([types.setdefault(f.vehicle, len(types)) for f in flows], np.int64)
    route = np.array([routes.setdefault(f.route, len(routes)) for f in flows], np.int64)
    demand = Demand(
        tuple(types),
        _as_in_roadnet(tuple(routes), roadnet),
        vehicle_type,
        route,
        np.array([f.interval for f in flows], np.float64),
        *_whole_seconds(flows, document),
    )
    check_demand(demand, roadnet, document)
    return demand


def _whole_seconds(flows: list[_Flow], document: Document) -> tuple[Ints, Ints, tuple[str, ...]]:
    """The flows' starts and ends, and the remarks on them. One that starts within a second is put off."""
    start, end = np.array([(flow.start_time, flow.end_time) for flow in flows], np.float64).reshape(-1, 2).T
    if len(wrong := np.flatnonzero((end > -1) & (end < 0))):
        raise document.error((int(wrong[0]), "endTime"), f"must be -1, or at least 0, not {end[wrong[0]]:g}")
    fractional = (start % 1 > 0) | (end % 1 > 0)
    ignored = [
        any(type(flow.get(key, unset)) is not int and time != unset for key, unset, time in times)
        for flow, first, last in zip(document.content, start.tolist(), end.tolist(), strict=True)
        for times in [(("startTime", 0, first), ("endTime", -1, last))]
    ]
    remarks = {
        "have a time between two seconds, and start at the next whole one": fractional,
        "have a time with a decimal point or in quotes, which is read as written": ~fractional
        & np.array(ignored, bool),
    }
    said = tuple(
        f"{which.sum():,} of {len(flows):,} flows {text}. CityFlow ignores such a time, and starts the flow "
        f"at 0 or never ends it. The first is flow {which.argmax()}."
        for text, which in remarks.items()
        if which.any()
    )
    first = np.ceil(start)
    last = np.where(end < 0, -1, np.maximum(first + np.floor(end - start + 1e-9), 0))
    return first.astype(np.int64), last.astype(np.int64), said


def _as_in_roadnet(routes: tuple[tuple[str, ...], ...], roadnet: Roadnet) -> tuple[tuple[str, ...], ...]:
    """The routes with accents encoded as the roadnet has them: joined to their letters, or apart."""
    ids = {road.id for road in roadnet.roads}
    if all(map(ids.issuperset, routes)):
        return routes
    spelling = {unicodedata.normalize("NFC", road.id): road.id for road in roadnet.roads}
    return tuple(
        tuple(
            name if name in ids else spelling.get(unicodedata.normalize("NFC", name), name) for name in route
        )
        for route in routes
    )


def _kind(content: Any) -> str | None:
    if isinstance(content, list):
        return FLOW
    marks = {
        "intersections": ROADNET,
        "roads": ROADNET,
        "roadnetFile": CONFIG,
        "flowFile": CONFIG,
        "static": REPLAY,
    }
    return next((kind for key, kind in marks.items() if isinstance(content, dict) and key in content), None)


def _expect(document: Document, wanted: str, hint: str = "") -> None:
    kind = _kind(document.content)
    if kind == REPLAY:
        hint = " Give the file that the config calls 'roadnetFile', not 'roadnetLogFile'."
    if kind is not None and kind != wanted:
        raise document.error((), f"it is {kind}, where {wanted} is expected", hint)
    if kind is None and (wanted == FLOW or not isinstance(document.content, dict)):
        shape = "a list of flows" if wanted == FLOW else "an object with 'intersections' and 'roads'"
        raise document.error((), f"it is not {wanted} file, which holds {shape}")


def _open_roadnet(path: str | Path) -> tuple[Document, Document | None]:
    """The document at ``path`` and None; or if that is a config, the roadnet that it names and the config."""
    document = Document(expanded(path))
    if _kind(document.content) != CONFIG:
        return document, None
    config = document.convert(_Config)
    if config.interval != 1:
        logger.warning("%s: its interval of %g s is not used: a step is 1 s.", document.path, config.interval)
    if config.lane_change:
        logger.warning("%s: its laneChange is not used: set data.lane_change for that.", document.path)
    return Document(_named_file(document, "roadnetFile")), document


def _named_file(config: Document, key: str) -> Path:
    """CityFlow puts ``dir`` before each name and starts from the working folder. Also look by the config."""
    folder, name = (config.content.get(part, "").replace("\\", "/") for part in ("dir", key))
    names, home = (folder + name, Path(folder, name)), config.path.parent
    options = *map(Path, names), *(home / other for other in (*names, name))
    path = next(filter(os.path.isfile, options), None)
    if path is None:
        cause = f"there is no file {folder + name!r}, from the working folder or from the config's"
        raise config.error((key,), cause)
    return path


def _roadnet(document: Document, has_flow: bool) -> Roadnet:
    _expect(document, ROADNET, " Are the two files swapped? The roadnet comes first." if has_flow else "")
    listed = document.content.get("intersections")
    for junction in listed if isinstance(listed, list) else ():
        if isinstance(junction, dict) and _is_true(junction.get("virtual")):
            for key in "width", "roadLinks", "trafficLight":  # CityFlow does not look at them.
                junction.pop(key, None)
    roadnet = document.convert(Roadnet)
    check_roadnet(roadnet, document)
    # A dead end has nothing to light, but CityFlow needs a phase all the same.
    dark = TrafficLight((LightPhase(time=30.0, available_road_links=()),))
    junctions = tuple(
        j if j.virtual or j.traffic_light.lightphases else msgspec.structs.replace(j, traffic_light=dark)
        for j in roadnet.intersections
    )
    return Roadnet(junctions, roadnet.roads)


def _is_true(value: object) -> bool:
    try:
        return msgspec.convert(value, bool, strict=False)
    except msgspec.ValidationError:
        return False
