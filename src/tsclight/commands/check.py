"""``tsclight check``: read a road network and a flow as a run would, and say what is in them.

With ``--simulator``, it checks a simulator in their place.
"""

import argparse
import math
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from tsclight.errors import TsclightError

if TYPE_CHECKING:
    from tsclight.env import Layout
    from tsclight.scenarios import Scenario
    from tsclight.scenarios.formats.sumo.files import SumoFiles

PERIODS = 12
BAR = 40


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tsclight check",
        description="Check a road network and a flow, or with --simulator a simulator. The exit status is 0 "
        "if they can be used, with or without warnings.",
    )
    parser.add_argument(
        "roadnet",
        metavar="ROADNET",
        nargs="?",
        help="a roadnet file or a .net.xml; or alone, a CityFlow config, a .sumocfg or a scenario's name",
    )
    parser.add_argument(
        "flow", metavar="FLOW", nargs="?", help="a flow file, or SUMO's route files joined by commas"
    )
    parser.add_argument("--draw", metavar="FILE", type=Path, help="draw the network, as .png, .svg or .pdf")
    parser.add_argument(
        "--simulate", action="store_true", help="also run the file's own light plan, to look for gridlock"
    )
    parser.add_argument("--all", action="store_true", help="name every signal and every road")
    parser.add_argument(
        "--horizon",
        metavar="SECONDS",
        type=int,
        help="an episode's length (default: 3600; 180 with --simulator)",
    )
    parser.add_argument("--phases", metavar="N", type=int, help="as data.protocol.phases (default: 4)")
    parser.add_argument(
        "--simulator",
        metavar="CLASS",
        help="run the conformance checks on this module.Class: on ROADNET, or else on a small grid",
    )
    return parser


def _network(scenario: "Scenario", layout: "Layout") -> Iterator[str]:
    tracks, junctions = scenario.tracks, scenario.roadnet.intersections
    edges = sum(junction.virtual for junction in junctions)
    yield f"Signals: {len(layout):,}"
    yield f"Junctions without a signal: {len(junctions) - edges - len(layout):,}"
    yield f"Edges of the map: {edges:,}"
    yield f"Roads: {len(scenario.roadnet.roads):,}"
    lengths, speeds = tracks.lane_length, tracks.lane_speed
    yield (
        f"Lanes: {tracks.lanes:,}, {_between(lengths.min(), lengths.max())} m long, "
        f"limited to {_between(speeds.min(), speeds.max())} m/s"
    )
    yield f"Lane links: {tracks.links:,}"


def _between(least: float, most: float) -> str:
    return " to ".join(dict.fromkeys(f"{value:,.1f}".removesuffix(".0") for value in (least, most)))


def _signals(scenario: "Scenario", layout: "Layout", everything: bool) -> Iterator[str]:
    """A table with one row for each kind of signal."""
    kinds = defaultdict(list)
    for signal, index in enumerate(layout.junctions):
        junction = scenario.roadnet.intersections[index]
        phases, clearance = len(junction.traffic_light.lightphases), layout.clearance[signal]
        kind = (
            str(len({link.start_road for link in junction.road_links})),
            str(layout.incoming_mask[signal].sum()),
            str(phases),
            ",".join(map(str, layout.greens[signal, layout.phase_mask[signal]])),
            str(clearance) if clearance < phases else "added",
        )
        kinds[kind].append(repr(junction.id))
    rows = [("signals", "roads in", "lanes in", "phases", "green phases", "clearance phase", "ids")]
    for kind, ids in sorted(kinds.items(), key=lambda item: -len(item[1])):
        named = ids if everything or len(ids) <= 3 else [*ids[:3], "..."]
        rows.append((str(len(ids)), *kind, ", ".join(named)))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for *cells, names in rows if kinds else ():
        yield "  ".join([*map(str.rjust, cells, widths), names])


def _roads(scenario: "Scenario") -> Iterator[str]:
    for road in scenario.roadnet.roads:
        ends = f"from {road.start_intersection!r} to {road.end_intersection!r}"
        yield f"Road {road.id!r}: {ends}, lanes: {len(road.lanes)}"


def _arrivals(scenario: "Scenario", horizon: int) -> Iterator[str]:
    from tsclight.scenarios.entries import count_vehicles
    from tsclight.scenarios.warnings import drivable_flows

    demand, drivable = scenario.demand, drivable_flows(scenario)
    starts = range(0, horizon, math.ceil(horizon / PERIODS))
    ends = [*starts[1:], horizon]
    counts = [
        int((count_vehicles(demand, end) - count_vehicles(demand, start))[drivable].sum())
        for start, end in zip(starts, ends, strict=True)
    ]
    yield f"Flows: {len(demand):,}"
    yield f"Kinds of vehicle: {len(demand.vehicle_types):,}"
    yield f"Vehicles in {horizon:,} s: {sum(counts):,}"
    for start, end, count in zip(starts, ends, counts, strict=True):
        bar = "#" * math.ceil(BAR * count / max(*counts, 1))
        yield f"{start:>7} to {end:>5} s {count:>7,} {bar}".rstrip()


