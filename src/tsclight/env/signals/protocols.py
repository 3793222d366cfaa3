"""The timing under which signals are controlled: each paper's, or one's own."""

from copy import copy
from typing import Any, Self

from tsclight.env.parts import Part
from tsclight.errors import TsclightError
from tsclight.scenarios import limits


class Protocol(Part):
    """When signals decide, and what a change of phase costs.

    Args:
        interval: the seconds between two decisions. None takes the protocol's own value.
        clearance: the seconds of yellow and all-red when the phase changes. Only movements that conflict with
            nothing may go then. None takes the protocol's own value.
        horizon: the length of an episode, in seconds.
        phases: how many of a junction's green phases are actions. Later ones are added only where a movement
            would never be served without them. None takes all.
        green_phases: by junction id, the indices of the light phases to use as actions, in place of those
            found in the file. An empty list leaves the junction to the file's own light plan.
        clearance_phase: by junction id, the index of the light phase to use as clearance.
        min_green: the shortest time for which a green lasts, in seconds.
        max_green: the longest time for which a green lasts, in seconds.
        max_red: the longest time for which a lane with a waiting vehicle stays red, in seconds. Clearance
            counts as red.
        cyclic: if true, a signal may only keep its phase or take the next one in the file's order.
        observation_range: the metres within which Advanced-XLight's encoder and rule count running vehicles,
            unless they have a ``reach``. None is the distance driven in one interval, as in their paper.
    """

    name = "custom"
    """What results are filed under."""
    default_interval = 15
    default_clearance = 5
    clearance_is_extra = False
    """Whether clearance comes on top of the interval. If not, it takes the first seconds of it."""
    overlaps = False
    """Whether a movement that is green before and after a change goes on through the clearance."""
    follows_file = False
    """Whether the lights run the roadnet file's own plan, whatever the controller says."""
    own_changes = False
    """Whether each signal plays its program's own changes of phase, in place of one clearance."""
    observation_range: float | None = None
    phase_rules = 3
    """See ``Setting``."""

    def __init__(
        self,
        interval: int | None = None,
        clearance: int | None = None,
        horizon: int = 3600,
        phases: int | None = 4,
        green_phases: dict[str, list[int]] | None = None,
        clearance_phase: dict[str, int] | None = None,
        min_green: int | None = None,
        max_green: int | None = None,
        max_red: int | None = None,
        cyclic: bool = False,
        observation_range: float | None = None,
    ) -> None:
        self.interval = self.default_interval if interval is None else interval
        self.clearance = self.default_clearance if clearance is None else clearance
        self.horizon = horizon
        self.phases = phases
        self.green_phases = green_phases or {}
        self.clearance_phase = clearance_phase or {}
        self.min_green = min_green
        self.max_green = max_green
        self.max_red = max_red
        self.cyclic = cyclic
        self.observation_range = observation_range
        if observation_range is not None and not observation_range > 0:
            raise TsclightError(
                f"data.protocol.observation_range is {observation_range}, but must be above 0."
            )
        for key in "interval", "clearance", "horizon", "phases", "min_green", "max_green", "max_red":
            value, least = getattr(self, key), int(key != "clearance")
            if value is not None and value < least:
                raise TsclightError(f"data.protocol.{key} is {value}, but must be at least {least}.")
            most = limits.LONGEST_EPISODE if key == "horizon" else limits.LATEST_TIME
            limits.require(f"data.protocol.{key}", least, most, least if value is None else value)
        if self.clearance >= self.interval and not self.clearance_is_extra:
            raise TsclightError(
                f"data.protocol: a clearance of {self.clearance} s leaves no green "
                f"in an interval of {self.interval} s."
            )
        if min_green and max_green and min_green > max_green:
            raise TsclightError(
                f"data.protocol.min_green is {min_green} s, above max_green of {max_green} s."
            )
        if self.follows_file:
            self.following_file()

    def on(self, scenario: str) -> Self:
        """As it holds on the scenario of that name."""
        return self

    def following_file(self) -> Self:
        """The same, but with every light on the file's own plan."""
        if self.min_green or self.max_green or self.cyclic or (self.max_red and not self.own_changes):
            raise TsclightError("data.protocol: the file's own light plan takes no limits.")
        following = copy(self)
        following.follows_file, following.own_changes, following.max_red = True, False, None
        return following

    @property
    def limited(self) -> bool:
        """Whether it has any limit on the phases."""
        return bool(self.min_green or self.max_green or self.max_red or self.cyclic or self.own_changes)


