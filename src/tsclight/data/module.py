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
        first, *others = (city.make_env(self.episodes, training=True) for city in self.cities)
        return Rollouts(first, agent, self.seed, self.variation, others)

    def train_dataloader(self) -> Rollouts:
        self.rollouts.promised = len(self.rollouts)
        return self.rollouts

    def val_dataloader(self) -> list[int]:
        """One batch, which stands for a whole evaluation."""
        return [0]

    def test_dataloader(self) -> list[int]:
        return self.val_dataloader()

    def close(self) -> None:
        if "rollouts" in vars(self):
            for env in vars(self).pop("rollouts").envs:
                env.close()
        super().close()
