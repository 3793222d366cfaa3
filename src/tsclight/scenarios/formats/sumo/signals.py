"""The program that SUMO runs on each traffic light."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tsclight.scenarios import limits
from tsclight.scenarios.formats.cityflow.documents import shown
from tsclight.scenarios.formats.sumo.documents import Element
from tsclight.scenarios.formats.sumo.network import Network

GOING, GIVING_WAY, YELLOW = frozenset("GgsoO"), frozenset("gso"), frozenset("yYu")
LETTERS = GOING | YELLOW | {"r"}


@dataclass
class Program:
    """A ``<tlLogic>``.

    Attributes:
        kind: ``static``, ``actuated``, and so on.
        jumps: whether a phase names the next.
        others: how many more programs the light has.
    """

    element: Element
    kind: str
    states: tuple[str, ...]
    durations: tuple[float, ...]
    offset: float
    jumps: bool
    others: int = 0


def read_programs(network: Network, elements: Sequence[Element], begin: float) -> dict[str, Program]:
    """By light, the last ``<tlLogic>`` of these elements, unless a ``<WAUT>`` chooses another at ``begin``.

    Railways' lights and those that are off are left out.
    """
    links: dict[str, int] = {}
    railway = set()
    for connection in network.elements:
        if light := connection.getTLSID():
            links[light] = max(links.get(light, 0), connection.getTLLinkIndex() + 1)
            junction = network.junctions.get(connection.getFrom().getToNode().getID())
            if junction and junction.get("type") in ("rail_signal", "rail_crossing"):
                railway.add(light)

    loaded: dict[str, dict[str, Program]] = {}
    for element in (element for element in elements if element.tag == "tlLogic"):
        light, name = element["id"], element.get("programID")
        if light not in links and element.path != network.root.path:
            raise element.unknown("traffic light", light, links)
        offset = begin if element.get("offset") == "begin" else element.time("offset", 0, least=-1e15)
        programs = loaded.setdefault(light, {})
        if name not in programs:
            programs[name] = _program(element, links.get(light, 0), offset)
        elif element.find("phase"):
            raise element.error(
                f"the light already has a program {shown(name)}", " Give it another programID."
            )
        elif "offset" in element:
            programs[name].offset = offset

    for connection, element in network.elements.items():
        if (light := connection.getTLSID()) and light not in loaded and light not in railway:
            raise element.error(f"traffic light {shown(light)} has no <tlLogic>")
    chosen = {light: [*programs][-1] for light, programs in loaded.items()}
    for element, name in _switched(elements, begin):
        if (light := element["junctionID"]) not in loaded:
            raise element.unknown("traffic light", light, loaded)
        if name not in loaded[light] and name != "off":
            raise element.unknown(f"program of light {shown(light)} called", name, loaded[light])
        chosen[light] = name
    running = {}
    for light, programs in loaded.items():
        if (program := programs.get(chosen[light])) is None:
            continue
        program.others = len(programs) - 1
        if program.states and light not in railway:
            running[light] = program
    return running


def _switched(elements: Sequence[Element], begin: float) -> Iterator[tuple[Element, str]]:
    """Each ``<wautJunction>``, with the program that its timetable gives at ``begin``."""
    timetables = {element["id"]: element for element in elements if element.tag == "WAUT"}
    for element in (element for element in elements if element.tag == "wautJunction"):
        if (timetable := timetables.get(element["wautID"])) is None:
            raise element.unknown("WAUT", element["wautID"], timetables)
        name, period = timetable["startProg"], timetable.time("period", 0)
        for switch in timetable.find("wautSwitch"):
            time = timetable.time("refTime", 0) + switch.time("time")
            if (time % period if period else time) <= begin:
                name = switch["to"]
        yield element, name


def _program(element: Element, links: int, offset: float) -> Program:
    kind = element.get("type", "static")
    is_off = "off" in (kind, element.get("programID"))
    phases = [] if is_off else element.find("phase")
    if not is_off and not 1 <= len(phases) <= limits.PHASES_OF_A_JUNCTION:
        raise element.error(f"it must have from 1 to {limits.PHASES_OF_A_JUNCTION} phases, not {len(phases)}")
    for phase in phases:
        state, first = phase["state"], phases[0]["state"]
        if wrong := set(state) - LETTERS:
            raise phase.error(f"{shown(min(wrong))} in its state is none of {', '.join(sorted(LETTERS))}")
        if len(state) < links:
            raise phase.error(
                f"its state has {len(state)} letters, but light {shown(element['id'])} has {links} links"
            )
        if len(state) != len(first):
            raise phase.error(
                f"its state has {len(state)} letters, but that of the first phase has {len(first)}"
            )
    states = tuple(phase["state"] for phase in phases)
    durations = tuple(min(phase.time("duration", least=0.001), limits.LATEST_TIME) for phase in phases)
    return Program(element, kind, states, durations, offset, any("next" in phase for phase in phases))
