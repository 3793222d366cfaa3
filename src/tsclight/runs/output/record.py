"""All that is kept of a run while it goes: its folder, its history and its W&B run."""

import logging
import shlex
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsclight.env.evaluation.draws import choose_draws
from tsclight.env.evaluation.episodes import Evaluation
from tsclight.env.evaluation.keys import STANDARD, split_key
from tsclight.env.evaluation.metrics import is_metric
from tsclight.env.evaluation.stated_sight import stated_sight
from tsclight.env.rules import Rule
from tsclight.env.setting import Setting
from tsclight.errors import TsclightError
from tsclight.files import write_atomically, writing
from tsclight.runs.config.files import to_yaml
from tsclight.runs.config.layers import Settings, flatten
from tsclight.runs.config.resuming import files_digest
from tsclight.runs.output.folder import CHECKPOINT_FORMAT, RunFolder
from tsclight.runs.output.history import History, Row, plain_number
from tsclight.runs.output.progress import doing
from tsclight.runs.output.tables import episodes_csv, intervals, means, named_metrics, signals_csv
from tsclight.runs.output.wandb_run import Tracker
from tsclight.simulators import simulator_class, simulator_name
from tsclight.version import __version__

if TYPE_CHECKING:
    from tsclight.runs.training.checkpoints import Checkpoint

logger = logging.getLogger(__name__)

RESULT_FORMAT = 1


@contextmanager
def lending_folder(rule: object, folder: Callable[[], Path]) -> Iterator[None]:
    """Meanwhile ``rule.run_folder`` gives that, unless the rule uses the name for something of its own."""
    lends = isinstance(rule, Rule) and rule.run_folder is Rule.run_folder
    if lends:
        vars(rule)["run_folder"] = folder
    try:
        yield
    finally:
        if lends:
            del vars(rule)["run_folder"]


