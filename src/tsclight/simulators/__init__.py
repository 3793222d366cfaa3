"""Simulators behind one array interface: the built-in engine, real CityFlow and SUMO."""

from typing import Literal, get_args

from tsclight.arrays import Ints
from tsclight.errors import TsclightError, suggest
from tsclight.scenarios.scenario import Scenario
from tsclight.simulators.base import MetricKind, Simulator

__all__ = ["MetricKind", "Simulator", "SimulatorName", "make_simulator", "translates"]

SimulatorName = Literal["builtin", "cityflow", "sumo"]


def translates(name: str) -> bool:
    """Whether it runs a translation of a scenario that was read from SUMO's files, and not those files."""
    return name != "sumo"


def make_simulator(
    name: str | type[Simulator],
    scenario: Scenario,
    episodes: int,
    lane_signal: Ints,
    lane_change: bool = False,
) -> Simulator:
    """Build the named simulator, importing only that one. The arguments are ``Simulator``'s."""
    if name == "builtin":
        if lane_change:
            raise TsclightError(
                "The built-in engine does not simulate lane changing. "
                "Turn lane_change off, or run on real CityFlow with --data.simulator cityflow."
            )
        from tsclight.simulators.builtin import BuiltinSimulator

        return BuiltinSimulator(scenario, episodes, lane_signal)
    if name == "cityflow":
        from tsclight.simulators.cityflow import CityFlowSimulator

        return CityFlowSimulator(scenario, episodes, lane_signal, lane_change=lane_change)
    if name == "sumo":  # which always changes lanes
        from tsclight.simulators.sumo.simulator import SumoSimulator

        return SumoSimulator(scenario, episodes, lane_signal)
    known = get_args(SimulatorName)
    raise TsclightError(
        f"There is no simulator {name!r}: choose {', '.join(known)}.{suggest(str(name), known)}"
    )
