"""What became of every vehicle and pedestrian of one episode, from SUMO's outputs.

SUMO's tripinfo leaves out a vehicle that it discarded before entry, and gives an arrival to one that it
removed from the road. Here each is charged as if it had stood where it was until the episode's end.
"""

import math
import random
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, iterparse, parse

import numpy as np

from tsclight.arrays import Array
from tsclight.scenarios.demand import PASSENGER
from tsclight.simulators.effects import Reclassed

TRIP = np.dtype(
    [(name, "f8") for name in ("delay", "duration", "stops", "unseen")]
    + [("fate", "U9"), ("vehicle_class", "U24")]
)
"""``delay`` is timeLoss + departDelay, and ``duration`` NaN for a vehicle that never entered. ``unseen`` are
the seconds since SUMO lost it. ``fate`` is finished, running, waiting, discarded or removed."""
WALKER = np.dtype([("delay", "f8"), ("finished", "?")])

INCIDENTS = {
    "teleports": ("teleports", "total"),
    "collisions": ("safety", "collisions"),
    "emergency_stops": ("safety", "emergencyStops"),
    "emergency_braking": ("safety", "emergencyBraking"),
}
"""The element and the attribute of each in SUMO's statistic output."""
EMITTED = {"co2": "CO2_abs", "fuel": "fuel_abs"}
"""The attribute of each in a trip's emissions, which SUMO gives in milligrams."""


class Outcome(NamedTuple):
    """An episode that has ended."""

    trips: Array
    """A ``TRIP`` for each vehicle that was due."""
    walkers: Array
    """A ``WALKER`` for each person who began a walk."""
    incidents: dict[str, int]
    """Those of ``INCIDENTS`` that this version of SUMO counts."""
    emitted: dict[str, float]
    """The kilograms of each of ``EMITTED``, from all vehicles."""


