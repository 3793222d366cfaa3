"""Where the signals that a controller gets fall short of the programs in the files."""

from collections.abc import Iterator

from tsclight.env.signals.layout import Layout
from tsclight.env.signals.phases import marks_yellows
from tsclight.env.signals.programs.changes import NO_ROOM
from tsclight.env.signals.programs.groups import Program, read_program
from tsclight.env.signals.programs.intergreens import Intergreens
from tsclight.env.signals.protocols import Protocol
from tsclight.scenarios.scenario import Scenario


def program_warnings(scenario: Scenario, layout: Layout, protocol: Protocol) -> Iterator[str]:
    """Each kind once, with a count. ``scenario`` is the one that the layout was made from."""
    if protocol.follows_file:
        return
    yield from unserved_warnings(scenario, layout, protocol)
    if protocol.own_changes:
        return
    programs = {
        place: (read_program(scenario, place), greens) for place, greens in _signals(scenario, layout)
    }
    names = [junction.id for junction in scenario.roadnet.intersections]
    if tight := [
        names[place]
        for place, (program, _) in programs.items()
        if any(metres < NO_ROOM for group in program.groups for _, metres in group.feeds)
    ]:
        yield (
            f"Lights that join junctions with no room for a queue between them: {len(tight):,}. The first is "
            f"{tight[0]!r}. They can lock up under this protocol. --config field empties them at each change."
        )
    longest = {names[place]: _longest_change(*found) for place, found in programs.items()}
    if longer := {name: seconds for name, seconds in longest.items() if seconds > protocol.clearance}:
        name = max(longer, key=longer.__getitem__)
        yield (
            f"Lights whose own changes of phase take longer than the protocol's {protocol.clearance} s: "
            f"{len(longer):,}. The longest takes {longer[name]} s, at {name!r}. --config field plays them."
        )


def unserved_warnings(scenario: Scenario, layout: Layout, protocol: Protocol) -> Iterator[str]:
    """Those of the lights and the movements that no action serves."""
    junctions = scenario.roadnet.intersections
    if alone := [junctions[x].id for x in layout.left_alone if junctions[x].id not in protocol.green_phases]:
        yield (
            f"Lights that have only one phase for the traffic in these files run their own program: "
            f"{len(alone):,}. The first is {alone[0]!r}."
        )
    if unserved := dict(_unserved(scenario, layout)):
        cure = (
            "data.phase_rules 3 serves them" if protocol.phase_rules < 3 else "see data.protocol.green_phases"
        )
        yield (
            f"Movements or crossings that the file's program serves, and no action does: "
            f"{sum(unserved.values()):,}. They stay red; {cure}. The first is at {next(iter(unserved))!r}."
        )


def _signals(scenario: Scenario, layout: Layout) -> Iterator[tuple[int, list[int]]]:
    """The places and actions of those whose files tell greens from changes."""
    for place, greens in zip(layout.junctions.tolist(), layout.greens.tolist(), strict=True):
        if scenario.sumo or marks_yellows(scenario.roadnet.intersections[place]):
            yield place, [green for green in greens if green >= 0]


def _unserved(scenario: Scenario, layout: Layout) -> Iterator[tuple[str, int]]:
    for place, greens in _signals(scenario, layout):
        junction, files = layout.scenario.roadnet.intersections[place], layout.scenario.sumo
        goes = [set(phase.available_road_links) for phase in junction.traffic_light.lightphases]
        count = len(set().union(*goes).difference(*(goes[green] for green in greens)))
        if files and (light := files.lights.get(place)):  # those that have got no lane
            letters = {link.letter for link in light.side_links if light.road_links[link.letter] < 0}
            lit = [{x for x in letters if state[x] in "Gg"} for state in light.states]
            count += len(set().union(*lit).difference(*(lit[green] for green in greens)))
        if count:
            yield junction.id, count


def _longest_change(program: Program, greens: list[int]) -> int:
    changes = Intergreens(program, [x for x in greens if x < len(program.states)]).own
    return max((len(change.seconds) for change in changes if change.old != change.new), default=0)
