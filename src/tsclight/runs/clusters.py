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

from tsclight.errors import TsclightError

logger = logging.getLogger(__name__)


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
    if SLURMEnvironment.detect() and not any(isinstance(x, ClusterEnvironment) for x in arguments["plugins"]):
        if str(arguments["devices"]).isdecimal():
            _require_tasks(int(os.environ["SLURM_NTASKS"]), int(arguments["devices"]), arguments["num_nodes"])
        # Lightning's requeueing would save in the middle of a round.
        return arguments | {"plugins": [*arguments["plugins"], SLURMEnvironment(auto_requeue=False)]}
    return arguments


def check_job(trainer: Trainer) -> None:
    """Refuse a Trainer that would wait for ranks that never come, or train alone beside its peers."""
    cluster = trainer._accelerator_connector.cluster_environment
    if isinstance(cluster, SLURMEnvironment):
        _require_tasks(cluster.world_size(), trainer.num_devices, trainer.num_nodes)
    if isinstance(trainer.strategy, DDPStrategy):
        cluster.validate_settings(num_devices=trainer.num_devices, num_nodes=trainer.num_nodes)
    meets = "MASTER_ADDR" in os.environ and "MASTER_PORT" in os.environ
    if trainer.num_nodes > 1 and isinstance(cluster, LightningEnvironment) and not meets:
        raise TsclightError(
            f"trainer.num_nodes is {trainer.num_nodes}: start the run with torchrun or srun, "
            "or set MASTER_ADDR, MASTER_PORT and NODE_RANK on each machine."
        )


def _require_tasks(tasks: int, devices: int, nodes: int) -> None:
    if tasks != devices * nodes:
        raise TsclightError(
            f"trainer.devices × trainer.num_nodes is {devices} × {nodes}, but SLURM_NTASKS is {tasks}. Each "
            f"device needs a task: ask SLURM for --nodes={nodes} --ntasks-per-node={devices}, "
            "or change those two settings."
        )
