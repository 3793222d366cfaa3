"""What all the files that we write for SUMO share: ids that it accepts, and XML."""

from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote
from xml.etree.ElementTree import Element, indent, tostring

from tsclight.files import write_atomically


def sumo_id(name: str) -> str:
    """An id with all that SUMO might refuse percent-encoded. Ids that differ still do."""
    return quote(name, safe="#/+=@()[]") or "%"


def element(tag: str, children: Iterable[Element] = (), /, **attributes: object) -> Element:
    """An element. A trailing underscore, as in ``from_``, is no part of an attribute's name."""
    made = Element(tag, {name.rstrip("_"): str(value) for name, value in attributes.items()})
    made.extend(children)
    return made


def write_xml(path: Path, tag: str, children: Iterable[Element]) -> None:
    root = element(tag, children)
    indent(root, "    ")
    write_atomically(path, tostring(root, "UTF-8", xml_declaration=True) + b"\n")
