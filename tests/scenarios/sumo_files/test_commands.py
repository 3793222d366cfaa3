"""SUMO's files and RESCO's maps, through the command line and the catalogue."""

import json

import pytest

from tsclight.cli import main
from tsclight.env import Env, FilePlan
from tsclight.scenarios import find_warnings, list_scenarios, load_scenario, read_scenario
from tsclight.scenarios.entries import count_vehicles


def test_check_describes_the_files(town, capsys):
    routes = (
        '<vType id="b" vClass="bus"/><flow id="f" type="b" from="XW" to="EY" begin="7:00:00" period="60"/>'
    )
    config = town.config(routes, begin=25200, end=25800, summary="out.xml", lateral_resolution=0.8)
    assert main(["check", str(config), "--horizon", "600", "--simulate"]) == 0
    assert {
        f"SUMO's network: {town.net}",
        "Time: from 25,200 s (7:00) to 25,800 s (7:10)",
        "Options: lateral-resolution='0.8'",
        "Traffic lights: 1 (1 'static')",
        "Vehicles: 10 (10 'bus')",
        "Pedestrian crossings: 1",
        "Signals: 1",
        "Vehicles in 600 s: 10",
        "  Yellow: at 1 light it counts as red.",
        "warning: These options of the config are left out: summary.",
    } <= set(capsys.readouterr().out.splitlines())


def test_a_run_keeps_a_list_of_route_files_that_lie_beside_its_config(town, tmp_path, monkeypatch):
    for name in "ab":
        town.file(f"{name}.rou.xml", f"<routes>{town.TRIP.replace('car', name)}</routes>")
    config = town.file("mine.yaml", "data:\n  roadnet: town.net.xml\n  flow: a.rou.xml,b.rou.xml\n")
    monkeypatch.chdir(tmp_path)
    options = ["--data.protocol.horizon", "300", "--run_dir", "out"]
    assert main(["test", "--config", "max_pressure", "--config", str(config), *options]) == 0
    assert json.loads((tmp_path / "out/result.json").read_text())["finished"] == 2
    assert str(town.folder / "b.rou.xml") in " ".join((tmp_path / "out/config.yaml").read_text().split())


def test_the_list_gives_each_maps_licence(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    assert main(["list", "scenarios"]) == 0
    maps = [line for line in capsys.readouterr().out.splitlines() if "resco-" in line]
    assert len(maps) == 8
    assert all(("GPL-3.0" if "ingolstadt" in line else "CC BY-NC-SA") in line for line in maps)


@pytest.mark.parametrize("name", [name for name in list_scenarios() if name.startswith("resco-")])
def test_rescos_maps_strand_no_vehicle(public_data, caplog, name):
    scenario = load_scenario(name)
    assert caplog.text == ""  # The checksums match.
    signals = {"grid4x4": 16, "arterial4x4": 16}.get(name[6:]) or int(
        name.lstrip("abcdefghijklmnopqrstuvwxyz-")
    )
    assert len(scenario.sumo.lights) == signals
    assert not any("change lane" in warning or "driven" in warning for warning in find_warnings(scenario))
    horizon = 10_800 if "arterial" in name else 5400
    metrics = Env(scenario, FilePlan(horizon=horizon)).run(lambda env: env.traffic.phase)
    assert metrics["finished"][0] == count_vehicles(scenario.demand, horizon).sum() > 1400


@pytest.mark.parametrize(
    ("net", "routes"), [("2x2", "2x2"), ("single-intersection", "single-intersection-vhvh")]
)
def test_sumo_rls_networks_run(public_data, net, routes):
    scenario = read_scenario(
        public_data / f"sumo-rl/{net}.net.xml", public_data / f"sumo-rl/{routes}.rou.xml"
    )
    metrics = Env(scenario, FilePlan(horizon=600)).run(lambda env: env.traffic.phase)
    assert metrics["finished"][0] > 0.5 * count_vehicles(scenario.demand, 600).sum() > 50
