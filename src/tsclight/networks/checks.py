"""Call a new network once, to see that it is what it says."""

import logging

import torch
from torch import Tensor

from tsclight.env import Spec
from tsclight.errors import TsclightError
from tsclight.networks.base import Network, RecurrentNetwork, evaluation_mode

logger = logging.getLogger(__name__)


def try_out(network: Network, spec: Spec) -> bool:
    """Refuse outputs of the wrong shape. Return whether the network is ``local``, and behaves so.

    A subclass inherits ``local``, although its own ``forward`` may read the other signals.
    """
    name = type(network).__name__
    observation = torch.zeros(3, spec.signals, spec.lanes, len(spec.features))
    observation[2, ::2] = 1  # every other signal sees something else
    with torch.no_grad(), evaluation_mode(network):  # so that no running statistic counts this call
        outputs = (
            _two_steps(network, observation)
            if isinstance(network, RecurrentNetwork)
            else network(observation)
        )

    if (shape := tuple(outputs.shape)) != (wanted := (3, spec.signals, spec.outputs)):
        raise TsclightError(
            f"the network {name} gives shape {shape}, not batch × signals × outputs {wanted}."
        )
    plain, repeated, beside_a_change = outputs[:, 1::2]
    steady, unmoved = (torch.allclose(plain, x, atol=1e-6) for x in (repeated, beside_a_change))
    if network.local and steady and not unmoved:
        logger.warning(
            "The network %s reads other signals' observations, so it is trained with all the signals at "
            "once. Set local = False in its class.",
            name,
        )
        return False
    return network.local


def _two_steps(network: RecurrentNetwork, observation: Tensor) -> Tensor:
    """The outputs of the second, which also show what reaches a signal through the state."""
    if not hasattr(network, "state_size"):
        network.refuse("must set self.state_size, the number of values that it remembers for each signal.")
    state = observation.new_zeros(*observation.shape[:2], network.state_size)
    observation = network.before_memory(observation)
    _, new_state = network.step(observation, state)
    if new_state.shape != state.shape:
        network.refuse(
            f"gives a state of shape {tuple(new_state.shape)}, not batch × signals × state_size "
            f"{tuple(state.shape)}."
        )
    return network.step(observation, new_state)[0]
