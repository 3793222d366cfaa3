"""Bad input gets the file, the place and the cause."""

import gzip
import random
import re
from collections import Counter

import numpy as np
import pytest

from tsclight.env import Layout
from tsclight.errors import TsclightError
from tsclight.scenarios import find_warnings, read_scenario
from tsclight.scenarios.lights import own_plan
from tsclight.simulators import make_simulator


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        (
            '<trip id="t" depart="0" from="XW" to="BSS"/>',
            "<trip> 't': there is no edge 'BSS'. Did you mean 'BS'?",
        ),
        ('<trip id="t" depart="soon!" from="XW" to="BS"/>', "depart must be a time"),
        ('<trip id="t" from="XW" to="BS"/>', "the attribute 'depart' is missing"),
        ('<trip id="t" depart="0" from="BS" to="XW"/>', "no way leads from edge 'BS' to 'XW'"),
        ('<trip id="t" depart="0" type="van" from="XW" to="BS"/>', "there is no vehicle type 'van'"),
        ('<vehicle id="t" depart="0"><route edges="XW AB"/></vehicle>', "'XW' has no connection to 'AB'"),
        ('<vehicle id="t" depart="0" route="r"/>', "there is no route 'r'"),
        ('<trip id="t" depart="0" from="XW" to="BS"/>' * 2, "this id is already used"),
        ('<flow id="t" from="XW" to="BS"/>', "it needs one of period"),
        ('<flow id="t" period="2" probability="1" from="XW" to="BS"/>', "both period and probability"),
        ('<vType id="t" length="4,5"/>', "length must be a number from 0.01 to 1,000, not '4,5'"),
        ('<trip id="t" depart="0" from="XW"><stop busStop="x"/></trip>', "there is no busStop 'x'"),
        ("<trip id=t/>", "it is not well-formed XML"),
    ],
)
def test_route_files(town, routes, message):
    with pytest.raises(TsclightError, match=rf"town\.rou\.xml, line 2\b.*{re.escape(message)}"):
        town.read(routes)


def test_configs_and_programs(town):
    for options, message in [
        ({"net-file": "lost.xml"}, r"town\.sumocfg, line 2, <net-file>: there is no file 'lost\.xml'"),
        ({"net-file": "town.rou.xml"}, "this is a route file, not a network"),
        ({"route-files": "town.net.xml"}, "this is a network, not a route or additional file"),
        ({"begin": 50, "end": 10}, "line 6, <end>: value must be a time of at least 50"),
        ({"additional": town.program("a", "Gx")}, r"town\.add\.xml, line 2, <phase>: 'x' in its state"),
        ({"additional": town.program("0", "G")}, "already has a program '0'"),
        ({"additional": town.program("a", "G").replace("GG", "G")}, f"light 'L' has {town.links} links"),
        ({"additional": town.program("a", "G").replace('"L"', '"K"')}, "there is no traffic light 'K'"),
    ]:
        with pytest.raises(TsclightError, match=message):
            town.read(**options)


def test_files_that_are_missing_swapped_or_cut(town):
    town.config()
    routes, cut = town.folder / "town.rou.xml", town.folder / "cut.net.xml.gz"
    cut.write_bytes(gzip.compress(town.net.read_bytes())[:500])
    for files, message in [
        ((town.net,), "a network needs a route file too"),
        ((routes, town.net), "this is a route file, not a network or a .sumocfg"),
        ((town.net, f"{routes},lost.xml"), "^lost.xml: there is no such file"),
        ((cut, routes), "damaged or incomplete gzip file"),
        ((town.file("map.osm", "<osm/>"),), "which 'tsclight import' takes"),
    ]:
        with pytest.raises(TsclightError, match=message):
            read_scenario(*files)


ROUTES = """<vType id="bus" vClass="bus" length="12"/>
<vTypeDistribution id="mix" vTypes="bus" probabilities="1"/>
<routeDistribution id="ways"><route id="r" edges="XW WA AB BE" probability="1" repeat="0"/>
</routeDistribution>
<interval begin="0" end="50"><flow id="f" type="mix" route="ways" period="5"/></interval>
<flow id="g" begin="1" end="30" probability="0.2" from="SB" to="EY"/>
<flow id="h" begin="2" number="3" route="r"/>
<trip id="t" depart="3" type="bus" fromTaz="z" via="AB" toJunction="Y"><stop busStop="s"/></trip>
<personFlow id="p" begin="4" period="exp(0.1)" number="2"><walk from="WA" to="AP"/></personFlow>"""
ADDITIONAL = """<taz id="z" edges="XW"/><busStop id="s" lane="BE_0"/>
<WAUT id="w" refTime="0" startProg="a" period="99">
<wautSwitch time="9" to="0"/></WAUT><wautJunction wautID="w" junctionID="L"/>"""
VALUES = [
    "",
    " ",
    "0",
    "-1",
    "1",
    "2",
    "0.5",
    "1e-9",
    "99",
    "1e300",
    "nan",
    "inf",
    "x",
    ":",
    "L",
    "A",
    "AB",
    "0,0",
    "1:2:3",
]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_spoilt_files_are_read_or_refused_with_their_name(town):
    config = town.config(
        ROUTES, town.program("a", "Gr", "rG") + ADDITIONAL, begin=0, end=99, scale=1, step_length=1
    )
    texts = {path: path.read_text() for path in sorted(town.folder.iterdir())}
    rng, outcomes = random.Random(0), Counter()
    for _ in range(300):
        path = rng.choice([*texts, town.net, town.net])
        found = list(re.finditer(r' (\w+)="([^"]*)"', text := texts[path]))
        spoilt, other = rng.choice(found), rng.choice(found)
        new = rng.choice(["", f' {spoilt[1]}="{other[2]}"', *[f' {spoilt[1]}="{rng.choice(VALUES)}"'] * 4])
        path.write_text(text[: spoilt.start()] + new + text[spoilt.end() :])
        try:
            scenario = read_scenario(config)
        except TsclightError as error:
            outcomes["refused" if re.search(r"town\.[a-z.]+, line \d", str(error)) else str(error)] += 1
        else:
            find_warnings(scenario)
            simulator = make_simulator("builtin", scenario, 1, Layout(scenario).lane_signal)
            simulator.reset([0], 30)
            simulator.advance(own_plan(scenario.roadnet, 30)[None])
            assert np.isfinite(simulator.totals()).all()
            outcomes["read"] += 1
        path.write_text(text)
    assert outcomes.keys() == {"read", "refused"}
    assert min(outcomes.values()) > 60
