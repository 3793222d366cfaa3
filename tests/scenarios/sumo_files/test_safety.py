"""A stranger's files make SUMO write nothing, and cannot fill memory or read other files."""

import gzip
import time

import pytest

from tsclight.env import Env, FilePlan
from tsclight.errors import TsclightError
from tsclight.scenarios import read_scenario

LOOP = '<inductionLoop id="d" lane="WA_2" pos="5" period="10" file="out.xml"/>'
ZONE = '<detEntry lane="WA_2" pos="5"/><detExit lane="WA_2" pos="50"/>'
ADDITIONAL = [
    LOOP,
    '<e2Detector id="d" lane="WA_2" pos="5" length="20" period="10" file="../out.xml"/>',
    f'<entryExitDetector id="d" period="10" file="out.xml">{ZONE}</entryExitDetector>',
    '<instantInductionLoop id="d" lane="WA_2" pos="5" file="out.xml"/>',
    '<edgeData id="d" file="out.xml"/><laneData id="e" file="out2.xml"/>',
    '<routeProbe id="d" edge="WA" period="10" file="out.xml"/>',
    '<vTypeProbe id="d" period="10" file="out.xml"/>',
    '<timedEvent type="SaveTLSSwitchTimes" source="L" dest="out.xml"/>',
    '<calibrator id="d" edge="WA" pos="5" output="out.xml"><flow begin="0" end="9" speed="5"/></calibrator>',
    '<include href="more/loop.xml"/>',
    '<include href="more/bare.xml"/>',
]
PARAMETERS = [
    {"has.ssm.device": "true"},
    {"device.ssm.probability": "1", "device.ssm.file": "out.xml"},
    {
        "has.toc.device": "true",
        "device.toc.manualType": "DEFAULT_VEHTYPE",
        "device.toc.automatedType": "t",
        "device.toc.file": "out.xml",
    },
]
OPTIONS = [
    {"summary_output": "out.xml", "fcd_output": "../fcd.xml", "netstate": "dump.xml"},
    {"log": "out.log", "error_log": "errors.log"},
    {"save_state.times": 5, "save_state.prefix": "../state"},
    {"output_prefix": "../escaped-"},
    {"save_configuration": "saved.sumocfg"},
    {"device.rerouting.probability": 1, "device.rerouting.output": "out.xml"},
    {"device.ssm.probability": 1},
]


def assert_disarmed(town, config, *arguments):
    """SUMO writes under the config itself, but not when it runs what we make of it."""

    def written():
        top, ours = (
            town.folder.parent,
            (town.run_folder / "trips.xml", *town.run_folder.glob("????????-town*")),
        )
        return {path: path.read_bytes() for path in top.rglob("*") if path.is_file() and path not in ours}

    before, scenario = written(), read_scenario(config)
    assert len(town.run(scenario, *arguments)) == 1
    assert written() == before
    assert any("left out" in remark or "not written" in remark for remark in scenario.sumo.remarks)
    (town.run_folder / "trips.xml").write_text("<tripinfos/>")
    town.sumo(["-c", config, *arguments])
    assert written() != before


@pytest.mark.parametrize("additional", ADDITIONAL)
def test_outputs_of_additional_files(town, additional):
    town.file("more/loop.xml", f"<additional>{LOOP}</additional>")
    town.file("more/bare.xml", LOOP)
    assert_disarmed(town, town.config(additional=additional))


@pytest.mark.parametrize("parameters", PARAMETERS)
def test_outputs_of_devices(town, parameters):
    inside = "".join(f'<param key="{key}" value="{value}"/>' for key, value in parameters.items())
    routes = f'<vType id="t">{inside}</vType><trip id="car" type="t" depart="0" from="XW" to="BS"/>'
    assert_disarmed(town, town.config(routes))


@pytest.mark.parametrize("kind", ["actuated", "delay_based"])
def test_outputs_of_programs_in_the_network(town, kind):
    text = (
        town.net.read_text()
        .replace('type="static"', f'type="{kind}"')
        .replace("<phase ", '<phase minDur="3" maxDur="50" ')
    )
    town.net.write_text(text.replace("</tlLogic>", '<param key="file" value="out.xml"/></tlLogic>'))
    assert_disarmed(town, town.config())


