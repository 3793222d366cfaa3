"""Incidents, lost vehicles, pedestrians and classes, against what SUMO gives by itself."""

import subprocess
import xml.etree.ElementTree as ET
from contextlib import closing
from statistics import fmean

import numpy as np
import pytest
from tiny_runs import result, words

from tsclight.cli import main
from tsclight.env import Env, FilePlan, Protocol
from tsclight.scenarios import read_scenario
from tsclight.scenarios.formats.sumo.executables import find_program, run_program
from tsclight.simulators.builtin import BuiltinSimulator

END = 150
EAST = 'from="left0A0" to="A0right0"'
WALK = f'<walk {EAST} arrivalPos="10"/>'
TAILGATERS = '<vType id="close" tau="0.1" sigma="1"/>'


def flow(period, name="cars", more=""):
    return f'<flow id="{name}" {EAST} begin="0" end="{END}" period="{period}" {more}/>'


def trips(period):
    return "".join(f'<trip id="car{time}" {EAST} depart="{time}"/>' for time in range(0, END, period))


def vaporizer(edge):
    return f'<vaporizer id="{edge}" begin="20" end="60"/>'


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    """A crossroads with crossings. The way east is red until second 45, and again from 90 to 135."""
    folder = tmp_path_factory.mktemp("crossroads")
    options = "--grid --grid.number=1 --grid.attach-length=100 --no-turnarounds --tls.set=A0"
    options += " --sidewalks.guess --crossings.guess -o a.net.xml"
    run_program("netgenerate", options.split(), folder, "the crossroads")
    return folder / "a.net.xml"


@pytest.fixture
def write(net, tmp_path):
    def config(routes, additional="", options=None):
        (tmp_path / "a.rou.xml").write_text(f"<routes>{routes}</routes>")
        (tmp_path / "a.add.xml").write_text(f"<additional>{additional}</additional>")
        files = {"net-file": net, "route-files": "a.rou.xml", "additional-files": "a.add.xml"}
        given = "".join(f'<{key} value="{x}"/>' for key, x in (files | (options or {})).items())
        (tmp_path / "a.sumocfg").write_text(f"<configuration>{given}</configuration>")
        return tmp_path / "a.sumocfg"

    return config


def ours(config):
    with closing(Env(read_scenario(config), FilePlan(horizon=END), simulator="sumo")) as env:
        figures = env.run(lambda env: env.traffic.phase)
        return {key: values[0] for key, values in figures.items()}, env.warnings()


def sumos(config):
    """The statistic output by element, and the root of the tripinfo."""
    options = f"-c {config.name} --end={END} --seed=0 -W -X never --statistic-output=s.xml --tripinfo-output"
    options += " t.xml --tripinfo-output.write-unfinished --tripinfo-output.write-undeparted"
    command = [find_program("sumo"), *options.split()]
    subprocess.run(command, check=True, capture_output=True, cwd=config.parent)
    statistics, tripinfo = (ET.parse(config.with_name(name)).getroot() for name in ("s.xml", "t.xml"))
    return {x.tag: {key: float(value) for key, value in x.items()} for x in statistics}, tripinfo


def total(trip, *names):
    return sum(float(trip.get(name)) for name in names)


def kinds(warnings):
    return [warning.partition(":")[0] for warning in warnings]


def test_teleports_and_collisions_are_sumos_own_counts(write):
    config = write(TAILGATERS + flow(8, more='type="close"'), options={"time-to-teleport": 10})
    (figures, warnings), (counts, _) = ours(config), sumos(config)
    assert figures["teleports"] == counts["teleports"]["total"] > figures["collisions"]
    assert figures["collisions"] == counts["safety"]["collisions"] > 0
    assert kinds(warnings)[:2] == ["Teleports", "Collisions"]
    assert f" {figures['teleports']:.0f} times" in warnings[0]


