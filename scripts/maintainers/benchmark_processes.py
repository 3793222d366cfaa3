"""Time 2 training processes against 1, on equal work.

    python scripts/maintainers/benchmark_processes.py

Both play the same number of episodes a round, and make the same number of updates on the same number of
samples: two processes take half each. Every process has one thread. Start-up and evaluation are left out.
"""

import argparse
import os
import platform
import statistics
import tempfile
from itertools import pairwise

os.environ["OMP_NUM_THREADS"] = os.environ["TSCLIGHT_THREADS"] = "1"

import tsclight
from tsclight.agents.metrics import REPORTED_EPISODES
from tsclight.runs.folder import RunFolder
from tsclight.runs.history import History

WARM_UP = 2


def seconds_a_round(processes: int, args: argparse.Namespace) -> list[float]:
    settings = {
        "data.scenario": args.scenario,
        "data.episodes": args.episodes // processes,
        "model.batch_size": args.batch_size // processes,
        "trainer.accelerator": "cpu",
        "trainer.devices": processes,
        "trainer.max_epochs": WARM_UP + args.rounds + REPORTED_EPISODES,
        "trainer.enable_progress_bar": False,
        "evaluate_every": 10**6,
        "wandb.enabled": False,
    }
    with tempfile.TemporaryDirectory() as folder:
        tsclight.fit(args.config, settings, run_dir=folder)
        rows = History(RunFolder(folder).metrics.read_text()).rows[WARM_UP - 1 : WARM_UP + args.rounds]
    return [later["seconds"] - earlier["seconds"] for earlier, later in pairwise(rows)]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--config", default="denselight")
    parser.add_argument("--scenario", default="grid3x4")
    parser.add_argument("--episodes", type=int, default=2, help="a round, over all processes")
    parser.add_argument("--batch_size", type=int, default=64, help="over all processes")
    parser.add_argument("--rounds", type=int, default=15, help="how many are timed")
    args = parser.parse_args()
    if args.episodes % 2 or args.batch_size % 2:
        parser.error("--episodes and --batch_size must be even")
    print(f"{args.config} on {args.scenario}; {platform.machine()}, {os.cpu_count()} cores")
    medians = []
    for processes in 1, 2:
        times = seconds_a_round(processes, args)
        medians.append(statistics.median(times))
        print(
            f"processes: {processes}, median round {medians[-1]:.2f} s ({min(times):.2f} to {max(times):.2f})"
        )
    print(f"gain: {medians[0] / medians[1]:.2f} times")


if __name__ == "__main__":
    main()
