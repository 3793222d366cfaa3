"""PPO with E-ST-F's network as its default."""

from typing import Any

from tsclight.agents.ppo import PPO, STRETCH
from tsclight.networks import NetworkFactory, RecurrentNetwork, SpaceTime


class RecurrentPPO(PPO):
    """PPO whose actor must have a memory.

    Args:
        network: a recurrent network.
        stretch: the seconds of an episode in a sample.
    """

    network_kind = RecurrentNetwork

    def __init__(self, network: NetworkFactory = SpaceTime, stretch: int = STRETCH, **kwargs: Any) -> None:
        super().__init__(network=network, stretch=stretch, **kwargs)
