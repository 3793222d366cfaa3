"""Read and check CBEngine's roadnet, flow and config files."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from tsclight.errors import TsclightError, suggest
from tsclight.paths import expanded, is_file
from tsclight.scenarios import limits
from tsclight.scenarios.demand import Demand, VehicleType
from tsclight.scenarios.entries import HOUR, check_vehicle_count, count_vehicles
from tsclight.scenarios.formats.cbengine.building import SIDES, City, Node, Street, build_roadnet
from tsclight.scenarios.formats.cbengine.lines import Lines, read_text, shown
from tsclight.scenarios.roadnet import Roadnet
from tsclight.scenarios.scenario import Scenario

CONFIG_ENDING = ".cfg"
_NO_ROAD = "-1"
_SHORTEST_ROAD = 5.0
_MOST_ARMS = 12


def read_cbengine(roadnet: str | Path, flow: str | Path | None = None, name: str | None = None) -> Scenario:
    """Read a roadnet and a flow file, or the two that a config names. Arguments as ``read_scenario``'s."""
    path, network = expanded(roadnet), read_cbengine_roadnet(roadnet)
    if flow is None and path.suffix.lower() != CONFIG_ENDING:
        raise TsclightError(f"{path}: a roadnet needs a flow file too. Or give a .cfg file that names both.")
    flows = _named_file(path, "vehicle_file_addr") if flow is None else expanded(flow)
    own_name = flows.resolve().parent.name if flows.stem.lower() == "flow" else ""
    return Scenario(name or own_name or flows.stem, network, _read_demand(Lines(flows), network))


def read_cbengine_roadnet(path: str | Path) -> Roadnet:
    """Read a roadnet file, or the one that a config names."""
    path = expanded(path)
    lines = Lines(_named_file(path, "road_file_addr") if path.suffix.lower() == CONFIG_ENDING else path)
    nodes, marked = _read_nodes(lines)
    streets = _read_streets(lines, nodes)
    signals = _read_signals(lines, nodes, streets)
    lines.require_end("signal")
    for name in (name for name in marked if name not in signals):
        cause = f"intersection {shown(name)} is marked as signalised, but the list of signals lacks it"
        raise lines.error(cause, line=marked[name])
    return build_roadnet(City(nodes, streets, signals))


def _named_file(config: Path, key: str) -> Path:
    """The starter kit names files by their paths in its container, so also look near the config."""
    found = re.search(rf"^\s*{key}\s*[:=]\s*(.+?)\s*$", read_text(config), re.MULTILINE)
    if found is None:
        raise TsclightError(f"{config}: it has no {key}, so it is no config of CBEngine's.")
    named, home = Path(found[1]), config.parent
    for path in named, home / named, home / named.name, home / ".." / named.parent.name / named.name:
        if is_file(path):
            return path
    raise TsclightError(f"{config}: {key}: there is no file {found[1][:200]!r}, also not near the config.")


def _read_nodes(lines: Lines) -> tuple[dict[str, Node], dict[str, int]]:
    """The intersections by id, and the line of each that is marked as signalised."""
    nodes, marked = dict[str, Node](), {}
    for _ in range(lines.take_count("intersections", least=2)):
        what = "an intersection (latitude, longitude, id, signalised)"
        north, east, name, signalised = lines.take(what, 4, "" if nodes else " Is this the flow file?")
        _require_new(lines, "intersection", name, name in nodes)
        place = lines.decimal(north, "the latitude", -90, 90), lines.decimal(east, "the longitude", -180, 180)
        nodes[name] = Node(*place)
        if lines.whole(signalised, "signalised", 0, 1):
            marked[name] = lines.number
    return nodes, marked


