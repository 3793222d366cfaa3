"""What every encoder is."""

from abc import ABC, abstractmethod

import numpy as np

from tsclight.arrays import Floats
from tsclight.env.parts import Part
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError


class Encoder(Part, ABC):
    """Turns traffic into an observation of E × S × lanes × features. A subclass writes ``features``.

    Args:
        phase: put the current phase first, as the feature ``green``: one bit a lane.
        scale: multiplies the other features.
        log: compress them first to ``±⌊log(|x| + 1)⌋`` (E-ST-F, equation 9).
        log_base: the base of that logarithm.
        previous: append the observation of the signal's last decision (DenseLight, equation 3).
        last_action: add the signal's last action, one-hot: each of its lanes has ``last_action[p]``.
        neighbour_actions: add the neighbours' likewise: each incoming lane has ``neighbour_action[p]``, for
            the signal that it comes from.
    """

    def __init__(
        self,
        phase: bool = True,
        scale: float = 0.1,
        log: bool = False,
        log_base: float = 2.0,
        previous: bool = False,
        last_action: bool = False,
        neighbour_actions: bool = False,
    ) -> None:
        if log_base <= 1:
            raise TsclightError(f"data.encoder.log_base is {log_base}, but must be above 1.")
        self.phase = phase
        self.scale = scale
        self.log = log
        self.log_base = log_base
        self.previous = previous
        self.last_action = last_action
        self.neighbour_actions = neighbour_actions

    @abstractmethod
    def features(self, traffic: Traffic) -> dict[str, Floats]:
        """Named arrays, each E × S × I, or E × S × (I + O) to take in the outgoing lanes too."""

    def _actions(self, traffic: Traffic) -> dict[str, Floats]:
        """One bit for each phase, on each lane."""
        layout, taken = traffic.layout, {}
        if self.last_action:
            taken["last_action"] = np.where(layout.incoming_mask, traffic.phase[..., None], -1)
        if self.neighbour_actions:
            source = layout.upstream_signal
            taken["neighbour_action"] = np.where(source >= 0, traffic.phase[:, source], -1)
        phases = range(layout.phase_mask.shape[1])
        return {f"{name}[{phase}]": (x == phase) * 1.0 for name, x in taken.items() for phase in phases}

    def names(self, traffic: Traffic) -> tuple[str, ...]:
        """The names of the observation's features, in order. Refuses features of the wrong shape."""
        features = self.features(traffic)
        narrow = traffic.green.shape
        wide = (*narrow[:2], narrow[2] + traffic.layout.outgoing.shape[1])
        if not isinstance(features, dict) or not features:
            raise TsclightError(f"{type(self).__name__}.features must return a dict of named arrays.")
        for name, values in features.items():
            if np.shape(values) not in (narrow, wide):
                raise TsclightError(
                    f"{type(self).__name__}: feature {name!r} has shape {np.shape(values)}, but must be "
                    f"episodes × signals × lanes: {narrow} from traffic.incoming, "
                    f"or {wide} from traffic.both."
                )
        now = ("green",) * self.phase + tuple(features) + tuple(self._actions(traffic))
        return now + tuple(f"previous_{name}" for name in now if self.previous)

    def __call__(self, traffic: Traffic) -> Floats:
        features = self.features(traffic)
        columns = [*[traffic.green] * self.phase, *features.values(), *self._actions(traffic).values()]
        stacked = np.zeros((len(columns), *traffic.phase.shape, max(x.shape[2] for x in columns)))
        for row, column in zip(stacked, columns, strict=True):
            row[..., : column.shape[2]] = column
        own = stacked[int(self.phase) :][: len(features)]
        if self.log:
            own[:] = np.sign(own) * np.floor(np.log2(np.abs(own) + 1) / np.log2(self.log_base))
        own *= self.scale
        observation = stacked.transpose(1, 2, 3, 0).astype(np.float32, order="C")
        if self.previous:
            before = traffic.previous(f"{type(self).__name__}.observation", observation)
            return np.concatenate([observation, before], -1)
        return observation


def metres(name: str, value: float) -> float:
    """A setting that is a distance. Refuses one that is not above 0."""
    if not value > 0:
        raise TsclightError(f"data.encoder.{name} is {value}, but must be above 0.")
    return value
