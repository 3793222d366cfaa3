"""Have a Trainer fit or evaluate an agent, with the run's record open around it."""

import logging
import signal
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from lightning.pytorch import Trainer
from lightning.pytorch.loggers import CSVLogger, WandbLogger
from lightning.pytorch.profilers import PassThroughProfiler
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from tsclight.agents import Rules
from tsclight.env.evaluation.metrics import REPORTED_EPISODES, summarise
from tsclight.env.setting import Setting
from tsclight.errors import TsclightError
from tsclight.runs.config.layers import Settings, flatten, listed
from tsclight.runs.config.parser import RunCLI, use_chosen_optimizer
from tsclight.runs.config.resuming import refuse_changes
from tsclight.runs.output.history import History, plain_number
from tsclight.runs.output.loggers import RunLogger
from tsclight.runs.output.progress import doing
from tsclight.runs.output.record import Record, lending_folder
from tsclight.runs.output.wandb_run import Tracker, WandbSettings
from tsclight.runs.rules import compared, record_evaluation, rivals_of
from tsclight.runs.training.callbacks import LastCheckpoint, RoundProfile, Rounds, direct_output
from tsclight.runs.training.checkpoints import Checkpoint
from tsclight.runs.training.distributed import forks, ranks
from tsclight.runs.training.stopping import StopOnSignal, Stopped
from tsclight.runs.training.trainers import TorchThreads, evaluation_trainer, fit_trainer
from tsclight.scenarios.entries import count_vehicles
from tsclight.scenarios.warnings import drivable_flows

logger = logging.getLogger(__name__)


