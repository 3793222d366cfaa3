"""Lanes for the road users that have none in a scenario's roadnet: trams, bicycles and pedestrians.

Each track, cycle lane and crossing of a light becomes a road of one lane, which only SUMO fills. So the
detectors, the limits, the rules and the metrics treat those who wait there as they treat a car.
"""

from dataclasses import replace

import numpy as np
from msgspec.structs import replace as changed

from tsclight.scenarios.formats.sumo.files import GIVING_WAY, GOING, Light, SideLink
from tsclight.scenarios.roadnet import Intersection, Lane, LaneLink, Point, Road, RoadLink, TrafficLight
from tsclight.scenarios.scenario import Scenario

WIDTH = 1.0


def with_side_lanes(scenario: Scenario) -> Scenario:
    """The new roads come last, so every lane keeps its number."""
    if not (files := scenario.sumo) or not any(light.side_links for light in files.lights.values()):
        return scenario
    tracks, lights = scenario.tracks, dict(files.lights)
    known = {
        name: (scenario.roadnet.roads[road].id, lane - int(tracks.first_lane[road]))
        for lane, ((name, _), road) in enumerate(zip(files.lanes, tracks.lane_road, strict=True))
    }
    junctions, roads, sides = list(scenario.roadnet.intersections), list[Road](), dict[int, SideLink]()
    for place, light in files.lights.items():
        own = {link.lane: link for link in light.side_links if link.lane not in known}
        new = [_road(link, junctions[place]) for link in own.values()]
        sides |= {tracks.lanes + len(roads) + number: link for number, link in enumerate(own.values())}
        known |= {name: (road.id, 0) for name, road in zip(own, new, strict=True)}
        if light.side_links:
            new.append(_way_out(junctions[place]))
            junctions[place], lights[place] = _linked(junctions[place], light, new, known)
            junctions += [_far_end(road, junctions[place].id) for road in new]
            roads += new

    roadnet = changed(
        scenario.roadnet, intersections=tuple(junctions), roads=(*scenario.roadnet.roads, *roads)
    )
    first = np.cumsum([0, *(sum(len(x.lane_links) for x in own.road_links) for own in junctions)])
    shifts = (first[: len(tracks.first_link)] - tracks.first_link)[tracks.link_intersection].tolist()
    inner = {name: (link + shifts[link], a, b) for name, (link, a, b) in files.inner_lanes.items()}
    return replace(
        scenario, roadnet=roadnet, sumo=replace(files, lights=lights, inner_lanes=inner, side_lanes=sides)
    )


def with_phases_as_listed(scenario: Scenario) -> Scenario:
    """For ``phase_rules`` below 3, under which each phase of a NEMA controller's rings is an action alone."""
    if not (files := scenario.sumo) or not any(light.listed for light in files.lights.values()):
        return scenario
    junctions, lights = list(scenario.roadnet.intersections), dict(files.lights)
    for place, light in files.lights.items():
        if light.listed:
            states, phases = zip(*light.listed, strict=True)
            junctions[place] = changed(junctions[place], traffic_light=TrafficLight(phases))
            lights[place] = light._replace(states=states, least=(), following=())
    roadnet = changed(scenario.roadnet, intersections=tuple(junctions))
    return replace(scenario, roadnet=roadnet, sumo=replace(files, lights=lights))


def _road(link: SideLink, junction: Intersection) -> Road:
    name = f"{link.lane}#side"
    return Road(name, f"{name}#end", junction.id, link.line, (Lane(WIDTH, max(link.speed, 0.01)),))


def _way_out(junction: Intersection) -> Road:
    """A stub that all of a junction's side lanes lead to. Nobody is shown on it."""
    name, (x, y) = f"{junction.id}#side", (junction.point.x + 0.123, junction.point.y)
    return Road(name, junction.id, f"{name}#end", (Point(x, y), Point(x + WIDTH, y)), (Lane(WIDTH, 1.0),))


def _far_end(road: Road, junction: str) -> Intersection:
    point = road.points[0 if road.end_intersection == junction else -1]
    return Intersection(f"{road.id}#end", point, virtual=True, roads=(road.id,))


def _linked(
    junction: Intersection, light: Light, roads: list[Road], lanes: dict[str, tuple[str, int]]
) -> tuple[Intersection, Light]:
    """With a road link for each side link, unless its lane has one already that always shows the same."""
    columns = list(zip(*light.states, strict=True))
    links, letters, of_letter = list(junction.road_links), list(light.link_letters), list(light.road_links)
    present = {
        ((link.start_road, lane_link.start_lane_index), columns[letter]): number
        for number, (link, letter) in enumerate(zip(links, letters, strict=True))
        for lane_link in link.lane_links
        if letter >= 0
    }
    for side in light.side_links:
        road, index = start = lanes[side.lane]
        number = present.setdefault((start, columns[side.letter]), len(links))
        if number == len(links):
            links.append(RoadLink("go_straight", road, roads[-1].id, (LaneLink(index, 0),)))
            letters.append(side.letter)
        of_letter[side.letter] = number if of_letter[side.letter] < 0 else of_letter[side.letter]

    added, phases = range(len(junction.road_links), len(links)), []
    for phase, state in zip(junction.traffic_light.lightphases, light.states, strict=True):
        going, yielding = ([x for x in added if state[letters[x]] in kind] for kind in (GOING, GIVING_WAY))
        going, yielding = [*phase.available_road_links, *going], [*phase.giving_way, *yielding]
        phases.append(changed(phase, available_road_links=tuple(going), giving_way=tuple(yielding)))
    touching, lit = (*junction.roads, *(road.id for road in roads)), TrafficLight(tuple(phases))
    return (
        changed(junction, roads=touching, road_links=tuple(links), traffic_light=lit),
        light._replace(road_links=tuple(of_letter), link_letters=tuple(letters)),
    )
