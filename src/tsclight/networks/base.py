"""What every network is, and the small pieces they share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import ClassVar, NoReturn

import numpy as np
import torch
from torch import Tensor, nn

from tsclight.arrays import Array
from tsclight.env import Spec
from tsclight.errors import TsclightError


class SpecModule(nn.Module):
    """A module built for one scenario's :class:`~tsclight.env.Spec`."""

    def __init__(self, spec: Spec) -> None:
        super().__init__()
        self.spec = spec

    def constant(self, name: str, values: Array) -> None:
        """Set the attribute ``name`` to this array, as a tensor that moves to the GPU but is not saved."""
        dtype = torch.float32 if values.dtype.kind == "f" else None
        self.register_buffer(name, torch.tensor(values, dtype=dtype), persistent=False)

    def refuse(self, reason: str) -> NoReturn:
        raise TsclightError(f"the network {type(self).__name__} {reason}")


class Network(SpecModule):
    """Maps observations, batch × signals × lanes × features, to batch × signals × ``spec.outputs``.

    The outputs are Q-values, logits or a state's value, as the agent sees fit. The agent masks the padding.
    """

    local: ClassVar[bool] = False
    """Whether each signal's output depends on its own observation alone. Training is then cheaper."""


class RecurrentNetwork(Network):
    """A network with a memory, which moves on at each of a signal's own decisions.

    A subclass sets ``state_size`` and writes ``step``. The state is zero when an episode starts.
    """

    state_size: int

    def before_memory(self, observation: Tensor) -> Tensor:
        """Layers that need no memory. They run on a whole stretch at once, and ``step`` gets their result."""
        return observation

    def step(self, observation: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """One decision of each signal.

        Args:
            observation: batch × signals × lanes × features.
            state: batch × signals × ``state_size``.

        Returns:
            The outputs, batch × signals × ``spec.outputs``, and the new state.
        """
        self.refuse("must define step(self, observation, state), which returns the outputs and the state.")

    def forward(self, observation: Tensor, time: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """Run over K steps. A network that replaces this gets each signal's own decisions, with no gaps.

        Args:
            observation: K × batch × signals × lanes × features.
            time: K × batch × signals, when each decision is made; infinite where there is none.
            state: batch × signals × ``state_size``, from before the first.

        Returns:
            The outputs, K × batch × signals × ``spec.outputs``, and the state after the last decision.
        """
        outputs, ready = [], self.before_memory(observation.flatten(0, 1)).unflatten(0, time.shape[:2])
        for seen, decides in zip(ready, time.isfinite()[..., None], strict=True):
            output, new_state = self.step(seen, state)
            state = new_state.where(decides, state)
            outputs.append(output)
        return torch.stack(outputs), state

    @property
    def stepwise(self) -> bool:
        """Whether it is written as a ``step``."""
        return type(self).forward is RecurrentNetwork.forward


NetworkFactory = Callable[[Spec], Network]


@contextmanager
def evaluation_mode(network: nn.Module) -> Iterator[None]:
    """Afterwards each of its modules is in the mode that it had, which ``train()`` would not see to."""
    modes = {name: module.training for name, module in network.named_modules()}
    network.eval()
    try:
        yield
    finally:
        for name, module in network.named_modules():
            module.training = modes.get(name, modes[""])


def linear(inputs: int, outputs: int, gain: float = 1.0, kind: type[nn.Linear] = nn.Linear) -> nn.Linear:
    """A layer with Xavier's initialisation: torch's default leaves deep, narrow Q-networks unstable."""
    layer = kind(inputs, outputs)
    nn.init.xavier_uniform_(layer.weight, gain)
    nn.init.zeros_(layer.bias)
    return layer


def relu_layers(*sizes: int, kind: type[nn.Linear] = nn.Linear) -> nn.Sequential:
    """Linear layers between the given sizes, each followed by a ReLU."""
    return nn.Sequential(
        *(part for pair in pairwise(sizes) for part in (linear(*pair, kind=kind), nn.ReLU()))
    )


def mlp(inputs: int, hidden: Sequence[int], outputs: int) -> nn.Sequential:
    return nn.Sequential(*relu_layers(inputs, *hidden), linear((inputs, *hidden)[-1], outputs))


class PhaseScorer(Network):
    """A network that scores each phase with the same weights, and so fits any number of lanes and phases."""

    phase_mask: Tensor

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.constant("phase_mask", spec.phase_mask)

    def finish(self, scores: Tensor) -> Tensor:
        """The phases' scores as they are, or for a critic their mean."""
        if not self.spec.critic:
            return scores
        return (scores * self.phase_mask).sum(-1, keepdim=True) / self.phase_mask.sum(-1, keepdim=True)


def signalled_first(spec: Spec) -> Array:
    """S × K: the places of each signal's lanes that some phase stops, and of others only as padding."""
    signalled = spec.serves.max(1) > 0
    return np.argsort(~signalled, axis=1, kind="stable")[:, : max(signalled.sum(-1).max(), 1)]


def tile_edges(edges: Tensor, nodes: int, copies: int) -> Tensor:
    """The edges (2 × N) of ``copies`` disjoint copies of a graph, as torch-geometric batches them."""
    offsets = torch.arange(0, copies * nodes, nodes, device=edges.device)
    return (edges.unsqueeze(1) + offsets.unsqueeze(1)).flatten(1)
