"""Read a scenario's files, in whichever format they are."""

import re
from pathlib import Path

from tsclight.paths import expanded, is_file
from tsclight.scenarios.formats.cbengine.read_files import CONFIG_ENDING, read_cbengine, read_cbengine_roadnet
from tsclight.scenarios.formats.cityflow import read_json as cityflow
from tsclight.scenarios.formats.sumo.documents import GZIP
from tsclight.scenarios.formats.sumo.read_scenario import read_sumo, read_sumo_roadnet
from tsclight.scenarios.roadnet import Roadnet
from tsclight.scenarios.scenario import Scenario

SUMO_ENDINGS = ".sumocfg", ".sumo.cfg", ".xml", ".sumocfg.gz", ".xml.gz"


def read_scenario(roadnet: str | Path, flow: str | Path | None = None, name: str | None = None) -> Scenario:
    """Read a network and its demand, or the files that a config names: CityFlow's, SUMO's or CBEngine's.

    Args:
        roadnet: a roadnet or a ``.net.xml``; or a config, such as a ``.sumocfg``.
        flow: a flow file, or SUMO's route files joined by commas. It takes the place of a config's own.
        name: what results call the scenario. The default comes from the names of the files.

    Raises:
        TsclightError: naming the file, the place in it and the cause.
    """
    read = (
        read_sumo if is_sumo(roadnet) else read_cbengine if _is_cbengine(roadnet) else cityflow.read_scenario
    )
    return read(roadnet, flow, name)


def read_roadnet(path: str | Path) -> Roadnet:
    """Read a network, or the one that a config names."""
    if is_sumo(path):
        return read_sumo_roadnet(path)
    return read_cbengine_roadnet(path) if _is_cbengine(path) else cityflow.read_roadnet(path)


def is_sumo(path: str | Path) -> bool:
    """Whether the file is SUMO's: by its name, or failing that by its first bytes."""
    path = expanded(path)
    if path.name.lower().endswith(SUMO_ENDINGS):
        return True
    return _first_bytes(path).startswith((b"<", GZIP))


def _is_cbengine(path: str | Path) -> bool:
    """Its files start with a count or a comment, where JSON has a bracket."""
    path = expanded(path)
    start = _first_bytes(path)
    is_named = path.suffix.lower() in (".txt", CONFIG_ENDING) and not start.startswith((b"{", b"["))
    return is_named or bool(re.match(rb"\d+\s", start))


def _first_bytes(path: Path) -> bytes:
    """Nothing for a file whose name says that it is JSON, or that cannot be read."""
    if path.name.lower().endswith((".json", ".json.gz")) or not is_file(path):
        return b""
    try:
        with path.open("rb") as file:
            return file.read(256).lstrip(b"\xef\xbb\xbf \t\r\n")
    except OSError:
        return b""
