"""Roads cut in two by a junction with no signal, as converted maps have them."""

import math
from dataclasses import replace

from msgspec.structs import replace as edit

from tsclight.scenarios import Scenario
from tsclight.scenarios.roadnet import (
    Intersection,
    LaneLink,
    LightPhase,
    Point,
    RoadLink,
    Roadnet,
    TrafficLight,
)


def cut(scenario, metres):
    """Every road into a signal, cut so many metres before its stop line. The first piece keeps the id."""
    nodes, roads, ends = {node.id: node for node in scenario.roadnet.intersections}, [], {}
    for road in scenario.roadnet.roads:
        signal = nodes[road.end_intersection]
        if signal.virtual:
            roads.append(road)
            continue
        start, end = road.points[0], road.points[-1]
        share = 1 - (metres + signal.width) / math.dist((start.x, start.y), (end.x, end.y))
        point = Point(start.x + share * (end.x - start.x), start.y + share * (end.y - start.y))
        ends[road.id], name, lanes = f"{road.id} end", f"{road.id} cut", range(len(road.lanes))
        roads.append(edit(road, end_intersection=name, points=(start, point)))
        roads.append(edit(road, id=ends[road.id], start_intersection=name, points=(point, end)))
        links = tuple(LaneLink(a, b) for a in lanes for b in lanes)
        through = RoadLink("go_straight", road.id, ends[road.id], links)
        light = TrafficLight((LightPhase(30.0, (0,)),))
        nodes[name] = Intersection(name, point, False, (road.id, ends[road.id]), 0.5, (through,), light)
        nodes[signal.id] = edit(
            signal,
            roads=tuple(ends[x] if x == road.id else x for x in signal.roads),
            road_links=tuple(
                edit(x, start_road=ends[road.id]) if x.start_road == road.id else x for x in signal.road_links
            ),
        )
    routes = tuple(
        tuple(piece for road in route for piece in (road, ends.get(road)) if piece)
        for route in scenario.demand.routes
    )
    roadnet = Roadnet(tuple(nodes.values()), tuple(roads))
    return Scenario(f"{scenario.name}-cut", roadnet, replace(scenario.demand, routes=routes))


def cut_by_lane(scenario, metres):
    """The same for one signal, but vehicles keep their lanes, so that the traffic hardly changes.

    Before ``cut``'s junction they drive on any lane, and block each other. Here each lane there is a road.
    """
    crossing = cut(scenario, metres).roadnet
    nodes, roads = {node.id: node for node in crossing.intersections}, {x.id: x for x in crossing.roads}
    (signal,) = (node for node in scenario.roadnet.intersections if not node.virtual)
    for name in {link.start_road for link in signal.road_links}:
        road = roads.pop(name)
        (start, end), lanes = road.points, range(len(road.lanes))
        sideways = road.lanes[0].width / math.dist((start.x, start.y), (end.x, end.y))
        right = (end.y - start.y) * sideways, (start.x - end.x) * sideways
        for lane in lanes:
            points = tuple(Point(x.x + lane * right[0], x.y + lane * right[1]) for x in road.points)
            roads[f"{name} {lane}"] = edit(road, id=f"{name} {lane}", points=points, lanes=road.lanes[:1])
        for key in road.start_intersection, road.end_intersection:
            others = [x for x in nodes[key].roads if x != name]
            nodes[key] = edit(nodes[key], roads=(*others, *(f"{name} {lane}" for lane in lanes)))
        links = tuple(RoadLink("go_straight", f"{name} {x}", f"{name} end", (LaneLink(0, x),)) for x in lanes)
        light = TrafficLight((LightPhase(30.0, tuple(lanes)),))
        nodes[key] = edit(nodes[key], road_links=links, traffic_light=light)
    lane_of = {(x.start_road, x.end_road): x.lane_links[0].start_lane_index for x in signal.road_links}
    routes = tuple((f"{a} {lane_of[a, b]}", f"{a} end", b) for a, b in scenario.demand.routes)
    roadnet = Roadnet(tuple(nodes.values()), tuple(roads.values()))
    return Scenario(f"{scenario.name}-cut", roadnet, replace(scenario.demand, routes=routes))
