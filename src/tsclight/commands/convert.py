"""``tsclight convert``: write a scenario as SUMO's files, or as CityFlow's."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from tsclight.errors import TsclightError

if TYPE_CHECKING:
    from tsclight.scenarios import Scenario


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tsclight convert",
        description="Write a scenario as SUMO's files or as CityFlow's, and say what is lost. No run needs "
        "this: any scenario runs on any simulator as it is.",
    )
    parser.add_argument(
        "scenario", metavar="SCENARIO", help="a name, a .sumocfg, a CityFlow config, or a network's file"
    )
    parser.add_argument("flow", metavar="FLOW", nargs="?", help="the network's flow file, or its route files")
    parser.add_argument("--to", choices=("sumo", "cityflow"), required=True, help="the format to write")
    parser.add_argument("--out", metavar="DIR", required=True, help="gets scenario.sumocfg or config.json")
    parser.add_argument("--force", action="store_true", help="replace files that are there")
    parser.add_argument(
        "--horizon",
        metavar="SECONDS",
        type=int,
        help="how much of a CityFlow flow to write for SUMO (default: all, or an hour if it never ends)",
    )
    return parser


def _to_sumo(scenario: "Scenario", draft: Path, horizon: int | None) -> tuple[list[str], list[str]]:
    """Write the files, and return what is lost and what else there is to say."""
    from tsclight.scenarios.formats.sumo.writing import copy_sumo, write_sumo

    if (files := scenario.sumo) is None:
        return list(write_sumo(scenario, draft, horizon).losses), list(scenario.demand.remarks)
    copy_sumo(scenario, files, draft)
    varied = scenario.demand is not files.demand
    losses = ["The varied demand has no stops or persons."] * varied
    return losses, list(files.remarks)


def _to_cityflow(scenario: "Scenario", draft: Path, out: Path) -> tuple[list[str], list[str]]:
    from dataclasses import replace

    from tsclight.scenarios import find_warnings
    from tsclight.scenarios.entries import HOUR, duration
    from tsclight.scenarios.formats.cityflow.writing import write_folder

    write_folder(scenario, draft, out)
    warnings = find_warnings(
        replace(scenario, sumo=None), min(max(HOUR, duration(scenario.demand)), 24 * HOUR)
    )
    if (files := scenario.sumo) is None:
        return [], warnings
    clock = [f"The clock: second {files.begin:,.10g} of SUMO's is now second 0."] * (files.begin > 0)
    return [*files.losses, *clock], [*files.remarks, *warnings]


def main(argv: list[str]) -> int:
    args = _parser().parse_args(argv)

    from tsclight.scenarios import limits, list_scenarios
    from tsclight.scenarios.catalogue import open_scenario
    from tsclight.scenarios.formats.folders import drafting, publish

    scenario, out = open_scenario(args.scenario, args.flow), Path(os.path.expanduser(args.out))  # noqa: PTH111
    if args.horizon is not None:
        limits.require("--horizon", 1, limits.LONGEST_EPISODE, args.horizon)
        if args.to != "sumo" or scenario.sumo:
            raise TsclightError(
                "--horizon is for CityFlow's files with --to sumo. Other demand is written whole."
            )
    with drafting(out) as draft:
        losses, warnings = (
            _to_sumo(scenario, draft, args.horizon)
            if args.to == "sumo"
            else _to_cityflow(scenario, draft, out)
        )
        paths = publish(draft, out, args.force)
    print(*paths, sep="\n")
    if about := list_scenarios().get(scenario.name) if scenario.name == args.scenario else None:
        print(f"\nSource: {about}.")
    print("\nLost or changed:" if losses else "\nNothing is lost.", *losses, sep="\n  ")
    for warning in warnings:
        print(f"warning: {warning}")
    return 0