class Job:
    """One ``fit``, ``validate`` or ``test`` of an agent that has built its networks."""

    def __init__(self, cli: RunCLI, settings: Settings, started: float) -> None:
        self._agent, self._data, self._run_dir = cli.model, cli.datamodule, cli.config.run_dir
        self._arguments = cli.trainer_arguments
        self._wants_csv = self._arguments["logger"] is True
        self._rivals = rivals_of(settings)
        self._tracker = Tracker(_wandb_beside(cli.wandb, self._arguments["logger"]))
        self._record = Record(settings, self._data, self._tracker, started)
        self._threads = TorchThreads(self._data.spec.signals)
        if self._wants_csv:
            self._arguments["logger"] = None

    def train(self, resumed: Checkpoint | None) -> Record:
        record, settings, path = self._record, self._record.settings, None
        record.dataset = self._data.offline.about() if self._data.offline else {}
        if resumed is not None:
            record.resume(resumed)
            refuse_changes(settings, resumed.config)
            path = str(resumed.path.absolute())
            if (done := len(record.history.rows)) > settings["trainer"]["max_epochs"]:
                raise TsclightError(
                    f"{resumed.path} has had {done} rounds: trainer.max_epochs cannot be fewer."
                )
        use_chosen_optimizer(self._agent, settings)
        arguments = self._arguments | {"callbacks": [Rounds(record), *listed(self._arguments["callbacks"])]}
        signals = StopOnSignal()
        trainer = fit_trainer(
            arguments, [self._threads, signals, LastCheckpoint(record)], settings, self._data.metric_names
        )
        if forked := forks(trainer):
            self._data.close()  # each rank makes simulators of its own
        try:
            with self._open(trainer, "fit"), resumed.blamed() if resumed else nullcontext():
                doing("" if forked else f"Starting {trainer.world_size} rank{'s' * (trainer.world_size > 1)}")
                with signals.throughout(trainer), ranks(trainer, settings | {"ckpt_path": path}):
                    trainer.fit(self._agent, datamodule=self._data, ckpt_path=path, weights_only=True)
                if trainer.is_global_zero:
                    if forked:
                        record.history = History(record.folder.metrics.read_text("utf-8"))
                    if resumed is not None and len(record.history.rows) == done:
                        resumed.save_with(settings, record.folder.checkpoint)  # no round has saved them
                    if record.draws or not self._agent.evaluations:  # this process may have played none
                        doing("Evaluating")
                        self._data.draws = record.draws
                        self._agent.eval().evaluate_on(self._data)
                    self._finish(self._figures(trainer))
        except Stopped as stop:
            if stop.number == signal.SIGINT:
                raise KeyboardInterrupt from None
            logger.warning("Stopped by %s.", stop)
            raise SystemExit(128 + stop.number) from None
        return record

    def evaluate(self, job: str) -> Record:
        trainer = evaluation_trainer(self._arguments, [self._threads])
        with self._open(trainer, job):
            doing("Evaluating")
            self._data.draws = self._record.draws
            (metrics,) = getattr(trainer, job)(self._agent, datamodule=self._data, verbose=False)
            row = {name: plain_number(value) for name, value in metrics.items()}
            self._finish(record_evaluation(self._record, self._data, row))
        return self._record

    @contextmanager
    def _open(self, trainer: Any, job: str) -> Iterator[None]:
        """Every rank gets the run's logger, and rank 0 its folder and its W&B run."""
        record, profiler = self._record, trainer.profiler
        if not isinstance(profiler, PassThroughProfiler):
            profiler.filename = profiler.filename or "profile"
            trainer.callbacks.insert(0, RoundProfile())
        if not trainer.is_global_zero:
            trainer.loggers = [RunLogger(self._tracker, Path()), *trainer.loggers]
            with _blame_callbacks():
                yield
            return
        record.device = str(trainer.strategy.root_device)
        rule = self._agent.rule if isinstance(self._agent, Rules) else None
        with (
            record.open(job, self._run_dir),
            _blame_callbacks(),
            lending_folder(rule, lambda: record.folder.path),
        ):
            folder, own = record.folder, RunLogger(self._tracker, record.folder.path)
            trainer.loggers += [CSVLogger(folder.path)] if self._wants_csv else []
            for other in trainer.loggers if trainer.enable_autolog_hparams else []:
                other.log_hyperparams(flatten(record.settings))
            trainer.loggers, record.log = [own, *trainer.loggers], own.log_round
            direct_output(trainer, folder)
            if job == "fit":
                for city in self._data.cities:
                    logger.info("%s", _size_of(city))
                others = f", as one of {trainer.world_size} ranks" if trainer.world_size > 1 else ""
                logger.info("Training on %s%s, in %s.", record.device, others, folder.path)
            yield
            for file in sorted(Path(profiler.dirpath or "").glob(f"*{profiler.filename}*.txt")):
                logger.info("Profile: %s", file)

    def _figures(self, trainer: Trainer) -> dict[str, Any]:
        """The means over the last rounds, as far back as all were evaluated, and the effort."""
        record = self._record
        rows, evaluations = record.history.rows, record.history.evaluations
        if not evaluations:
            raise TsclightError("No round was evaluated, so there is no result: check trainer.limit_*.")
        gaps = (back for back, row in enumerate(reversed(rows)) if "travel_time" not in row)
        last = max(min(next(gaps, len(rows)), REPORTED_EPISODES), 1)
        figures: dict[str, Any] = summarise(evaluations, last, self._data.metric_names)
        figures |= {"rounds": len(rows), "episodes": rows[-1]["episodes"], "ranks": trainer.world_size}
        if record.dataset:  # it counts episodes that are played
            figures.pop("convergence_episode", None)
        figures["evaluations"] = 1 if record.draws else last
        if len(rows) < record.settings["trainer"]["max_epochs"]:
            figures["stopped_early"] = True
        if best := getattr(trainer.checkpoint_callback, "best_model_path", None):
            home = record.folder.path.resolve()
            figures["best_checkpoint"] = (
                str(Path(best).relative_to(home)) if home in Path(best).parents else best
            )
        return figures

    def _finish(self, figures: dict[str, Any]) -> None:
        last = self._agent.evaluations or self._agent.evaluate_on(self._data)
        figures |= compared(self._rivals, self._data, last)
        self._record.finish(figures, self._agent.rule if isinstance(self._agent, Rules) else None, last)


def _size_of(city: Setting) -> str:
    env = city.evaluation_env
    scenario, signals, seconds = env.scenario, len(env.layout), env.protocol.horizon
    vehicles = count_vehicles(scenario.demand, seconds)[drivable_flows(scenario)].sum()
    counted = f"{signals:,} signal{'s' * (signals != 1)}"
    return f"{scenario.name} has {counted}, and {vehicles:,.0f} vehicles in {seconds:,} s."


def _wandb_beside(settings: WandbSettings, loggers: Any) -> WandbSettings:
    """The run's own W&B logging is off if ``trainer.logger`` is false, or is another ``WandbLogger``."""
    if loggers is not False and not any(isinstance(other, WandbLogger) for other in listed(loggers)):
        return settings
    if settings.enabled and replace(settings, mode="auto") != WandbSettings():
        raise TsclightError(
            "The settings under wandb do nothing while trainer.logger is false or a WandbLogger."
        )
    return replace(settings, enabled=False)


@contextmanager
def _blame_callbacks() -> Iterator[None]:
    """What Lightning finds wrong only once it runs, such as a metric to watch that does not exist."""
    try:
        yield
    except (MisconfigurationException, RuntimeError) as error:
        if isinstance(error, RuntimeError) and not str(error).startswith("Early stopping conditioned"):
            raise
        raise TsclightError(f"trainer: {' '.join(str(error).split())}") from None
