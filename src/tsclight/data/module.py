"""The DataModule: a scenario and the environments on it."""

from functools import cached_property
from typing import cast

from lightning import LightningDataModule

from tsclight.data.rollouts import Rollouts, Student
from tsclight.env.setting import Setting


class TrafficData(Setting, LightningDataModule):
    """The scenario, its timing, the observation and the reward. The arguments are ``Setting``'s."""

    @cached_property
    def rollouts(self) -> Rollouts:
        assert self.trainer is not None
        agent = cast(Student, self.trainer.lightning_module)
        return Rollouts(self.make_env(self.episodes, training=True), agent, self.seed, self.variation)

    def train_dataloader(self) -> Rollouts:
        return self.rollouts

    def val_dataloader(self) -> list[int]:
        """One batch, which stands for the evaluation episode."""
        return [0]

    def test_dataloader(self) -> list[int]:
        return self.val_dataloader()

    def close(self) -> None:
        if "rollouts" in vars(self):
            vars(self).pop("rollouts").env.close()
        super().close()