class DenseLightProtocol(Protocol):
    """A decision every 15 s, of which a change spends the first 5 in clearance."""

    name = "denselight"


class XLightProtocol(Protocol):
    """QL-XLight's and Advanced-XLight's timing, which is the same as DenseLight's."""

    name = "xlight"


class MonitorLightProtocol(Protocol):
    """No clearance, and a decision every 15 s unless a timer ends the phases."""

    name = "monitorlight"
    default_clearance = 0


class ESTFProtocol(Protocol):
    """10 s of green, with 3 s of clearance before it on a change. Signals fall out of step."""

    name = "estf"
    default_interval = 10
    default_clearance = 3
    clearance_is_extra = True


class CoordLightProtocol(Protocol):
    """A decision every 5 s among eight phases, of which a change spends the first 2 in clearance."""

    name = "coordlight"
    default_interval = 5
    default_clearance = 2

    def __init__(
        self, phases: int | None = 8, observation_range: float | None = 167.0, **kwargs: Any
    ) -> None:
        super().__init__(phases=phases, observation_range=observation_range, **kwargs)


class LLMLightProtocol(Protocol):
    """A decision every 30 s, of which a change spends the first 5 in clearance."""

    name = "llmlight"
    default_interval = 30

    def __init__(self, observation_range: float | None = 167.0, **kwargs: Any) -> None:
        super().__init__(observation_range=observation_range, **kwargs)


class RescoProtocol(Protocol):
    """RESCO's timing: a decision every 10 s, with 3 s of yellow for the movements that lose their green.

    Every green phase is an action. On ``resco-arterial4x4`` it is 5 s and 2 s, unless either is given.
    """

    name = "resco"
    default_interval = 10
    default_clearance = 3
    overlaps = True

    def __init__(
        self,
        interval: int | None = None,
        clearance: int | None = None,
        horizon: int = 3600,
        phases: int | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(interval, clearance, horizon, phases, **kwargs)
        self._own_timing = interval is None and clearance is None

    def on(self, scenario: str) -> Self:
        usual = RescoProtocol.default_interval, RescoProtocol.default_clearance
        if (
            scenario != "resco-arterial4x4"
            or not self._own_timing
            or (self.interval, self.clearance) != usual
        ):
            return self
        faster = copy(self)
        faster.interval, faster.clearance = 5, 2
        return faster


class FieldProtocol(Protocol):
    """As in the street: a green may end in any second, and each change is played as the program has it.

    Each signal keeps its own yellow, all-red, walk clearance and least green. ``min_green`` only lengthens
    that last one. A light that joins several junctions keeps the order of its phases.
    """

    name = "field"
    default_interval = 1
    default_clearance = 0
    clearance_is_extra = True
    overlaps = True
    own_changes = True

    def __init__(self, phases: int | None = None, max_red: int | None = 180, **kwargs: Any) -> None:
        super().__init__(phases=phases, max_red=max_red, **kwargs)
        if self.clearance or self.clearance_phase:
            raise TsclightError(
                "data.protocol: FieldProtocol takes each change of phase from the signal's own program, so "
                "it has no clearance or clearance_phase."
            )


class FilePlan(Protocol):
    """No control at all: every light runs the plan in the roadnet file."""

    name = "file_plan"
    follows_file = True
