"""A small town, built by SUMO's netconvert, and SUMO itself to run it."""

import shutil
import xml.etree.ElementTree as ET

import pytest

from tsclight.errors import TsclightError
from tsclight.scenarios import read_scenario
from tsclight.scenarios.formats.sumo.arguments import sumo_arguments
from tsclight.scenarios.formats.sumo.executables import find_program, run_program

# One light, L, controls A and B. From W to E is 440 m; the way round by N has no light and is 640 m.
#
#         N ─────┐
#   ┌─────┤      │
#   W ─── A ─ B ─ E
#             │
#             S
NODES = """<nodes>
    <node id="X" x="-300" y="0"/> <node id="W" x="-200" y="0" type="priority"/>
    <node id="A" x="0" y="0" type="traffic_light" tl="L"/>
    <node id="B" x="40" y="0" type="traffic_light" tl="L"/>
    <node id="E" x="240" y="0" type="priority"/> <node id="Y" x="340" y="0"/>
    <node id="N" x="0" y="230" type="priority"/> <node id="S" x="40" y="-200"/> <node id="P" x="0" y="-50"/>
</nodes>"""
EDGES = """<edges>
    <edge id="XW" from="X" to="W" numLanes="2"/>
    <edge id="WA" from="W" to="A" numLanes="4">
        <lane index="0" allow="pedestrian"/> <lane index="1" allow="bicycle"/>
        <lane index="2" disallow="pedestrian" speed="10"/> <lane index="3" disallow="pedestrian" speed="15"/>
    </edge>
    <edge id="AB" from="A" to="B" numLanes="2" disallow="pedestrian" sidewalkWidth="2"/>
    <edge id="BE" from="B" to="E" numLanes="2"><lane index="0" allow="bus"/></edge>
    <edge id="EY" from="E" to="Y"/>
    <edge id="WN" from="W" to="N"/> <edge id="NE" from="N" to="E"/>
    <edge id="NA" from="N" to="A" disallow="pedestrian" sidewalkWidth="2"/>
    <edge id="BS" from="B" to="S"/> <edge id="SB" from="S" to="B"/>
    <edge id="AP" from="A" to="P" allow="pedestrian"/>
</edges>"""
CROSSINGS = '<connections><crossing node="A" edges="WA"/></connections>'


@pytest.fixture(scope="session")
def build_net(tmp_path_factory):
    try:
        find_program("netconvert")
    except TsclightError:
        pytest.skip("needs SUMO")

    def build(*options):
        folder = tmp_path_factory.mktemp("net")
        for name, text in ("n", NODES), ("e", EDGES), ("x", CROSSINGS):
            (folder / f"{name}.xml").write_text(text)
        arguments = ["-n", "n.xml", "-e", "e.xml", "-x", "x.xml", "-o", "town.net.xml", "--no-turnarounds"]
        run_program("netconvert", [*arguments, "--xml-validation", "never", *options], folder, "the town")
        return folder / "town.net.xml"

    return build


@pytest.fixture(scope="session")
def town_net(build_net):
    return build_net()


class Town:
    """A user's folder with the network in it, and apart from it a folder for the run."""

    TRIP = '<trip id="car" depart="0" from="XW" to="BS"/>'

    def __init__(self, net, folder):
        self.folder, self.run_folder = folder / "my town", folder / "run"
        self.folder.mkdir()
        self.run_folder.mkdir()
        self.net = self.folder / "town.net.xml"
        shutil.copy(net, self.net)
        self.links = len(ET.parse(net).find("tlLogic/phase").get("state"))

    def file(self, name, text):
        (path := self.folder / name).parent.mkdir(exist_ok=True)
        path.write_text(text, "utf-8")
        return path

    def config(self, routes=TRIP, additional="", **options):
        self.file("town.rou.xml", f"<routes>\n{routes}\n</routes>")
        self.file("town.add.xml", f"<additional>\n{additional}\n</additional>")
        files = {
            "net-file": "town.net.xml",
            "route-files": "town.rou.xml",
            "additional-files": "town.add.xml",
        }
        lines = (f'<{key.replace("_", "-")} value="{value}"/>' for key, value in (files | options).items())
        return self.file("town.sumocfg", "<configuration>\n" + "\n".join(lines) + "\n</configuration>")

    def read(self, *arguments, **options):
        return read_scenario(self.config(*arguments, **options))

    def program(self, name, *states, kind="static", inside=""):
        """Each state is filled up with its last letter."""
        phases = "".join(f'<phase duration="20" state="{s.ljust(self.links, s[-1])}"/>' for s in states)
        return f'<tlLogic id="L" programID="{name}" type="{kind}" offset="0">{inside}{phases}</tlLogic>'

    def sumo(self, arguments):
        """The trips that SUMO makes."""
        output = ["--tripinfo-output", "trips.xml", "--xml-validation", "never", "--no-step-log"]
        if "--xml-validation" in arguments:
            del output[2:4]
        run_program("sumo", [*map(str, arguments), *output], self.run_folder, "the town")
        return ET.parse(self.run_folder / "trips.xml").findall("tripinfo")

    def run(self, scenario, *arguments, routes=None):
        return self.sumo([*sumo_arguments(scenario.sumo, self.run_folder, routes), *arguments])


@pytest.fixture
def town(town_net, tmp_path):
    return Town(town_net, tmp_path)
