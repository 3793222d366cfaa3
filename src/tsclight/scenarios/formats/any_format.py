"""Read a scenario's files, in whichever format they are."""

from pathlib import Path

from tsclight.paths import expanded, is_file
from tsclight.scenarios.formats.cityflow import read_json as cityflow
from tsclight.scenarios.formats.sumo.documents import GZIP
from tsclight.scenarios.formats.sumo.read_scenario import read_sumo, read_sumo_roadnet
from tsclight.scenarios.roadnet import Roadnet
from tsclight.scenarios.scenario import Scenario

SUMO_ENDINGS = ".sumocfg", ".sumo.cfg", ".xml", ".sumocfg.gz", ".xml.gz"


def read_scenario(roadnet: str | Path, flow: str | Path | None = None, name: str | None = None) -> Scenario:
    """Read a network and its demand, or the files that a config names. They are CityFlow's or SUMO's.

    Args:
        roadnet: a roadnet or a ``.net.xml``; or a CityFlow config or a ``.sumocfg``.
        flow: a flow file, or SUMO's route files joined by commas. It takes the place of a config's own.
        name: what results call the scenario. The default comes from the names of the files.

    Raises:
        TsclightError: naming the file, the place in it and the cause.
    """
    return (read_sumo if is_sumo(roadnet) else cityflow.read_scenario)(roadnet, flow, name)


def read_roadnet(path: str | Path) -> Roadnet:
    """Read a network, or the one that a config names."""
    return read_sumo_roadnet(path) if is_sumo(path) else cityflow.read_roadnet(path)


def is_sumo(path: str | Path) -> bool:
    """Whether the file is SUMO's: by its name, or failing that by its first bytes."""
    path = expanded(path)
    if path.name.lower().endswith(SUMO_ENDINGS):
        return True
    if path.name.lower().endswith((".json", ".json.gz")) or not is_file(path):
        return False
    try:
        with path.open("rb") as file:
            return file.read(256).lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"<", GZIP))
    except OSError:
        return False
