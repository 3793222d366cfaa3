"""Where a round's time goes, by ``--trainer.profiler simple``."""

import tempfile
from collections.abc import Iterator

from lightning.pytorch import Callback, LightningModule, Trainer

import tsclight
from speed.training import CONFIGS, WARM_UP

PARTS = "simulating", "observing", "acting", "updating"
ROUNDS = 3


class _Shares(Callback):
    seconds: dict[str, float]

    def on_train_epoch_start(self, trainer: Trainer, agent: LightningModule) -> None:
        durations = trainer.profiler.recorded_durations
        if trainer.current_epoch == WARM_UP:
            durations.clear()
        elif trainer.current_epoch == WARM_UP + ROUNDS:
            _Shares.seconds = {name: sum(durations[name]) for name in (*PARTS, "run_training_epoch")}
            trainer.should_stop = True


def shares() -> Iterator[str]:
    yield f"\n| config | {' | '.join(PARTS)} | the rest |\n|---|{'---:|' * (len(PARTS) + 1)}"
    for config in CONFIGS:
        settings = {"evaluate_every": 1000, "compare": []}
        settings |= {"trainer.profiler": "simple", "trainer.callbacks+": f"{__name__}._Shares"}
        with tempfile.TemporaryDirectory() as folder:
            tsclight.fit(config, settings, run_dir=folder, wandb={"enabled": False})
        parts = [_Shares.seconds[name] / _Shares.seconds["run_training_epoch"] for name in PARTS]
        yield f"| `{config}` | {' | '.join(f'{share:.0%}' for share in [*parts, 1 - sum(parts)])} |"
