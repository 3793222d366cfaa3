"""``tsclight generate``: write a seeded road network or flow as standard CityFlow files."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from tsclight import scenarios
from tsclight.errors import TsclightError
from tsclight.scenarios import Demand, Design, Grid, Scenario, Trips, VehicleType, limits
from tsclight.scenarios.formats.cityflow.writing import FILES, write_folder
from tsclight.scenarios.formats.folders import drafting, publish, refuse_existing
from tsclight.scenarios.variation import ADDED

T = TypeVar("T", Grid, Trips, Design)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tsclight generate",
        description="Write standard CityFlow files. The same command writes the same files.",
        epilog="'tsclight generate KIND --help' gives the options of each.",
    )
    kinds = parser.add_subparsers(dest="kind", metavar="KIND", required=True)

    def kind(name: str, purpose: str, whole: bool = True) -> argparse.ArgumentParser:
        sub = kinds.add_parser(name, help=purpose, description=f"Write {purpose}.")
        out = ("FOLDER", f"where to put {', '.join(FILES)}") if whole else ("FILE", "the new flow file")
        sub.add_argument("--out", metavar=out[0], type=Path, required=True, help=out[1])
        sub.add_argument("--force", action="store_true", help="replace files that are there")
        if name != "scenario":
            sub.add_argument("--seed", type=int, default=0, help="of all chance (default: 0)")
        return sub

    grid = kind("grid", "a grid of signals, with demand")
    grid.add_argument("rows", metavar="ROWS", type=int)
    grid.add_argument("columns", metavar="COLUMNS", type=int)
    arterial = kind("arterial", "one west-east row of signals, with demand")
    arterial.add_argument("columns", metavar="SIGNALS", type=int)
    arterial.set_defaults(rows=1)
    for sub in grid, arterial:
        _add_grid_options(sub)
        _add_trip_options(sub)

    irregular = kind("random", "an irregular network, with demand")
    irregular.add_argument("junctions", metavar="JUNCTIONS", type=int)
    irregular.add_argument(
        "--seconds", type=int, default=3600, help="how long vehicles arrive (default: 3600)"
    )
    kind("towns", "many small separate towns, with demand").add_argument("towns", metavar="TOWNS", type=int)
    kind("scenario", "the files of a named scenario").add_argument("name", metavar="NAME")

    demand = kind("demand", "a flow for your own roadnet", whole=False)
    demand.add_argument("roadnet", metavar="ROADNET", help="a roadnet file, or a CityFlow config")
    demand.add_argument(
        "--speed", type=float, help="the vehicles' top speed, m/s (default: the network's highest limit)"
    )
    _add_trip_options(demand)

    flow = kind("flow", "a variation of a flow", whole=False)
    flow.add_argument("roadnet", metavar="ROADNET", help="a roadnet file; or alone, a CityFlow config")
    flow.add_argument("flow", metavar="FLOW", nargs="?", help="the flow file to vary")
    changes = flow.add_argument_group("changes", "Give one or more. They are made in this order.")
    changes.add_argument(
        "--redraw", action="store_true", help="draw the vehicles again, as <name>-varied does"
    )
    changes.add_argument(
        "--resample",
        metavar="SHARE",
        type=float,
        nargs="?",
        const=ADDED,
        help=f"add this share of the vehicles again in bursts, as DenseLight did (default: {ADDED})",
    )
    changes.add_argument("--scale", type=float, help="a factor on the number of vehicles")
    changes.add_argument("--jitter", metavar="SECONDS", type=int, help="move each entry by up to this")
    return parser


def _option(group: Any, owner: type, name: str, purpose: str, **how: Any) -> None:
    """An option for a field of ``owner``, which keeps that field's default unless it is given."""
    default = getattr(owner, name)
    shown = " ".join(map(str, default)) if isinstance(default, tuple) else default
    group.add_argument(f"--{name}", help=f"{purpose} (default: {shown})", **how)


