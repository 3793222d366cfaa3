"""What the environment asks of a simulator: a batch of episodes on one clock, read as arrays.

Lanes are numbered as in ``Scenario.tracks``, and intersections as in the roadnet file. A step is one second.
Arrays that a simulator returns are the caller's: later calls do not change them.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.errors import TsclightError
from tsclight.scenarios.demand import Demand
from tsclight.scenarios.scenario import Scenario
from tsclight.scenarios.variation import draw_demand

STANDING_SPEED = 0.1
"""A vehicle slower than this, in m/s, is standing: it counts as queued."""
FIRST_DRAW = 2**31
"""Episodes of training have seeds below this, and draws from here up: as C ints, theirs are the negative."""

Demands = Demand | Sequence[Demand] | None
"""One demand for all the episodes of a batch, or one for each. None is the scenario's own."""


class Lanes(NamedTuple):
    """The state of every lane. Each field is float64, episodes × lanes.

    The sums run from the reset, over the vehicles that are on the lane after each step.
    """

    vehicles: Floats
    queue: Floats
    """Vehicles standing."""
    backlog: Floats
    """Vehicles waiting to enter the network by this lane."""
    vehicle_seconds: Floats
    queue_seconds: Floats
    backlog_seconds: Floats
    distance: Floats
    """Σ speed × 1 s, in metres."""
    ideal_distance: Floats
    """Σ top speed × 1 s, where top speed is the lesser of the vehicle's and the lane's."""


class Vehicles(NamedTuple):
    """The vehicles on lanes (not those inside junctions), by episode, then lane, then head first."""

    lane: Ints
    """episode × number of lanes + lane, ready for ``np.bincount``."""
    position: Floats
    """Metres from the start of the lane to the front bumper."""
    speed: Floats
    top_speed: Floats
    """The lesser of the vehicle's and the lane's."""
    acceleration: Floats
    """Change of speed over the last step."""
    waiting_time: Floats
    """Seconds spent standing on this road."""


class Totals(NamedTuple):
    """Sums over each episode so far, from which the metrics follow. Each field has one entry an episode."""

    travel_seconds: Floats
    """From scheduled entry to exit or now, over every vehicle spawned."""
    approach_seconds: Floats
    """Vehicles on signals' incoming lanes, summed after every step but the last."""
    xlight_seconds: Floats
    """Over each vehicle and signal, from first being on its incoming lanes to last leaving them, or now."""
    approached: Floats
    """Vehicles ever seen on a signal's incoming lane: the divisor of the two sums above."""
    finished: Floats
    running: Floats
    waiting: Floats
    max_waiting_time: Floats
    """The longest that any vehicle stood on one road into a signal."""


class Journeys(NamedTuple):
    """Every vehicle spawned so far, by episode: finished, on the road, or still waiting to enter."""

    episode: Ints
    delay: Floats
    """Seconds lost against driving as far at top speed, waiting to enter included."""
    stops: Ints
    """How often it came to stand after having moved."""


class Poses(NamedTuple):
    """Every vehicle on the road in one episode, junction interiors included, for drawing."""

    vehicle: Ints
    """A number that stays with the vehicle through the episode."""
    track: Ints
    """A lane, or number of lanes + a lane link."""
    position: Floats
    speed: Floats
    length: Floats


Better = Literal["lower", "higher"] | None


class MetricKind(NamedTuple):
    """How tables show and rank a metric. With ``better`` None, they rank no method by it."""

    better: Better = None
    unit: str = ""
    digits: int = 3


class Simulator(ABC):
    """A batch of episodes of one scenario.

    Args:
        scenario: what to simulate.
        episodes: how many episodes run side by side.
        lane_signal: for each lane, the number of the signal it leads into, or -1.
    """

    version = ""
    """Of another maker's simulator, if its figures depend on that."""
    random_drivers = False
    """Whether the seed decides how drivers behave, so that no one episode is the scenario's own."""
    batch_limit: int | None = None
    """The most episodes worth running side by side, where each takes a process."""
    uncontrolled: Sequence[int] = ()
    """The intersections that no controller sets. Where its own files have a program for one, that runs."""
    metric_kinds: Mapping[str, MetricKind] = {}
    """For the keys of ``own_metrics``. ``*`` stands for any text, as in ``by_class/*/delay``."""

    def __init__(self, scenario: Scenario, episodes: int, lane_signal: Ints) -> None:
        self.scenario = scenario
        self.episodes = episodes
        self.lane_signal = lane_signal

    @abstractmethod
    def reset(self, seeds: Sequence[int], horizon: int, demand: Demands = None) -> None:
        """Start every episode afresh, to run for at most ``horizon`` steps.

        ``demand`` replaces the scenario's own for these episodes.
        """

    def reset_draws(self, seeds: Sequence[int], horizon: int) -> None:
        """Start each episode on the draw of the traffic with its seed, from ``FIRST_DRAW`` to below 2³²."""
        self.reset(seeds, horizon, [draw_demand(self.scenario.demand, seed, horizon) for seed in seeds])

    def demands(self, seeds: Sequence[int], demand: Demands) -> list[Demand]:
        """The demand of each episode, from the arguments of ``reset``, which it checks."""
        if not isinstance(demand, Sequence):
            demand = [self.scenario.demand if demand is None else demand] * self.episodes
        for what, given in ("seeds", seeds), ("demands", demand):
            if len(given) != self.episodes:
                raise TsclightError(f"{self.episodes} episodes need as many {what}, not {len(given)}.")
        return list(demand)

    def announce(self, phases: Ints) -> Ints:
        """Say what the next calls of ``advance`` will add up to, and get the light phases that will be shown.

        They differ only where an intersection is ``uncontrolled``. Take no reading until the first such call.
        """
        return phases

    @abstractmethod
    def advance(self, phases: Ints) -> None:
        """Run some steps. ``phases`` is episodes × steps × intersections: the light phase in each step."""

    @abstractmethod
    def lanes(self) -> Lanes: ...

    @abstractmethod
    def vehicles(self) -> Vehicles: ...

    def vehicle_numbers(self) -> Ints:
        """For each of ``vehicles``, its number as in ``Poses``."""
        lanes, numbers = self.scenario.tracks.lanes, []
        for poses in map(self.poses, range(self.episodes)):
            order = np.lexsort((-poses.position, poses.track))
            numbers.append(poses.vehicle[order][poses.track[order] < lanes])
        return np.concatenate(numbers)

    def next_links(self) -> Ints | None:
        """For each of ``vehicles``, the lane link that it will take, or -1. None if that cannot be told."""
        return None

    @abstractmethod
    def totals(self) -> Totals: ...

    def journeys(self) -> Journeys | None:
        """None if the simulator does not follow single vehicles."""
        return None

    def own_metrics(self) -> dict[str, Floats]:
        """The figures that only this simulator has, each with one entry an episode, or NaN for none.

        Keys may have slashes, and may differ from one scenario or ``reset`` to the next.
        """
        return {}

    @abstractmethod
    def poses(self, episode: int = 0) -> Poses: ...

    def close(self) -> None:  # noqa: B027
        """Give back whatever the simulator holds."""