class Record:
    """Every rank has one, and rank 0 alone opens it and writes.

    Args:
        settings: the run's full config.
        data: its scenario and protocol.
        tracker: its W&B run, not yet started.
        started: when this process began the run, by ``time.monotonic``.
    """

    folder: RunFolder

    def __init__(self, settings: Settings, data: Setting, tracker: Tracker, started: float) -> None:
        self.settings = settings
        self.about: dict[str, Any] = {
            "method": settings["method"],
            "scenario": data.scenario_name,
            "protocol": data.protocol.name,
            "simulator": simulator_name(data.simulator),
            "seed": data.seed,
            "version": __version__,
        }
        self.label = f"{self.about['method']} on {self.about['scenario']}"
        self.draw_seed: int = data.seed if settings.get("draw_seed") is None else settings["draw_seed"]
        self.draws = choose_draws(settings["repeats"], self.draw_seed) if settings.get("repeats") else []
        """Those that the result is measured on."""
        if self.draws:  # before any training
            simulator_class(data.simulator).require_demand()
        self.history = History()
        self.result: dict[str, Any] | None = None
        self.device = "cpu"
        self.dataset: dict[str, Any] = {}
        """What ``result.json`` says of the log that is learned from, if there is one."""
        self.log: Callable[[Row], None] = tracker.log
        """Sends a row to W&B."""
        self._data = data
        self._tracker = tracker
        self._started = started
        self._resumed: Checkpoint | None = None

    @property
    def seconds(self) -> float:
        """How long the run has taken, with the time before any resume."""
        return time.monotonic() - self._started

    @cached_property
    def _files(self) -> str | None:
        return files_digest(self.settings["data"])

    def state(self) -> dict[str, Any]:
        """What a checkpoint holds of the run."""
        return {
            "format_version": CHECKPOINT_FORMAT,
            "config": self.settings,
            "scenario": self.about["scenario"],
            "files": self._files,
            "dataset": self.dataset.get("dataset_digest"),
            "history": self.history.text,
            "seconds": self.seconds,
            "wandb_id": self._tracker.run_id,
        }

    def resume(self, checkpoint: "Checkpoint") -> None:
        """Go on from the ``state`` in a checkpoint."""
        state, instead = (
            checkpoint.run,
            f"To start a new run from its weights, use --init_from {checkpoint.path}",
        )
        if not checkpoint.resumable:
            raise TsclightError(f"{checkpoint.path} holds a policy, but no run to resume. {instead}")
        if state["scenario"] != self.about["scenario"]:
            raise TsclightError(
                f"{checkpoint.path} is of a run on {state['scenario']}, which cannot be resumed on "
                f"{self.about['scenario']}. {instead}"
            )
        if state.get("files", self._files) != self._files:
            raise TsclightError(
                f"{checkpoint.path} cannot be resumed: the files of {state['scenario']} are not those that "
                f"it was trained on. {instead}"
            )
        if state.get("dataset") != self.dataset.get("dataset_digest"):
            cause = f"the episodes in {self.dataset.get('dataset')} are not those that it was trained on"
            cause = cause if self.dataset else "it was trained on a log, and data.dataset names none"
            raise TsclightError(f"{checkpoint.path} cannot be resumed: {cause}. {instead}")
        self.history = History(state["history"])
        self._started -= state["seconds"]
        self._tracker.run_id = state["wandb_id"]
        self._resumed = checkpoint

    @contextmanager
    def open(self, job: str, run_dir: str | None) -> Iterator[None]:
        """Hold the run's folder and its W&B run. If the run fails, say how to resume it."""
        config = to_yaml(self.settings)
        self.folder = folder = self._choose_folder(run_dir)
        folder.lock()
        try:
            if not (self._resumed and folder.ends_at(self._resumed.path)):
                folder.refuse_if_used(config)
            write_atomically(folder.config, config.encode())
            if self._resumed and not folder.ends_at(self._resumed.path):
                with writing(folder.checkpoint):
                    write_atomically(folder.checkpoint, self._resumed.path.read_bytes())
            if self.history.rows:
                logger.info("Resuming after round %d.", self.history.rows[-1]["round"])
                self.history.write(folder.metrics)
            for warning in self._data.warnings:
                logger.warning("%s", warning)
            with self._tracked(job):
                yield
        finally:
            folder.unlock()

    def publish(self, row: Row) -> None:
        """Write the row that has just been added to the history."""
        with writing(self.folder.result):
            self.folder.result.unlink(missing_ok=True)  # a finished run is being taken further
        self.history.write(self.folder.metrics)
        self.log(row)

    def finish(
        self, figures: dict[str, Any], rule: Rule | None = None, last: Sequence[Evaluation] = ()
    ) -> None:
        """Write the tables of the ``last`` evaluation, and then ``result.json``.

        If that met draws, their means replace those in ``figures``. ``rule`` is the controller, unless that
        reads the encoder.
        """
        env = self._data.evaluation_env
        if last and self.draws:
            named = named_metrics(last)
            extra = self._extra(figures)  # one that no draw has must not keep its figure from training
            figures = {key: x for key, x in figures.items() if key not in extra}
            figures = figures | means(named) | {"repeats": len(self.draws), "draw_seed": self.draw_seed}
            figures |= intervals(named)
        if last:
            with writing(self.folder.result):
                self.folder.result.unlink(missing_ok=True)  # it is never beside another evaluation's tables
            write_atomically(self.folder.episodes, episodes_csv(last, self.about["scenario"]).encode())
            write_atomically(self.folder.signals, signals_csv(last).encode())
        jams = [f"{each.scenario}: {x}" if len(last) > 1 else x for each in last for x in each.warnings]
        jams = jams if last else env.warnings()
        if figures.get("evaluations", 1) > 1:  # the figures are means, so their counts differ
            jams = [f"{warning} (Last evaluation.)" for warning in jams]
            jams += self._gaps(figures)
        notes, own_warnings = rule.run_notes() if isinstance(rule, Rule) else ({}, [])
        jams += own_warnings
        for warning in jams:
            logger.warning("%s", warning)
        warnings = [*self._data.warnings, *jams]
        head = {"format_version": RESULT_FORMAT} | self.about | self.dataset | {"device": self.device}
        if env.simulator.version:
            head["simulator_version"] = env.simulator.version
        head["seconds"] = round(self.seconds, 2)
        figures = {name: plain_number(x) if isinstance(x, float) else x for name, x in figures.items()}
        result = head | stated_sight(env, rule or env.encoder) | figures
        result |= {name: value for name, value in notes.items() if name not in result}
        if extra := self._extra(figures):  # so that tables need not import the class that measured them
            result["metric_kinds"] = {name: env.extra_metrics.kind(name)._asdict() for name in extra.values()}
        result["warnings"] = warnings
        self.folder.write_result(result)
        self.result = result

    def _extra(self, keys: Iterable[str]) -> dict[str, str]:
        """Those that are of the user's or the simulator's metrics, each with its key without a scenario."""
        names = {key: split_key(key)[1] for key in keys if is_metric(key, self._data.metric_names)}
        return {key: name for key, name in names.items() if name not in STANDARD}

    def _gaps(self, figures: dict[str, Any]) -> list[str]:
        """A warning for each mean over the last evaluations to which only some of them gave a value."""
        rows = self.history.evaluations[-figures["evaluations"] :]
        counts = {key: sum(key not in row for row in rows) for key in self._extra(figures)}
        return [
            f"The metric {key} has no finite value in {count} of the last {len(rows)} evaluations. "
            "Its mean is of the others."
            for key, count in counts.items()
            if count
        ]

    def _choose_folder(self, run_dir: str | None) -> RunFolder:
        if run_dir:
            return RunFolder(run_dir)
        own = RunFolder.of_checkpoint(self._resumed.path) if self._resumed else None
        parent = Path(self.settings.get("trainer", {}).get("default_root_dir") or "runs").expanduser()
        return own or RunFolder.new("{method}-{scenario}-seed{seed}".format_map(self.about), parent)

    @contextmanager
    def _tracked(self, job: str) -> Iterator[None]:
        checkpoint = self.folder.checkpoint
        try:
            doing("Opening the W&B run")
            self._tracker.start(self.folder.path, job, self.about, flatten(self.settings))
            yield
        finally:
            doing("Closing the W&B run")
            self._tracker.finish(self.result, checkpoint)
            if self.result is None and checkpoint.is_file():
                logger.info("To resume: tsclight fit --ckpt_path %s", shlex.quote(str(checkpoint)))
