"""What the environment asks of a simulator: a batch of episodes on one clock, read as arrays.

Lanes are numbered as in ``Scenario.tracks``, and intersections as in the roadnet file. A step is one second.
Units are metres and seconds. ``Floats`` are float64 and ``Ints`` are int64, and no reading is NaN.
Taking a reading does not change the traffic. Arrays that a simulator returns are the caller's: later calls
do not change them.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple, Protocol

import numpy as np

from tsclight.arrays import Array, Bools, Floats, Ints
from tsclight.errors import TsclightError
from tsclight.scenarios.demand import Demand
from tsclight.scenarios.scenario import Scenario
from tsclight.scenarios.variation import draw_demand
from tsclight.simulators.effects import Effect, LaneConditions, changed_demand, lane_conditions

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
    """Vehicles whose front bumper is on the lane."""
    queue: Floats
    """Vehicles standing."""
    backlog: Floats
    """Vehicles waiting to enter the network by this lane."""
    vehicle_seconds: Floats
    """Σ ``vehicles`` × 1 s."""
    queue_seconds: Floats
    """Σ ``queue`` × 1 s."""
    backlog_seconds: Floats
    """Σ ``backlog`` × 1 s."""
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
    """In m/s, from 0 up."""
    top_speed: Floats
    """The lesser of the vehicle's and the lane's."""
    acceleration: Floats
    """Change of speed over the last step, in m/s²."""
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
    """Vehicles that have ended their trips. With the next two, it adds up to all that the demand has made."""
    running: Floats
    """Vehicles on the road now, junctions included."""
    waiting: Floats
    """Vehicles waiting to enter now: the sum of ``Lanes.backlog``."""
    max_waiting_time: Floats
    """The longest that any vehicle stood on one road into a signal."""


class Journeys(NamedTuple):
    """Every vehicle spawned so far, by episode: finished, on the road, or still waiting to enter."""

    episode: Ints
    """Its episode's place in the batch."""
    delay: Floats
    """Seconds lost against driving as far at top speed, waiting to enter included."""
    stops: Ints
    """How often it came to stand after having moved."""


class Poses(NamedTuple):
    """Every vehicle on the road in one episode, junction interiors included, for drawing."""

    vehicle: Ints
    """A number that stays with the vehicle through the episode. Numbers index arrays, so start near 0."""
    track: Ints
    """A lane, or number of lanes + a lane link."""
    position: Floats
    """Metres from the start of the track to the front bumper."""
    speed: Floats
    """In m/s."""
    length: Floats
    """The vehicle's, in metres."""


class Emitted(NamedTuple):
    """Grams since the reset, episodes × lanes. A junction counts as part of the lane that leads into it."""

    co2: Floats
    fuel: Floats


Better = Literal["lower", "higher"] | None


class MetricKind(NamedTuple):
    """How tables show and rank a metric. With ``better`` None, they rank no method by it."""

    better: Better = None
    unit: str = ""
    digits: int = 3