class Register:
    """Notes, while SUMO runs, what its outputs will not tell.

    Args:
        sumo: libsumo, or a TraCI connection.
        refusal: what it raises for a vehicle that is gone, or a question that is newer than it.
        arguments: its command line.
        reclassed: these change a car's class for us, and not for SUMO, so it drives and emits as before.
    """

    def __init__(
        self,
        sumo: Any,
        refusal: type[Exception],
        arguments: Sequence[str],
        reclassed: Sequence[Reclassed] = (),
    ) -> None:
        self._sumo, self._refusal, self._reclassed = sumo, refusal, reclassed
        self._seed = [word for word in arguments if word.startswith("--seed=")]
        self._scale = next((float(x.partition("=")[2]) for x in arguments if x.startswith("--scale=")), 1.0)
        self._classes: dict[str, str | None] = {}
        """None for a vehicle that was gone within the second in which it was loaded."""
        self._scheduled: dict[str, float] = {}
        self._last_waiting: dict[str, float] = {}
        self._entered: set[str] = set()
        self._collided: set[str] = set()
        self._tells_schedule = True

    def note_loaded(self, names: Iterable[str], clock: float) -> None:
        for name in names:
            self._classes[name], late = self._ask("vehicle", "getVehicleClass", name), None
            if self._classes[name] and self._tells_schedule:
                late = self._ask("vehicle", "getDepartDelay", name)
                self._tells_schedule = late is not None
            self._scheduled[name] = clock - (1 if late is None else late)

    def class_of(self, name: str, sumos_class: str | None = None) -> str:
        """A vehicle's class. Any new one follows from the seed and its name, and not from the lights."""
        own = sumos_class or self._classes.get(name) or "unknown"
        for turn, effect in enumerate(self._reclassed):
            if own == PASSENGER and random.Random(f"{self._seed} {turn} {name}").random() < effect.share:
                return effect.vehicle_class
        return own

    def note_second(self, entered: Iterable[str], waiting: Iterable[str], clock: float) -> None:
        self._entered.update(entered)
        self._last_waiting.update(dict.fromkeys(waiting, clock))
        self._collided.update(self._sumo.simulation.getCollidingVehiclesIDList())

    def close(self, tripinfo: Path, statistics: Path, waiting_since: Mapping[str, float]) -> Outcome:
        """End the simulation, which makes SUMO write its outputs, and read them."""
        simulation, person = self._sumo.simulation, self._sumo.person
        end, waiting = simulation.getTime(), set(simulation.getPendingVehicles())
        standing = {name: person.getWaitingTime(name) for name in person.getIDList()}
        gone, classes = self._gone(), self._all_classes()
        self._sumo.close()

        trips, walkers, emitted = {}, [], dict.fromkeys(EMITTED, 0.0)
        for _, element in iterparse(tripinfo):
            if element.tag == "tripinfo":
                trips[element.attrib["id"]] = self._trip(element.attrib, end)
                for emissions in element.iter("emissions"):
                    emitted = {
                        key: emitted[key] + float(emissions.attrib[x]) / 1e6 for key, x in EMITTED.items()
                    }
                element.clear()
            elif element.tag == "personinfo":
                walkers += _walker(element, standing.get(element.attrib["id"], 0.0))
                element.clear()
        for name in (name for name in classes if name not in trips):
            due = waiting_since.get(name, self._scheduled[name])
            if name in waiting:  # an old SUMO lists no vehicle that never entered
                trips[name] = end - due, math.nan, 0.0, 0.0, "waiting"
            elif name in gone:
                unseen = end - self._last_waiting.get(name, math.ceil(due))
                trips[name] = end - due, math.nan, 0.0, unseen, "discarded"
        rows = [(*trip, self.class_of(name, classes.get(name))) for name, trip in trips.items()]
        return Outcome(np.array(rows, TRIP), np.array(walkers, WALKER), _incidents(statistics), emitted)

    def _ask(self, domain: str, question: str, name: str) -> Any:
        """SUMO's answer, or None if it has none."""
        getter = getattr(getattr(self._sumo, domain), question, None)
        try:
            return getter(name) if getter else None
        except self._refusal:
            return None

    def _gone(self) -> set[str]:
        """The vehicles that SUMO loaded, never let in, and knows no more.

        Those that a ``scale`` below 1 leaves out are gone as soon as they are loaded, and were never due.
        """
        scales = [self._ask("vehicletype", "getScale", name) for name in self._sumo.vehicletype.getIDList()]
        thinned = any(self._scale * (1 if scale is None else scale) < 1 for scale in scales)
        outside = (name for name in self._classes if name not in self._entered)
        due = (name for name in outside if self._classes[name] or not thinned)
        return {name for name in due if not self._ask("vehicle", "getVehicleClass", name)}

    def _all_classes(self) -> dict[str, str]:
        """A vehicle that was gone before it could be asked has the class of the others of its flow."""
        of_flow = {name.rpartition(".")[0]: known for name, known in self._classes.items() if known}
        return {
            name: known or of_flow.get(name.rpartition(".")[0], "unknown")
            for name, known in self._classes.items()
        }

    def _trip(self, figures: Mapping[str, str], end: float) -> tuple[float, float, float, float, str]:
        delay = float(figures["timeLoss"]) + float(figures["departDelay"])
        duration, stops = float(figures["duration"]), float(figures["waitingCount"])
        arrival, cause = float(figures["arrival"]), figures.get("vaporized", "")
        if float(figures["depart"]) < 0:
            return delay, math.nan, stops, 0.0, "waiting"
        if arrival < 0:
            return delay, duration, stops, 0.0, "running"
        # After a collision SUMO moves a vehicle on by one road. From the last road, that is to its goal.
        if not cause or (cause == "teleport" and figures["id"] in self._collided):
            return delay, duration, stops, 0.0, "finished"
        unseen = end - arrival
        return delay + unseen, duration + unseen, stops, unseen, "removed"


def _walker(person: Element, standing: float) -> list[tuple[float, bool]]:
    """One ``WALKER``, or none for a person who has not walked.

    SUMO gives no timeLoss for a walk that is under way, so its waitingTime stands in. An old SUMO lacks that
    too, and then it is the seconds for which the person has been ``standing``.
    """
    walks = [walk.attrib for walk in person.iter("walk") if float(walk.attrib["depart"]) >= 0]
    ended = [float(walk["arrival"]) >= 0 for walk in walks]
    delay = sum(
        float(walk["timeLoss"] if has_ended else walk.get("waitingTime", standing))
        for walk, has_ended in zip(walks, ended, strict=True)
    )
    return [(delay, all(ended))] if walks else []


def _incidents(statistics: Path) -> dict[str, int]:
    found = {element.tag: element.attrib for element in parse(statistics).getroot()}
    return {key: int(found[tag][name]) for key, (tag, name) in INCIDENTS.items() if name in found[tag]}
