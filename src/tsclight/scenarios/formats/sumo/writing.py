"""Write any scenario as SUMO's files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tsclight.files import write_atomically
from tsclight.scenarios.entries import HOUR, duration
from tsclight.scenarios.formats.sumo.documents import GZIP
from tsclight.scenarios.formats.sumo.files import SumoFiles
from tsclight.scenarios.formats.sumo.writing_lights import YELLOW
from tsclight.scenarios.formats.sumo.writing_net import WrittenNet, write_net
from tsclight.scenarios.formats.sumo.writing_routes import SHORTEST_HEADWAY, write_routes
from tsclight.scenarios.formats.sumo.writing_xml import element, sumo_id, write_xml
from tsclight.scenarios.scenario import Scenario

__all__ = ["copy_sumo", "file_names", "write_config", "write_routes", "write_sumo"]


def file_names(stem: str) -> tuple[str, str, str]:
    """Of a config, its network and its routes."""
    return f"{stem}.sumocfg", f"{stem}.net.xml", f"{stem}.rou.xml"


def write_sumo(
    scenario: Scenario, folder: Path, horizon: int | None = None, stem: str = "scenario"
) -> SumoFiles:
    """Write a network, routes and a config, and return SUMO's names for the scenario's parts.

    Args:
        scenario: its roadnet and demand are translated, even if it was read from SUMO's files.
        folder: made if need be.
        horizon: the seconds of demand to write. By default all of it, and an hour at least.
        stem: of the three files' names.
    """
    horizon = horizon or max(HOUR, duration(scenario.demand))
    config_name, net_name, routes_name = file_names(stem)
    net = write_net(scenario, folder / net_name)
    files = SumoFiles(
        folder / net_name, (folder / routes_name,), scenario.demand, net.lanes, net.inner_lanes, net.lights
    )
    write_routes(scenario, scenario.demand, files, folder / routes_name, horizon)
    files = replace(files, end=horizon)
    write_config(files, folder / config_name)
    return replace(files, losses=tuple(_losses(scenario, net, horizon)))


def copy_sumo(scenario: Scenario, files: SumoFiles, folder: Path, stem: str = "scenario") -> None:
    """Write the ``files`` that a scenario was read from, and a config. A varied demand replaces their own."""
    config_name, net_name, routes_name = file_names(stem)
    varied = scenario.demand is not files.demand
    contents = {**files.copies, **files.without_demand} if varied else files.copies

    def copy(paths: Sequence[Path], ending: str) -> tuple[Path, ...]:
        copies = []
        for number, path in enumerate(paths, 1):
            content = contents.get(path) or path.read_bytes()
            name = stem + f".{number}" * (len(paths) > 1) + ending + ".gz" * content.startswith(GZIP)
            copies.append(folder / name)
            write_atomically(copies[-1], content)
        return tuple(copies)

    if varied:
        write_routes(scenario, scenario.demand, files, folder / routes_name, duration(scenario.demand))
    copied = replace(
        files,
        net=copy([files.net], net_name.removeprefix(stem))[0],
        routes=(folder / routes_name,) if varied else copy(files.routes, routes_name.removeprefix(stem)),
        additional=copy(files.additional, ".add.xml"),
        options={key: value for key, value in files.options.items() if not (varied and key == "scale")},
    )
    write_config(copied, folder / config_name)


def write_config(files: SumoFiles, path: Path) -> None:
    """Write a ``.sumocfg`` for files that lie beside it."""
    inputs = {"net-file": (files.net,), "route-files": files.routes, "additional-files": files.additional}
    times = {"begin": files.begin, "end": files.end}
    sections = {
        "input": {key: ",".join(file.name for file in paths) for key, paths in inputs.items() if paths},
        "time": {key: f"{second:.15g}" for key, second in times.items() if second is not None},
        "processing": files.options,
    }
    children = [
        element(section, [element(key, value=value) for key, value in options.items()])
        for section, options in sections.items()
        if options
    ]
    write_xml(path, "configuration", children)


def _losses(scenario: Scenario, net: WrittenNet, horizon: int) -> Iterator[str]:
    tracks, demand = scenario.tracks, scenario.demand
    yield "Vehicles follow SUMO's own models of following, giving way and changing lane."
    if net.lights:
        yield f"In the lights' own plan, a phase that ends a green starts with up to {YELLOW:g} s of yellow."
    if dropped := tracks.links - net.connections:
        yield f"{dropped:,} of {tracks.links:,} lane links are left out: changing lane does their job."
    error = np.abs(np.array([length for _, length in net.lanes]) - tracks.lane_length)
    if changed := (error > 0.01).sum():
        yield (
            f"On SUMO a road's lanes share one length, which moves that of {changed:,} lanes by up to "
            f"{error.max():,.2f} m."
        )
    names = [x.id for x in scenario.roadnet.roads] + [x.id for x in scenario.roadnet.intersections]
    if renamed := [name for name in names if sumo_id(name) != name]:
        yield f"{len(renamed):,} ids are percent-encoded for SUMO: {renamed[0]!r} is {sumo_id(renamed[0])!r}."
    if any(kind.headway_time < SHORTEST_HEADWAY for kind in demand.vehicle_types):
        yield f"A headwayTime below {SHORTEST_HEADWAY:g} s is raised to that, or vehicles would collide."
    if undrivable := sum(scenario.router.path(route) is None for route in demand.routes):
        yield f"{undrivable:,} of {len(demand.routes):,} distinct routes cannot be driven, and are left out."
    if (demand.end_time < 0).any() or duration(demand) > horizon:
        yield f"Flows that go on after {horizon:,} s end there."