def _add_grid_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("network")
    lengths = {"metavar": "M", "type": float, "nargs": "+"}
    _option(group, Grid, "lengths", "of the roads from west to east, entry first; repeated if few", **lengths)
    _option(group, Grid, "cross_lengths", "the same from south to north", **lengths)
    _option(group, Grid, "lanes", "each way on west-east roads", metavar="N", type=int)
    _option(group, Grid, "cross_lanes", "each way on south-north roads", metavar="N", type=int)
    _option(group, Grid, "speed", "the speed limit and the vehicles' top speed, m/s", type=float)
    _option(group, Grid, "missing", "the chance that an arm is left out; three stay", metavar="P", type=float)
    _option(group, Design, "phases", "the green phases", choices=("eight", "protected", "paired", "split"))
    _option(group, Design, "right_turns", "when right turns go", choices=("free", "signalled", "banned"))


def _add_trip_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("demand")
    _option(group, Trips, "rate", "vehicles an hour on the average entry road", type=float)
    _option(
        group, Trips, "turns", "turning shares", metavar=("LEFT", "STRAIGHT", "RIGHT"), type=float, nargs=3
    )
    _option(group, Trips, "seconds", "how long vehicles arrive", type=int)
    _option(group, Trips, "imbalance", "how much entry roads differ; 0 for none", metavar="SIGMA", type=float)
    _option(group, Trips, "swing", "how much rates rise and fall; 0 for steady", metavar="SHARE", type=float)
    group.add_argument("--by_lanes", action="store_true", help="give roads with more lanes more traffic")


def _settings(owner: type[T], args: argparse.Namespace, **others: Any) -> T:
    given = {field.name: getattr(args, field.name, None) for field in fields(owner)}
    return owner(**{name: value for name, value in given.items() if value is not None}, **others)


def _trips(args: argparse.Namespace, speed: float) -> Trips:
    limits.require("speed", 1, 100, speed)
    return _settings(Trips, args, fleet=((VehicleType(max_speed=speed), 1.0),))


def _scenario(args: argparse.Namespace) -> Scenario:
    if args.kind == "scenario":
        return scenarios.load_scenario(args.name)
    if args.kind == "towns":
        return scenarios.towns_scenario(args.towns, args.seed)
    if args.kind == "random":
        return scenarios.random_scenario(args.seed, args.junctions, args.seconds)
    grid = _settings(Grid, args, design=_settings(Design, args))
    return scenarios.grid_scenario(grid, _trips(args, grid.speed), args.seed)


def _demand(args: argparse.Namespace) -> Demand:
    rng = np.random.default_rng(args.seed)
    if args.kind == "demand":
        roadnet = scenarios.read_roadnet(args.roadnet)
        limit = min(max(1.0, *(lane.max_speed for road in roadnet.roads for lane in road.lanes)), 100.0)
        return scenarios.generate_demand(
            roadnet, _trips(args, limit if args.speed is None else args.speed), rng
        )
    if not args.redraw and args.resample is None and args.scale is None and args.jitter is None:
        raise TsclightError("say how to vary the flow: --scale, --jitter, --resample or --redraw.")
    demand = scenarios.read_scenario(args.roadnet, args.flow).demand
    if args.redraw:
        demand = scenarios.redraw_demand(demand, rng)
    if args.resample is not None:
        demand = scenarios.resample_demand(demand, rng, args.resample)
    return scenarios.vary_demand(demand, rng, 1.0 if args.scale is None else args.scale, args.jitter or 0)


def main(argv: list[str]) -> int:
    args = _parser().parse_args(argv)
    limits.require("--seed", 0, 2**32 - 1, getattr(args, "seed", 0))
    only_flow = args.kind in ("demand", "flow")
    paths = [args.out] if only_flow else [args.out / name for name in FILES]
    if not args.force:
        refuse_existing(paths)
    if only_flow:
        scenarios.write_demand(_demand(args), args.out)
    else:
        scenario = _scenario(args)
        with drafting(args.out) as draft:
            write_folder(scenario, draft, args.out)
            publish(draft, args.out, args.force)
    print(*paths, sep="\n")
    return 0
