"""MA2C's network: an LSTM for each signal, which also reads its neighbours (Chu et al. 2019)."""

import numpy as np
import torch
from torch import Tensor

from tsclight.env import Spec
from tsclight.networks.base import RecurrentNetwork
from tsclight.networks.signal_layers import SignalLinear


class FingerprintLSTM(RecurrentNetwork):
    """A layer each for the traffic, the waits and the neighbours' policies, joined into an LSTM.

    Every signal has weights of its own. The feature ``wait`` is read at the signal alone, the features
    ``policy[p]`` at its neighbours alone, and all others at both.

    Args:
        widths: the widths of those three layers.
        memory: the width of the LSTM.
        neighbour_weight: multiplies the neighbours' traffic. It is the paper's spatial discount α.
    """

    neighbours: Tensor

    def __init__(
        self,
        spec: Spec,
        widths: tuple[int, int, int] = (128, 32, 64),
        memory: int = 64,
        neighbour_weight: float = 0.9,
    ) -> None:
        super().__init__(spec)
        source, target = spec.edges
        rows = [source[target == signal] for signal in range(spec.signals)]
        most = max(map(len, rows))
        self.constant("neighbours", np.array([[*x, *[spec.signals] * (most - len(x))] for x in rows], int))
        self.waits = [i for i, name in enumerate(spec.features) if name == "wait"]
        self.policy = [i for i, name in enumerate(spec.features) if name.startswith("policy[")]
        self.traffic = [i for i in range(len(spec.features)) if i not in self.waits + self.policy]
        sizes = (
            (1 + most) * spec.lanes * len(self.traffic),
            spec.lanes * len(self.waits),
            most * len(self.policy),
        )
        self.inputs = torch.nn.ModuleList(
            SignalLinear(spec.signals, 1, size, width) for size, width in zip(sizes, widths, strict=True)
        )
        self.from_inputs = SignalLinear(spec.signals, 1, sum(widths), 4 * memory)
        self.from_memory = SignalLinear(spec.signals, 1, memory, 4 * memory, bias=False)
        self.head = SignalLinear(spec.signals, 1, memory, spec.outputs, gain=0.1)
        self.neighbour_weight, self.state_size = neighbour_weight, 2 * memory

    def of_neighbours(self, values: Tensor) -> Tensor:
        """B × S × N to B × S × (neighbours · N), with zeros where a signal has fewer neighbours."""
        return torch.nn.functional.pad(values, (0, 0, 0, 1))[:, self.neighbours].flatten(2)

    def before_memory(self, observation: Tensor) -> Tensor:
        own = observation[..., self.traffic].flatten(2)
        parts = (
            torch.cat([own, self.neighbour_weight * self.of_neighbours(own)], -1),
            observation[..., self.waits].flatten(2),
            self.of_neighbours(observation[:, :, 0, self.policy]),
        )
        joined = torch.cat([_run(layer, x).relu() for layer, x in zip(self.inputs, parts, strict=True)], -1)
        return _run(self.from_inputs, joined)

    def step(self, observation: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        # Torch's LSTM has one set of weights for a whole batch, so its cell is written out.
        hidden, cell = state.chunk(2, -1)
        write, keep, read, new = (observation + _run(self.from_memory, hidden)).chunk(4, -1)
        cell = keep.sigmoid() * cell + write.sigmoid() * new.tanh()
        hidden = read.sigmoid() * cell.tanh()
        return _run(self.head, hidden), torch.cat([hidden, cell], -1)


def _run(layer: torch.nn.Module, inputs: Tensor) -> Tensor:
    """A ``SignalLinear`` of one stream, on B × S × inputs."""
    return layer(inputs.flatten(0, 1)[None])[0].unflatten(0, inputs.shape[:2])
