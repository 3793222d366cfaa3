"""``tsclight doctor``: a tiny real run on the user's own devices, which checks itself."""

import argparse
import os
from pathlib import Path

from tsclight.errors import TsclightError
from tsclight.files import temporary_folder
from tsclight.runs.config.layers import split_arguments
from tsclight.runs.output.progress import doing, status_line

_TINY = {
    "data.scenario": "grid2x2",
    "data.protocol.horizon": 300,
    "trainer.max_epochs": 3,
    "trainer.enable_progress_bar": False,
    "wandb.enabled": False,
    "trainer.callbacks+": "tsclight.runs.training.rank_checks.RanksAgree",
}


def _parser() -> argparse.ArgumentParser:
    return argparse.ArgumentParser(
        prog="tsclight doctor",
        usage="%(prog)s [--config NAME] [--KEY VALUE ...]",
        description="Train for three short rounds on every GPU, or else on two CPU processes, and check that "
        "the ranks play different episodes, keep the same weights, end, and leave a checkpoint that opens on "
        "the CPU. It takes the settings of 'tsclight fit', and runs under torchrun and srun as that does.",
    )


def _job(gpus: int) -> dict[str, int]:
    """torchrun's ranks are found by ``fit`` itself."""
    if "TORCHELASTIC_RUN_ID" in os.environ:
        return {}
    if tasks := os.environ.get("SLURM_NTASKS_PER_NODE"):
        return {"trainer.devices": int(tasks), "trainer.num_nodes": int(os.environ.get("SLURM_NNODES", 1))}
    return {"trainer.devices": gpus or 2}


def main(argv: list[str]) -> int:
    if {"-h", "--help"} & set(argv):
        _parser().parse_args(["--help"])
    configs, overrides = split_arguments(argv)
    with status_line(), temporary_folder() as scratch:
        doing("Loading PyTorch and Lightning")
        import torch

        from tsclight.runs.api import fit, load_run

        devices = _job(torch.cuda.device_count())
        run = fit(configs or "colight", _TINY | devices | {"run_dir": Path(scratch, "run")} | overrides)
        if run.folder is None:
            return 0
        if "ranks" not in run.result:
            raise TsclightError(f"{run.result['method']} learns nothing, so there is no training to check.")
        doing("Opening the checkpoint on the CPU")
        opened = load_run(run.folder)
        torch.testing.assert_close(opened.agent.state_dict(), run.agent.state_dict(), rtol=0, atol=0)
        travel_time = opened.agent.evaluate(opened.data.evaluation_env)["travel_time"]
    count, device = run.result["ranks"], run.result["device"]
    print(f"Training works on {count} rank{'s' * (count > 1)}, of which the first is on {device}.")
    if count > 1:
        print("They played different episodes, kept the same weights, and ended.")
    print(f"The checkpoint opens on the CPU, with a travel time of {travel_time:.2f} s.")
    return 0
