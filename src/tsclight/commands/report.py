"""``tsclight report``: tables and plots of the finished runs in folders."""

import argparse
import logging
from pathlib import Path

from tsclight.errors import TsclightError, suggest
from tsclight.files import no_link
from tsclight.runs.config import trust

logger = logging.getLogger(__name__)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tsclight report",
        description="Make a web page of the runs under DIR, and its tables as CSV, Markdown and LaTeX.",
    )
    add = parser.add_argument
    add("folders", metavar="DIR", nargs="+", type=Path, help="a folder of runs, from bench, fit or test")
    add("--out", metavar="FOLDER", type=Path, help="where to write (default: DIR/report)")
    add("--only", metavar="NAME", nargs="+", default=[], help="include only the tables of these benchmarks")
    add("--no_plots", action="store_true", help="leave out the plots, which is faster")
    trust.add_flag(parser)
    return parser


def main(argv: list[str]) -> int:
    args = _parser().parse_args(argv)
    from tsclight.bench.collect import collect_outlines, collect_runs
    from tsclight.reports.report import write_report
    from tsclight.reports.results_csv import brought_runs
    from tsclight.reports.tables import make_tables

    folders = [folder.expanduser() for folder in args.folders]
    out = args.out.expanduser() if args.out else no_link(folders[0] / "report")
    runs = collect_runs(folders)
    if not runs:
        raise TsclightError(f"{', '.join(map(str, folders))}: there is no finished run, with a result.json.")
    tables = make_tables(collect_outlines(folders), runs, brought_runs(folders))
    names = [table.outline.name for table in tables]
    for name in args.only:
        if name not in names:
            hint = suggest(name, names) or f" There are: {', '.join(names)}."
            raise TsclightError(f"--only {name}: no table of that name has a finished run.{hint}")
    tables = [table for table in tables if table.outline.name in (args.only or names)]
    for problem in (problem for table in tables for problem in table.unmeasured):
        logger.warning("%s", problem)
    logger.info("Runs: %d. Tables: %d.", len({run.folder for run in runs}), len(tables))
    with trust.trusting(args.trust):
        print(write_report(tables, runs, out, not args.no_plots))
    return 0
