"""Fit a run's devices and machines to the job that started it: torchrun's, SLURM's, or none."""

import logging
import os
from typing import Any

from lightning.pytorch import Trainer
from lightning.pytorch.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)
from lightning.pytorch.strategies import DDPStrategy

from tsclight import lightning_internals
from tsclight.errors import TsclightError

logger = logging.getLogger(__name__)

_FIRST_SPECIAL_STEP = 0xFFFFFFF0
"""srun counts its steps from 0. A batch script has no number, and salloc's shell has one from here up."""


def fitted_to_job(arguments: dict[str, Any]) -> dict[str, Any]:
    """The Trainer's arguments, whose ``plugins`` are a list, with what the launcher dictates."""
    if TorchElasticEnvironment.detect() and "LOCAL_WORLD_SIZE" in os.environ:
        local = int(os.environ["LOCAL_WORLD_SIZE"])
        job: dict[str, Any] = {"devices": local, "num_nodes": int(os.environ["WORLD_SIZE"]) // local}
        if isinstance(arguments["devices"], list) and len(arguments["devices"]) == local:
            del job["devices"]
        for key, value in job.items():
            if str(arguments[key]) not in ("1", "-1", "auto", str(value)):
                logger.warning(
                    "trainer.%s is %s, as torchrun has it, and not %s.", key, value, arguments[key]
                )
        return arguments | job
    own = [*arguments["plugins"], getattr(arguments["strategy"], "cluster_environment", None)]
    if SLURMEnvironment.detect() and not any(isinstance(x, ClusterEnvironment) for x in own):
        if str(arguments["devices"]).isdecimal():
            _require_tasks(int(os.environ["SLURM_NTASKS"]), int(arguments["devices"]), arguments["num_nodes"])
        # Lightning's requeueing would save in the middle of a round.
        return arguments | {"plugins": [*arguments["plugins"], SLURMEnvironment(auto_requeue=False)]}
    return arguments


def check_job(trainer: Trainer) -> None:
    """Refuse a Trainer that would wait for ranks that never come, or train alone beside its peers."""
    cluster = lightning_internals.cluster_environment(trainer)
    if isinstance(cluster, SLURMEnvironment):
        _require_tasks(int(os.environ.get("SLURM_NTASKS", 1)), trainer.num_devices, trainer.num_nodes)
        if cluster.auto_requeue and trainer.is_global_zero:
            logger.warning(
                "SLURMEnvironment's auto_requeue is left out, since it would save in the middle of a round. "
                "Use sbatch --requeue and --ckpt_path, as scripts/slurm_fit.sh does."
            )
    if isinstance(trainer.strategy, DDPStrategy):
        cluster.validate_settings(num_devices=trainer.num_devices, num_nodes=trainer.num_nodes)
    meets = "MASTER_ADDR" in os.environ and "MASTER_PORT" in os.environ
    if trainer.num_nodes > 1 and isinstance(cluster, LightningEnvironment) and not meets:
        raise TsclightError(
            f"trainer.num_nodes is {trainer.num_nodes}: start the run with torchrun or srun, "
            "or set MASTER_ADDR, MASTER_PORT and NODE_RANK on each machine."
        )


def decides_for_all(trainer: Trainer) -> bool:
    """Whether this process is the only rank, or is going to start all the others."""
    started_outside = lightning_internals.cluster_environment(trainer).creates_processes_externally
    return trainer.world_size == 1 or (trainer.num_nodes == 1 and not started_outside)


def _require_tasks(tasks: int, devices: int, nodes: int) -> None:
    if tasks != devices * nodes:
        raise TsclightError(
            f"trainer.devices × trainer.num_nodes is {devices} × {nodes}, but SLURM_NTASKS is {tasks}. Each "
            f"device needs a task: ask SLURM for --nodes={nodes} --ntasks-per-node={devices} and start the "
            "command with srun, or change those two settings."
        )
    step = os.environ.get("SLURM_STEP_ID", "")
    if tasks > 1 and not (step.isdecimal() and int(step) < _FIRST_SPECIAL_STEP):
        raise TsclightError(
            f"SLURM has {tasks} tasks for this job, but only this one is running, and it would wait for the "
            "others. Put srun before the command: srun tsclight ..."
        )
