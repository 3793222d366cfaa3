"""The two files that CityFlow's viewer opens: the roadnet log, and the replay log with a line a step."""

import re
from pathlib import Path

import msgspec
import numpy as np

from tsclight.cityflow.errors import EngineError
from tsclight.cityflow.outlines import outline
from tsclight.cityflow.simulation import Simulation
from tsclight.files import write_atomically
from tsclight.scenarios.tracks import Tracks


def write_roadnet_log(tracks: Tracks, path: Path) -> None:
    nodes = [
        {"id": node.id, "point": [node.point.x, node.point.y], "virtual": node.virtual}
        | ({} if node.virtual else {"width": node.width})
        | {"outline": [value for corner in outline(tracks, number) for value in corner]}
        for number, node in enumerate(tracks.roadnet.intersections)
    ]
    edges = [
        {
            "id": _logged_id(road.id),
            "from": road.start_intersection,
            "to": road.end_intersection,
            "points": [[point.x, point.y] for point in road.points],
            "nLane": len(road.lanes),
            "laneWidths": [lane.width for lane in road.lanes],
        }
        for road in tracks.roadnet.roads
    ]
    write_atomically(path, msgspec.json.encode({"static": {"nodes": nodes, "edges": edges}}))


def _logged_id(road_id: str) -> str:
    """The viewer splits a line at these characters, so in an id they are escaped as in a URL."""
    return re.sub(r"[ ,;\r\n]", lambda found: f"%{ord(found[0]):02X}", road_id)


class ReplayLog:
    """Writes each step's vehicles and lights. The file is complete after every step, and never left open."""

    def __init__(self, simulation: Simulation, path: Path) -> None:
        self._simulation = simulation
        tracks = simulation.scenario.tracks
        nodes = tracks.roadnet.intersections
        self._roads = [
            (_logged_id(road.id), slice(*tracks.first_lane[number : number + 2].tolist()))
            for number, road in enumerate(tracks.roadnet.roads)
            if not nodes[tracks.road_end[number]].virtual
        ]
        unlit = np.array([len(node.traffic_light.lightphases) <= 1 for node in nodes])
        self._unlit = unlit[tracks.road_end[tracks.lane_road]]
        self._lights = b"", ""
        self.start(path)

    def start(self, path: Path) -> None:
        """Go on in a new, empty file."""
        write_atomically(path, b"")
        self._path = path.absolute()

    def write_step(self) -> None:
        try:
            with self._path.open("ab") as file:
                file.write(f"{self._vehicles()};{self._lanes()}\n".encode())
        except OSError as error:
            raise EngineError(f"{self._path} cannot be written: {error.strerror}.") from None

    def _vehicles(self) -> str:
        """In order of priority: x, y, heading in radians, id, lane change (always 0), length and width."""
        simulation, running = self._simulation, self._simulation.running
        rows = running.field("priority").argsort()
        lines = simulation.scenario.tracks.track_lines
        point, heading = lines.locate(running.track[rows], running.position[rows])
        poses = np.column_stack([point, np.arctan2(heading[:, 1], heading[:, 0])])
        texts = msgspec.json.encode(poses.tolist())[2:-2].decode()  # several times as fast as repr
        sizes = [f"{kind.length} {kind.width}" for kind, _ in simulation.plans.kinds]
        columns = (
            texts.replace(",", " ").split("] ["),
            running.ids(rows),
            running.field("kind")[rows].tolist(),
        )
        return "".join(
            [f"{pose} {name} 0 {sizes[kind]}," for pose, name, kind in zip(*columns, strict=False)]
        )

    def _lanes(self) -> str:
        """For each road into a junction, a letter a lane: green if all its links are, red, or no light."""
        net, phase = self._simulation.net, self._simulation.lights.phase
        if phase.tobytes() != self._lights[0]:
            links = net.tracks[net.lanes :]
            shut = ~net.green[links["green_row"] + phase[links["intersection"]]]
            red = np.bincount(links["start_lane"][shut], minlength=net.lanes) > 0
            letters = np.where(self._unlit, "i", np.where(red, "r", "g")).tolist()
            text = "".join(f"{name} {' '.join(letters[lanes])}," for name, lanes in self._roads)
            self._lights = phase.tobytes(), text
        return self._lights[1]
