"""Build SUMO's network from a map's streets, with netconvert."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

from tsclight.errors import TsclightError
from tsclight.files import scratch_folder, write_atomically
from tsclight.scenarios.formats.osm.lights import Built, MapSignals
from tsclight.scenarios.formats.osm.read_map import Streets
from tsclight.scenarios.formats.sumo.executables import find_program
from tsclight.scenarios.formats.sumo.writing_net import netconvert
from tsclight.scenarios.formats.sumo.writing_xml import element, write_xml

logger = logging.getLogger(__name__)

CREDIT = (
    "Map data © OpenStreetMap contributors, under the Open Database License (ODbL): "
    "https://www.openstreetmap.org/copyright"
)
OPTIONS = (
    *("--keep-edges.by-vclass", "passenger", "--keep-edges.components", "1", "--keep-edges.postload"),
    *("--geometry.remove", "--ramps.guess", "--roundabouts.guess", "--junctions.join", "--no-turnarounds"),
    *("--tls.guess-signals", "--tls.discard-simple", "--tls.join", "--tls.default-type", "static"),
    *("--osm.turn-lanes", "--osm.lane-access"),
)
TYPE_FILES = "osmNetconvert.typ.xml", "osmNetconvertUrbanDe.typ.xml"
"""With the second, a road with no speed limit on the map gets a town's, and not that of a country road."""


def build_network(streets: Streets, left_hand: bool = False, add_signals: bool = False) -> bytes:
    """The ``.net.xml`` of the largest connected part of the roads that cars can use.

    A warning counts the map's signals that are part of no light.

    Args:
        streets: the map.
        left_hand: whether traffic keeps to the left.
        add_signals: also put signals at large junctions where the map has none.

    Raises:
        TsclightError: if netconvert is missing or fails, or no junction has a signal.
    """
    types = [find_program("netconvert").parents[1] / "data" / "typemap" / name for name in TYPE_FILES]
    arguments = ["--osm-files", "map.osm", *OPTIONS, *["--lefthand"] * left_hand]
    arguments += ["--tls.guess"] * add_signals
    with scratch_folder() as scratch:
        write_atomically(scratch / "map.osm", streets.xml)
        if all(path.is_file() for path in types):
            for path in types:  # A comma in the installation's path would split it.
                write_atomically(scratch / path.name, path.read_bytes())
            arguments += ["--type-files", ",".join(TYPE_FILES)]
        signals = MapSignals(streets.xml)
        xml, built = _build(arguments, scratch, streets, (), ())
        unlit, idle = signals.unlit(built), built.idle
        if unlit or idle:
            xml, built = _build(arguments, scratch, streets, unlit, idle)
        if cramped := built.cramped:
            xml, built = _build(
                arguments, scratch, streets, [x for x in unlit if x not in cramped], idle, {*cramped.values()}
            )
    if not built.lit:
        raise TsclightError(f"{streets.path}: {_no_signals(streets, add_signals)}")
    if dropped := signals.dropped(built):
        logger.warning(
            "Signals on the map that are left out: %s of %s. They stand where no roads cross, on too few of "
            "a junction's approaches, or off the connected roads. Their nodes are %s.",
            f"{len(dropped):,}",
            f"{len(signals.nodes):,}",
            ", ".join(dropped[:5]) + ", …" * (len(dropped) > 5),
        )
    declaration, _, rest = xml.partition(b"\n")
    return b"%b\n<!-- %b -->\n%b" % (declaration, CREDIT.encode(), rest.lstrip())


def _build(
    arguments: Sequence[str],
    folder: Path,
    streets: Streets,
    lit: Sequence[str],
    unlit: Sequence[str],
    joins: Iterable[tuple[str, ...]] = (),
) -> tuple[bytes, Built]:
    """These junctions get a light, and those none. A command line may be too short to list them.

    Each of ``joins`` is some nodes of the map that become one junction, under a light.
    """
    joined = [element("join", nodes=" ".join(nodes), type="traffic_light") for nodes in sorted(joins)]
    write_xml(folder / "joined.nod.xml", "nodes", joined)
    lists = {"tls.set": lit, "tls.unset": unlit, "node-files": ["joined.nod.xml"] * bool(joined)}
    options = [element(option, value=",".join(names)) for option, names in lists.items() if names]
    write_xml(folder / "lights.netccfg", "configuration", options)
    more = "--configuration-file", "lights.netccfg", "--junctions.join-output", "joins.xml"
    xml = netconvert([*arguments, *more], folder, str(streets.path))
    return xml, Built(xml, (folder / "joins.xml").read_bytes())


def _no_signals(streets: Streets, add_signals: bool) -> str:
    if b'v="traffic_signals"' in streets.xml:
        cause = (
            "none of the map's traffic signals is at a junction where roads cross or merge, in the largest "
            "connected part of its roads"
        )
    else:
        cause = "the map has no traffic signals (nodes tagged highway=traffic_signals)"
    if add_signals:
        return f"{cause}, and no junction is large enough to be given one. Take a larger area."
    return f"{cause}, so there is nothing to control. Take a larger area, or invent some with --add_signals."