def test_a_red_with_no_yellow_causes_emergency_stops_and_braking(write):
    phases = f'<phase duration="10" state="{"G" * 12}rrrr"/><phase duration="3" state="{"r" * 16}"/>'
    program = f'<tlLogic id="A0" programID="abrupt" type="static">{phases}</tlLogic>'
    config = write(flow(3, more='departSpeed="max"'), program)
    (figures, warnings), (counts, _) = ours(config), sumos(config)
    assert figures["emergency_stops"] == counts["safety"]["emergencyStops"] > 0
    assert figures["emergency_braking"] == counts["safety"]["emergencyBraking"] > 0
    assert {"Emergency stops", "Emergency braking"} <= set(kinds(warnings))


@pytest.mark.parametrize(
    ("routes", "additional", "options", "due"),
    [
        pytest.param(flow(2), "", {"max-depart-delay": 10}, range(0, END, 2), id="after a wait"),
        pytest.param(flow(2), "", {"max-depart-delay": 0}, range(0, END, 2), id="in the second after"),
        pytest.param(flow(5), vaporizer("left0A0"), {}, range(0, END, 5), id="as a flow makes it"),
        pytest.param(trips(5), vaporizer("left0A0"), {}, range(0, END, 5), id="loaded long before"),
    ],
)
def test_a_discarded_vehicle_waits_until_the_end(write, routes, additional, options, due):
    config = write(routes, additional, options)
    (figures, warnings), (_, listed) = ours(config), sumos(config)
    starts = [total(x, "depart") if total(x, "depart") >= 0 else END for x in listed]
    scheduled = {start - total(x, "departDelay") for start, x in zip(starts, listed, strict=True)}
    charges = [END - time for time in due if time not in scheduled]
    assert figures["discarded"] == len(charges) > 0
    assert figures["admitted"] + figures["waiting"] == figures["by_class/passenger/due"] == len(due)
    assert figures["delay"] == pytest.approx(
        fmean([total(x, "timeLoss", "departDelay") for x in listed] + charges)
    )
    spent = [total(x, "duration", "departDelay") for x in listed]
    assert figures["travel_time"] == pytest.approx(fmean(spent + charges))
    assert f"Discarded vehicles: SUMO dropped {len(charges)} of {len(due)} vehicles" in warnings[-1]


@pytest.mark.parametrize(
    ("routes", "additional", "options", "cause"),
    [
        (flow(5), "", {"time-to-teleport": 10, "time-to-teleport.remove": "true"}, "teleport"),
        (TAILGATERS + flow(5, more='type="close"'), "", {"collision.action": "remove"}, "collision"),
        (flow(5), vaporizer("A0right0"), {}, "vaporizer"),
    ],
    ids=["teleport", "collision", "vaporizer"],
)
def test_a_removed_vehicle_has_not_finished_and_stands_until_the_end(
    write, routes, additional, options, cause
):
    config = write(routes, additional, options)
    (figures, warnings), (_, listed) = ours(config), sumos(config)
    charges = [END - total(x, "arrival") for x in listed if x.get("vaporized") == cause]
    arrived = sum(total(x, "arrival") >= 0 for x in listed)
    assert (figures["removed"], figures["discarded"]) == (len(charges), 0) != (0, 0)
    assert figures["finished"] == figures["by_class/passenger/finished"] == arrived - len(charges)
    assert figures["admitted"] + figures["waiting"] == len(listed) == 30
    for key, lost in ("delay", "timeLoss"), ("travel_time", "duration"):
        assert 30 * figures[key] == pytest.approx(
            sum(total(x, lost, "departDelay") for x in listed) + sum(charges)
        )
    assert f"Removed vehicles: SUMO took {len(charges)} of 30 vehicles" in warnings[-1]


def test_losing_vehicles_does_not_flatter_a_controller_that_starves_them(write):
    times = []
    for options in {}, {"max-depart-delay": 5, "time-to-teleport": 20, "time-to-teleport.remove": "true"}:
        scenario = read_scenario(write(flow(2), options=options))
        with closing(Env(scenario, Protocol(horizon=END), simulator="sumo")) as env:
            figures = env.run(lambda _: np.array([[0]]))
        times.append(figures["travel_time"][0])
        assert figures["finished"] == 0
    assert figures["discarded"] > 0 and figures["removed"] > 0
    assert times == pytest.approx([fmean(END - time for time in range(0, END, 2))] * 2)


