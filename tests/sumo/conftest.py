"""Tests against real SUMO, on a small town that SUMO's own programs make."""

import importlib.util
import subprocess
import xml.etree.ElementTree as ET

import pytest

from tsclight.scenarios.formats.sumo.executables import find_program, run_program

ROUTES = """<routes>
  <vType id="car" length="4.5"/>
  <flow id="east" type="car" from="left0A0" to="B0right0" begin="100" end="700" probability="0.3"/>
  <flow id="north" type="car" from="bottom0A0" to="A0top0" begin="100" end="700" period="1"/>
  <flow id="turn" type="car" from="top1B0" to="A0left0" begin="100" end="700" period="9"/>
</routes>"""
CONFIG = """<configuration>
  <net-file value="town.net.xml"/><route-files value="town.rou.xml"/><begin value="100"/>
</configuration>"""


@pytest.fixture(scope="session", autouse=True)
def needs_sumo():
    if importlib.util.find_spec("libsumo") is None:
        pytest.skip("needs the extra sumo")


@pytest.fixture(autouse=True)
def packaged_sumo(monkeypatch):
    monkeypatch.delenv("SUMO_HOME", raising=False)


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """Two junctions with actuated lights and permissive left turns, from second 100 of SUMO's clock."""
    folder = tmp_path_factory.mktemp("town")
    grid = "--grid --grid.x-number=2 --grid.y-number=1 --grid.length=150 --grid.attach-length=150"
    lights = "--default.lanenumber=2 --no-turnarounds --tls.set=A0,B0 --tls.default-type=actuated"
    run_program("netgenerate", [*grid.split(), *lights.split(), "-o", "town.net.xml"], folder, "the town")
    (folder / "town.rou.xml").write_text(ROUTES)
    (folder / "town.sumocfg").write_text(CONFIG)
    return folder / "town.sumocfg"


@pytest.fixture
def alone(tmp_path):
    """The tripinfo of the program ``sumo`` on a config."""

    def run(config, end, seed):
        trips = tmp_path / "alone.xml"
        options = f"--end={end} --seed={seed} --time-to-teleport=-1 --no-warnings --xml-validation=never"
        options += " --tripinfo-output.write-unfinished --tripinfo-output.write-undeparted"
        command = [find_program("sumo"), "-c", config, "--tripinfo-output", trips, *options.split()]
        subprocess.run(command, check=True, capture_output=True)
        numbers = "timeLoss", "departDelay", "duration", "depart", "arrival", "waitingCount"
        return [{key: float(trip.get(key)) for key in numbers} for trip in ET.parse(trips).iter("tripinfo")]

    return run


@pytest.fixture
def named_sumo(tmp_path, monkeypatch):
    """SUMO_HOME names an installation in another place than pip's."""
    home = tmp_path / "other-sumo"
    home.mkdir()
    (home / "bin").symlink_to(find_program("sumo").parent)
    return lambda: monkeypatch.setenv("SUMO_HOME", str(home))


@pytest.fixture(scope="session")
def crossroads(tmp_path_factory):
    from crossroads import Crossroads

    return Crossroads(tmp_path_factory.mktemp("crossroads"))