def test_the_log_of_a_swarm_program(town):
    phases = f"""<phase duration="9" minDur="5" maxDur="9" type="target;decisional" targetLanes="WA_2"
        state="{"G" * town.links}"/>
        <phase duration="3" type="transient;commit" state="{"r" * town.links}"/>"""
    log = '<param key="SWARMLOG" value="../swarm.log"/>'
    program = f'<tlLogic id="L" programID="s" type="swarm" offset="0">{log}{phases}</tlLogic>'
    assert_disarmed(town, town.config(additional=program), "--end", "1", "--tripinfo-output.write-unfinished")


@pytest.mark.parametrize("options", OPTIONS)
def test_outputs_of_the_config(town, options):
    assert_disarmed(town, town.config(**options))


def test_an_episode_on_sumo_leaves_no_file_behind(town, tmp_path, monkeypatch):
    monkeypatch.chdir(town.run_folder)
    scenario = town.read(additional=LOOP, summary="out.xml", output_prefix="../escaped-", log="out.log")
    before, env = set(tmp_path.rglob("*")), Env(scenario, FilePlan(horizon=200), simulator="sumo")
    try:
        assert env.run(lambda env: env.traffic.phase)["finished"][0] == 1
    finally:
        env.close()
    assert set(tmp_path.rglob("*")) == before


def test_options_that_shape_the_traffic_are_kept(town):
    scenario = town.read(step_length=0.5, time_to_teleport="9 --log=x", verbose=True, remote_port=1, seed=3)
    assert scenario.sumo.options == {"step-length": "0.5", "time-to-teleport": "9 --log=x"}
    assert scenario.sumo.remarks == ("These options of the config are left out: remote-port, seed.",)
    with pytest.raises(TsclightError, match=r"time-to-teleport|9 --log=x"):
        town.run(scenario)
    assert not (town.run_folder / "x").exists()


def test_harmless_files_run_themselves(town):
    scenario = town.read(additional=LOOP.replace("out.xml", "NUL"))
    assert len(town.run(scenario)) == 1
    assert [path.name for path in town.run_folder.iterdir()] == ["trips.xml"]


LAUGHS = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(10))
BOMBS = {
    "entities": (f'<!DOCTYPE routes [<!ENTITY e0 "ha">{LAUGHS}]><routes id="&e10;"/>', "DTD"),
    "outside entity": ('<!DOCTYPE routes [<!ENTITY e SYSTEM "town.net.xml">]><routes>&e;</routes>', "DTD"),
    "outside DTD": ('<!DOCTYPE routes SYSTEM "town.dtd"><routes/>', "DTD"),
    "depth": ("<a>" * 1000, "nested more than 64"),
    "circle": ('<routes><include href="bomb.xml"/></routes>', "includes itself"),
    "includes": ('<routes><include href="0.xml"/></routes>', "more than 1,000 files"),
    "address": ('<routes><include href="file:///0.xml"/></routes>', "there is no file"),
    "flow": ('<routes><flow id="f" from="XW" to="BS" end="9" number="1e12"/></routes>', "the limit is"),
    "repeats": ('<routes><route id="r" edges="XW" repeat="1e9"/></routes>', "repeat must be"),
}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("name", BOMBS)
def test_bombs_are_refused_at_once(town, name, pack):
    for level in range(10):
        town.file(
            f"{level}.xml", "<routes>" + f'<include href="{level + 1}.xml"/>' * 10 * (level < 9) + "</routes>"
        )
    (bomb := town.folder / "bomb.xml").write_bytes(pack(BOMBS[name][0].encode()))
    start = time.process_time()
    with pytest.raises(TsclightError, match=rf"\.xml, line 1.*{BOMBS[name][1]}"):
        read_scenario(town.net, bomb)
    assert time.process_time() - start < 3


def test_a_gzip_bomb_and_an_endless_tag_are_refused(town):
    (bomb := town.folder / "bomb.xml.gz").write_bytes(
        gzip.compress(b"<routes>") + gzip.compress(b" " * 2**24) * 64
    )
    with pytest.raises(TsclightError, match="gzip bomb"):
        read_scenario(town.net, bomb)
    with pytest.raises(TsclightError, match="a tag or a comment is over the limit"):
        read_scenario(town.net, town.file("long.xml", "<routes><!--" + "x" * 2**25))