def _sumo_files(files: "SumoFiles") -> Iterator[str]:
    def counted(counts: Mapping[str, int]) -> str:
        kinds = ", ".join(f"{count:,} {kind!r}" for kind, count in counts.items())
        return kinds and f"{sum(counts.values()):,} ({kinds})"

    contents, end = files.contents, "" if files.end is None else f" to {_clock(files.end)}"
    rows = {
        "SUMO's network": str(files.net),
        "Route files": ", ".join(map(str, files.routes)),
        "Additional files": ", ".join(map(str, files.additional)),
        "Time": f"from {_clock(files.begin)}{end}",
        "Options": ", ".join(f"{name}={value!r}" for name, value in files.options.items()),
        "Traffic lights": counted(contents.programs),
        "Vehicles": counted(contents.vehicles),
        "Persons": contents.persons and f"{contents.persons:,}",
        "Bus stops": contents.bus_stops and f"{contents.bus_stops:,}",
        "Pedestrian crossings": contents.crossings and f"{contents.crossings:,}",
    }
    return (f"{name}: {value}" for name, value in rows.items() if value)


def _clock(seconds: float) -> str:
    return f"{seconds:,.10g} s ({seconds // 3600:.0f}:{seconds % 3600 // 60:02.0f})" if seconds else "0 s"


def _own_plan(scenario: "Scenario", horizon: int) -> tuple[str, list[str]]:
    """How an episode goes under the file's own lights: a line of results, and any warning."""
    from tsclight.env import Env, FilePlan

    env = Env(scenario, FilePlan(horizon=horizon))
    metrics = {key: float(value[0]) for key, value in env.run(lambda env: env.traffic.phase).items()}
    line = (
        f"Under the file's own lights {metrics['finished']:,.0f} vehicles finish, "
        f"and the travel time is {metrics['travel_time']:,.1f} s."
    )
    return line, [warning.replace(":", " under the file's own lights:", 1) for warning in env.warnings()]


def _check_simulator(args: argparse.Namespace) -> int:
    from tsclight.scenarios.catalogue import open_scenario
    from tsclight.simulators.conformance import CHECKS, SimulatorSuite

    for flag in "draw", "simulate", "all", "phases":
        if getattr(args, flag) != _parser().get_default(flag):
            raise TsclightError(f"--{flag} is for a check of a road network, and cannot go with --simulator.")
    scenario = None if args.roadnet is None else open_scenario(args.roadnet, args.flow)
    length = () if args.horizon is None else (args.horizon,)
    counts, width = Counter[str](), max(map(len, CHECKS))
    for check, status, message, _ in SimulatorSuite(args.simulator, scenario, *length).run():
        print(
            f"{status.upper() if status == 'failed' else status:<7}  {check:<{width}}  {message}", flush=True
        )
        counts[status] += 1
    counts["not run"] = len(CHECKS) - counts.total()
    print(f"\n{args.simulator}: {', '.join(f'{count} {status}' for status, count in (+counts).items())}.")
    return int(counts["failed"] > 0)


def main(argv: list[str]) -> int:
    args = _parser().parse_args(argv)
    if args.simulator is not None:
        return _check_simulator(args)
    if args.roadnet is None:
        _parser().error("give ROADNET, or --simulator")
    args.horizon = 3600 if args.horizon is None else args.horizon
    args.phases = 4 if args.phases is None else args.phases

    from tsclight.env import Layout, Protocol
    from tsclight.env.signals.warnings import unserved_warnings
    from tsclight.scenarios import find_warnings, limits
    from tsclight.scenarios.catalogue import open_scenario
    from tsclight.scenarios.warnings import summarise_losses

    limits.require("--horizon", 1, limits.LONGEST_EPISODE, args.horizon)
    limits.require("--phases", 1, limits.PHASES_OF_A_JUNCTION, args.phases)
    scenario = open_scenario(args.roadnet, args.flow)
    warnings = find_warnings(scenario, args.horizon)
    layout = Layout(scenario, protocol := Protocol(phases=args.phases))
    warnings += unserved_warnings(scenario, layout, protocol)
    sections = [
        list(_network(scenario, layout)),
        list(_signals(scenario, layout, args.all)),
        *([list(_roads(scenario))] if args.all else []),
        list(_arrivals(scenario, args.horizon)),
    ]
    if files := scenario.sumo:
        sections.insert(0, list(_sumo_files(files)))
        if files.losses:
            title = "SUMO runs these files as they are. The other simulators run a translation, which loses:"
            sections.append([title, *(f"  {loss}" for loss in files.losses)])
            warnings.remove(summarise_losses(files))
    if not len(layout):
        warnings.append("No junction has two light phases, so there is no signal for a method to control.")
    elif args.simulate:
        line, gridlock = _own_plan(scenario, args.horizon)
        sections.append([line])
        warnings += gridlock
    if args.draw is not None:
        from tsclight.reports.network_plot import draw_network

        draw_network(scenario, layout.signal_ids, args.draw)
        sections.append([f"The network is drawn in {args.draw}."])
    sections.append([f"warning: {warning}" for warning in warnings] or ["No warnings."])
    text = "\n\n".join("\n".join(lines) for lines in sections if lines)
    encoding = sys.stdout.encoding or "utf-8"  # An id may be in a script that the terminal lacks.
    print(text.encode(encoding, "backslashreplace").decode(encoding))
    return 0
