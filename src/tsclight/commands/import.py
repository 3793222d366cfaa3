"""``tsclight import``: make a scenario of a map from OpenStreetMap."""

import argparse
import logging
import os
import shlex
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from tsclight.errors import TsclightError

if TYPE_CHECKING:
    from tsclight.scenarios import Scenario
    from tsclight.simulators import SimulatorName

logger = logging.getLogger(__name__)

LOADS = 1.0, 0.8, 0.64, 0.5, 0.4, 0.3, 0.2
"""With no ``--load``, the first of these that does not lock up is taken."""
SIMULATORS: "dict[SimulatorName, str]" = {"builtin": "the built-in engine", "sumo": "SUMO"}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tsclight import",
        description="Make a scenario of a map from OpenStreetMap, with invented demand, and write it as "
        "SUMO's files and as CityFlow's. It needs SUMO. The same command writes the same files.",
    )
    parser.add_argument("map", metavar="MAP", help="a .osm, .osm.gz or .osm.xml.gz file")
    parser.add_argument("--out", metavar="DIR", required=True, help="gets city.sumocfg and the other files")
    parser.add_argument("--force", action="store_true", help="replace files that are there")
    network = parser.add_argument_group("network")
    network.add_argument("--left_hand", action="store_true", help="traffic keeps to the left")
    network.add_argument(
        "--add_signals", action="store_true", help="also put signals at large junctions that have none"
    )
    demand = parser.add_argument_group("demand")
    demand.add_argument(
        "--load",
        metavar="FACTOR",
        type=float,
        help="on the number of vehicles. At 1 the busiest signals run at half of their capacity "
        "(default: 1, or less if that locks up)",
    )
    demand.add_argument("--seconds", type=int, default=3600, help="how long vehicles arrive (default: 3600)")
    demand.add_argument("--seed", type=int, default=0, help="of all chance (default: 0)")
    demand.add_argument(
        "--no_trial",
        action="store_true",
        help="do not run the city under its own lights to look for gridlock",
    )
    return parser


def _gridlocks(scenario: "Scenario", seconds: int) -> Iterator[str]:
    """Run the city under its own lights on each simulator, and name those on which it locks up."""
    from tqdm import tqdm

    from tsclight.env import Env, FilePlan

    for simulator, name in SIMULATORS.items():
        logger.info("Trying it under its own lights on %s.", name)
        with (
            closing(Env(scenario, FilePlan(horizon=seconds), simulator=simulator)) as env,
            tqdm(total=seconds, unit="s", leave=False, disable=None) as bar,
        ):
            while not env.done:
                env.step(env.traffic.phase)
                bar.update(env.time - bar.n)
            figures = {key: float(value[0]) for key, value in env.metrics().items()}
        logger.info(
            "  %s vehicles finish, %s are on their way and %s are gridlocked. The travel time is %.0f s.",
            f"{figures['finished']:,.0f}",
            f"{figures['running'] + figures['waiting'] - figures['gridlocked']:,.0f}",
            f"{figures['gridlocked']:,.0f}",
            figures["travel_time"],
        )
        if figures["gridlocked"]:
            yield name


def _import(args: argparse.Namespace, source: Path, draft: Path, out: Path) -> None:
    from tsclight.scenarios.formats.osm.building import build_network
    from tsclight.scenarios.formats.osm.city import City
    from tsclight.scenarios.formats.osm.read_map import read_streets

    logger.info("Reading %s.", source)
    streets = read_streets(source)
    logger.info("Building a network of its %s ways with netconvert.", f"{streets.ways:,}")
    city = City(build_network(streets, args.left_hand, args.add_signals), draft, str(source))
    roadnet = city.empty.roadnet
    signals = sum(len(junction.traffic_light.lightphases) > 1 for junction in roadnet.intersections)
    logger.info("Signals: %s. Roads: %s. Inventing trips.", f"{signals:,}", f"{len(roadnet.roads):,}")
    trips = city.trips(args.seed)
    for load in LOADS if args.load is None else [args.load]:
        scenario = city.write_sumo(trips, load, args.seconds)
        logger.info(
            "At --load %g: %s vehicles in %s s.", load, f"{len(scenario.demand):,}", f"{args.seconds:,}"
        )
        if not (locked := None if args.no_trial else next(_gridlocks(scenario, args.seconds), None)):
            break
    else:
        logger.warning("At --load %g the city locks up under its own lights on %s.", load, locked)
    flags = "".join(f" --{flag}" for flag in ("left_hand", "add_signals") if getattr(args, flag))
    command = f"{shlex.quote(source.name)} --load {load:g} --seconds {args.seconds} --seed {args.seed}{flags}"
    city.write_rest(scenario, out, f"Made by: tsclight import {command}")


def main(argv: list[str]) -> int:
    args = _parser().parse_args(argv)

    from tsclight.scenarios import limits
    from tsclight.scenarios.formats.folders import drafting, publish, refuse_existing
    from tsclight.scenarios.formats.osm.building import CREDIT
    from tsclight.scenarios.formats.osm.city import CONFIG, FILES, INVENTED
    from tsclight.scenarios.formats.sumo.executables import find_program

    limits.require("--load", 0.001, 100, 1.0 if args.load is None else args.load)
    limits.require("--seconds", 1, limits.LONGEST_EPISODE, args.seconds)
    limits.require("--seed", 0, 2**32 - 1, args.seed)
    source, out = (Path(os.path.expanduser(name)) for name in (args.map, args.out))  # noqa: PTH111
    refuse_existing(out / name for name in FILES if not args.force)
    find_program("netconvert")
    with drafting(out) as draft:
        try:
            _import(args, source, draft, out)
        except TsclightError as error:  # The draft is gone when the message is read.
            cause = str(error).replace(str(draft), str(out))
            raise TsclightError(cause if str(source) in cause else f"{source}: {cause}") from None
        paths = publish(draft, out, args.force)
    options = f"--data.simulator sumo --data.roadnet {shlex.quote(str(out / CONFIG))}"
    if args.seconds != 3600:
        options += f" --data.protocol.horizon {args.seconds}"
    print(*paths, "", INVENTED, CREDIT, "", "Next, to watch a policy beside these lights:", sep="\n")
    for method, overlay in ("file_plan", ""), ("pretrained", " --config field"):
        print(f"  tsclight test --config {method}{overlay} {options} --run_dir runs/{method}")
    print("  tsclight replay runs/file_plan runs/pretrained")
    return 0
