"""A city from a map: SUMO's network, invented demand, and the files of both simulators."""

from dataclasses import replace
from pathlib import Path

from tsclight.files import write_atomically
from tsclight.scenarios.formats.cityflow import writing as cityflow
from tsclight.scenarios.formats.osm.building import CREDIT
from tsclight.scenarios.formats.sumo.documents import Document
from tsclight.scenarios.formats.sumo.network import Network
from tsclight.scenarios.formats.sumo.read_scenario import read_sumo
from tsclight.scenarios.formats.sumo.routing import Ways
from tsclight.scenarios.formats.sumo.writing import file_names, write_config, write_routes
from tsclight.scenarios.formats.sumo.writing_xml import write_xml
from tsclight.scenarios.generators.city_trips import CityTrips
from tsclight.scenarios.scenario import Scenario

CONFIG, NET, ROUTES = file_names("city")
NOTICE = "ATTRIBUTION.txt"
FILES = (CONFIG, NET, ROUTES, *cityflow.FILES, NOTICE)
INVENTED = (
    "The demand is invented, and the signals' timings are netconvert's defaults: a map has neither. "
    "Results say nothing about the real city's traffic."
)


class City:
    """A network from ``build_network``, which is written into ``folder`` at once.

    Messages call its scenarios by ``name``, and by the folder's name if there is none.

    Attributes:
        empty: the scenario with no vehicles.
    """

    def __init__(self, network: bytes, folder: Path, name: str | None = None) -> None:
        self._folder = folder
        write_atomically(folder / NET, network)
        write_xml(folder / ROUTES, "routes", ())
        self.empty = read_sumo(folder / NET, [folder / ROUTES], name)

    def trips(self, seed: int) -> CityTrips:
        """Cars keep out of bus lanes, which the roadnet does not tell from others."""
        ways = Ways(Network(Document(self._folder / NET).root), "passenger")
        return CityTrips(self.empty, seed, ways.leads)

    def write_sumo(self, trips: CityTrips, load: float, seconds: int) -> Scenario:
        """Write the routes and the config, and return the scenario that they make."""
        assert self.empty.sumo is not None
        demand = trips.demand(load, seconds)
        files = replace(self.empty.sumo, demand=demand, end=seconds)
        write_routes(self.empty, demand, files, self._folder / ROUTES, seconds)
        write_config(files, self._folder / CONFIG)
        return replace(self.empty, demand=demand, sumo=files)

    def write_rest(self, scenario: Scenario, home: Path, origin: str) -> None:
        """Write CityFlow's files, for use in ``home``, and the credit. ``origin`` says how they were made."""
        cityflow.write_folder(scenario, self._folder, home)
        licence = (
            f"{NET} and {cityflow.FILES[0]} are derived from that data. If you share them, or pictures of "
            f"them, keep this credit; the files stay under the ODbL."
        )
        text = "\n\n".join([CREDIT, licence, INVENTED, origin]) + "\n"
        write_atomically(self._folder / NOTICE, text.encode(errors="backslashreplace"))
