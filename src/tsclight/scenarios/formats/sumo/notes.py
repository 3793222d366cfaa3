"""What there is to say about a set of SUMO's files: on every simulator, and of their translation."""

from collections.abc import Iterator, Mapping, Sequence

from tsclight.scenarios.formats.cityflow.documents import shown
from tsclight.scenarios.formats.sumo.config import Config
from tsclight.scenarios.formats.sumo.documents import Element
from tsclight.scenarios.formats.sumo.files import YELLOW
from tsclight.scenarios.formats.sumo.junctions import Translation
from tsclight.scenarios.formats.sumo.network import Network, allows
from tsclight.scenarios.formats.sumo.read_demand import STEERING, Traffic


def remarks(
    config: Config, network: Network, translation: Translation, traffic: Traffic, outputs: Sequence[Element]
) -> Iterator[str]:
    """Sentences that hold on every simulator. ``outputs`` are the elements that were disarmed."""
    if config.left_out:
        names = ", ".join(name[:40] for name in config.left_out[:12]) + ", …" * (len(config.left_out) > 12)
        yield f"These options of the config are left out: {names}."
    if config.begin and not config.begin_given:
        yield f"No vehicle departs in the first hour, so an episode begins at second {config.begin:,.10g}."
    if early := traffic.counts["early"]:
        yield f"Vehicles that depart before the begin at second {config.begin:,.10g} never enter: {early:,}."
    if outputs:
        yield f"Outputs that the files name are not written: {len(outputs):,}. {_first(outputs)}"
    if traffic.unsorted:
        yield (
            f"Vehicles, persons or flows that stand below a later one in their file are ignored, as SUMO "
            f"ignores them: {len(traffic.unsorted):,}. {_first(traffic.unsorted)}"
        )
    for what, ignored in (
        ("Rerouters, speed signs, calibrators and switches of program in a route file", traffic.misplaced),
        ("References to a vehicle type that is not defined above them", traffic.definitions.dangling),
    ):
        if ignored:
            yield f"{what} are ignored, as SUMO ignores them: {len(ignored):,}. {_first(ignored)}"
    if several := [program.element for program in translation.programs.values() if program.others]:
        yield (
            f"Lights with several programs run the one that SUMO starts with: {len(several):,}. The first is "
            f"{shown(several[0]['id'])}, with program {shown(several[0].get('programID'))}."
        )
    if lights := translation.roadless:
        yield (
            f"Lights that control no junction of roads on their own run their own program: {len(lights):,}. "
            f"The first is {shown(lights[0])}."
        )
    if network.lefthand:
        yield "Traffic keeps to the left, so controllers and replays see the map in a mirror."


def losses(
    config: Config,
    network: Network,
    translation: Translation,
    traffic: Traffic,
    additional: Sequence[Element],
) -> Iterator[str]:
    """A short sentence, with a count, for each thing in these files that a translation loses."""
    junctions, programs = translation.roadnet.intersections, translation.programs.values()
    lanes = [lane for lanes in network.lanes.values() for lane in lanes]
    giving_way = sum(len({i for p in j.traffic_light.lightphases for i in p.giving_way}) for j in junctions)
    vehicles = traffic.counts
    counts: Mapping[str, int] = {
        "Giving way: on {} movement(s) the right of way goes by the kind of turn instead.": giving_way,
        "Lane changing: vehicles change lane only within junctions, on {} added link(s).": sum(
            link.lane_changes for junction in junctions for link in junction.road_links
        ),
        "Yellow: at {} light(s) it counts as red.": sum(
            any(not YELLOW.isdisjoint(state) for state in program.states) for program in programs
        ),
        "Actuated programs: {} run(s) with fixed durations.": sum(p.kind != "static" for p in programs),
        "Jumps between phases: {} program(s) run(s) in the file's order.": sum(
            any(p.following) for p in programs
        ),
        "Offsets: {} light(s) start(s) at the first phase, not within the cycle.": sum(
            round(config.begin - p.offset, 3) % round(sum(p.durations), 3) > 0 for p in programs
        ),
        "Bus lanes and other reserved lanes: {} open to all.": sum(not allows(x, "passenger") for x in lanes),
        "Stops: {} vehicle(s) drive(s) past theirs.": vehicles["stopping"],
        "Pedestrians and passengers: {} left out.": vehicles["persons"],
        "Pedestrian crossings: {} left out.": len(crossings(network)),
        "Routing: {} trip(s) take(s) a way chosen before the episode.": vehicles["trips"],
        "Random flows: {} end(s) after two days.": vehicles["cut short"],
        "Trips of a single road: {} left out.": vehicles["one road"],
        "Vehicles with no way over the roads, such as trams: {} left out.": vehicles["off the roads"],
        "Rerouters, speed signs, calibrators and switches of program: {} left out.": sum(
            element.tag in STEERING for root in additional for element in root.walk()
        ),
        "Drivers' imperfection: {} vehicle(s) drive(s) evenly, at the speed limit.": vehicles["imperfect"],
        "Options of the config: {} not applied.": len(config.options.keys() - {"scale"}),
    }
    for sentence, count in counts.items():
        if count:
            for word in "run", "start", "drive", "take", "end":
                sentence = sentence.replace(f"{word}(s)", f"{word}s" if count == 1 else word)
            yield sentence.replace("(s)", "" if count == 1 else "s").format(f"{count:,}")


def crossings(network: Network) -> set[str]:
    return {edge["id"] for edge in network.root.find("edge") if edge.get("function") == "crossing"}


def _first(elements: Sequence[Element]) -> str:
    return f"The first is on line {elements[0].line} of {elements[0].path.name}."
