"""What every event is."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Literal, get_args

import numpy as np

from tsclight.env.parts import Part
from tsclight.errors import TsclightError, suggest
from tsclight.scenarios.scenario import Scenario
from tsclight.simulators.effects import Effect

During = Literal["both", "training", "evaluation"]


class Event(Part, ABC):
    """Something that disturbs an episode. A subclass writes ``effects``.

    Args:
        during: whether the event happens in training, in evaluation, or in both.
    """

    during: During = "both"

    def __init__(self, during: During = "both") -> None:
        if during not in get_args(During):
            raise self.error(f"during is {during!r}, but must be both, training or evaluation.")
        self.during = during

    @abstractmethod
    def effects(self, scenario: Scenario, horizon: int, rng: np.random.Generator) -> Iterable[Effect]:
        """What happens in one episode of ``horizon`` seconds: ``Closed``, ``Slowed``, ``Added`` or
        ``Reclassed``.

        Take all chance from ``rng``. It depends only on the episode's seed, so every method meets the same.
        """

    def error(self, cause: str) -> TsclightError:
        """An error to raise, which names this event."""
        return TsclightError(f"data.events: {type(self).__name__}: {cause}")

    def lanes_of(self, scenario: Scenario, road: str | int) -> range:
        """The numbers of a road's lanes, from left to right. It refuses a road that the scenario lacks."""
        tracks, road = scenario.tracks, str(road)
        if road not in tracks.road_index:
            hint = suggest(road, tracks.road_index) or f" Its first is {scenario.roadnet.roads[0].id!r}."
            raise self.error(f"{scenario.name} has no road {road!r}.{hint}")
        return range(*tracks.first_lane[tracks.road_index[road] :][:2].tolist())

    def period(self, start: int, end: int | None, horizon: int) -> tuple[int, int]:
        """The start and the end within an episode, where None is its end. It refuses senseless times."""
        if start < 0:
            raise self.error(f"start is {start}, but times count from 0, the start of the episode.")
        if end is not None and end <= start:
            raise self.error(f"end is {end}, but must be after start, which is {start}.")
        if start >= horizon:
            raise self.error(
                f"start is {start}, but the episode ends after {horizon} s. Times count from its start."
            )
        return start, horizon if end is None else min(end, horizon)
