"""A crossroads with crossings, a tram track and a cycle path, and signal programs to put on it."""

from pathlib import Path
from xml.etree import ElementTree

from tsclight.scenarios import read_scenario
from tsclight.scenarios.formats.sumo.executables import run_program

ARMS = {"N": (0, 120), "E": (120, 0), "S": (0, -120), "W": (-120, 0)}
OPPOSITE = dict(zip("NESW", "SWNE", strict=True))
TO_THE_LEFT = dict(zip("NESW", "ESWN", strict=True))
SIDE_WAYS = {"tram": ((-90, -90), (90, 90)), "bicycle": ((-90, 90), (90, -90))}


class Crossroads:
    """Its groups are N (straight on from the north), N-left, walk-N (over that arm), tram and so on."""

    def __init__(self, folder):
        self.folder = Path(folder)
        nodes = [f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in ARMS.items()]
        edges, links = [], []
        for arm in ARMS:
            for start, end in (arm, "C"), ("C", arm):
                edges.append(
                    f'<edge id="{start}{end}" from="{start}" to="{end}" numLanes="2" sidewalkWidth="2"/>'
                )
            for lane, exit_ in (1, OPPOSITE[arm]), (2, TO_THE_LEFT[arm]):
                links.append(f'<connection from="{arm}C" to="C{exit_}" fromLane="{lane}" toLane="{lane}"/>')
            links.append(f'<crossing node="C" edges="{arm}C C{arm}"/>')
        for kind, ((x, y), (u, v)) in SIDE_WAYS.items():  # each is cut just before the stop line
            points = {"far": (x, y), "near": (x / 4, y / 4), "end": (u, v)}
            nodes += [f'<node id="{kind}-{name}" x="{a}" y="{b}"/>' for name, (a, b) in points.items()]
            ends = f"{kind}-far", f"{kind}-near", "C", f"{kind}-end"
            edges += [
                f'<edge id="{kind}{i}" from="{ends[i]}" to="{ends[i + 1]}" allow="{kind}"/>' for i in range(3)
            ]
            links.append(f'<connection from="{kind}1" to="{kind}2" fromLane="0" toLane="0"/>')
        nodes.append('<node id="C" x="0" y="0" type="traffic_light"/>')
        for name, rows in ("nodes", nodes), ("edges", edges), ("connections", links):
            (self.folder / f"{name}.xml").write_text(f"<{name}>{''.join(rows)}</{name}>")
        files = "-n", "nodes.xml", "-e", "edges.xml", "-x", "connections.xml", "-o", "a.net.xml"
        run_program("netconvert", [*files, "--no-turnarounds"], self.folder, "the crossroads")

        net = ElementTree.parse(self.folder / "a.net.xml").getroot()
        crossed = {x.get("id"): x.get("crossingEdges", "").replace("C", "")[:1] for x in net.iter("edge")}
        lit = sorted(net.iterfind("connection[@tl]"), key=lambda link: int(link.get("linkIndex")))
        self.groups = [
            f"walk-{crossed[x.get('to')]}"
            if crossed[x.get("to")]
            else x.get("from")[:-1] + "-left" * (x.get("fromLane") == "2")
            for x in lit
        ]

    def state(self, **letters):
        """``G=[...]`` and so on give the groups that show each letter. The others are red."""
        shown = {group: letter for letter, groups in letters.items() for group in groups}
        return "".join(shown.get(group, "r") for group in self.groups)

    def scenario(self, phases, users=None, kind="static", more="", period=12):
        """``phases`` has each one's attributes, and ``users`` the groups that have any."""
        rows = "".join("<phase " + " ".join(f'{k}="{v}"' for k, v in x.items()) + "/>" for x in phases)
        logic = f'<tlLogic id="C" type="{kind}" programID="own" offset="0">{rows}{more}</tlLogic>'
        (self.folder / "a.add.xml").write_text(f"<additional>{logic}</additional>")
        flows = [_flow(group, period) for group in (self.groups if users is None else users)]
        types = "".join(f'<vType id="{name}" vClass="{name}" length="5"/>' for name in SIDE_WAYS)
        (self.folder / "a.rou.xml").write_text(f"<routes>{types}{''.join(flows)}</routes>")
        names = {"net-file": "a.net.xml", "route-files": "a.rou.xml", "additional-files": "a.add.xml"}
        options = "".join(f'<{key} value="{name}"/>' for key, name in names.items())
        (self.folder / "a.sumocfg").write_text(f"<configuration>{options}</configuration>")
        return read_scenario(self.folder / "a.sumocfg")


def _flow(group, period):
    times, arm = f'id="{group}" begin="0" end="3600" period="{period}"', group.removeprefix("walk-")[0]
    if group.startswith("walk"):
        way = f'<walk from="{arm}C" to="C{arm}" arrivalPos="5"/>'
        return f'<personFlow {times} departPos="-5">{way}</personFlow>'
    if group in SIDE_WAYS:
        return f'<flow {times} type="{group}" from="{group}0" to="{group}2" departSpeed="max"/>'
    exit_ = (TO_THE_LEFT if group.endswith("left") else OPPOSITE)[arm]
    return f'<flow {times} from="{arm}C" to="C{exit_}" departLane="best" departSpeed="max"/>'
