"""Torch's recurrent modules as the memory of a signal."""

from typing import Any, Literal

import torch
from torch import Tensor, nn

from tsclight.env import Spec
from tsclight.errors import TsclightError
from tsclight.networks.base import NetworkFactory, RecurrentNetwork, linear, relu_layers


class Memory(nn.Module):
    """Runs an ``nn.GRU``, ``nn.LSTM``, ``nn.RNN`` or one of their cells for one step, on one flat state."""

    def __init__(self, module: nn.RNNBase | nn.RNNCellBase) -> None:
        super().__init__()
        if not isinstance(module, nn.RNNBase | nn.RNNCellBase):
            raise TsclightError(
                f"Memory takes a GRU, LSTM or RNN, or a cell, and not {type(module).__name__}."
            )
        if getattr(module, "bidirectional", False):
            raise TsclightError("Memory cannot be bidirectional: a signal does not see the future.")
        self.module, self.layers = module, getattr(module, "num_layers", 1)
        cell = [module.hidden_size] if isinstance(module, nn.LSTM | nn.LSTMCell) else []
        self.sizes = [getattr(module, "proj_size", 0) or module.hidden_size, *cell]
        self.state_size = self.layers * sum(self.sizes)

    def forward(self, inputs: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """… × inputs and … × ``state_size``, to the outputs and the new state."""
        flat = inputs.flatten(0, -2).float()
        by_layer = state.float().reshape(len(flat), self.layers, -1).transpose(0, 1)
        parts = [part.contiguous() for part in by_layer.split(self.sizes, -1)]
        with torch.autocast(inputs.device.type, enabled=False):  # many CPUs have no bfloat16 LSTM
            if isinstance(self.module, nn.RNNBase):
                _, new = self.module(flat.unsqueeze(int(self.module.batch_first)), _packed(parts))
            else:
                new = self.module(flat, _packed([part[0] for part in parts]))
        new = torch.cat(new, -1) if isinstance(new, tuple) else new
        new = new.view(self.layers, len(flat), -1)
        return new[-1, :, : self.sizes[0]].reshape(*inputs.shape[:-1], -1), new.transpose(0, 1).reshape(
            state.shape
        )


def _packed(parts: list[Tensor]) -> Any:
    return tuple(parts) if len(parts) > 1 else parts[0]


class RecurrentMLP(RecurrentNetwork):
    """A layer over a signal's flattened observation, and then a recurrent one.

    Args:
        hidden: the width of both layers.
        cell: the kind of the recurrent layer.
    """

    local = True

    def __init__(self, spec: Spec, hidden: int = 64, cell: Literal["gru", "lstm"] = "gru") -> None:
        super().__init__(spec)
        self.embed = relu_layers(spec.inputs, hidden)
        self.memory = Memory({"gru": nn.GRUCell, "lstm": nn.LSTMCell}[cell](hidden, hidden))
        self.head = linear(hidden, spec.outputs, gain=0.1)
        self.state_size = self.memory.state_size

    def step(self, observation: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        remembered, state = self.memory(self.embed(observation.flatten(2)), state)
        return self.head(remembered), state


class PerSignalMemory(RecurrentNetwork):
    """A separate copy, for each signal, of a recurrent network that reads one signal at a time."""

    local = True

    def __init__(self, spec: Spec, factory: NetworkFactory) -> None:
        super().__init__(spec)
        networks: list[Any] = [factory(spec.only(signal)) for signal in range(spec.signals)]
        self.signals, self.state_size = nn.ModuleList(networks), networks[0].state_size

    def forward(self, observation: Tensor, time: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        own = zip(self.signals, observation.split(1, 2), time.split(1, 2), state.split(1, 1), strict=True)
        outputs, states = zip(*(network(*inputs) for network, *inputs in own), strict=True)
        return torch.cat(outputs, 2), torch.cat(states, 1)
