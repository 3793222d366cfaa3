"""A run's callbacks. Its own evaluate, record and save each round, and the user's are made to fit rounds."""

import logging
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

from lightning.pytorch import Callback, LightningModule, Trainer, callbacks
from lightning.pytorch.utilities import rank_zero_only

from tsclight import lightning_internals
from tsclight.env.evaluation.metrics import ALL_METRICS, REPORTED_EPISODES, is_metric
from tsclight.errors import TsclightError, suggest
from tsclight.networks.base import evaluation_mode
from tsclight.runs.output.folder import RunFolder
from tsclight.runs.output.history import Row, plain_number
from tsclight.runs.output.loggers import RunLogger
from tsclight.runs.output.progress import Progress, doing
from tsclight.runs.output.record import Record
from tsclight.runs.training.checkpoints import RUN_KEY
from tsclight.runs.training.stopping import require_finite

logger = logging.getLogger(__name__)

_REFUSED = {
    callbacks.BatchSizeFinder: "a round's minibatches come from the agent: set model.batch_size",
    callbacks.LearningRateFinder: "the loss of one round says little of a learning rate: try a sweep",
    callbacks.StochasticWeightAveraging: "it changes the weights after the last evaluation and checkpoint",
    callbacks.WeightAveraging: "a run's result, checkpoint and target network must be of one set of weights",
    callbacks.ModelPruning: "it renames the weights, and the checkpoint would not open",
    callbacks.BackboneFinetuning: "no agent has a backbone: fine-tune with --init_from",
    callbacks.BasePredictionWriter: "nothing is predicted",
    callbacks.ThroughputMonitor: "every run logs train/simulation_speed and seconds",
    callbacks.OnExceptionCheckpoint: "last.ckpt has the last whole round, however a run ends",
    callbacks.SpikeDetection: "the loss jumps with every round's new episodes, and NaN stops a run anyway",
}


def is_evaluated(number: int, rounds: int, every: int) -> bool:
    """``number`` counts from 1. The first round gives the jumpstart, and the last ten the result."""
    return number == 1 or number % every == 0 or number > rounds - REPORTED_EPISODES


