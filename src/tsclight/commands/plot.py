"""``tsclight plot``: draw a time-space diagram, or one junction's phases and queues."""

import argparse
from pathlib import Path

from tsclight.errors import TsclightError
from tsclight.runs.config import trust

_ENDINGS = ".pdf", ".svg", ".png"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tsclight plot", description="Play a run's evaluation episode, and draw a diagram of it."
    )
    kinds = parser.add_subparsers(dest="kind", metavar="KIND", required=True)
    about = {
        "time-space": "draw each vehicle's way along a corridor, with the red and green of its signals",
        "junction": "draw one signal's green phases and its queues over time",
    }
    for kind, purpose in about.items():
        own = kinds.add_parser(kind, help=purpose, description=f"{purpose.capitalize()}.")
        add = own.add_argument
        add("run", metavar="RUN", type=Path, help="the folder of a fit or a test, or a checkpoint")
        if kind == "junction":
            add("--junction", metavar="ID", help="the signal (default: the one with the longest mean queue)")
        else:
            add(
                "--corridor",
                metavar="ID",
                nargs="+",
                default=[],
                help="two or more junctions, in the direction of travel (default: the busiest corridor)",
            )
        add("--start", metavar="SECOND", type=int, help="the first second (default: the episode's middle)")
        add("--seconds", metavar="N", type=int, help="how many seconds to show (default: 600)")
        add("--out", metavar="FILE", type=Path, help=f"a .pdf, .svg or .png file (default: RUN/{kind}.pdf)")
        trust.add_flag(own)
    return parser


def main(argv: list[str]) -> int:
    args = _parser().parse_args(argv)
    run = args.run.expanduser()
    out = (args.out or (run if run.is_dir() else Path()) / f"{args.kind}.pdf").expanduser()
    if out.suffix.lower() not in _ENDINGS:
        raise TsclightError(f"--out {out}: the file's name must end in .pdf, .svg or .png.")

    from tsclight.files import write_atomically
    from tsclight.reports import plot_junction, plot_time_space
    from tsclight.reports.plots.canvas import as_file

    with trust.trusting(args.trust):
        if args.kind == "junction":
            figure = plot_junction(run, args.junction, args.start, args.seconds)
        else:
            figure = plot_time_space(run, args.corridor, args.start, args.seconds)
    write_atomically(out, as_file(figure, out.suffix.lower()[1:]))
    print(out)
    return 0
