"""Choose, from what benchmark files ask for, the tasks of one ``tsclight bench``."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import TypeVar

from tsclight.bench.benchmark_file import Request
from tsclight.bench.collect import collect_runs
from tsclight.bench.finished_run import Run
from tsclight.bench.jobs import Evaluation, Job, Task, combine
from tsclight.bench.stored import JOB_FILE, JobNote, read_stored
from tsclight.errors import TsclightError, suggest
from tsclight.paths import is_file
from tsclight.runs.output.folder import RunFolder

logger = logging.getLogger(__name__)

T = TypeVar("T")


def select(
    requests: Sequence[T],
    methods: Collection[str],
    scenarios: Collection[str],
    seeds: Collection[int],
    run_of: Callable[[T], Job | Run] = attrgetter("job"),
) -> list[T]:
    """The requests that pass every filter. An empty filter passes all."""
    filters = {"method": set(methods), "scenario": set(scenarios), "seed": set(map(str, seeds))}
    facts = [
        {"method": run.subject.method, "scenario": run.subject.scenario, "seed": str(run.seed)}
        for run in map(run_of, requests)
    ]
    for kind, wanted in filters.items():
        known = dict.fromkeys(fact[kind] for fact in facts)
        for name in sorted(wanted - known.keys()):
            hint = (kind != "seed" and suggest(name, known)) or f" It has {', '.join(known)}."
            raise TsclightError(f"--{kind} {name}: the benchmark has no such {kind}.{hint}")
    chosen = [
        request
        for request, fact in zip(requests, facts, strict=True)
        if all(not wanted or fact[kind] in wanted for kind, wanted in filters.items())
    ]
    if not chosen:
        raise TsclightError("No run of the benchmark has that method, scenario and seed together.")
    return chosen


def scale_rounds(requests: Sequence[Request], share: float) -> list[Request]:
    return [replace(request, job=request.job.with_rounds(share)) for request in requests]


def plan(
    requests: Sequence[Request], out: Path, shard: tuple[int, int] = (1, 1), train: bool = True
) -> list[Task]:
    """Each run once, with the evaluations of its checkpoint after it, and all of one seed before the next.

    Args:
        requests: what is asked for.
        out: the folder of the runs.
        shard: i and n, to take every n-th run from the i-th, counting from 1, whatever is done already.
        train: if not, a checkpoint comes from the longest finished run of its subject and seed.
    """
    by_run: dict[str, list[Request]] = {}
    for request in sorted(requests, key=lambda request: request.job.seed):
        request.job.method.require()
        by_run.setdefault(request.job.name, []).append(request)
    runs = [] if train or not out.is_dir() else sorted(collect_runs([out]), key=lambda run: run.episodes)
    finished = {
        (run.subject, run.seed): run.folder for run in runs if run.folder and run.folder.parent == out
    }

    tasks: dict[str, Task] = {}
    for group in list(by_run.values())[shard[0] - 1 :: shard[1]]:
        job = group[0].job
        trials = [request.evaluation for request in group if request.evaluation is not None]
        if train or not job.trains:
            tasks[job.name] = job
            name, note = job.name, job.note
        elif (folder := finished.get((job.subject, job.seed))) and (folder / JOB_FILE).exists():
            name, note = folder.name, read_stored(folder / JOB_FILE, JobNote)
        else:
            if trials:
                logger.warning("There is no finished run of %s to evaluate.", job.name.rpartition("-")[0])
            continue
        tasks |= {task.name: task for task in (Evaluation(name, note, settings, job) for settings in trials)}
    return list(tasks.values())


def warn_of_edited_code(tasks: Sequence[Task], out: Path) -> None:
    """A finished run is not done again, even if a class of the user's that it names has been edited since."""
    stale: Counter[Path] = Counter()
    for task in tasks:
        if (result := RunFolder(out / task.name).result).exists():
            stale.update(file for file in _own_code(task) if file.stat().st_mtime > result.stat().st_mtime)
    for file, count in stale.items():
        logger.warning(
            "%s was edited after finished runs that use it, and they are not run again: %d. "
            "To run the new code, delete their folders or choose another --out.",
            *(file, count),
        )


def _own_code(task: Task) -> set[Path]:
    """The modules that its settings name, in the working folder or beside its config."""
    settings = combine(task.method.config, task.given) if isinstance(task, Job) else task.settings
    modules = re.findall(r"([A-Za-z_][\w.]*)\.[A-Za-z_]\w*", str(list(settings.values())))
    places = Path.cwd(), Path(task.note.config).parent
    files = {place / f"{module.replace('.', '/')}.py" for module in modules for place in places}
    return set(filter(is_file, files))
