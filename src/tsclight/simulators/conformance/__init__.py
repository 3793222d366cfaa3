"""Checks that a simulator keeps the promises on which the environment, encoders and metrics rely."""

from tsclight.simulators.conformance.suite import CHECKS, Outcome, SimulatorSuite

__all__ = ["CHECKS", "Outcome", "SimulatorSuite"]
