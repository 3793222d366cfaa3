"""Write standard CityFlow files, whose numbers CityFlow reads back to the last bit."""

import json
import re
from pathlib import Path

import msgspec

from tsclight.files import write_atomically
from tsclight.scenarios.demand import PASSENGER, Demand
from tsclight.scenarios.formats.cityflow.decimals import write_decimal
from tsclight.scenarios.roadnet import Roadnet
from tsclight.scenarios.scenario import Scenario

write_file = write_atomically
"""The name under which it was released."""

FILES = ("roadnet.json", "flow.json", "config.json")

# A key's value, if it is long or has an exponent. Within a string a quote never follows a letter.
_DELICATE_NUMBER = re.compile(rb'(?<=[a-zA-Z]":)-?\d(?:[\d.]*e[-+]?\d+|[\d.]{15,})')


def write_scenario(scenario: Scenario, roadnet: str | Path, flow: str | Path) -> None:
    """Write a roadnet file and a flow file, and make their folders if need be."""
    write_roadnet(scenario.roadnet, roadnet)
    write_demand(scenario.demand, flow)


def write_folder(scenario: Scenario, folder: Path, home: Path | None = None) -> None:
    """Write ``FILES``. With the config, CityFlow runs them under their own lights, from the working folder.

    ``home`` is the folder that the config names, if the files are to be moved there.
    """
    write_scenario(scenario, folder / FILES[0], folder / FILES[1])
    config = {
        "interval": 1.0,
        "seed": 0,
        "dir": f"{(home or folder).as_posix()}/",
        "roadnetFile": FILES[0],
        "flowFile": FILES[1],
        "rlTrafficLight": False,
        "saveReplay": False,
    }
    write_atomically(folder / FILES[2], json.dumps(config, indent=2).encode() + b"\n")


def write_roadnet(roadnet: Roadnet, path: str | Path) -> None:
    junctions, roads = (
        _lines(list(map(_encode, roadnet.intersections))),
        _lines(list(map(_encode, roadnet.roads))),
    )
    write_atomically(Path(path), b'{"intersections":%b,\n"roads":%b}\n' % (junctions, roads))


def write_demand(demand: Demand, path: str | Path) -> None:
    kinds = (x.cityflow_keys() if x.vehicle_class == PASSENGER else x for x in demand.vehicle_types)
    vehicles, routes = list(map(_encode, kinds)), list(map(_encode, demand.routes))
    intervals = {value: write_decimal(value).encode() for value in set(demand.interval.tolist())}
    columns = demand.vehicle_type, demand.route, demand.interval, demand.start_time, demand.end_time
    flows = [
        b'{"vehicle":%b,"route":%b,"interval":%b,"startTime":%d,"endTime":%d}'
        % (vehicles[vehicle], routes[route], intervals[interval], start, end)
        for vehicle, route, interval, start, end in zip(*(c.tolist() for c in columns), strict=True)
    ]
    write_atomically(Path(path), _lines(flows) + b"\n")


def _encode(value: object) -> bytes:
    return _DELICATE_NUMBER.sub(
        lambda number: write_decimal(float(number[0])).encode(), msgspec.json.encode(value)
    )


def _lines(items: list[bytes]) -> bytes:
    """A JSON array with one item a line."""
    return b"[\n" + b",\n".join(items) + b"\n]"
