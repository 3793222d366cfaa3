"""One junction over time: which phase is green, and the queue on each road into it."""

import math

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from tsclight.errors import TsclightError
from tsclight.replay.street_map import StreetMap
from tsclight.reports.formats import one_line
from tsclight.reports.plots.canvas import COLOURS, STYLE, wrapped
from tsclight.reports.plots.episodes import GREEN, Episode, junction_number, recording_of, spans, window
from tsclight.scenarios.roadnet import Intersection, Road

_SIDES = "W", "SW", "S", "SE", "E", "NE", "N", "NW"
"""From where traffic comes that is heading east, north-east, and so on."""
_TURNS = {"turn_left": "left", "go_straight": "straight", "turn_right": "right"}


def plot_junction(
    episode: Episode, junction: str | None = None, start: int | None = None, seconds: int | None = None
) -> Figure:
    """Draw a signal's green phases above the queues on its roads, and return the matplotlib figure.

    A phase is named by its number in the roadnet file, and by the sides from which its traffic comes. A gap
    between two bars is the clearance time.

    Args:
        episode: a run's folder, a checkpoint, or a ``Recording``.
        junction: the id of a signal. By default it is the one with the longest mean queue.
        start: the first second that is shown. By default the diagram shows the middle of the episode.
        seconds: how many seconds are shown. The default is 600.
    """
    recording = recording_of(episode)
    scenario, times = recording.scenario, window(recording, start, seconds)
    streets, roads = StreetMap(scenario.tracks), scenario.roadnet.roads
    worst = np.where(streets.signalled, recording.junction_queues.mean(0), -1).argmax()
    number = int(worst) if junction is None else junction_number(scenario, junction)
    node, shown = scenario.roadnet.intersections[number], recording.lights[times, number]
    if not streets.signalled[number]:
        raise TsclightError(f"The junction {node.id!r} of {scenario.name} has no signal.")
    incoming = np.flatnonzero(scenario.tracks.road_end == number).tolist()
    sides = {roads[road].id: _side(roads[road]) for road in incoming}
    greens = [x for x in np.unique(recording.lights[:, number]) if streets.phase_numbers[number][x] >= 0]
    with mpl.rc_context(STYLE):
        figure = Figure((7.0, 2.8 + 0.3 * len(greens)), layout="constrained")
        above, below = figure.subplots(2, sharex=True, height_ratios=[0.3 * len(greens) + 0.1, 2.0])
        for row, phase in enumerate(greens):
            above.broken_barh(spans(shown == phase, times[0]), (row - 0.35, 0.7), color=GREEN, lw=0)
        above.set_yticks(range(len(greens)), [_describe(node, x, sides) for x in greens], size=7)
        above.set_ylim(max(len(greens), 1) - 0.5, -0.5)
        above.set_title(one_line(f"{recording.name} at {node.id}"))
        for turn, road in enumerate(incoming):
            label, shade = f"from {sides[roads[road].id]}", COLOURS[turn % len(COLOURS)]
            below.plot(times, recording.road_queues[times, road], color=shade, lw=1.1, label=label)
        below.set(xlim=(times.start, times.stop), xlabel="time (s)", ylabel="queue (vehicles)")
        below.set_ylim(bottom=0)
        below.yaxis.get_major_locator().set_params(integer=True)
        figure.legend(loc="outside lower center", ncols=min(len(incoming), 6))
    return figure


def _side(road: Road) -> str:
    before, end = road.points[-2:]
    return _SIDES[round(math.atan2(end.y - before.y, end.x - before.x) / (math.pi / 4)) % 8]


def _describe(node: Intersection, phase: int, sides: dict[str, str]) -> str:
    """Such as "1: W+E straight". Movements that are always green are left out."""
    phases = node.traffic_light.lightphases
    always = set(phases[0].available_road_links).intersection(*(x.available_road_links for x in phases))
    by_turn: dict[str, dict[str, None]] = {}
    for link in (node.road_links[x] for x in phases[phase].available_road_links if x not in always):
        by_turn.setdefault(_TURNS[link.type], {})[sides[link.start_road]] = None
    return wrapped(f"{phase}: " + ", ".join(f"{'+'.join(own)} {turn}" for turn, own in by_turn.items()), 32)
