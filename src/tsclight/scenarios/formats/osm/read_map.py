"""Read and check a map in OpenStreetMap's XML, and keep its roads."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tsclight.errors import TsclightError
from tsclight.scenarios.formats.cityflow.documents import shown
from tsclight.scenarios.formats.sumo.disarming import as_xml
from tsclight.scenarios.formats.sumo.documents import Document, Element

OTHER_FORMATS = {
    rb".{4}\n\tOSMHeader": "it is in the PBF format. Turn it into XML: osmium cat MAP.osm.pbf -o MAP.osm",
    rb"BZh\d": "it is packed with bzip2. Unpack it first",
    rb"PK\x03\x04": "it is a zip archive. Unpack it first",
    rb"\s*[{\[]": "it is JSON. Export the map as OpenStreetMap's XML",
}
"""By a file's first bytes."""
NODE_KEYS = "highway", "crossing", "traffic_signals", "direction"
"""How the keys start that say something about a road's node."""
NOT_FOR_CARS = frozenset(
    {"footway", "path", "cycleway", "steps", "pedestrian", "bridleway", "corridor", "platform", "elevator"}
    | {"track", "service", "busway", "bus_guideway", "raceway", "construction", "proposed"}
)


class Streets(NamedTuple):
    """A map's roads, their nodes and their turn restrictions, as XML that names no other file."""

    path: Path
    xml: bytes
    ways: int


def read_streets(path: Path) -> Streets:
    """Read a map, gzipped or not.

    Raises:
        TsclightError: naming the file, the line and the cause.
    """
    root = _root(path)
    ways = {_id(way): way for way in _present(root, "way") if _is_road(way)}
    if not ways:
        remarks = [f" It says: {shown(remark.text.strip())}." for remark in root.find("remark")]
        raise TsclightError(f"{path}: the map has no road that cars can use.{''.join(remarks[:1])}")
    steps = [step for way in ways.values() for step in way.find("nd")]
    used = {_id(step, "ref") for step in steps}
    nodes = {_id(step, "ref"): step for step in steps if "lat" in step}  # As Overpass's "out geom" has them.
    nodes |= {name: node for node in _present(root, "node") if (name := _id(node)) in used}
    if not nodes:
        raise TsclightError(f"{path}: the map lists roads, but none of their nodes. Export it with them.")

    kept = Element("osm", {"version": "0.6"}, path, root.line)
    for name, node in nodes.items():
        place = {"lat": node.number("lat", None, -90, 90), "lon": node.number("lon", None, -180, 180)}
        tags = [tag for tag in _tags(node) if tag["k"].startswith(NODE_KEYS)]
        kept.children.append(_copy(node, "node", {"id": name, **place}, tags))
    for name, way in ways.items():
        refs = [_copy(step, "nd", {"ref": _id(step, "ref")}) for step in way.find("nd")]
        kept.children.append(_copy(way, "way", {"id": name}, [*refs, *_tags(way)]))
    for relation in _present(root, "relation"):
        if _value(relation, "type") == "restriction":
            members = [
                _copy(m, "member", {"type": m["type"], "ref": _id(m, "ref"), "role": m.get("role")})
                for m in relation.find("member")
            ]
            children = [*members, *_tags(relation)]
            kept.children.append(_copy(relation, "relation", {"id": _id(relation)}, children))
    return Streets(path, as_xml(kept), len(ways))


def _root(path: Path) -> Element:
    with contextlib.suppress(OSError):  # Document says what is wrong.
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(64)
            for mark, cause in OTHER_FORMATS.items():
                if re.match(mark, start, re.DOTALL):
                    raise TsclightError(f"{path}: {cause}.")
    document = Document(path)
    if document.root.tag != "osm":
        is_sumo = document.root.tag in ("net", "configuration", "sumoConfiguration")
        hint = " SUMO's files need no import: give them as data.roadnet." * is_sumo
        raise document.root.error("this is no map from OpenStreetMap, which starts with <osm>", hint)
    if document.includes:
        raise TsclightError(f"{path}: it includes another file, which a map may not.")
    return document.root


def _present(root: Element, tag: str) -> Iterator[Element]:
    """An editor's file also holds what was deleted."""
    return (e for e in root.find(tag) if e.get("action") != "delete" and e.get("visible") != "false")


def _is_road(way: Element) -> bool:
    kind = _value(way, "highway")
    return bool(kind) and kind not in NOT_FOR_CARS and _value(way, "area") != "yes"


def _value(element: Element, key: str) -> str:
    return next((tag.get("v").strip() for tag in element.find("tag") if tag.get("k").strip() == key), "")


def _tags(element: Element) -> list[Element]:
    return [_copy(tag, "tag", {"k": tag["k"].strip(), "v": tag["v"].strip()}) for tag in element.find("tag")]


def _id(element: Element, key: str = "id") -> int:
    if not re.fullmatch(r"\s*-?[0-9]{1,18}\s*", element[key]):
        raise element.error(f"{key} must be a whole number, not {shown(element[key])}")
    return int(element[key])


def _copy(
    source: Element, tag: str, attributes: dict[str, object], children: list[Element] | None = None
) -> Element:
    copy = Element(tag, {key: str(value) for key, value in attributes.items()}, source.path, source.line)
    copy.children = children or []
    return copy
