"""The class that a metric of one's own derives from."""

import re
from abc import ABC, abstractmethod
from functools import cached_property

from tsclight.arrays import Floats
from tsclight.env.environment import Env
from tsclight.env.parts import Part
from tsclight.simulators.base import Better


class Metric(Part, ABC):
    """A figure of a finished episode. A subclass writes ``value``.

    Only evaluation measures it. Each batch of episodes gets a fresh copy of the object, so what ``reset``
    and ``update`` keep on ``self`` belongs to that batch alone.
    """

    better: Better = None
    """``"lower"`` or ``"higher"``. With None, tables show the figure and rank no method by it."""
    unit: str = ""
    digits: int = 3
    """The decimals that tables show."""

    @cached_property
    def key(self) -> str:
        """Its name in results and tables. The default is the class's name in snake case."""
        return re.sub(r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", type(self).__name__).lower()

    def reset(self, env: Env) -> None:
        """Called when the episodes start."""

    def update(self, env: Env) -> None:
        """Called after each ``env.step``, the last one included. Steps can differ in length."""

    @abstractmethod
    def value(self, env: Env) -> Floats:
        """One number for each of ``env.episodes``, when they have ended. NaN if an episode has no value."""
