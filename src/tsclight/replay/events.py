"""An episode's events, as the page and the GIF show them."""

from collections.abc import Iterable
from typing import NamedTuple

from tsclight.scenarios.entries import count_vehicles
from tsclight.scenarios.tracks import Tracks
from tsclight.simulators.effects import Added, Closed, Effect, Slowed


class Notice(NamedTuple):
    """``kind`` is closed, slowed or vehicles. It holds from second ``start`` until ``end``."""

    kind: str
    text: str
    start: int
    end: int
    lanes: list[int]


def notices(effects: Iterable[Effect], tracks: Tracks, seconds: int) -> list[Notice]:
    """One for each effect, in order of time."""
    found = []
    for effect in effects:
        if isinstance(effect, Closed | Slowed):
            lanes = list(effect.lanes)
            roads = list(dict.fromkeys(tracks.roadnet.roads[road].id for road in tracks.lane_road[lanes]))
            where = roads[0] if len(roads) == 1 else f"{len(roads):,} roads"
            if isinstance(effect, Closed):
                kind, text = "closed", f"{len(lanes):,} lane{'s' * (len(lanes) > 1)} closed on {where}"
            else:
                kind, text = "slowed", f"{effect.factor:.0%} of the usual speed on {where}"
            found.append(Notice(kind, text, effect.start, effect.end, lanes))
        elif isinstance(effect, Added):
            demand = effect.demand
            if count := count_vehicles(demand, seconds).sum():
                end = seconds if (demand.end_time < 0).any() else min(int(demand.end_time.max()) + 1, seconds)
                text = f"{count:,.0f} more vehicles"
                found.append(Notice("vehicles", text, int(demand.start_time.min()), end, []))
        else:
            text = f"{100 * effect.share:g}% of the cars are of the class {effect.vehicle_class}"
            found.append(Notice("vehicles", text, 0, seconds, []))
    return sorted(found, key=lambda notice: notice.start)
