"""Vehicles in one lane do not give way to each other because they turn different ways."""

import numpy as np
import pytest

from tsclight.env import Env, FilePlan
from tsclight.scenarios.formats.sumo import junctions
from tsclight.scenarios.formats.sumo.executables import run_program
from tsclight.simulators.builtin.crossings import find_crossings


def crossing_pairs(tracks):
    """The pairs of links that cross: those from one lane, and the others."""
    crossings, counts = find_crossings(tracks)
    links, foes = np.repeat(np.arange(tracks.links), counts), crossings["foe_link"] - tracks.lanes
    pairs = set(zip(links.tolist(), foes.tolist(), strict=True))
    forks = {(a, b) for a, b in pairs if tracks.link_start_lane[a] == tracks.link_start_lane[b]}
    return forks, pairs - forks


def test_only_the_crossings_within_a_lane_go(town, monkeypatch):
    tracks = town.read().tracks
    monkeypatch.setattr(junctions, "forked", tuple)
    as_drawn = town.read().tracks
    forks, others = crossing_pairs(as_drawn)
    assert forks and others
    assert crossing_pairs(tracks) == (set(), others)
    assert tracks.link_length == pytest.approx(as_drawn.link_length, abs=1e-9)


def test_a_shared_lane_passes_as_many_as_on_sumo(town, monkeypatch):
    places = {"W": (-200, 0), "E": (200, 0), "S": (0, -200), "N": (0, 200)}
    nodes = "".join(f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in places.items())
    edges = "".join(f'<edge id="{a}{b}" from="{a}" to="{b}"/>' for a, b in ("WC", "NC", "CE", "CS"))
    town.file("n.xml", f'<nodes><node id="C" x="0" y="0" type="traffic_light"/>{nodes}</nodes>')
    town.file("e.xml", f"<edges>{edges}</edges>")
    arguments = ["-n", "n.xml", "-e", "e.xml", "-o", town.net.name, "--xml-validation", "never"]
    run_program("netconvert", arguments, town.folder, "the crossroads")
    flows = '<vType id="t" sigma="0" speedDev="0"/>' + "".join(
        f'<flow id="{to}" type="t" from="WC" to="{to}" begin="{begin}" end="600" period="11"/>'
        for begin, to in ((0, "CE"), (5, "CS"))
    )

    def travel_time():
        env = Env(town.read(flows), FilePlan(horizon=1200))
        return env.run(lambda env: env.traffic.phase)["travel_time"][0]

    on_sumo = np.mean([float(trip.get("duration")) for trip in town.run(town.read(flows))])
    assert travel_time() == pytest.approx(on_sumo, rel=0.15)
    monkeypatch.setattr(junctions, "forked", tuple)
    assert travel_time() > 1.5 * on_sumo
