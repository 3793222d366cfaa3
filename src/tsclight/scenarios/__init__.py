"""Read, check, download and generate road networks and their demand."""

from tsclight.scenarios.catalogue import list_scenarios, load_scenario
from tsclight.scenarios.demand import Demand, VehicleType
from tsclight.scenarios.formats.any_format import read_roadnet, read_scenario
from tsclight.scenarios.formats.cityflow.read_json import read_demand
from tsclight.scenarios.formats.cityflow.writing import write_demand, write_roadnet, write_scenario
from tsclight.scenarios.generators.districts import districts_scenario, region_scenario
from tsclight.scenarios.generators.grids import Grid, grid_scenario
from tsclight.scenarios.generators.random_networks import random_scenario
from tsclight.scenarios.generators.streets import Design
from tsclight.scenarios.generators.towns import towns_scenario
from tsclight.scenarios.generators.trips import Trips, generate_demand
from tsclight.scenarios.scenario import Scenario
from tsclight.scenarios.variation import draw_demand, redraw_demand, resample_demand, vary_demand
from tsclight.scenarios.warnings import find_warnings

__all__ = [
    "Demand",
    "Design",
    "Grid",
    "Scenario",
    "Trips",
    "VehicleType",
    "districts_scenario",
    "draw_demand",
    "find_warnings",
    "generate_demand",
    "grid_scenario",
    "list_scenarios",
    "load_scenario",
    "random_scenario",
    "read_demand",
    "read_roadnet",
    "read_scenario",
    "redraw_demand",
    "region_scenario",
    "resample_demand",
    "towns_scenario",
    "vary_demand",
    "write_demand",
    "write_roadnet",
    "write_scenario",
]
