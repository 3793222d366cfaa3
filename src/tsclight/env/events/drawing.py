"""From a list of events to the checked effects of one episode."""

import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np

from tsclight.env.events.base import Event
from tsclight.errors import TsclightError
from tsclight.scenarios.demand import Demand, class_mistake
from tsclight.scenarios.scenario import Scenario
from tsclight.simulators.effects import Added, Closed, Effect, Reclassed, Slowed


def draw_effects(
    events: Sequence[Event], scenario: Scenario, horizon: int, seed: int, skipped: str = ""
) -> list[Effect]:
    """The effects of all events but those that happen only during ``skipped``.

    An event's random numbers follow from the seed and its class's name, so no other event changes them.
    """
    effects, earlier = [], Counter[str]()
    for event in events:
        if not isinstance(event, Event):
            raise TsclightError(f"data.events has {event!r}, which is not an instance of an Event.")
        name = type(event).__name__
        earlier[name] += 1
        if event.during != skipped:
            rng = np.random.default_rng([seed, zlib.crc32(name.encode()), earlier[name]])
            given = event.effects(scenario, horizon, rng)
            if not isinstance(given, Iterable):
                raise event.error(f"effects must yield its effects, but it returns {type(given).__name__}.")
            effects += [_checked(effect, event, scenario, horizon) for effect in given]
    return effects


def _checked(effect: object, event: Event, scenario: Scenario, horizon: int) -> Effect:
    if isinstance(effect, Closed | Slowed):
        lanes, count = np.asarray(effect.lanes), scenario.tracks.lanes
        if lanes.ndim != 1 or lanes.dtype.kind not in "iu" or not ((lanes >= 0) & (lanes < count)).all():
            raise event.error(f"an effect's lanes must be a list of whole numbers from 0 to {count - 1}.")
        if not all(isinstance(time, Integral) for time in (effect.start, effect.end)):
            raise event.error(f"times must be whole seconds, and not {effect.start} and {effect.end}.")
        if isinstance(effect, Slowed) and not 0 < effect.factor <= 1:
            raise event.error(f"factor is {effect.factor}, but must be above 0 and at most 1.")
        start, end = event.period(int(effect.start), int(effect.end), horizon)
        return replace(effect, lanes=np.unique(lanes).tolist(), start=start, end=end)
    if isinstance(effect, Reclassed):
        if mistake := class_mistake(effect.vehicle_class):
            raise event.error(mistake)
        if not 0 <= effect.share <= 1:
            raise event.error(f"share is {effect.share}, but must be from 0 to 1.")
        return effect
    if isinstance(effect, Added) and isinstance(effect.demand, Demand):
        if effect.demand.routes is not scenario.demand.routes:  # the run has warned of those already
            for route in (route for route in effect.demand.routes if not scenario.router.path(route)):
                raise event.error(f"the route {list(route)} cannot be driven in {scenario.name}.")
        return effect
    raise event.error(
        f"effects gives a {type(effect).__name__}, but must give Closed, Slowed, Reclassed, "
        "or Added with a Demand."
    )
