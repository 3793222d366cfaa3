"""Simulators behind one array interface: the built-in engine, real CityFlow, SUMO, and one's own.

To write one, subclass ``StepSimulator``, or ``Simulator`` for full control. ``conformance`` checks it.
"""

from tsclight.simulators.base import (
    STANDING_SPEED,
    Demands,
    Emitted,
    Journeys,
    Lanes,
    MetricKind,
    Poses,
    Simulator,
    Totals,
    Vehicles,
)
from tsclight.simulators.departures import Departure, list_departures
from tsclight.simulators.effects import LaneConditions
from tsclight.simulators.loading import (
    SimulatorName,
    make_simulator,
    simulator_class,
    simulator_name,
    translates,
)
from tsclight.simulators.step_simulator import StepSimulator
from tsclight.simulators.tally import VehicleState

__all__ = [
    "STANDING_SPEED",
    "Demands",
    "Departure",
    "Emitted",
    "Journeys",
    "LaneConditions",
    "Lanes",
    "MetricKind",
    "Poses",
    "Simulator",
    "SimulatorName",
    "StepSimulator",
    "Totals",
    "VehicleState",
    "Vehicles",
    "list_departures",
    "make_simulator",
    "simulator_class",
    "simulator_name",
    "translates",
]
