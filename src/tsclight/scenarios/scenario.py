"""A road network with its demand."""

from dataclasses import dataclass
from functools import cached_property

from tsclight.scenarios.demand import Demand
from tsclight.scenarios.formats.sumo.files import SumoFiles
from tsclight.scenarios.roadnet import Roadnet
from tsclight.scenarios.routes import Router
from tsclight.scenarios.tracks import Tracks


@dataclass(frozen=True, eq=False)
class Scenario:
    """A checked road network and demand, under the name that results carry."""

    name: str
    roadnet: Roadnet
    demand: Demand
    sumo: SumoFiles | None = None
    """The SUMO files that it was read from, which SUMO runs in place of a translation."""

    @cached_property
    def tracks(self) -> Tracks:
        """The lanes and lane links, numbered and measured."""
        return Tracks(self.roadnet)

    @cached_property
    def router(self) -> Router:
        """Finds the paths of routes on this network, and remembers them."""
        return Router(self.tracks)
