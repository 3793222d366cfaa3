"""The constants of the queue model, which tracking and the beam search share."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from tsclight.simulators.builtin.compiling import F, kernel

LONGEST_PLAN = 90
LONGEST_DRIVE = 120
"""Seconds. Vehicles are not tracked to a signal that is further away."""
SPACING = 7.5
"""Metres for each vehicle in a queue."""

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def compiled(function: F) -> F:
    """A ``kernel`` whose parts are in several of this folder's files, and is made anew if any changes."""
    function.__qualname__ += f"_{hashlib.sha256(_SOURCES).hexdigest()[:12]}"
    return kernel(function)


class Model(NamedTuple):
    """Times are in seconds. A vehicle's *worth* is what a second of its delay costs: 1, unless said."""

    discharge: float = 0.95
    """Of the headway at speed, what vehicles keep as they leave a queue."""
    least_headway: float = 1.5
    start: float = 1.0
    """Of the time lost in getting up to speed, what a queue's first vehicle is charged."""
    lag: float = 1.0
    """The same for a slow vehicle that is free to go."""
    late: float = 0.8
    """After the end of green, a vehicle too near to stop still crosses."""
    emptying: float = 3.0
    """For a junction to empty. With no clearance, the next green's vehicles still wait for that."""
    giving_way: float = 0.6
    """The share of the saturation flow that passes on a green that gives way."""
    memory: float = 900.0
    """Over which a road's mean flow is taken."""
    usual: float = 0.7
    """The worth of a vehicle of the mean flow, whose moment is unknown."""
    aside: float = 0.5
    """How much of a vehicle counts that stands far behind any other: something else is holding it."""
    patience: float = 600.0
    """A second that lies t ahead counts as 1 / (1 + t / patience)²."""
    tail: float = 7.0
    """The further wait of a vehicle that a plan leaves at red."""
    queueing: float = 0.1
    """And for each vehicle in its queue, in headways."""
    urgency: float = 0.5
    """The extra worth of a lane's first vehicle after ``LONG_WAIT``. It grows with the square of the wait."""
    full: float = 1.0
    """The extra worth of the vehicles on a full lane, which holds back the signal before it."""
    ahead: float = 0.3
    """The worth lost by vehicles that are bound for a full road."""
    storage: float = 0.9
    """The share of a lane's room that is filled before it blocks."""
    wave: float = 0.1
    """For room to travel a metre back through a queue."""
    stall: float = 0.35
    """A lane that has stood at green is taken to stand on for this share of its wait so far."""
    margin: float = 100.0
    """Vehicle-seconds. A plan that falls so far behind the best is dropped."""
