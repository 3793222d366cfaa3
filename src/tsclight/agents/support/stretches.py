"""How PPO trains a network with a memory: on stretches of an episode, each from the state at its start."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from tsclight.arrays import Array, Floats
from tsclight.data import Trajectories
from tsclight.data.batches import Fields, Samples, stretch_rows
from tsclight.data.trajectories import at_rows
from tsclight.errors import TsclightError
from tsclight.networks import RecurrentNetwork


def run_stretch(
    network: nn.Module, observation: Tensor, time: Tensor, state: Tensor
) -> tuple[Tensor, Tensor]:
    """``RecurrentNetwork.forward``, also for a network that has no memory."""
    if isinstance(network, RecurrentNetwork):
        return network(observation, time, state)
    return network(observation.flatten(0, 1)).unflatten(0, observation.shape[:2]), state


def closes_gaps(*networks: nn.Module) -> bool:
    """Whether the networks are to get each signal's own decisions in a row, and not whole moments."""
    own_way = [x for x in networks if isinstance(x, RecurrentNetwork) and not x.stepwise and not x.local]
    moments = [x for x in networks if x not in own_way and not x.local]
    if own_way and moments and not own_way[0].spec.in_step:
        raise TsclightError(
            f"the networks {type(own_way[0]).__name__} and {type(moments[0]).__name__} cannot be trained "
            "together while signals keep their own clocks: one reads each signal's own decisions, and one "
            "whole moments."
        )
    return not moments


class Stretches:
    """Trajectories cut by time. What is cut is stretches × K × episodes × signals × …

    Args:
        played: the trajectories.
        seconds: in a stretch.
        gapless: whether they are ``by_decision``. If not, a stretch has every moment of a decision.
    """

    def __init__(self, played: Trajectories, seconds: int, gapless: bool) -> None:
        moments = np.broadcast_to(played.time.min((1, 2), keepdims=True), played.time.shape)
        self._played = played
        self._rows = stretch_rows(played if gapless else played._replace(time=moments), seconds)
        self._used = self._rows >= 0
        self._time = np.where(self._used, self._cut(played.time), np.float32(np.inf))

    def _cut(self, values: Array) -> Array:
        rows = self._rows
        return at_rows(values, rows.reshape(-1, *rows.shape[2:])).reshape(*rows.shape, *values.shape[3:])

    def replay(
        self, network: nn.Module, observation: Floats, tensor: Callable[[Array], Tensor]
    ) -> tuple[Tensor, Floats]:
        """A network's outputs for every row of the trajectories, and its state at each stretch's start."""
        size = network.state_size if isinstance(network, RecurrentNetwork) else 0
        states, outputs = [tensor(np.zeros((*self._time.shape[2:], size), dtype=np.float32))], []
        for seen, when in zip(tensor(self._cut(observation)), tensor(self._time), strict=True):
            output, state = run_stretch(network, seen, when, states[-1])
            outputs.append(output.float())
            states.append(state.float())
        cut, used = torch.stack(outputs).cpu().numpy(), self._used
        whole = np.zeros((*self._played.time.shape, cut.shape[-1]), dtype=np.float32)
        whole[self._rows[used], *np.nonzero(used)[2:]] = cut[used]
        return tensor(whole), torch.stack(states[:-1]).cpu().numpy()

    def samples(self, fields: Samples, **states: Floats) -> Samples:
        """One for each stretch of each episode: K × signals × … of each field, and signals × … of a state."""
        played = self._played
        fields = {"observation": played.observation, "action": played.action} | fields
        cut = {name: self._cut(x) for name, x in fields.items()}
        cut |= {"time": self._time, "decided": self._cut(played.decided) & self._used}
        pool = {name: x.swapaxes(1, 2) for name, x in cut.items()} | states
        return Fields({name: x.reshape(x.shape[0] * x.shape[1], *x.shape[2:]) for name, x in pool.items()})