class Simulator(ABC):
    """A batch of episodes of one scenario.

    A subclass writes ``reset``, ``advance``, ``lanes``, ``vehicles`` and ``totals``. The other methods and
    the class attributes are optional. ``StepSimulator`` asks for less.

    Args:
        scenario: what to simulate. Read the light phases from it, as a protocol adds some to the file's.
        episodes: how many episodes run side by side.
        lane_signal: for each lane, the number of the signal it leads into, or -1.
    """

    version = ""
    """Results of two versions are never pooled. A user's class that has none gets a checksum of its code."""
    takes_demand = True
    """Whether ``reset`` can run another demand than the scenario's. Draws and variation need that."""
    lane_changing: Literal["never", "optional", "always"] = "never"
    """If it is optional, ``__init__`` also takes the keyword ``lane_change``."""
    random_drivers = False
    """Whether the seed decides how drivers behave, so that no one episode is the scenario's own."""
    runs_sumo_files = False
    """Whether it runs ``scenario.sumo`` where there is one, and not the translation of those files."""
    cityflow_model = False
    """Whether its traffic is CityFlow's, so that a result can be set beside the papers' figures."""
    batch_limit: int | None = None
    """The most episodes worth running side by side, where each takes a process."""
    episode_bytes = 0
    """The least memory that an episode takes besides its vehicles and lanes, such as for its process."""
    uncontrolled: Sequence[int] = ()
    """The intersections that no controller sets. The environment fills this in, for ``announce``."""
    metric_kinds: Mapping[str, MetricKind] = {}
    """For the keys of ``own_metrics``. ``*`` stands for any text, as in ``by_class/*/delay``."""

    def __init__(self, scenario: Scenario, episodes: int, lane_signal: Ints) -> None:
        self.scenario = scenario
        self.episodes = episodes
        self.lane_signal = lane_signal

    @abstractmethod
    def reset(self, seeds: Sequence[int], horizon: int, demand: Demands = None) -> None:
        """Start every episode afresh, with empty roads and every sum at 0.

        Args:
            seeds: one for each episode, from 0 to below 2³². All chance in an episode follows from its seed.
            horizon: the most steps that will be run.
            demand: replaces the scenario's own until the next reset. ``demands`` gives each episode's.
        """

    @abstractmethod
    def advance(self, phases: Ints) -> None:
        """Run some steps. ``phases`` is episodes × steps × intersections: the light phase in each step.

        A phase is a place in the intersection's ``traffic_light.lightphases``, and 0 where it has none.
        """

    @abstractmethod
    def lanes(self) -> Lanes:
        """The counts and running sums of every lane, now."""

    @abstractmethod
    def vehicles(self) -> Vehicles:
        """The vehicles on lanes, now."""

    @abstractmethod
    def totals(self) -> Totals:
        """The sums over each episode so far."""

    def poses(self, episode: int = 0) -> Poses:
        """The vehicles of one episode. A replay needs them."""
        raise TsclightError(f"{type(self).__name__} does not define poses, which a replay needs.")

    def vehicle_numbers(self) -> Ints:
        """For each of ``vehicles``, its number as in ``Poses``. Detectors need them."""
        if type(self).poses is Simulator.poses:
            raise TsclightError(
                f"{type(self).__name__} defines neither vehicle_numbers nor poses. Detectors that have a "
                "limit or a fault, or that follow an approach upstream, need one of them."
            )
        lanes, numbers = self.scenario.tracks.lanes, []
        for poses in map(self.poses, range(self.episodes)):
            order = np.lexsort((-poses.position, poses.track))
            numbers.append(poses.vehicle[order][poses.track[order] < lanes])
        return np.concatenate(numbers)

    def next_links(self) -> Ints | None:
        """For each of ``vehicles``, the lane link that it will take, or -1. None if that cannot be told."""
        return None

    def journeys(self) -> Journeys | None:
        """For the metrics ``delay_p95`` and ``mean_stops``, which are left out if this is None."""
        return None

    def classes(self, episode: int, numbers: Ints) -> Array | None:
        """The class, such as ``"bus"``, of the vehicles with these numbers. None if that cannot be told."""
        return None

    def emissions(self) -> Emitted:
        """From the simulator's own emission model. The reward ``Emissions`` needs them."""
        raise TsclightError(
            f"{type(self).__name__} has no emission model, so it has no co2 or fuel. "
            "SUMO has one: use --data.simulator sumo."
        )

    def own_metrics(self) -> dict[str, Floats]:
        """The figures that only this simulator has, each with one entry an episode, or NaN for none.

        Keys may have slashes, and may differ from one scenario or ``reset`` to the next.
        """
        return {}

    def warnings(self, episode: int = 0) -> list[str]:
        """What a reader of the episode's figures must know. Each starts with its kind and a colon."""
        return []

    def reset_draws(self, seeds: Sequence[int], horizon: int) -> None:
        """Start each episode on the draw of the traffic with its seed, from ``FIRST_DRAW`` to below 2³²."""
        self.reset(seeds, horizon, self.drawn_demands(seeds, horizon))

    def drawn_demands(self, seeds: Sequence[int], horizon: int) -> Demands:
        """The demand of each of those draws."""
        return [draw_demand(self.scenario.demand, seed, horizon) for seed in seeds]

    def reset_with_effects(
        self, seeds: Sequence[int], horizon: int, demand: Demands, effects: Sequence[Sequence[Effect]]
    ) -> None:
        """As ``reset``, with what events do to each episode. By default it changes the demand, and passes
        closed and slowed lanes on to ``change_lanes``."""
        usual = self.demands(seeds, demand)
        changed = [changed_demand(*each, horizon) for each in zip(usual, effects, seeds, strict=True)]
        if changed != usual:
            self.require_demand()
        self.reset(seeds, horizon, demand if changed == usual else changed)
        if any(schedules := [lane_conditions(self.scenario, own) for own in effects]):
            self.change_lanes(schedules)

    def change_lanes(self, schedules: Sequence[Mapping[int, LaneConditions]]) -> None:
        """Just after a reset: for each episode, the conditions of its lanes by the second of their start."""
        raise TsclightError(
            f"data.events: {type(self).__name__} cannot close or slow a lane. "
            "Use --data.simulator builtin or sumo."
        )

    def announce(self, phases: Ints) -> Ints:
        """Say what the next calls of ``advance`` will add up to, and get the light phases that will be shown.

        They differ only where the simulator runs a program of its own on an ``uncontrolled`` intersection.
        Take no reading until the first such call.
        """
        return phases

    def close(self) -> None:  # noqa: B027
        """Give back whatever the simulator holds. It may be called more than once."""

    def demands(self, seeds: Sequence[int], demand: Demands) -> list[Demand]:
        """The demand of each episode, from the arguments of ``reset``, which it checks."""
        if not isinstance(demand, Sequence):
            demand = [self.scenario.demand if demand is None else demand] * self.episodes
        for what, given in ("seeds", seeds), ("demands", demand):
            if len(given) != self.episodes:
                raise TsclightError(f"{self.episodes} episodes need as many {what}, not {len(given)}.")
        return list(demand)

    def green_links(self, phases: Ints) -> Bools:
        """From light phases, … × intersections, to whether each lane link may be driven: … × links."""
        tracks = self.scenario.tracks
        return self._green_by_link_and_phase[np.arange(tracks.links), phases[..., tracks.link_intersection]]

    @classmethod
    def require_demand(cls) -> None:
        """Refuse, unless it ``takes_demand``."""
        if not cls.takes_demand:
            raise TsclightError(
                f"{cls.__name__} runs only the scenario's own demand, as its takes_demand is False. "
                "So it cannot run draws of the traffic (--repeats), data.variation or any other demand."
            )

    @cached_property
    def _green_by_link_and_phase(self) -> Bools:
        """Links × light phases."""
        tracks, plans = self.scenario.tracks, [x.traffic_light for x in self.scenario.roadnet.intersections]
        green = np.zeros((tracks.links, max(len(plan.lightphases) for plan in plans)), dtype=bool)
        for plan, (first, end) in zip(plans, pairwise(tracks.first_link), strict=True):
            for number, phase in enumerate(plan.lightphases):
                green[first:end, number] = np.isin(
                    tracks.link_road_link[first:end], phase.available_road_links
                )
        return green


class _Numbering(Protocol):
    def vehicle_numbers(self) -> Ints: ...

    def classes(self, episode: int, numbers: Ints) -> Array | None: ...


def vehicle_classes(source: _Numbering, lane: Ints, shape: tuple[int, ...]) -> Array:
    """The class of each of ``source.vehicles()``, which are on ``lane``. ``shape`` is episodes × lanes."""
    firsts = np.searchsorted(lane, shape[1] * np.arange(1, shape[0]))
    parts = [source.classes(*each) for each in enumerate(np.split(source.vehicle_numbers(), firsts))]
    if len(known := [part for part in parts if part is not None]) < len(parts):
        raise TsclightError("The simulator does not define classes, so the vehicles' classes cannot be read.")
    return np.concatenate(known)
