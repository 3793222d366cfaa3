"""Before any run starts: refuse weights that cannot play a scenario on which they are to be evaluated."""

from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from tsclight.bench.jobs import Evaluation, Job, Task, combine
from tsclight.env.setting import OwnFiles
from tsclight.errors import TsclightError
from tsclight.runs.config.layers import listed
from tsclight.runs.config.trust import make_importable


def refuse_unfit_networks(tasks: Iterable[Task]) -> None:
    """Build the networks of each run that plays more than one scenario. One seed stands for all."""
    elsewhere: dict[str, tuple[Job, dict[str, str | OwnFiles]]] = {}
    for task in tasks:
        if (job := task.job if isinstance(task, Evaluation) else task) and job.trains:
            places = listed(combine(job.method.config, job.given).get("data.held_out"))
            places += [place] if isinstance(task, Evaluation) and (place := _moved_to(task)) else []
            others = elsewhere.setdefault(str(job.subject), (job, {}))[1]
            others |= {str(x): x for x in places if x != job.place.settings.get("data.scenario")}
    for job, others in elsewhere.values():
        if others:
            _build(job, list(others.values()))


def _moved_to(task: Evaluation) -> str | OwnFiles | None:
    if "data.roadnet" not in task.settings:
        return task.settings.get("data.scenario")
    files = {
        key: task.settings[f"data.{key}"] for key in ("roadnet", "flow") if f"data.{key}" in task.settings
    }
    return files | {"name": task.name}


def _build(job: Job, others: list[str | OwnFiles]) -> None:
    from tsclight.runs.api import open_run  # torch is slow to import
    from tsclight.runs.config.request import Request

    make_importable(job.classes, [job.method.path.resolve().parent if job.method.path else Path()])
    try:
        request = Request.gather(job.method.config, job.given | {"data.held_out": others})
        with closing(open_run(request, prepared=False)) as run:
            run.agent.prepare_for(run.data)
    except TsclightError as error:
        raise TsclightError(f"{job.method.name} on {job.place.name}: {error} No run was started.") from None
