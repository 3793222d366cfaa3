"""The DataModule: a scenario and the environments on it."""

import logging
from collections.abc import Mapping
from functools import cached_property
from typing import Any, cast

from lightning import LightningDataModule

from tsclight.data.offline import LoggedRollouts, Offline
from tsclight.data.rollouts import Rollouts, Student
from tsclight.env.setting import Setting
from tsclight.errors import TsclightError

logger = logging.getLogger(__name__)


class TrafficData(Setting, LightningDataModule):
    """The scenario, its timing, the observation and the reward. The arguments are ``Setting``'s."""

    offline: Offline | None = None
    """The log in ``dataset``, once it has been opened for training."""

    @cached_property
    def rollouts(self) -> Rollouts:
        assert self.trainer is not None
        agent = cast(Student, self.trainer.lightning_module)
        if (offline := self.offline or self.open_dataset(agent)) is None:
            first, *others = (city.make_env(self.episodes, training=True) for city in self.cities)
            return Rollouts(first, agent, self.seed, self.variation, others)
        ranks = self.trainer.world_size
        for warning in offline.warnings(self.trainer.max_epochs or 0, ranks) * self.trainer.is_global_zero:
            logger.warning("%s", warning)
        return LoggedRollouts(offline, self, agent, ranks)

    def open_dataset(self, agent: Any, stated: Mapping[str, Any] | None = None) -> Offline | None:
        """Check ``dataset``, if there is one, against the agent and these settings. See ``Offline``."""
        if self.dataset is None and getattr(agent, "needs_dataset", False):
            raise TsclightError(
                f"the agent {type(agent).__name__} learns from a log, so data.dataset must name one. Make it "
                "with 'tsclight collect --config RULE --like METHOD --episodes N --out DIR'."
            )
        self.offline = None if self.dataset is None else Offline(self, agent, stated or {})
        return self.offline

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
