"""``tsclight compare``: paired differences between finished runs, with their intervals."""

import argparse
import logging
from pathlib import Path
from typing import Any

from tsclight.errors import TsclightError, suggest

logger = logging.getLogger(__name__)

_BY_SUFFIX = {".txt": "text", ".md": "markdown", ".tex": "latex", ".csv": "csv"}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tsclight compare",
        description="Compare methods by their finished runs, with 95% intervals. Runs that differ only in "
        "their seed are one method. The first method is compared with each of the others.",
        epilog="Differences are paired when the runs had the same --repeats and --draw_seed.",
    )
    add = parser.add_argument
    add("runs", metavar="RUN", nargs="+", type=Path, help="a run's folder, or a folder of runs")
    many: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add("--against", metavar="NAME", help="use these methods or folders as the baselines", **many)
    add(
        "--metric",
        "--metrics",
        metavar="NAME",
        help="the metrics to compare (default: travel_time, or the benchmark's)",
        **many,
    )
    add(
        "--format",
        choices=_BY_SUFFIX.values(),
        help="the output's format (default: text, or by the ending of --out)",
    )
    add("--out", metavar="FILE", type=Path, help="also write it to this .md, .tex, .csv or .txt file")
    return parser


def main(argv: list[str]) -> int:
    args = _parser().parse_args(argv)
    from tsclight.bench.finished_run import metrics_of
    from tsclight.files import write_atomically
    from tsclight.reports.comparison import FORMATS, Part
    from tsclight.reports.pairing import line_up

    kind = args.format or (_BY_SUFFIX.get(args.out.suffix.lower()) if args.out else "text")
    if kind is None:
        raise TsclightError(f"--out {args.out}: end its name in {', '.join(_BY_SUFFIX)}, or give --format.")
    lineup, parts = line_up([folder.expanduser() for folder in args.runs]), []
    for metric in dict.fromkeys(name for word in args.metric for name in word.split(",")) or lineup.metrics:
        if not (entries := [entry for entry in lineup.entries if entry.values(metric)]):
            known = metrics_of(run for entry in lineup.entries for run in entry.runs)
            hint = suggest(metric, known) or f" They have {', '.join(known)}."
            raise TsclightError(f"--metric {metric}: none of the runs has it.{hint}")
        if lacking := dict.fromkeys(entry.row for entry in lineup.entries if entry not in entries):
            logger.warning("Left out, as they have no %s: %s.", metric, "; ".join(lacking))
        parts.append(Part(metric, entries, lineup.differences(metric, args.against)))
    if args.out:
        write_atomically(args.out.expanduser(), FORMATS[kind](parts).encode(errors="replace"))
    print(FORMATS["text" if args.out else kind](parts), end="")
    return 0
