"""Refuse at once a batch of episodes that cannot fit in memory."""

import os
from math import inf

from tsclight.errors import TsclightError
from tsclight.scenarios.entries import check_vehicle_count, count_vehicles
from tsclight.scenarios.scenario import Scenario
from tsclight.simulators import Simulator, simulator_class

MOST_EPISODES = 100_000
"""In a round."""

# The least bytes that each takes.
_EPISODE, _TRACK, _VEHICLE = 32_000, 40, 80


def require_room(scenario: Scenario, episodes: int, horizon: int, simulator: str | type[Simulator]) -> None:
    """For a simulator to play so many episodes side by side."""
    vehicles = count_vehicles(scenario.demand, horizon).sum()
    check_vehicle_count(vehicles, f"in {horizon:,} s {scenario.name}")
    each = _EPISODE + _TRACK * (scenario.tracks.lanes + scenario.tracks.links) + _VEHICLE * vehicles
    require_memory(scenario, episodes, horizon, each + simulator_class(simulator).episode_bytes)


def require_memory(scenario: Scenario, episodes: int, horizon: int, bytes_each: float) -> None:
    if (needed := episodes * bytes_each) > (memory := machine_memory()):
        raise TsclightError(
            f"{episodes:,} episodes of {horizon:,} s on {scenario.name} need at least {needed / 1e9:,.1f} GB "
            f"of memory, and this machine has {memory / 1e9:,.1f} GB. "
            "Lower data.episodes or data.protocol.horizon."
        )


def machine_memory() -> float:
    """In bytes. Infinite where the system does not say."""
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return inf
