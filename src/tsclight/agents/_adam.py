"""torch's fused Adam and its gradient clipping, without the bookkeeping that costs more than a small step.

The module is private so that ``--optimizer Adam`` means torch's alone.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor


class Adam(torch.optim.Adam):
    """The same kernel, settings and state as ``torch.optim.Adam``, for weights on one device."""

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        with torch.enable_grad():
            loss = None if closure is None else closure()
        group, *others = self.param_groups
        weights = [x for x in group["params"] if x.grad is not None]
        states: list[Any] = list(map(self.state.get, weights))
        unusual = others or not group["fused"] or group["amsgrad"] or group["decoupled_weight_decay"]
        if unusual or not (states and all(states)) or hasattr(self, "grad_scale"):
            super().step()
            return loss
        steps, means, squares = (
            [state[name] for state in states] for name in ("step", "exp_avg", "exp_avg_sq")
        )
        with torch.no_grad():
            torch._foreach_add_(steps, steps[0].new_ones(()), alpha=1.0)
            torch._fused_adam_(
                weights,
                [x.grad for x in weights],
                means,
                squares,
                [],
                steps,
                lr=group["lr"],
                beta1=group["betas"][0],
                beta2=group["betas"][1],
                weight_decay=group["weight_decay"],
                eps=group["eps"],
                amsgrad=False,
                maximize=group["maximize"],
            )
        return loss

    def zero_grad(self, set_to_none: bool = True) -> None:
        if not set_to_none:
            return super().zero_grad(set_to_none)
        for group in self.param_groups:
            for weight in group["params"]:
                weight.grad = None


def clip_norm(weights: list[Any], longest: float) -> None:
    """As ``clip_grad_norm_``."""
    gradients: list[Tensor] = [x.grad for x in weights if x.grad is not None]
    if gradients and (gradients[0].is_cpu or gradients[0].is_cuda):
        length = torch.linalg.vector_norm(torch.stack(torch._foreach_norm(gradients)))
        torch._foreach_mul_(gradients, (longest / (length + 1e-6)).clamp(max=1.0))
    elif gradients:
        torch.nn.utils.clip_grad_norm_(weights, longest)