class Rounds(callbacks.Checkpoint):
    """Adds each round to the history, which every checkpoint then holds.

    As the first ``Checkpoint`` it is called after the agent and ``EarlyStopping`` have ended the round, and
    before a ``ModelCheckpoint`` saves it.
    """

    def __init__(self, record: Record) -> None:
        self.record = record
        self._progress: Progress | None = None
        self._evaluated = self._in_round = False
        self.best_model_path = ""
        """The user's ``ModelCheckpoint``'s. Forked ranks hand back that of the first ``Checkpoint`` alone."""

    def setup(self, trainer: Any, pl_module: LightningModule, stage: str) -> None:
        self._patience = [(stopper, stopper.patience) for stopper in trainer.early_stopping_callbacks]

    def on_fit_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        for stopper, patience in self._patience:  # on a resume, Lightning has put back the checkpoint's
            stopper.patience = patience

    def on_train_start(self, trainer: Trainer, pl_module: Any) -> None:
        doing("Training")
        wanted = self.record.settings["trainer"]["enable_progress_bar"] is not False
        if trainer.is_global_zero and wanted and trainer.progress_bar_callback is None:
            own = [metric.key for metric in pl_module.data.metrics]
            self._progress = Progress(self.record.label, trainer.current_epoch, trainer.max_epochs or 0, own)

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        every = self.record.settings["evaluate_every"]
        due = is_evaluated(trainer.current_epoch + 1, trainer.max_epochs or 0, every)
        trainer.check_val_every_n_epoch = 1 if due else sys.maxsize
        self._evaluated, self._in_round = False, True

    def on_validation_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        require_finite(trainer)
        self._evaluated = True

    def on_train_epoch_end(self, trainer: Trainer, pl_module: Any) -> None:
        metrics = trainer.callback_metrics
        require_finite(trainer, float(metrics.get("train/loss", 0.0)))
        is_last = lightning_internals.stops_after_this_epoch(trainer)
        if (is_last or trainer.check_val_every_n_epoch == 1) and not self._evaluated:
            with evaluation_mode(pl_module):  # the run or its minibatches ended sooner than Lightning knew
                metrics |= pl_module.evaluation_figures()
            trainer.check_val_every_n_epoch, self._evaluated = 1, True
        pending = [x.pending for x in trainer.loggers if isinstance(x, RunLogger)]
        logged = {k: x for figures in pending for k, x in figures.items() if isinstance(x, int | float)}
        logged = {name: plain_number(value) for name, value in (logged | metrics).items() if name != "epoch"}
        known = pl_module.data.metric_names
        row = {
            "round": trainer.current_epoch + 1,
            "episodes": logged.get("episodes", 0),
            "seconds": round(self.record.seconds, 2),
        }
        row |= {
            name: value for name, value in logged.items() if self._evaluated or not is_metric(name, known)
        }
        _step_on_plateau(trainer, row, known)
        self.record.history.append(row)
        self._in_round = False
        if self._progress is not None:
            self._progress.advance(row)

    def on_save_checkpoint(
        self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        checkpoint[RUN_KEY] = self.record.state()
        if self._in_round:  # it can be evaluated and fine-tuned, but not resumed
            del checkpoint[RUN_KEY]["history"]

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._progress is not None:
            self._progress.close()

    def on_fit_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.best_model_path = best_checkpoint(trainer) or ""

    def on_exception(self, trainer: Trainer, pl_module: LightningModule, exception: BaseException) -> None:
        self.on_train_end(trainer, pl_module)


class LastCheckpoint(callbacks.Checkpoint):
    """After all other callbacks, whose state it holds: ``last.ckpt``, and then ``metrics.csv`` and W&B."""

    def __init__(self, record: Record) -> None:
        self.record = record

    def setup(self, trainer: Any, pl_module: LightningModule, stage: str) -> None:
        own = str(self.record.folder.checkpoint.parent.resolve()) if trainer.is_global_zero else None
        own = trainer.strategy.broadcast(own)
        for other in trainer.checkpoint_callbacks:
            is_beside = isinstance(other, callbacks.ModelCheckpoint) and other.dirpath == own
            if is_beside and other.save_last and other.CHECKPOINT_NAME_LAST == "last":
                warn_of_ignored(other, "save_last", "the run saves its own last.ckpt after every round")
                other.save_last = False

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        record = self.record
        if record.settings["trainer"]["enable_checkpointing"] is not False and not trainer.fast_dev_run:  # type: ignore[attr-defined]
            trainer.save_checkpoint(
                record.folder.checkpoint if trainer.is_global_zero else "", weights_only=False
            )
        if trainer.is_global_zero:
            record.publish(record.history.rows[-1])


def _step_on_plateau(trainer: Trainer, row: Row, metrics: Collection[str]) -> None:
    """Lightning would step such a scheduler after the checkpoint, and on the figure of an earlier round."""
    for config in trainer.lr_scheduler_configs:
        if config.reduce_on_plateau and config.frequency > (trainer.max_epochs or 0):
            if config.monitor in row:
                config.scheduler.step(row[config.monitor])  # type: ignore[arg-type]
            elif not is_metric(config.monitor, metrics):
                hint = suggest(str(config.monitor), row) or f" There are: {', '.join(row)}."
                raise TsclightError(f"lr_scheduler.monitor: no figure is called {config.monitor!r}.{hint}")


def adapted(callback: Callback, metrics: Collection[str] = ALL_METRICS) -> Callback:
    """A user's callback, made to watch a metric only in the rounds that measure it; or the reason why not."""
    for kind, reason in _REFUSED.items():
        if isinstance(callback, kind):
            raise TsclightError(f"trainer.callbacks: {type(callback).__name__} cannot be used: {reason}.")
    if isinstance(callback, callbacks.EarlyStopping):
        at_end = not is_metric(callback.monitor, metrics)
        if lightning_internals.set_check_on_train_epoch_end(callback, at_end) not in (None, at_end):
            reason = f"{callback.monitor} is checked in every round that measures it"
            warn_of_ignored(callback, "check_on_train_epoch_end", reason)
    elif isinstance(callback, callbacks.ModelCheckpoint):
        if is_metric(callback.monitor, metrics) and not callback.every_n_epochs:
            raise TsclightError(
                f"trainer.callbacks: {callback.monitor} is measured at the end of a round, so a "
                "ModelCheckpoint that watches it cannot save by steps or by time."
            )
        if callback.filename == "last" and callback.dirpath is None:
            raise TsclightError("trainer.callbacks: last.ckpt is the run's own. Choose another filename.")
        # With None it saves at the end of a round if check_val_every_n_epoch is 1, which Rounds sets.
        saves = None if is_metric(callback.monitor, metrics) else True
        if lightning_internals.set_save_on_train_epoch_end(callback, saves) is False:
            warn_of_ignored(callback, "save_on_train_epoch_end", "it saves after the round's evaluation")
    elif type(callback) is callbacks.Timer:
        seconds, interval, verbose = lightning_internals.timer_arguments(callback)
        if seconds is None:
            return callback
        if interval == "step":
            warn_of_ignored(callback, "interval 'step'", "a run stops only between rounds, as with 'epoch'")
        return TimeLimit({"seconds": seconds}, verbose)
    return callback


@rank_zero_only
def warn_of_ignored(callback: Callback, setting: str, reason: str) -> None:
    logger.warning("trainer.callbacks: %s's %s has no effect: %s.", type(callback).__name__, setting, reason)


def direct_output(trainer: Any, folder: RunFolder) -> None:
    """Whatever was given no place of its own writes into the run's folder."""
    for callback in trainer.checkpoint_callbacks:
        if isinstance(callback, callbacks.ModelCheckpoint):
            own = str(folder.checkpoint.parent.resolve())
            callback.dirpath = callback.dirpath or own
    if trainer.profiler.dirpath is None:
        trainer.profiler.dirpath = folder.path


def best_checkpoint(trainer: Trainer) -> str | None:
    """The file that a ``ModelCheckpoint`` with a metric found best."""
    watching = (
        x for x in trainer.checkpoint_callbacks if isinstance(x, callbacks.ModelCheckpoint) and x.monitor
    )
    return next((x.best_model_path for x in watching if Path(x.best_model_path).is_file()), None)


class TimeLimit(callbacks.Timer):
    """Stops after the round in which the time runs out. Each resume has the whole time again."""

    def __init__(self, duration: Any, verbose: bool = True) -> None:
        super().__init__(duration, interval="epoch", verbose=verbose)

    def on_fit_start(self, trainer: Trainer, *args: Any, **kwargs: Any) -> None:
        """At least one round is trained."""

    def state_dict(self) -> dict[str, Any]:
        return {}


class RoundProfile(Callback):
    """Names the parts of a round for ``trainer.profiler``: simulating, observing, acting and updating."""

    def setup(self, trainer: Any, pl_module: Any, stage: str) -> None:
        self._wrapped: list[tuple[object, str]] = []
        data, profiler = pl_module.data, trainer.profiler
        acts = (pl_module.rule, "choose") if hasattr(pl_module, "rule") else (pl_module, "act")
        parts = [("acting", *acts)]
        evaluated = [city.evaluation_env for city in (*data.cities, *data.held_out)]
        for env in [*evaluated, *(data.rollouts.envs if stage == "fit" else [])]:
            parts += [("simulating", env.simulator, "advance"), ("observing", env, "observe")]
            parts += [("observing", env, "rewards")]
        for action, owner, method in parts:
            if hasattr(owner, method):
                setattr(owner, method, profiler.profile(action)(getattr(owner, method)))
                self._wrapped.append((owner, method))

    def on_train_batch_start(self, trainer: Any, *_: Any) -> None:
        trainer.profiler.start("updating")

    def on_train_batch_end(self, trainer: Any, *_: Any) -> None:
        trainer.profiler.stop("updating")

    def teardown(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        for owner, method in self._wrapped:
            delattr(owner, method)
