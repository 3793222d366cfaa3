"""What every timer is."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from tsclight.arrays import Array, Bools, Floats, Ints
from tsclight.env.parts import Part
from tsclight.env.signals.protocols import Protocol
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError


class Timer(Part):
    """The protocol's fixed interval. Subclasses let phases vary in length."""

    follows_file = False
    """Whether the lights run the plan in the scenario's file, whatever is chosen."""

    def moving_reach(self) -> float | None:
        return 0

    @cached_property
    def varies(self) -> bool:
        """Whether a subclass sets the lengths of phases, in place of the protocol."""
        return type(self).duration is not Timer.duration or type(self).extension is not Timer.extension

    def in_step(self, protocol: Protocol) -> bool:
        """Whether all signals always decide together."""
        return not (
            self.varies or protocol.own_changes or (protocol.clearance_is_extra and protocol.clearance)
        )

    def steps(self, protocol: Protocol) -> tuple[int, int]:
        """The usual seconds from one decision to the next: if the phase is kept, and if it is changed."""
        return protocol.interval, protocol.interval + protocol.clearance * protocol.clearance_is_extra

    def reset(self, traffic: Traffic, training: bool) -> None:
        """Forget the last episode."""

    def duration(self, traffic: Traffic, phase: Ints, clearance: Ints) -> Ints | int:
        """Seconds, E × S, until each signal's choice of ``phase`` runs out, its ``clearance`` included.

        It is rounded down to whole seconds, and every green lasts at least one.
        """
        protocol = traffic.protocol
        return protocol.interval + clearance if protocol.clearance_is_extra else protocol.interval

    def extension(self, traffic: Traffic, ending: Bools) -> Ints | int:
        """Seconds, E × S, to add to the phases that are ``ending``. With 0 the signal is due."""
        return 0


class FileTiming(Timer):
    """No control: every light runs the plan in the scenario's file, under whichever protocol is named."""

    follows_file = True

    def moving_reach(self) -> float:
        return 0


class VaryingTimer(Timer):
    """A timer under which each signal keeps its own clock."""

    varies = True


class LearningTimer(VaryingTimer):
    """A timer with a network that is trained alongside the policy.

    The agent sets ``predict``, and takes an episode's ``examples`` to train on.
    """

    predict: Callable[[Floats], Floats] | None = None
    needs_predictor = True

    def examples(self) -> tuple[Array, Array]:
        """The inputs and targets seen since the reset, one example a row."""
        raise NotImplementedError

    def refuse_if_it_needs_predictor(self) -> None:
        """For a controller that brings none."""
        if self.needs_predictor:
            raise TsclightError(
                f"the timer {type(self).__name__} needs a trained predictor: "
                "use the agent TimedDQN and set model.predictor."
            )

    def _predict(self, inputs: Floats) -> Floats:
        if self.predict is None:
            raise TsclightError(
                f"the timer {type(self).__name__} needs a predictor, which TimedDQN provides."
            )
        return self.predict(inputs.astype(np.float32))
