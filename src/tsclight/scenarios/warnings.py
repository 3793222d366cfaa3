"""What is odd about a scenario that can still be simulated. Each kind is reported once, with a count."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tsclight.arrays import Bools
from tsclight.scenarios.entries import HOUR, check_vehicle_count, count_vehicles, duration
from tsclight.scenarios.formats.sumo.files import SumoFiles
from tsclight.scenarios.scenario import Scenario


def find_warnings(scenario: Scenario, horizon: int = HOUR, translated: bool = True) -> list[str]:
    """One sentence or two for each kind of oddity, in an episode of ``horizon`` seconds.

    Args:
        scenario: what is to run.
        horizon: the episode's seconds.
        translated: False if SUMO runs the scenario's own files, so that nothing is lost in translation.

    Raises:
        TsclightError: if the episode has more vehicles than the limit.
    """
    check_vehicle_count(count_vehicles(scenario.demand, horizon).sum(), f"in {horizon:,} s {scenario.name}")
    times = *scenario.demand.remarks, *_times(scenario, horizon)
    if (files := scenario.sumo) is None:
        return [*_routes(scenario, horizon), *_lights(scenario), *times, *_roads(scenario)]
    everywhere = [*files.remarks, *_end(files, horizon), *times]
    if not translated:
        return everywhere
    losses = [summarise_losses(files)] if files.losses else []
    return [*_routes(scenario, horizon), *_lights(scenario), *everywhere, *losses]


def drivable_flows(scenario: Scenario) -> Bools:
    """For each flow, whether its route can be driven."""
    paths = [scenario.router.path(route) for route in scenario.demand.routes]
    return np.array([path is not None for path in paths], dtype=bool)[scenario.demand.route]


def _routes(scenario: Scenario, horizon: int) -> Iterator[str]:
    demand, router = scenario.demand, scenario.router
    drivable = drivable_flows(scenario)
    if not drivable.all():
        flow = int(drivable.argmin())
        route = demand.routes[demand.route[flow]]
        gap = next((ends for ends in pairwise(route) if ends[0] != ends[1] and not router.path(ends)), None)
        cause = f"no way leads from road {gap[0]!r} to {gap[1]!r}" if gap else "it has only one road"
        yield (
            f"{(~drivable).sum():,} of {len(demand):,} routes cannot be driven, and their vehicles are left "
            f"out. The first is flow {flow}: {cause}."
        )
    vehicles = count_vehicles(demand, horizon) * drivable
    if not vehicles.any():
        yield f"No vehicle enters in the episode's {horizon:,} s."
    paths = map(router.path, demand.routes)
    strands = np.array([path is not None and router.may_strand(path) for path in paths], dtype=bool)
    stranded = vehicles * strands[demand.route]
    if stranded.any():
        yield (
            f"{stranded.sum():,.0f} of {vehicles.sum():,.0f} vehicles may need to change lane to follow "
            f"their route. Without lane changing they stop at a lane's end and block it. "
            f"The first is of flow {np.flatnonzero(stranded)[0]}."
        )


def _lights(scenario: Scenario) -> Iterator[str]:
    shut = []
    for junction in scenario.roadnet.intersections:
        green = {i for phase in junction.traffic_light.lightphases for i in phase.available_road_links}
        shut += [(junction, link) for i, link in enumerate(junction.road_links) if i not in green]
    if not shut:
        return
    index, demand = scenario.tracks.road_index, scenario.demand
    ends = {(index[link.start_road], index[link.end_road]) for _, link in shut}
    paths = map(scenario.router.path, demand.routes)
    blocked = np.array([not ends.isdisjoint(pairwise(path or ())) for path in paths], dtype=bool)
    junction, link = shut[0]
    yield (
        f"{len(shut):,} of {sum(len(j.road_links) for j in scenario.roadnet.intersections):,} movements are "
        f"green in no phase, and {blocked[demand.route].sum():,} of {len(demand):,} routes use one. "
        f"The first is from road {link.start_road!r} to {link.end_road!r}, at {junction.id!r}."
    )


def _times(scenario: Scenario, horizon: int) -> Iterator[str]:
    demand = scenario.demand
    ends = demand.end_time >= 0
    late = (count_vehicles(demand, max(duration(demand), horizon)) - count_vehicles(demand, horizon))[
        (ends | (demand.start_time >= horizon)) & drivable_flows(scenario)
    ].sum()
    if late:
        yield f"Vehicles due after the episode's end at {horizon:,} s never enter: {late:,.0f} of them."
    backwards = np.flatnonzero(ends & (demand.end_time < demand.start_time))
    if len(backwards):
        yield (
            f"{len(backwards):,} of {len(demand):,} flows end before they start, and make no vehicle. "
            f"The first is flow {backwards[0]}."
        )


def _roads(scenario: Scenario) -> Iterator[str]:
    tracks, roads = scenario.tracks, scenario.roadnet.roads
    width = np.array([junction.width for junction in scenario.roadnet.intersections])
    short = np.flatnonzero(tracks.road_length < width[tracks.road_start] + width[tracks.road_end])
    if len(short):
        yield (
            f"{len(short):,} of {len(roads):,} roads are shorter than the widths of their two junctions, so "
            f"their lanes' lengths do not match the map. The first is {roads[short[0]].id!r}."
        )


def _end(files: SumoFiles, horizon: int) -> Iterator[str]:
    if files.end is not None and files.end != files.begin + horizon:
        yield (
            f"The config runs for {files.end - files.begin:,.10g} s, but an episode for {horizon:,} s. "
            f"data.protocol.horizon sets that."
        )


def summarise_losses(files: SumoFiles) -> str:
    topics = "; ".join(loss.partition(":")[0] for loss in files.losses).lower()
    return f"SUMO's files run in translation. 'tsclight check' counts what that loses: {topics}."
