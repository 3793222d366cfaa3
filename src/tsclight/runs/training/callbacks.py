"""Lightning's own callbacks and profilers, in a run that counts in rounds and evaluates only some."""

import logging
from collections.abc import Collection
from pathlib import Path
from typing import Any

from lightning.pytorch import Callback, LightningModule, Trainer, callbacks
from lightning.pytorch.profilers import PassThroughProfiler, Profiler
from lightning.pytorch.utilities import rank_zero_only

from tsclight import lightning_internals
from tsclight.env.evaluation.metrics import ALL_METRICS, is_metric
from tsclight.errors import TsclightError
from tsclight.runs.output.folder import RunFolder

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
        parts = [
            (
                "acting",
                getattr(pl_module, "rule", pl_module),
                "choose" if hasattr(pl_module, "rule") else "act",
            )
        ]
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

    @staticmethod
    def suits(profiler: Profiler) -> bool:
        return not isinstance(profiler, PassThroughProfiler)
