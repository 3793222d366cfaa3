"""Take out of a file all that would make SUMO write or open another."""

import re
from collections.abc import Collection, Iterator
from xml.sax.saxutils import quoteattr

from tsclight.scenarios.formats.sumo.documents import Element

OUTPUTS = frozenset({"file", "dest", "output"})
"""Attributes that name a file to write, or a host and port. Those that name one to read are gone by now."""
NOWHERE = "NUL"
"""SUMO's name, on every system, for an output that is thrown away."""
PARAMETER = re.compile(r"((?<!pro)files?|output|filepath|swarmlog)$|outputstate|\bssm\b", re.IGNORECASE)
"""Keys that name a file. The SSM device and old NEMA programs write one even if none is named."""


def disarm(root: Element) -> list[Element]:
    """Change the elements in place, and return those that named a file."""
    changed = []
    for element in root.walk():
        attributes = element.attributes
        if element.tag == "param" and PARAMETER.search(element.get("key").strip()):
            attributes.update(key="unused", value="")
            changed.append(element)
        elif "edgesFile" in attributes or not OUTPUTS.isdisjoint(attributes):
            element.attributes = {k: NOWHERE if k in OUTPUTS else v for k, v in attributes.items()}
            element.attributes.pop("edgesFile", None)
            if element.attributes != attributes:
                changed.append(element)
    return changed


def as_xml(root: Element, without: Collection[str] = ()) -> bytes:
    """The file's content, without the elements of these tags."""
    return "".join(_lines(root, without)).encode()


def _lines(element: Element, without: Collection[str]) -> Iterator[str]:
    opening = element.tag + "".join(f" {key}={quoteattr(value)}" for key, value in element.attributes.items())
    if not element.children:
        yield f"<{opening}/>\n"
        return
    yield f"<{opening}>\n"
    for child in element.children:
        if child.tag not in without:
            yield from _lines(child, without)
    yield f"</{element.tag}>\n"
