"""The program that SUMO runs on each traffic light."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tsclight.scenarios import limits
from tsclight.scenarios.formats.cityflow.documents import shown
from tsclight.scenarios.formats.sumo.documents import Element
from tsclight.scenarios.formats.sumo.files import GOING, YELLOW
from tsclight.scenarios.formats.sumo.network import Network
from tsclight.scenarios.formats.sumo.rings import Step, paired_phases

LETTERS = GOING | YELLOW | {"r"}


@dataclass
class Program:
    """A ``<tlLogic>``.

    Attributes:
        kind: ``static``, ``actuated``, and so on.
        least: each phase's ``minDur``, or 0.
        following: the phases that each names as the next.
        listed: of a NEMA controller, the phases in the file. The other attributes then have their pairs.
        others: how many more programs the light has.
    """

    element: Element
    kind: str
    states: tuple[str, ...]
    durations: tuple[float, ...]
    least: tuple[float, ...]
    offset: float
    following: tuple[tuple[int, ...], ...] = ()
    listed: tuple[Step, ...] = ()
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
    listed = tuple(
        Step(phase["state"], phase.time("duration", least=0.001), max(phase.time("minDur", 0, least=-1), 0))
        for phase in phases
    )
    steps = paired_phases(element) if kind == "NEMA" and phases else listed
    states = tuple(step.state for step in steps)
    durations = tuple(min(step.seconds, limits.LATEST_TIME) for step in steps)
    program = Program(element, kind, states, durations, tuple(step.least for step in steps), offset)
    if steps is listed:
        program.following = tuple(_following(phase, len(phases)) for phase in phases)
    else:
        program.listed = listed
    return program


def _following(phase: Element, count: int) -> tuple[int, ...]:
    named = [name for name in phase.get("next").split() if name != "-1"]
    if wrong := [name for name in named if name not in map(str, range(count))]:
        raise phase.error(f"next must name phases from 0 to {count - 1}, not {shown(wrong[0])}")
    return tuple(map(int, named))
