"""Rounds whose number of updates shows only as they go. ``batches_per_round`` is then the most."""

import logging

from lightning import Trainer

from tsclight import lightning_internals
from tsclight.env.setting import Setting
from tsclight.errors import TsclightError

logger = logging.getLogger(__name__)


def start_round(trainer: Trainer) -> None:
    """Undo the last round's ``end_round``."""
    if lightning_internals.validate_at_epoch_end(trainer) and trainer.current_epoch == 0:
        logger.warning("val_check_interval has no effect: this agent is evaluated only when a round ends.")


def end_round(trainer: Trainer) -> None:
    """Call it just before yielding a round's last minibatch.

    If its data merely ran out, Lightning would not evaluate, step a scheduler or apply accumulated gradients.
    """
    lightning_internals.end_epoch_with_next_batch(trainer)


def refuse_several_scenarios(agent: object, data: Setting) -> None:
    if len(data.cities) > 1:
        raise TsclightError(
            f"the agent {type(agent).__name__} trains on one scenario: the length of its round is not known "
            "beforehand, so several cannot take turns in it. Use DQN, or list the others under data.held_out."
        )
