"""The learning rate's schedule, and the check that an optimiser has the agent's weights and no others."""

from collections.abc import Iterator, Sequence

from torch import nn
from torch.optim import Optimizer


def follow_schedule(optimizer: Optimizer, rate: float, first_rate: float | None) -> None:
    """Scale the learning rate of each parameter group as the schedule has moved, which is now at ``rate``.

    So a group keeps the rate that ``configure_optimizers`` or a callback gave it, in proportion. The two
    entries that this adds to a group are stored with the optimiser.

    Args:
        optimizer: whose groups are changed.
        rate: the schedule's present value.
        first_rate: its value when the groups were made. None in a resumed run, whose older checkpoint may
            lack the entries: all its groups were then at the schedule's value.
    """
    for group in optimizer.param_groups:
        before = group.get("scheduled_lr", group["lr"] if first_rate is None else first_rate)
        share = group.get("lr_share", 1.0)
        if group["lr"] != share * before:
            if before == 0:  # there is no proportion to keep
                continue
            share = float(group["lr"]) / before
        group.update(lr=share * rate, lr_share=share, scheduled_lr=rate)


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
