"""Find out whether torch can compute on a GPU. It also counts those that its build or driver cannot use."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import torch
from lightning.pytorch import Trainer


def gpu_fault(trainer: Trainer) -> str | None:
    """Why this rank cannot use its GPU. None if it can, or if it has none."""
    device, launcher = trainer.strategy.root_device, trainer.strategy.launcher
    if device.type != "cuda":
        return None
    if launcher is None or not launcher.is_interactive_compatible or torch.cuda.is_initialized():
        return _try(device)
    # Ranks cannot be forked from a process that has started CUDA.
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as other:
        return other.submit(_try, device).result()


def _try(device: torch.device) -> str | None:
    try:
        ones = torch.ones(2, 2, device=device)
        (ones @ ones).sum().item()
    except (RuntimeError, AssertionError, torch.cuda.DeferredCudaCallError) as error:
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        return f"torch {torch.__version__} cannot compute on {device}: {cause}."
    return None
