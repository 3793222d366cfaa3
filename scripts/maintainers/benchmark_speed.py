"""Print the tables of docs/results/speed.md.

    python scripts/maintainers/benchmark_speed.py [ROWS...]

It needs a git checkout, real CityFlow, SUMO, the scenarios jinan1, hangzhou1, ny48, ny196, nanchang1004,
resco-cologne8 and resco-ingolstadt21, two cores and a quiet machine, and takes about half an hour.
"""

import argparse
import os
import platform

os.environ["OMP_NUM_THREADS"] = "1"

from speed import deciding, engine, shares, starting, sumo, training
from speed.release import SCRATCH
from speed.table import HEADER

ROWS = {
    "rounds": training.rounds,
    "results": starting.results,
    "ranks": training.ranks,
    "cityflow": training.against_cityflow,
    "sumo": sumo.episodes,
    "deciding": deciding.decisions,
    "commands": starting.commands,
    "draws": starting.draws,
    "stepping": engine.stepping,
    "large_city": engine.large_city,
    "threads": engine.threads,
    "scaling": engine.scaling,
    "compiling": starting.compiling,
    "shares": shares.shares,
}
AGAINST_RELEASE = {
    "release": training.rounds_against_release,
    "first_run": starting.first_run_against_release,
}
"""To check a change. They are run only when named, and are not in the manual."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "rows",
        nargs="*",
        metavar="ROWS",
        help=f"of {', '.join(ROWS)}, which are the default; or {', '.join(AGAINST_RELEASE)}",
    )
    chosen = parser.parse_args().rows or list(ROWS)
    if unknown := set(chosen) - set(ROWS) - set(AGAINST_RELEASE):
        parser.error(f"there is no row {unknown.pop()!r}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print(HEADER)
    for name in chosen:
        for row in (ROWS | AGAINST_RELEASE)[name]():
            print(row, flush=True)
    SCRATCH.cleanup()
    os._exit(0)  # CityFlow can hang when an engine is destroyed


if __name__ == "__main__":
    main()
