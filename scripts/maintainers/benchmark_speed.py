"""Time the built-in engine beside real CityFlow, and print the table of docs/simulators.md.

    python scripts/maintainers/benchmark_speed.py [ROW...]

It needs real CityFlow, the scenarios jinan1, hangzhou1 and ny196-rebuilt, two cores and a quiet machine, and
takes about five minutes. Each figure is a ratio of times taken in this run, or a time of its own.
"""

import argparse
import os
import platform

os.environ["OMP_NUM_THREADS"] = "1"

from speed import engine, starting, training

ROWS = {
    "stepping": engine.stepping,
    "environment": engine.environment,
    "threads": engine.threads,
    "fit": training.against_cityflow,
    "lightning": training.against_bare_loop,
    "scaling": engine.scaling,
    "start": starting.start_up,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; all by default")
    chosen = parser.parse_args().rows or list(ROWS)
    if unknown := set(chosen) - set(ROWS):
        parser.error(f"there is no row {unknown.pop()!r}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| measured | times | result | target | |\n|---|---|---:|---:|---|")
    for name in chosen:
        for row in ROWS[name]():
            print(row, flush=True)
    os._exit(0)  # CityFlow can hang when an engine is destroyed


if __name__ == "__main__":
    main()
