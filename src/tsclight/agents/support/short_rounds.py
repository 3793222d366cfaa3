"""Rounds whose number of updates shows only as they go. ``batches_per_round`` is then the most."""

import logging

from lightning import Trainer

from tsclight.env.setting import Setting
from tsclight.errors import TsclightError

logger = logging.getLogger(__name__)


def start_round(trainer: Trainer) -> None:
    """Undo the last round's ``end_round``."""
    if trainer.val_check_batch != trainer.num_training_batches and trainer.current_epoch == 0:
        logger.warning("val_check_interval has no effect: this agent is evaluated only when a round ends.")
    trainer.val_check_batch = trainer.num_training_batches


def end_round(trainer: Trainer) -> None:
    """Call it just before yielding a round's last minibatch.

    If its data merely ran out, Lightning would not evaluate, step a scheduler or apply accumulated gradients.
    """
    fetcher = trainer.fit_loop._data_fetcher
    assert fetcher is not None
    trainer.val_check_batch = fetcher.length = fetcher.fetched + 1


def refuse_several_scenarios(agent: object, data: Setting) -> None:
    if len(data.cities) > 1:
        raise TsclightError(
            f"the agent {type(agent).__name__} trains on one scenario: the length of its round is not known "
            "beforehand, so several cannot take turns in it. Use DQN, or list the others under data.held_out."
        )
