"""How long lanes with a vehicle waiting stay red, and the warnings of an episode."""

import numpy as np

from tsclight.arrays import Bools, Floats, Ints
from tsclight.env.evaluation.metrics import STARVED_SECONDS, gridlock_warning, gridlocked, starvation_warning
from tsclight.env.signals.layout import Layout
from tsclight.env.signals.phases import lane_movements
from tsclight.env.traffic import Traffic
from tsclight.simulators.builtin.compiling import kernel


class RedWaits:
    """A lane is red while none of its signalled movements is green. Queues are read at each look.

    Attributes:
        longest: E × lanes, in seconds.
    """

    def __init__(self, layout: Layout, episodes: int) -> None:
        self._lights = layout.shared("lanes' lights", lambda: _lights(layout))
        self.longest, self._waited, self._queue, self._queue_seconds = np.zeros(
            (4, episodes, len(layout.lane_signal))
        )

    def add(self, plan: Ints, truth: Traffic) -> None:
        """The lights since the last look (E × seconds × intersections), and the traffic after them."""
        lanes, vehicles, stood = truth.lanes, truth.vehicles, np.zeros(self.longest.shape)
        np.maximum.at(stood.ravel(), vehicles.lane, vehicles.waiting_time)
        lately = np.minimum(stood, lanes.queue_seconds - self._queue_seconds) * (lanes.queue > 0)
        _count(*self._lights, plan, self._queue, lately, self._waited, self.longest)
        self._queue[:], self._queue_seconds[:] = lanes.queue, lanes.queue_seconds

    def warnings(self, truth: Traffic, episode: int = 0) -> list[str]:
        """Of one episode. Gridlock gets none of its own if starvation explains all of it."""
        longest, tracks, found = self.longest[episode], truth.tracks, []
        if longest[lane := int(longest.argmax())] > STARVED_SECONDS:
            junction = tracks.roadnet.intersections[tracks.road_end[tracks.lane_road[lane]]]
            place = f"lane {tracks.lane_ids[lane]!r} at junction {junction.id!r}"
            found.append(starvation_warning(longest[lane], place))
        stuck = gridlocked(truth)[episode]
        if stuck.sum() > (starved := stuck[longest > STARVED_SECONDS].sum()):
            found.append(gridlock_warning(stuck.sum(), starved))
        return found


def _lights(layout: Layout) -> tuple[Ints, Ints, Bools]:
    """The lanes that a light can stop, their intersections, and lanes × light phases: whether it is green."""
    junctions, rows = layout.scenario.roadnet.intersections, []
    actions = dict(zip(layout.junctions.tolist(), layout.greens.tolist(), strict=True))
    for index in [*actions, *layout.left_alone.tolist()]:
        lights = [set(phase.available_road_links) for phase in junctions[index].traffic_light.lightphases]
        greens = [lights[phase] for phase in actions.get(index, range(len(lights))) if phase >= 0]
        free = set.intersection(*(greens if len(greens) > 1 else lights))
        for lane, movements in lane_movements(junctions[index], layout.scenario.tracks).items():
            shown = {x for x in movements if any(x in light for light in lights)}
            if signalled := shown - free or (set() if shown else set(movements)):
                rows.append((lane, index, [not light.isdisjoint(signalled) for light in lights]))
    green = np.zeros((len(rows), max((len(row[2]) for row in rows), default=0)), dtype=bool)
    for padded, (_, _, own) in zip(green, rows, strict=True):
        padded[: len(own)] = own
    lanes, places = (np.array([row[column] for row in rows], dtype=np.int64) for column in (0, 1))
    return lanes, places, green


@kernel
def _count(
    lanes: Ints,
    places: Ints,
    green: Bools,
    plan: Ints,
    queue: Floats,
    lately: Floats,
    waited: Floats,
    longest: Floats,
) -> None:
    """A ``queue`` at the start stands until green, and one at the end has stood ``lately`` seconds."""
    for episode in range(plan.shape[0]):
        for row in range(len(lanes)):
            at = episode, lanes[row]
            stands = queue[at] > 0
            for second in range(plan.shape[1]):
                red = not green[row, plan[episode, second, places[row]]]
                stands &= red
                waited[at] = (waited[at] + 1) * (red and (stands or second >= plan.shape[1] - lately[at]))
                longest[at] = max(longest[at], waited[at])
