"""Events, which disturb an episode: closed lanes, slow traffic, more traffic and priority vehicles."""

from tsclight.env.events.base import Event
from tsclight.env.events.roads import LaneClosure, RandomIncidents, Slowdown
from tsclight.env.events.vehicles import EmergencyVehicles, Surge
from tsclight.simulators.effects import Added, Closed, Effect, Reclassed, Slowed

__all__ = [
    "Added",
    "Closed",
    "Effect",
    "EmergencyVehicles",
    "Event",
    "LaneClosure",
    "RandomIncidents",
    "Reclassed",
    "Slowdown",
    "Slowed",
    "Surge",
]
