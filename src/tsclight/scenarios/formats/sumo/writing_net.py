"""Build SUMO's network with netconvert, and find a roadnet's lanes, links and lights in it."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from tsclight.errors import TsclightError
from tsclight.files import scratch_folder, write_atomically
from tsclight.scenarios.formats.sumo.executables import run_program
from tsclight.scenarios.formats.sumo.files import Light
from tsclight.scenarios.formats.sumo.writing_lights import Foes, phase_states
from tsclight.scenarios.formats.sumo.writing_plain import PlainNet
from tsclight.scenarios.formats.sumo.writing_xml import sumo_id, write_xml
from tsclight.scenarios.scenario import Scenario

AS_GIVEN = ("--no-turnarounds", "--offset.disable-normalization", "--precision", "4")
ONE_GIVES_WAY = "--tls.ignore-internal-junction-jam"
"""Without it, two links that are both on a yielding green may each wait for the other."""


class WrittenNet(NamedTuple):
    """As in ``SumoFiles``. ``connections`` counts the lane links that SUMO has."""

    lanes: tuple[tuple[str, float], ...]
    inner_lanes: dict[str, tuple[int, float, float]]
    lights: dict[int, Light]
    connections: int


def netconvert(arguments: Sequence[str], folder: Path, subject: str) -> bytes:
    """The network that netconvert builds in a scratch folder, less the comment with the date and paths."""
    output = "built.net.xml"
    run_program("netconvert", [*arguments, "--xml-validation", "never", "-o", output], folder, subject)
    if not (xml := (folder / output).read_bytes()).rstrip().endswith(b"</net>"):
        raise TsclightError(f"SUMO's netconvert left the network of {subject} cut short, in {folder}.")
    return re.sub(rb"<!--.*?-->\s*", b"", xml, count=1, flags=re.DOTALL)


class _Built:
    """What netconvert made of a plain network."""

    def __init__(self, plain: PlainNet, xml: bytes) -> None:
        root, self._plain = ElementTree.fromstring(xml), plain
        self.length = {lane.attrib["id"]: float(lane.attrib["length"]) for lane in root.iter("lane")}
        self._requests = {node.attrib["id"]: node.findall("request") for node in root.iter("junction")}
        self._via = {
            (
                f"{link.attrib['from']}_{link.attrib['fromLane']}",
                link.attrib["to"],
                int(link.attrib["toLane"]),
            ): via
            for link in root.iter("connection")
            if (via := link.get("via"))
        }

    def inner_lanes(self, link: int) -> list[str]:
        """The lanes that make up a link: two, where vehicles wait within the junction."""
        start, start_lane, end, end_lane = self._plain.ends(link)
        lanes = [f"{start}_{start_lane}"]
        while (lanes[-1], end, end_lane) in self._via:
            lanes.append(self._via[lanes[-1], end, end_lane])
        return lanes[1:]

    def foes(self, place: int) -> Foes:
        """A junction numbers its links as it does their inner lanes: ``:J_4_1`` is number 4 + 1."""
        links = self._plain.links[place]
        letters = [
            (self._plain.node(link), sum(map(int, self.inner_lanes(link)[0].rsplit("_", 2)[1:])))
            for link in links
        ]
        foes = []
        for node, number in letters:
            meets, yields = (self._requests[node][number].attrib[key][::-1] for key in ("foes", "response"))
            others = ((letter, n) for letter, (at, n) in enumerate(letters) if at == node)
            foes.append({letter: yields[n] == "1" for letter, n in others if meets[n] == "1"})
        return foes

    def shares(self) -> Iterator[tuple[str, tuple[int, float, float]]]:
        for link in (link for kept in self._plain.links for link in kept):
            lanes = self.inner_lanes(link)
            marks = [0.0, *accumulate(self.length[lane] for lane in lanes)]
            for lane, (start, end) in zip(lanes, pairwise(marks), strict=True):
                yield lane, (link, start / marks[-1], end / marks[-1])


def write_net(scenario: Scenario, path: Path) -> WrittenNet:
    """netconvert runs twice: the lights' states follow from which links it finds to cross."""
    plain, lights = PlainNet(scenario.tracks), {}
    for road, start, end in zip(scenario.roadnet.roads, plain.starts, plain.ends_at, strict=True):
        if start == end:
            raise TsclightError(
                f"{scenario.name}: road {road.id!r} ends where it starts, which SUMO does not allow. "
                f"Split it in two at a junction without a signal."
            )
    with scratch_folder() as folder:
        write_xml(folder / "nodes.xml", "nodes", plain.nodes())
        write_xml(folder / "edges.xml", "edges", plain.edges())
        write_xml(folder / "links.xml", "connections", plain.connections())
        arguments = [*AS_GIVEN, ONE_GIVES_WAY, "-n", "nodes.xml", "-e", "edges.xml", "-x", "links.xml"]
        draft = _Built(plain, netconvert(arguments, folder, scenario.name))
        for place in plain.lit():
            junction = scenario.roadnet.intersections[place]
            road_links = tuple(scenario.tracks.link_road_link[plain.links[place]].tolist())
            states = phase_states(junction, road_links, draft.foes(place))
            lights[place] = Light(sumo_id(junction.id), states, road_links)
        write_xml(folder / "lights.xml", "tlLogics", plain.programs(lights))
        xml = netconvert([*arguments, "-i", "lights.xml"], folder, scenario.name)
    write_atomically(path, xml)
    built = _Built(plain, xml)
    lanes = tuple((f"{edge}_{index}", built.length[f"{edge}_{index}"]) for edge, index in plain.lanes)
    return WrittenNet(lanes, dict(built.shares()), lights, sum(map(len, plain.links)))
