"""Find out whether torch can compute on a GPU. It also counts those that its build or driver cannot use."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import torch
from lightning.pytorch import Trainer


def gpu_fault(trainer: Trainer) -> str | None:
    """Why this rank cannot use its GPU. None if it can, or if it has none."""
    device = trainer.strategy.root_device
    if device.type != "cuda" or (cause := _cuda_error(trainer)) is None:
        return None
    return f"torch {torch.__version__} cannot compute on {device}: {cause}."


def hide_broken_cuda(trainer: Trainer) -> None:
    """If torch counts GPUs but cannot start CUDA, Lightning and Adam fail even on the CPU."""
    if trainer.strategy.root_device.type == "cpu" and torch.cuda.is_available() and _cuda_error(trainer):
        os.environ["CUDA_VISIBLE_DEVICES"] = "-1"


def _cuda_error(trainer: Trainer) -> str | None:
    device, launcher = trainer.strategy.root_device, trainer.strategy.launcher
    if launcher is None or not launcher.is_interactive_compatible or torch.cuda.is_initialized():
        return _try(device)
    # Ranks cannot be forked from a process that has started CUDA.
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as other:
        return other.submit(_try, device).result()


def _try(device: torch.device) -> str | None:
    try:
        torch.cuda.init()
        ones = torch.ones(2, 2, device=device)
        (ones @ ones).sum().item()
    except (RuntimeError, AssertionError, torch.cuda.DeferredCudaCallError) as error:
        return str(error).strip().partition("\n")[0].rstrip(".")
    return None