def test_vehicles_that_a_scale_leaves_out_or_that_are_not_yet_due_are_not_lost(write):
    later = "".join(f'<trip id="later{i}" {EAST} depart="{END + 10}"/>' for i in range(2))
    figures, warnings = ours(write(trips(5) + later, options={"scale": 0.5}))
    assert (figures["discarded"], figures["by_class/passenger/due"], warnings) == (0, 15, [])
    assert not any("pedestrian" in key for key in figures)


def test_pedestrians_who_still_wait_count(write):
    people = f'<personFlow id="people" begin="0" end="300" period="30" departPos="70">{WALK}</personFlow>'
    config = write(flow(20) + people)
    (figures, _), (_, listed) = ours(config), sumos(config)
    walks = [walk for walk in listed.iter("walk") if total(walk, "depart") >= 0]
    ended = [total(walk, "timeLoss") for walk in walks if total(walk, "arrival") >= 0]
    under_way = [total(walk, "waitingTime") for walk in walks if total(walk, "arrival") < 0]
    assert max(ended) > 20 and max(under_way) > 20
    assert figures["pedestrian_delay"] == pytest.approx(fmean(ended + under_way))
    assert (figures["pedestrians_due"], figures["pedestrians_finished"]) == (5, len(ended))


def test_traci_counts_what_libsumo_counts(write, named_sumo):
    person = f'<person id="one" depart="0" departPos="70">{WALK}</person>'
    config = write(flow(2) + person, vaporizer("left0A0") + vaporizer("A0right0"), {"max-depart-delay": 10})
    inside = ours(config)
    named_sumo()
    assert ours(config) == inside
    assert min(inside[0][key] for key in ("discarded", "pedestrian_delay")) > 0


def test_each_class_has_its_delay_in_the_result_and_the_summary(write, tmp_path, capsys):
    buses = '<vType id="long" vClass="bus"/>' + flow(60, "buses", 'type="long"')
    config = write(buses + flow(10), options={"time-to-teleport": 30})
    settings = {"data.roadnet": config, "data.simulator": "sumo", "data.protocol.horizon": END}
    settings |= {"seed_everything": 0, "wandb.enabled": False, "run_dir": tmp_path / "run"}
    assert main(["test", "--config=file_plan", *words(settings)]) == 0
    figures, printed, (_, listed) = result(tmp_path / "run"), capsys.readouterr().out, sumos(config)
    printed = " ".join(printed.split())
    for name, kind, due in ("bus", "long", 3), ("passenger", "DEFAULT_VEHTYPE", 15):
        own = [trip for trip in listed if trip.get("vType") == kind]
        delay, finished = (
            fmean(total(x, "timeLoss", "departDelay") for x in own),
            sum(total(x, "arrival") >= 0 for x in own),
        )
        found = [figures[f"by_class/{name}/{key}"] for key in ("delay", "finished", "due")]
        assert found == pytest.approx([delay, finished, due])
        assert f"{name} {finished} of {due}" in printed
    delays = (f"{figures[f'by_class/{name}/delay']:.2f}" for name in ("bus", "passenger"))
    assert f"Delay of each class: bus passenger s s file_plan {' '.join(delays)}" in printed
    assert "Zero in every row: collisions, " in printed
    assert (figures["collisions"], kinds(figures["warnings"])[-1]) == (0, "Teleports")

    assert main(["report", str(tmp_path / "run"), "--no_plots"]) == 0
    table = (tmp_path / "run" / "report" / "tables.md").read_text()
    assert "| travel_time | by_class/bus/delay | by_class/passenger/delay | co2 | fuel | teleports |" in table


def test_each_kind_of_warning_is_given_once_whichever_draw_has_it(monkeypatch, tmp_path):
    said = [["Teleports: 3."], ["Teleports: 4.", "Collisions: 1."]]
    monkeypatch.setattr(BuiltinSimulator, "warnings", lambda _, episode: said[episode])
    settings = {"data.scenario": "grid1x1", "data.protocol.horizon": 30, "repeats": 2}
    settings |= {"wandb.enabled": False, "run_dir": tmp_path / "run"}
    assert main(["test", "--config=max_pressure", *words(settings)]) == 0
    assert kinds(result(tmp_path / "run")["warnings"])[1:] == ["Teleports", "Collisions"]
