"""``tsclight bench``: do the runs of benchmark files, side by side, each once."""

import argparse
import logging
import math
import os
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsclight.errors import TsclightError
from tsclight.files import no_link, write_atomically
from tsclight.runs.config import trust

if TYPE_CHECKING:
    from tsclight.bench.benchmark_file import Benchmark
    from tsclight.bench.jobs import Task
    from tsclight.bench.stored import Outline

logger = logging.getLogger(__name__)

_SETTING = re.compile(r"--(\w+\.[\w.]+|evaluate_every|init_from|repeats|draw_seed)(=.*)?", re.DOTALL)


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not I/N with I from 1 to N, such as 2/8")
    return int(match[1]), int(match[2])


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def _rounds(text: str) -> int | float:
    """A number of rounds as an int, or a share as a float."""
    if not text.endswith("%"):
        return _count(text)
    if not re.fullmatch(r"\d+(\.\d+)?%", text) or not 0 < float(text[:-1]) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a share above 0, such as 25%")
    return float(text[:-1]) / 100


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tsclight bench",
        description="Make all the runs that benchmark files list. Run it again to continue where it stopped.",
        epilog="Any setting of 'tsclight fit' with a dot in its name, such as --data.episodes 2, "
        "overrides that setting in every run. So do --repeats and --draw_seed.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "files",
        metavar="FILE",
        nargs="+",
        help="a benchmark file, or the name of a shipped one. For one that takes finished runs, such as "
        "disruptions, also their folders (default: runs)",
    )
    add(
        "--out",
        metavar="DIR",
        type=Path,
        default=Path("runs/bench"),
        help="the folder for the runs (default: %(default)s)",
    )
    add(
        "--jobs",
        metavar="N",
        type=_count,
        help="how many runs to make at a time, each on one thread (default: one for each core)",
    )
    add(
        "--shard",
        metavar="I/N",
        type=_shard,
        default=(1, 1),
        help="split the runs into N parts, and make only part I, counting from 1",
    )
    many: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add("--add", metavar="CONFIG", help="add these methods to the table, and run only them", **many)
    add("--method", "--methods", metavar="NAME", help="run only these methods", **many)
    add("--scenario", "--scenarios", metavar="NAME", help="run only these scenarios", **many)
    add("--seed", "--seeds", metavar="N", type=int, help="run only these seeds", **many)
    add("--rounds", metavar="N|P%", type=_rounds, help="train N rounds, or P per cent of the usual number")
    add(
        "--no_training",
        action="store_true",
        help="train nothing: evaluate the rules, and the longest finished runs in DIR",
    )
    add("--wandb", action="store_true", help="log to Weights & Biases, as 'tsclight fit' does")
    add("--list", action="store_true", help="list the runs with their progress, and start none")
    trust.add_flag(parser)
    return parser


def _split(argv: list[str]) -> tuple[list[str], list[str]]:
    """The command's own arguments, and the runs' settings."""
    own: list[str] = []
    settings: list[str] = []
    for before, word in zip(["", *argv], argv, strict=False):
        is_value = _SETTING.fullmatch(before) and "=" not in before
        (settings if is_value or _SETTING.fullmatch(word) else own).append(word)
    return own, settings


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def main(argv: list[str]) -> int:
    own, settings = _split(argv)
    args = _parser().parse_args(own)
    from tsclight.bench.worker import one_thread

    with one_thread(), trust.trusting(args.trust):  # before NumPy is imported
        return _bench(args, settings)


def _keep(benchmark: "Benchmark", out: Path) -> "Outline":
    """Store a benchmark's table in ``out``, with the runs that came with it, for ``tsclight report``."""
    from tsclight.bench.stored import TABLES_FOLDER, Outline, read_stored, write_stored
    from tsclight.reports.results_csv import read_runs, runs_as_csv

    outline, brought = benchmark.outline, read_runs(benchmark.results) if benchmark.results else None
    path = out / TABLES_FOLDER / f"{outline.name}.json"
    with suppress(TsclightError):  # there is none yet, or it is damaged and so is written anew
        outline = outline.keeping_added(read_stored(path, Outline))
    write_stored(path, outline)
    if brought is None:
        path.with_suffix(".csv").unlink(missing_ok=True)
    else:
        write_atomically(path.with_suffix(".csv"), runs_as_csv(brought).encode())
    return outline


