"""Play a finished run's episode again, and record it."""

import logging
import os
from contextlib import closing

from tsclight.replay.recording import Recorder, Recording
from tsclight.runs.config.layers import Settings

logger = logging.getLogger(__name__)


def record_run(run: str | os.PathLike[str]) -> Recording:
    """Play the evaluation episode of a run's folder or a checkpoint, with its own scenario and seed."""
    return record_with_settings(run)[0]


def record_with_settings(folder: str | os.PathLike[str]) -> tuple[Recording, Settings]:
    from tsclight.runs.api import load_run  # torch is slow to import

    recorder = Recorder()
    with closing(load_run(folder)) as run:
        logger.info("Playing %s on %s.", folder, run.data.scenario.name)
        metrics = run.agent.evaluate(run.data.evaluation_env, on_second=recorder, seed=run.data.seed)
        warnings = run.data.evaluation_env.warnings()
    logger.info("Its travel time is %.2f s.", metrics["travel_time"])
    about = [f"{run.data.protocol.name} protocol", f"{run.data.simulator} simulator"]
    if rounds := run.result.get("rounds"):
        about.append(f"{rounds} round{'s' * (rounds > 1)} of training, seed {run.data.seed}")
    return recorder.finish(run.config["method"], " · ".join(about), warnings), run.config
