"""The run's ``WandbLogger``, which is also how figures from callbacks get into ``metrics.csv``."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import WandbLogger

from tsclight import lightning_internals
from tsclight.runs.output.wandb_run import Tracker


class RunLogger(WandbLogger):
    """Logs a row a round, to the W&B run that ``tracker`` has opened, if it has.

    What Lightning and callbacks log during a round waits in ``pending``, and joins that round's row.
    """

    def __init__(self, tracker: Tracker, folder: Path) -> None:
        super().__init__(save_dir=folder, project=tracker.settings.project or "tsclight")
        self.tracker = tracker
        self.pending: dict[str, Any] = {}

    @property
    def experiment(self) -> Any:
        return self.tracker.run or lightning_internals.idle_experiment()

    @property
    def version(self) -> str:
        return self.tracker.run_id or "none"

    def log_hyperparams(self, params: Any) -> None:
        with self.tracker.guard():
            super().log_hyperparams(params)

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        self.pending |= metrics

    def log_round(self, row: Mapping[str, float]) -> None:
        """Send the row, with whatever else is pending, such as pictures."""
        media = {name: value for name, value in self.pending.items() if not isinstance(value, int | float)}
        self.pending = {}
        with self.tracker.guard():
            self.experiment.log({}, step=int(row["round"]), commit=False)
            super().log_metrics({**row, **media})
