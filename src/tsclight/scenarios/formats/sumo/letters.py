"""What each letter of a light's state controls: its conflicts and sizes, and the ways that are no roads."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from tsclight.scenarios.formats.sumo.files import PEDESTRIAN, Letter, Piece, SideLink
from tsclight.scenarios.formats.sumo.network import Connection, Lane, Network, allows
from tsclight.scenarios.formats.sumo.shapes import SHORTEST, as_points, centre_line

APPROACH = 200.0
"""The metres of a cycle lane or a track before its stop line on which its users are seen."""
WALKING_SPEED = 1.39


class LightLinks:
    """The connections of a network's lights."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._crossings = {x["id"] for x in network.root.find("edge") if x.get("function") == "crossing"}
        self._of_light: dict[str, list[Connection]] = defaultdict(list)
        self._into: dict[Lane, list[Connection]] = defaultdict(list)
        for connection in network.elements:
            self._into[connection.getToLane()].append(connection)
            if connection.getTLSID() and connection.getTLLinkIndex() >= 0:
                self._of_light[connection.getTLSID()].append(connection)
        self._requests = {
            lane: (name, place)
            for name, junction in network.junctions.items()
            if junction.get("type").startswith("traffic_light")
            for place, lane in enumerate(junction.get("intLanes").split())
        }

    def letters(self, light: str, count: int) -> tuple[Letter, ...]:
        links: list[list[Connection]] = [[] for _ in range(count)]
        for connection in self._of_light[light]:
            links[connection.getTLLinkIndex()].append(connection)
        places = [{self._request(connection) for connection in own} for own in links]
        letters = []
        for own, requests in zip(links, places, strict=True):
            met = {foe for request in requests for foe in self._foes(request)}
            foes = (i for i, other in enumerate(places) if None in requests | other or met & other)
            letters.append(
                Letter(
                    walk=any(map(self._crossing, own)),
                    speed=max((connection.getFromLane().getSpeed() for connection in own), default=0.0),
                    metres=max(map(self._metres, own), default=0.0),
                    foes=frozenset(foes),
                    feeds=tuple(sorted({fed for connection in own for fed in self._fed(connection)})),
                )
            )
        return tuple(letters)

    def side_links(self, light: str, classes: Collection[str]) -> Iterator[SideLink]:
        """Its crossings, and its links that no car or bus may take, as far as these classes use them."""
        for connection in self._of_light[light]:
            letter, start = connection.getTLLinkIndex(), connection.getFromLane()
            if crossing := self._crossing(connection):
                if PEDESTRIAN in classes:
                    line = as_points(centre_line([crossing]), self._network.lefthand)
                    kerbs = tuple((x, crossing.getEdge().getID()) for x in self._kerbs(connection, crossing))
                    yield SideLink(letter, f"{crossing.getID()}#{letter}", line, WALKING_SPEED, kerbs=kerbs)
            elif connection not in self._network.connections and any(
                allows(start, name) and allows(connection.getToLane(), name) for name in classes
            ):
                lanes, pieces = self._approach(start)
                line = as_points(centre_line(lanes), self._network.lefthand)
                yield SideLink(letter, start.getID(), line, start.getSpeed(), tuple(pieces))

    def _crossing(self, connection: Connection) -> Lane | None:
        ends = connection.getToLane(), connection.getFromLane()
        return next((lane for lane in ends if lane.getEdge().getID() in self._crossings), None)

    def _kerbs(self, connection: Connection, crossing: Lane) -> list[str]:
        """The walking areas on which people wait for this letter. The way back may have one of its own."""
        if connection.getFromLane() is crossing:
            return [connection.getTo().getID()]
        shared = [x.getTo().getID() for x in crossing.getOutgoing() if x.getTLLinkIndex() < 0]
        return [connection.getFrom().getID(), *shared]

    def _across(self, connection: Connection) -> list[Lane]:
        return [lane] if (lane := self._crossing(connection)) else self._network.inner_lanes(connection)

    def _metres(self, connection: Connection) -> float:
        return sum(lane.getLength() for lane in self._across(connection))

    def _request(self, connection: Connection) -> tuple[str, int] | None:
        """Its junction, and its place in that junction's table of conflicts."""
        known = (self._requests.get(lane.getID()) for lane in self._across(connection))
        return next(filter(None, known), None)

    def _foes(self, request: tuple[str, int] | None) -> Iterator[tuple[str, int]]:
        name, place = request or ("", 0)
        rows = self._network.junctions[name].find("request")[place : place + 1] if request else ()
        return ((name, i) for row in rows for i, bit in enumerate(reversed(row.get("foes"))) if bit == "1")

    def _fed(self, connection: Connection) -> Iterator[tuple[int, float]]:
        """The letters of the same light at the end of the lane that it leads to, and that lane's metres."""
        if not self._crossing(connection):
            for onward in (lane := connection.getToLane()).getOutgoing():
                if onward.getTLSID() == connection.getTLSID() and onward.getTLLinkIndex() >= 0:
                    yield onward.getTLLinkIndex(), lane.getLength()

    def _approach(self, last: Lane) -> tuple[list[Lane], list[Piece]]:
        """A line of lanes up to the stop line, and all that lead there with no light and are no roads."""
        line, pieces = [last], {last: Piece(last.getID(), last.getLength(), last.getLength())}
        for lane in (waiting := [last]):
            for connection in self._into[lane] if pieces[lane].to_stop_line < APPROACH else ():
                earlier = connection.getFromLane()
                is_road = earlier in self._network.lanes.get(connection.getFrom(), ())
                is_open = not connection.getTLSID() and connection.getDirection() not in "tT"
                if is_open and not is_road and earlier not in pieces and not earlier.getID().startswith(":"):
                    way, metres = [*self._network.inner_lanes(connection)[::-1], earlier], pieces[lane][1]
                    for piece in way:
                        metres += (length := max(piece.getLength(), SHORTEST))
                        pieces[piece] = Piece(piece.getID(), metres, length)
                    line += way if line[-1] is lane else []
                    waiting.append(earlier)
        return line[::-1], list(pieces.values())
