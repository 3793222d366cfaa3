"""The traffic at one moment, as encoders, rewards, timers and rules read it."""

import functools
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from tsclight.arrays import Array, Bools, Floats, Ints
from tsclight.env.class_weights import ClassWeights
from tsclight.env.sensing.sight import Sight
from tsclight.env.signals.layout import Layout
from tsclight.env.signals.protocols import Protocol
from tsclight.errors import TsclightError
from tsclight.simulators.base import STANDING_SPEED, Emitted, Lanes, Simulator, Vehicles, vehicle_classes

T = TypeVar("T")

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        """Without the lock that Python 3.11's takes, which costs more than most of these do."""

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            value = instance.__dict__[self.attrname] = self.func(instance)
            return value


class Traffic:
    """A view of a batch of episodes, good until the environment's next step.

    ``lanes`` and ``vehicles`` are arrays over the whole network: for a reward the simulator's, and for an
    encoder, a rule or a timer the detectors'. ``per_lane`` sums over each lane's vehicles, and ``incoming``,
    ``outgoing`` and ``both`` arrange lanes by signal.

    Attributes:
        time: seconds since the episodes began.
        phase: E × S, each signal's current action.
        green_time: E × S, seconds for which that phase has been green.
        elapsed: E × S, seconds since each signal's last decision.
        due: E × S, which signals decide now.
        reach: the metres from the stop line within which moving vehicles are seen.
        limited: whether the protocol has limits, so that ``allowed`` may lack a phase.
        steps: the usual seconds to a signal's next decision if it keeps its phase, and if it changes it.
    """

    due: Bools
    reach = np.inf
    limited = False
    class_weights: ClassWeights | None = None

    def __init__(
        self,
        simulator: Simulator | Sight,
        layout: Layout,
        protocol: Protocol,
        time: int,
        phase: Ints,
        green_time: Ints,
        elapsed: Ints,
        memory: dict[Hashable, Any],
    ) -> None:
        self.layout = layout
        self.protocol = protocol
        self.tracks = layout.scenario.tracks
        self.time = time
        self.phase = phase
        self.green_time = green_time
        self.elapsed = elapsed
        self.steps = protocol.interval, protocol.interval
        self._simulator = simulator
        self._memory = memory
        self._noted: dict[str, Array] = {}
        self._shared: dict[Hashable, object] = {}

    @cached_property
    def lanes(self) -> Lanes:
        return self._simulator.lanes()

    @cached_property
    def vehicles(self) -> Vehicles:
        return self._simulator.vehicles()

    @cached_property
    def vehicle_lane(self) -> Ints:
        """Each vehicle's lane within its own episode, to index ``tracks`` by."""
        episodes, lanes = len(self.phase), len(self.layout.lane_signal)
        within = self.layout.shared(("lanes", episodes), lambda: np.tile(np.arange(lanes), episodes))
        return within.take(self.vehicles.lane) if episodes > 1 else self.vehicles.lane

    @cached_property
    def vehicle_class(self) -> Array:
        """The name of each vehicle's class, so that ``traffic.vehicle_class == "bus"`` marks the buses."""
        shape = len(self.phase), len(self.layout.lane_signal)
        return vehicle_classes(self._simulator, self.vehicles.lane, shape)

    @cached_property
    def vehicle_weight(self) -> Floats:
        """The weight of each vehicle's class in ``data.class_weights``, or 1."""
        if self.class_weights is None:
            return np.ones(len(self.vehicles.lane))
        self.class_weights.were_read = True
        return self.class_weights.of(self.vehicle_class)

    @cached_property
    def distance_gap(self) -> Floats:
        """E × lanes: the metres lost against top speed so far, each counted with its vehicle's weight.

        Only the truth has these weights. Behind detectors, every vehicle counts once.
        """
        gap = self.lanes.ideal_distance - self.lanes.distance
        if self.class_weights is None or not isinstance(self._simulator, Simulator):
            return gap
        self.class_weights.were_read = True
        return gap + self.class_weights.extra_gap

    @cached_property
    def emissions(self) -> Emitted:
        """The grams of CO₂ and of fuel on each lane so far. Only SUMO has them."""
        if not isinstance(self._simulator, Simulator):
            raise TsclightError(
                "Detectors do not measure emissions. Only a reward or a metric can read them."
            )
        return self._simulator.emissions()

    @cached_property
    def next_link(self) -> Ints | None:
        """The lane link that each vehicle will take, or -1. None if detectors or the simulator hide it."""
        return self._simulator.next_links() if isinstance(self._simulator, Simulator) else None

    @cached_property
    def to_stop_line(self) -> Floats:
        """Each vehicle's distance to the end of its lane, in metres."""
        return self.tracks.lane_length.take(self.vehicle_lane) - self.vehicles.position

    @cached_property
    def standing(self) -> Bools:
        """Whether each vehicle is queued."""
        return self.vehicles.speed < STANDING_SPEED

    @cached_property
    def green(self) -> Floats:
        """E × S × I: the share of each lane's signalled movements that the current phase lets go."""
        return self.served_by(self.phase)

    @cached_property
    def seen_length(self) -> Floats:
        """For each lane, the metres on which moving vehicles are seen."""
        return np.minimum(self.tracks.lane_length, max(self.reach, 1))

    @cached_property
    def live(self) -> Bools:
        """E × lanes: whose detectors report. A controller knows which are dead, but not what is on them."""
        live = getattr(self._simulator, "live", None)
        return np.ones((len(self.phase), len(self.layout.lane_signal)), dtype=bool) if live is None else live

    @cached_property
    def allowed(self) -> Bools:
        """E × S × P: the phases that each signal may take now."""
        return np.broadcast_to(self.layout.phase_mask, (len(self.phase), *self.layout.phase_mask.shape))

    @cached_property
    def order(self) -> Ints:
        """E × S × (P + 1): each signal's phases, round and round in the file's order from the current one."""
        return self.layout.order[np.arange(len(self.layout)), self.phase]

    def permitted(self, phases: Ints) -> Ints:
        """``phases`` where they are allowed. Else the current phase, or the next in order that is.

        In a cycle, asking for any other phase is asking for the next.
        """
        if (
            not self.limited
            or self.allowed.reshape(phases.size, -1)[np.arange(phases.size), phases.ravel()].all()
        ):
            return phases
        open_ = np.take_along_axis(self.allowed, self.order, -1)
        open_[..., 0] &= (phases == self.phase) | ~open_[..., 1] | ~self.layout.cyclic
        instead = np.take_along_axis(self.order, open_.argmax(-1)[..., None], -1)
        asked = phases[..., None]
        return np.where(np.take_along_axis(self.allowed, asked, -1), asked, instead)[..., 0]

    def served_by(self, phase: Ints) -> Floats:
        """E × S × I: the same for the given phases."""
        serves = self.layout.serves
        first = self.layout.shared("first phases", lambda: np.arange(len(serves)) * serves.shape[1])
        return serves.reshape(-1, serves.shape[2]).take(first + phase, 0)

    def per_lane(self, values: Array) -> Floats:
        """Sum one value a vehicle into E × lanes."""
        episodes, lanes = len(self.phase), len(self.layout.lane_signal)
        sums: Array = np.bincount(self.vehicles.lane, values, episodes * lanes)
        return sums.reshape(episodes, lanes)

    def per_stretch(self, stretch: Ints, stretches: int, values: Array) -> Floats:
        """Sum one value a vehicle into stretches × E × lanes. Those in a later stretch are left out."""
        episodes, lanes = len(self.phase), len(self.layout.lane_signal)
        cell = np.minimum(stretch, stretches) * (episodes * lanes) + self.vehicles.lane
        sums: Array = np.bincount(cell, values, (stretches + 1) * episodes * lanes)
        return sums.reshape(-1, episodes, lanes)[:-1]

    def incoming(self, lanes: Array) -> Floats:
        """E × lanes to E × S × I, with 0 in the padding."""
        return _without_padding(lanes.take(self.layout.incoming, -1), self.layout.incoming_mask_if_padded)

    def outgoing(self, lanes: Array) -> Floats:
        """E × lanes to E × S × O, with 0 in the padding."""
        return _without_padding(lanes.take(self.layout.outgoing, -1), self.layout.outgoing_mask_if_padded)

    def both(self, lanes: Array) -> Floats:
        """E × lanes to E × S × (I + O)."""
        return np.concatenate([self.incoming(lanes), self.outgoing(lanes)], -1)

    def previous(self, name: str, value: Array) -> Array:
        """What ``value`` (E × S × …) was at each signal's last decision; at the first, ``value`` itself."""
        self._noted[name] = value
        return self._memory.get(name, value)

    def change(self, name: str, value: Array) -> Array:
        """How much ``value`` (E × S × …) has grown since each signal's last decision."""
        return value - self.previous(name, value)

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute something once for this moment, however many parts ask for it."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]  # type: ignore[return-value]

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """Something of a controller's own that lasts through the episodes, made when first asked for."""
        if key not in self._memory:
            self._memory[key] = make()
        return self._memory[key]

    def remember(self) -> None:
        """Keep what ``previous`` was given, for the signals that decide now. The environment calls this."""
        for name, value in self._noted.items():
            due = self.due.reshape(self.due.shape + (1,) * (value.ndim - 2))
            self._memory[name] = np.where(due, value, self._memory.get(name, value))


def _without_padding(values: Array, mask: Bools | None) -> Array:
    return values if mask is None else values * mask
