"""``tsclight replay``: play an episode of a finished run, and write it as a page and a GIF."""

import argparse
from pathlib import Path

from tsclight.errors import TsclightError
from tsclight.runs.config import trust


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tsclight replay",
        description="Play a run's evaluation episode, and write it as one self-contained web page.",
    )
    parser.add_argument(
        "run", metavar="RUN", type=Path, help="the folder of a fit or a test, or a checkpoint"
    )
    parser.add_argument(
        "other", metavar="OTHER", type=Path, nargs="?", help="a second run, to play beside the first"
    )
    parser.add_argument("--out", metavar="FILE", type=Path, help="the page (default: RUN/replay.html)")
    trust.add_flag(parser)
    gif = parser.add_argument_group("GIF", "Any of these also writes a GIF beside the page, under its name.")
    gif.add_argument("--gif", action="store_true", help="the whole map, in the middle of the episode")
    gif.add_argument("--gif_start", metavar="SECOND", type=int, help="where it starts")
    gif.add_argument(
        "--gif_seconds", metavar="N", type=int, help="how long it runs (default: 120, or what fits in 1 MB)"
    )
    gif.add_argument("--gif_junction", metavar="ID", help="show this intersection close up")
    return parser


def main(argv: list[str]) -> int:
    args = _parser().parse_args(argv)
    folders = [folder.expanduser() for folder in (args.run, args.other) if folder is not None]
    home = folders[0] if folders[0].is_dir() else Path()
    page = (args.out or home / "replay.html").expanduser()
    if page.suffix.lower() not in (".html", ".htm"):
        raise TsclightError(f"--out {page}: the page's name must end in .html.")

    from tsclight.replay import write_gif, write_page
    from tsclight.replay.playing import record_with_settings
    from tsclight.replay.titles import titled

    with trust.trusting(args.trust):
        recordings = titled([record_with_settings(folder) for folder in folders], folders)
    write_page(recordings, page)
    print(page)
    stretch = {"start": args.gif_start, "seconds": args.gif_seconds, "junction": args.gif_junction}
    if args.gif or any(value is not None for value in stretch.values()):
        gif = page.with_suffix(".gif")
        write_gif(recordings, gif, **stretch)
        print(gif)
    return 0