def _show_tables(outlines: "list[Outline]", out: Path) -> list[str]:
    """Returns what is wrong with the tables that have all their runs."""
    from tsclight.bench.collect import collect_runs
    from tsclight.reports.difference_tables import differences_of
    from tsclight.reports.formats import as_text, one_line
    from tsclight.reports.results_csv import brought_runs
    from tsclight.reports.table_layouts import grids_of
    from tsclight.reports.tables import fill

    runs, brought, problems = collect_runs([out]), brought_runs([out]), []
    for table in (fill(outline, runs, brought.get(outline.name, ())) for outline in outlines):
        if table.filled:
            grids = grids_of(table, overview=False) + differences_of(table)
            print(one_line(table.outline.title), *map(as_text, grids), sep="\n\n", end="\n\n")
        if table.filled and (table.outline.leaderboard or table.outline.losses):
            from tsclight.reports.report import write_report

            page = write_report([table], table.runs, no_link(out / "report") / table.outline.name)
            print(
                f"The {'leaderboard' if table.outline.leaderboard else 'table with its figure'} is in {page}."
            )
        for problem in table.unmeasured:
            if table.filled == table.entries:
                problems.append(problem)
            else:  # one of the runs that are missing may have it
                logger.warning("%s", problem)
    return problems


def _tasks(
    args: argparse.Namespace, overrides: dict[str, Any], out: Path
) -> "tuple[list[Benchmark], list[Task]]":
    """The benchmarks that the arguments name, and the runs that they ask for."""
    from tsclight.bench.benchmark_file import find_benchmark, read_benchmark, shipped_benchmarks
    from tsclight.bench.plan import plan, scale_rounds, select
    from tsclight.bench.reevaluation import evaluations_of, finished_runs

    paths = {name: Path(name).expanduser() for name in args.files}
    is_named = {*shipped_benchmarks(), args.files[0]}
    folders = [path for name, path in paths.items() if path.is_dir() and name not in is_named]
    names = [name for name, path in paths.items() if path not in folders]
    benchmarks = [read_benchmark(find_benchmark(name), overrides, args.add) for name in names]
    if folders and not any(benchmark.evaluations for benchmark in benchmarks):
        raise TsclightError(f"{folders[0]} is a folder, and {names[0]} takes no finished runs. See --out.")
    methods, scenarios = (
        [n for word in words for n in word.split(",")] for words in (args.method, args.scenario)
    )
    tasks: list[Task] = []
    if requests := [request for benchmark in benchmarks for request in benchmark.requests]:
        requests = select(requests, methods, scenarios, args.seed)
        if isinstance(args.rounds, float):
            requests = scale_rounds(requests, args.rounds)
        tasks += plan(requests, out, args.shard, train=not args.no_training)
    elif args.rounds is not None:
        raise TsclightError(f"--rounds has no use, as {names[0]} trains nothing.")
    for place, benchmark in enumerate(benchmarks):
        if benchmark.evaluations:
            usual = [folder for folder in (Path("runs"), out) if folder.is_dir()] or [Path()]
            runs = select(finished_runs(folders or usual), methods, scenarios, args.seed, lambda run: run)
            benchmarks[place] = benchmark.on(runs)
            tasks += evaluations_of(runs[args.shard[0] - 1 :: args.shard[1]], benchmark.evaluations, out)
    return benchmarks, tasks


def _bench(args: argparse.Namespace, settings: list[str]) -> int:
    from tsclight.bench.benchmark_file import check_settings
    from tsclight.bench.checks import refuse_unfit_networks
    from tsclight.bench.jobs import ROUNDS
    from tsclight.bench.plan import warn_of_edited_code
    from tsclight.bench.pool import Pool, is_done, rounds_done
    from tsclight.runs.config.files import parse_yaml
    from tsclight.runs.config.layers import split_arguments

    overrides = {
        key: parse_yaml(value, f"--{key}") if isinstance(value, str) else value
        for key, value in split_arguments(settings)[1].items()
    }
    if args.rounds is not None and ROUNDS in overrides:
        raise TsclightError(f"Give --rounds or --{ROUNDS}, not both.")
    if isinstance(args.rounds, int):
        overrides[ROUNDS] = args.rounds
    overrides = check_settings(overrides, "the command line")
    out = args.out.expanduser().absolute()
    benchmarks, tasks = _tasks(args, overrides, out)
    warn_of_edited_code(tasks, out)

    if args.list:
        for task in tasks:
            state = "done" if is_done(out, task.name) else f"{rounds_done(out, task)}/{task.rounds}"
            details = filter(None, (task.subject.settings, task.note.overrides, task.subject.evaluation))
            print(f"{state:>9}  {task.name}  {'; '.join(details)}".rstrip())
        return 0
    refuse_unfit_networks(task for task in tasks if not is_done(out, task.name))
    outlines = [_keep(benchmark, out) for benchmark in benchmarks]
    wandb = args.wandb or any(key.startswith("wandb.") for key in overrides)
    outcomes = Pool(tasks, out, args.jobs or _cores(), wandb).run()
    problems = _show_tables(outlines, out)
    counts = ", ".join(f"{count} {outcome}" for outcome, count in Counter(outcomes.values()).items())
    print(f"{len(tasks)} runs in {out}: {counts or 'nothing to do'}.")
    failed = [name for name, outcome in outcomes.items() if outcome == "failed"]
    for name in failed:
        print(f"failed: {name}")
    if problems:
        raise TsclightError(problems[0])
    return 1 if failed else 0
