"""Read and check SUMO's config, network, route and additional files."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from tsclight.errors import TsclightError
from tsclight.paths import expanded, listed
from tsclight.scenarios.entries import HOUR
from tsclight.scenarios.formats.sumo import notes
from tsclight.scenarios.formats.sumo.config import Config, read_config
from tsclight.scenarios.formats.sumo.disarming import as_xml, disarm
from tsclight.scenarios.formats.sumo.documents import Document
from tsclight.scenarios.formats.sumo.files import PEDESTRIAN, Contents, Light, SumoFiles
from tsclight.scenarios.formats.sumo.junctions import Translation
from tsclight.scenarios.formats.sumo.letters import LightLinks
from tsclight.scenarios.formats.sumo.light_programs import read_programs
from tsclight.scenarios.formats.sumo.network import Network
from tsclight.scenarios.formats.sumo.read_demand import PERSONS, VEHICLES, Traffic, first_departure
from tsclight.scenarios.roadnet import Roadnet
from tsclight.scenarios.scenario import Scenario

KINDS = {
    "net": "a network",
    "routes": "a route file",
    "additional": "an additional file",
    "configuration": "a config",
    "sumoConfiguration": "a config",
    "osm": "a map from OpenStreetMap, which 'tsclight import' takes",
    **dict.fromkeys(("nodes", "edges", "connections"), "an input of netconvert"),
}
"""What a file is, by its outermost element."""
ENDING = re.compile(r"(\.(sumo\.?cfg|net|rou|trips|flows|add|xml|gz))+$", re.IGNORECASE)
PLAIN_STEMS = "city", "scenario"
"""Those of the files that ``import`` and ``convert`` write. Such a scenario takes its folder's name."""


def read_sumo(
    path: str | Path,
    routes: str | Path | Sequence[str | Path] | None = None,
    name: str | None = None,
    net: Path | None = None,
) -> Scenario:
    """Read a ``.sumocfg``, or a network with route files. Any of the files may be gzipped.

    Args:
        path: the config or the network.
        routes: route and additional files, as a list or joined by commas. They replace a config's routes.
        name: what results call the scenario. The default is the first route file's name, or the config's.
        net: a network that replaces the config's.

    Raises:
        TsclightError: naming the file, the line and the cause.
    """
    path = expanded(path)
    given = tuple(listed(routes) if isinstance(routes, str | Path) else map(expanded, routes or ()))
    config, net_file = _open(path, net, None if routes is None else given)
    additional, route_files = list(map(config.open, config.additional)), list(map(config.open, config.routes))
    if given:
        additional += [document for document in route_files if document.root.tag == "additional"]
        route_files = [document for document in route_files if document not in additional]
    for document in *additional, *route_files:
        if document.root.tag in KINDS.keys() - {"routes", "additional"}:
            raise _wrong_kind(document, "a route or additional file")
    if not route_files and not additional and net_file.path == path:
        raise TsclightError(f"{path}: a network needs a route file too. Or give a .sumocfg that names both.")

    documents = [net_file, *additional, *route_files]
    if not config.begin_given and (first := first_departure(d.root for d in documents[1:])) >= HOUR:
        config.begin = 0.0 if config.end is not None and config.end <= first else first // 60 * 60
    outputs = {document: disarm(document.root) for document in documents}
    network, translation = _translate(config, net_file, additional)
    traffic = Traffic(network, translation.programs, config)
    for document in documents[1:]:
        traffic.add(document.root, document in route_files)
    demand = traffic.demand()
    changed = {element.path for element in chain(traffic.ended, *outputs.values())}
    files = SumoFiles(
        net=net_file.path.absolute(),
        routes=tuple(document.path.absolute() for document in route_files),
        additional=tuple(document.path.absolute() for document in additional),
        demand=demand,
        lanes=tuple((lane.getID(), lane.getLength()) for lanes in network.lanes.values() for lane in lanes),
        inner_lanes=translation.inner_lanes,
        lights=_described(translation.lights, network, traffic),
        begin=config.begin,
        end=config.end,
        options=config.options,
        remarks=tuple(notes.remarks(config, network, translation, traffic, [*chain(*outputs.values())])),
        losses=tuple(
            notes.losses(config, network, translation, traffic, [d.root for d in (net_file, *additional)])
        ),
        contents=Contents(
            vehicles=dict(traffic.classes.most_common()),
            programs=dict(Counter(program.kind for program in translation.programs.values()).most_common()),
            persons=traffic.counts["persons"],
            bus_stops=sum(kind == "busStop" for kind, _ in traffic.definitions.stops),
            crossings=len(notes.crossings(network)),
        ),
        route_classes=traffic.route_classes,
        copies={d.path.absolute(): as_xml(d.root) for d in documents if d.needs_copy or d.path in changed},
        without_demand={
            document.path.absolute(): as_xml(document.root, VEHICLES + PERSONS)
            for document in additional
            if any(element.tag in VEHICLES + PERSONS for element in document.root.walk())
        },
    )
    named = files.routes[0] if given and files.routes else path
    stem = ENDING.sub("", named.name)
    folder = named.resolve().parent.name if stem in PLAIN_STEMS else ""
    return Scenario(name or folder or stem or named.name, translation.roadnet, demand, files)


def read_sumo_roadnet(path: str | Path) -> Roadnet:
    """Read a network, or the one that a ``.sumocfg`` names."""
    config, net_file = _open(expanded(path), None, ())
    return _translate(config, net_file, list(map(config.open, config.additional)))[1].roadnet


def named_files(path: str | Path, routes: str | None = None) -> list[Path]:
    """The network, route and additional files that ``read_sumo`` would open."""
    config, _ = _open(expanded(path), None, None if routes is None else tuple(listed(routes)))
    return [config.real.get(file, file) for file in (config.net, *config.routes, *config.additional)]


def _open(path: Path, net: Path | None, routes: tuple[Path, ...] | None) -> tuple[Config, Document]:
    document = Document(path)
    if document.root.tag == "net":
        return Config(path, routes or ()), document
    if KINDS.get(document.root.tag, "a config") != "a config":
        raise _wrong_kind(document, "a network or a .sumocfg")
    config = read_config(document.root, net, routes)
    if (document := config.open(config.net)).root.tag != "net":
        raise _wrong_kind(document, "a network")
    return config, document


def _translate(config: Config, net_file: Document, additional: list[Document]) -> tuple[Network, Translation]:
    network = Network(net_file.root)
    elements = chain(net_file.root.children, *(document.root.walk() for document in additional))
    return network, Translation(network, read_programs(network, list(elements), config.begin))


def _described(lights: dict[int, Light], network: Network, traffic: Traffic) -> dict[int, Light]:
    """With what their letters control, and the side links of the road users that the files have."""
    links, classes = LightLinks(network), [*traffic.classes, *[PEDESTRIAN] * bool(traffic.counts["persons"])]
    return {
        place: light._replace(
            letters=links.letters(light.id, len(light.states[0])),
            side_links=tuple(links.side_links(light.id, classes)),
        )
        for place, light in lights.items()
    }


def _wrong_kind(document: Document, wanted: str) -> TsclightError:
    return document.root.error(
        f"this is {KINDS.get(document.root.tag, 'another kind of file')}, not {wanted}"
    )
