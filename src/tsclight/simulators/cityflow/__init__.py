"""Real CityFlow, with a process for each episode."""

from tsclight.simulators.cityflow.simulator import MISSING, CityFlowSimulator, is_installed

__all__ = ["MISSING", "CityFlowSimulator", "is_installed"]