def _read_streets(lines: Lines, nodes: dict[str, Node]) -> dict[str, Street]:
    """Each line is a road in both directions. The result has one entry for each direction."""
    streets, arms = dict[str, Street](), dict.fromkeys(nodes, 0)
    for _ in range(lines.take_count("roads", least=1)):
        what = "a road (from, to, length, speed limit, two numbers of lanes, two ids)"
        start, end, metres, limit, *rest = lines.take(what, 8)
        for name in start, end:
            if name not in nodes:
                raise lines.error(f"there is no intersection {shown(name)}", suggest(name[:200], nodes))
            arms[name] += 1
            if arms[name] > _MOST_ARMS:
                raise lines.error(f"intersection {shown(name)} has more than {_MOST_ARMS} roads")
        if start == end:
            raise lines.error(f"the road starts and ends at intersection {shown(start)}")
        length = lines.decimal(metres, "the length", _SHORTEST_ROAD, limits.LONGEST_TRACK / 2)
        speed = lines.decimal(limit, "the speed limit", 0.01, 1000)
        counts = [lines.whole(word, "the number of lanes", 1, 16) for word in rest[:2]]
        for name in rest[2:]:
            _require_new(lines, "road", name, name in streets or rest[2] == rest[3])
        for ends, count, (name, back) in zip(
            ((start, end), (end, start)), counts, (rest[2:], rest[:1:-1]), strict=True
        ):
            words = lines.take(f"the list of turns for the {count} lanes of road {shown(name)}", 3 * count)
            turns = np.reshape([lines.whole(word, "a lane's turn", 0, 1) for word in words], (count, 3))
            streets[name] = Street(*ends, length, speed, turns.astype(bool), back)
    return streets


def _read_signals(
    lines: Lines, nodes: dict[str, Node], streets: dict[str, Street]
) -> dict[str, dict[str, int]]:
    """For each signal, the side on which each road leaves it."""
    signals: dict[str, dict[str, int]] = {}
    for _ in range(lines.take_count("signals")):
        name, *roads = lines.take("a signal (its intersection, and four roads that leave it)", 1 + SIDES)
        if name not in nodes:
            raise lines.error(f"there is no intersection {shown(name)}", suggest(name[:200], nodes))
        _require_new(lines, "signal", name, name in signals)
        signals[name] = {}
        for side, road in ((side, road) for side, road in enumerate(roads) if road != _NO_ROAD):
            if road not in streets or streets[road].start != name:
                raise lines.error(f"no road {shown(road)} leaves intersection {shown(name)}")
            _require_new(lines, "road of this signal", road, road in signals[name])
            signals[name][road] = side
    for road, street in streets.items():
        if street.start in signals and road not in signals[street.start]:
            raise TsclightError(
                f"{lines.path}: road {shown(road)} leaves the signal {shown(street.start)}, "
                "but that signal's line does not list it."
            )
    return signals


def _require_new(lines: Lines, kind: str, name: str, is_taken: bool) -> None:
    if is_taken:
        raise lines.error(f"the id {shown(name)} is already that of another {kind}")
    if not name.isprintable():
        raise lines.error(f"the id {shown(name)} has a control character")


def _read_demand(lines: Lines, roadnet: Roadnet) -> Demand:
    """The file describes no vehicle, so all are cars that can reach every road's limit."""
    roads = {road.id for road in roadnet.roads}
    turns = {(link.start_road, link.end_road) for node in roadnet.intersections for link in node.road_links}
    routes: dict[tuple[str, ...], int] = {}
    rows: list[tuple[int, int, int, float]] = []
    for _ in range(lines.take_count("flows")):
        hint = "" if rows else " Is this the roadnet file?"
        first, last, every = lines.take("a flow (start, end, interval)", 3, hint)
        start = lines.whole(first, "the start", 0, limits.LATEST_TIME)
        end = lines.whole(last, "the end", start, limits.LATEST_TIME)
        interval = lines.decimal(every, "the interval", 0.001, limits.LATEST_TIME)
        route = tuple(lines.take("the route", lines.take_count("roads in the route", least=1)))
        for road in (road for road in route if road not in roads):
            hint = " Is the flow for another network?" if roads.isdisjoint(route) else ""
            raise lines.error(f"there is no road {shown(road)}", hint)
        for before, after in (pair for pair in pairwise(route) if pair not in turns):
            raise lines.error(f"no lane of road {shown(before)} leads into road {shown(after)}")
        rows.append((routes.setdefault(route, len(routes)), start, end, interval))
    lines.require_end("flow")
    *whole, intervals = np.array(rows, dtype=np.float64).reshape(-1, 4).T.copy()
    number, starts, ends = (column.astype(np.int64) for column in whole)
    car = VehicleType(max_speed=max(lane.max_speed for road in roadnet.roads for lane in road.lanes))
    demand = Demand((car,), tuple(routes), np.zeros_like(number), number, intervals, starts, ends)
    check_vehicle_count(count_vehicles(demand, starts + HOUR).sum(), f"{lines.path}: its flows' first hour")
    return demand
