"""The learning rate's schedule, and the check that an optimiser has the agent's weights and no others."""

from collections.abc import Iterator, Sequence
from typing import Any

from torch import nn
from torch.optim import Optimizer


def follow_schedule(optimizer: Optimizer, rate: float, last_rate: float) -> None:
    """Scale the learning rate of each parameter group as the schedule has moved, which is now at ``rate``.

    So a group keeps the rate that ``configure_optimizers`` or a callback gave it, in proportion. The two
    entries that this adds to a group are stored with the optimiser.

    Args:
        optimizer: whose groups are changed.
        rate: the schedule's present value.
        last_rate: its value until now, for a group that is new.
    """
    for group in optimizer.param_groups:
        before = group.get("scheduled_lr", last_rate)
        share = group.get("lr_share", 1.0)
        if group["lr"] != share * before:
            if before == 0:  # there is no proportion to keep
                continue
            share = float(group["lr"]) / before
        group.update(lr=share * rate, lr_share=share, scheduled_lr=rate)


def mark_as_scheduled(stored: list[dict[str, Any]]) -> None:
    """Older checkpoints lack those entries. Every group of their first optimiser had the schedule's rate."""
    for optimizer in stored[:1]:
        for group in optimizer["param_groups"]:
            group.setdefault("scheduled_lr", group["lr"])


def unmatched_weights(agent: nn.Module, optimizers: Sequence[Optimizer]) -> Iterator[str]:
    """A sentence for what is learned and not kept, and one for what has a gradient and is not learned."""
    optimised = {
        id(x) for optimizer in optimizers for group in optimizer.param_groups for x in group["params"]
    }
    own = dict(agent.named_parameters())
    if strays := optimised - set(map(id, own.values())):
        names = [name for name, value in vars(agent).items() if id(value) in strays]
        yield (
            f"The optimiser trains {', '.join(names) or 'a tensor'}, which is not a parameter of the agent. "
            "Make it an nn.Parameter, or checkpoints leave it out and each rank learns its own."
        )
    if idle := [name for name, x in own.items() if x.grad is not None and id(x) not in optimised]:
        more = f" and {len(idle) - 1} more" if len(idle) > 1 else ""
        yield (
            f"No optimiser has {idle[0]}{more}, so their gradients change nothing. The default optimiser "
            "takes the parameters that require a gradient when training starts."
        )
