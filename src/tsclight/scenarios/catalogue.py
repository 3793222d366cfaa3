"""Scenarios by name: public ones, generated ones, and variations of both."""

import logging
import os
import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsclight.errors import TsclightError, suggest
from tsclight.scenarios.downloads import UnavailableError, fetch
from tsclight.scenarios.formats.any_format import read_scenario
from tsclight.scenarios.formats.sumo.read_scenario import read_sumo
from tsclight.scenarios.generators.districts import districts_scenario, region_scenario
from tsclight.scenarios.generators.grids import Grid, grid_scenario
from tsclight.scenarios.generators.random_networks import random_scenario
from tsclight.scenarios.generators.towns import towns_scenario
from tsclight.scenarios.generators.trips import Trips
from tsclight.scenarios.scenario import Scenario
from tsclight.scenarios.variation import redraw_demand, resample_demand

logger = logging.getLogger(__name__)

NUMBERED: dict[str, Callable[[int], Scenario]] = {
    "towns": towns_scenario,
    "districts": districts_scenario,
    "region": region_scenario,
    "random": random_scenario,
}
"""Generated scenarios whose name is a word and a number."""


class Public(NamedTuple):
    """A scenario's two files within a data folder, and a line about it."""

    roadnet: str
    flow: str
    about: str


def _files(folder: str, roadnet: str, flow: str, about: str) -> Public:
    return Public(f"{folder}/{roadnet}.json", f"{folder}/{flow}.json", about)


PUBLIC = {
    "jinan1": _files("jinan", "roadnet_3_4", "anon_3_4_jinan_real", "Jinan, 12 signals (JN12)"),
    "jinan2": _files("jinan", "roadnet_3_4", "anon_3_4_jinan_real_2000", "Jinan, a light hour (JN12(2))"),
    "jinan3": _files("jinan", "roadnet_3_4", "anon_3_4_jinan_real_2500", "Jinan, a third hour"),
    "hangzhou1": _files("hangzhou", "roadnet_4_4", "anon_4_4_hangzhou_real", "Hangzhou, 16 signals (HZ16)"),
    "hangzhou2": _files(
        "hangzhou", "roadnet_4_4", "anon_4_4_hangzhou_real_5816", "Hangzhou, a peak (HZ16(f))"
    ),
    "ny48": _files("ny48", "roadnet_16_3", "anon_16_3_newyork_real", "Manhattan, 48 signals (NY48)"),
    "ny196": _files(
        "ny196", "roadnet_28_7", "anon_28_7_newyork_real_double", "Manhattan, 196 signals (NY196)"
    ),
    "ny196-triple": _files(
        "ny196", "roadnet_28_7", "anon_28_7_newyork_real_triple", "the same under a heavier flow (New York 2)"
    ),
    "nanchang1004": Public(
        "nanchang/roadnet_round3.txt",
        "nanchang/flow_round3_flow0.txt",
        "Nanchang, 1,004 signals (KDD Cup 2021)",
    ),
    "ny196-near": Public("ny196/roadnet_28_7.json", "ny196-near/flow_double.json", "a reconstruction"),
    "ny196-rebuilt": _files("ny196-rebuilt", "roadnet_28_7", "flow_two_thirds", "a reconstruction"),
    **{
        f"syn{rows}x{columns}": _files(
            f"syn{rows}x{columns}",
            f"roadnet_{rows}_{columns}",
            f"syn_{rows}_{columns}_gaussian_500_1h",
            f"IPDALight's synthetic grid of {rows * columns} signals",
        )
        for rows, columns in ((1, 3), (2, 2), (3, 3), (4, 4))
    },
    "hangzhou1x1": _files("hangzhou1x1", "roadnet", "flow", "one junction in Hangzhou, two lanes a road"),
    "cologne3": _files("cologne3", "cologne3_roadnet_red", "cologne3_flow", "a converted map of Cologne"),
    "atlanta": _files(
        "atlanta", "roadnet_atlanta", "atlanta", "an arterial in Atlanta, with unequal signals"
    ),
    "la": _files("la", "roadnet_LA", "LA", "an arterial in Los Angeles; most routes cannot be driven"),
    "interval3x3": _files(
        "interval3x3", "roadnet_3_3", "anon_3_3_300_0.3_bi", "9 signals, flows that repeat"
    ),
}
_LISTED = [name for name in PUBLIC if name not in ("ny196-near", "ny196-rebuilt")]
"""Those two reconstructions have no download. They load only because stored runs name them."""


class Resco(NamedTuple):
    """One of RESCO's maps: a config, which names the network and the route file beside it."""

    routes: str
    about: str


COLOGNE, INGOLSTADT, GRIDS = "CC BY-NC-SA 3.0", "GPL-3.0", "CC BY-NC-SA 4.0"
RESCO = {
    "cologne1": Resco("cologne1", f"RESCO: one signal in Cologne ({COLOGNE})"),
    "cologne3": Resco("cologne3", f"RESCO: a corridor of 3 signals in Cologne ({COLOGNE})"),
    "cologne8": Resco("cologne8", f"RESCO: a district of 8 signals in Cologne ({COLOGNE})"),
    "ingolstadt1": Resco("ingolstadt1", f"RESCO: one signal in Ingolstadt ({INGOLSTADT})"),
    "ingolstadt7": Resco("ingolstadt7", f"RESCO: a corridor of 7 signals in Ingolstadt ({INGOLSTADT})"),
    "ingolstadt21": Resco("ingolstadt21", f"RESCO: a district of 21 signals in Ingolstadt ({INGOLSTADT})"),
    "grid4x4": Resco("grid4x4_1", f"RESCO: a synthetic grid of 16 signals ({GRIDS})"),
    "arterial4x4": Resco("arterial4x4_1", f"RESCO: 16 signals on overloaded avenues ({GRIDS})"),
}
STAND_IN = "ny196-stand-in"
NY196_ARRIVALS = 909.9 * 12
"""Vehicles an hour: DenseLight's Table 1 gives 909.9 in 300 s."""
VARIATIONS = {"varied": redraw_demand, "fluctuating": resample_demand}


def list_scenarios() -> dict[str, str]:
    """The names, and patterns of names, to give ``load_scenario``, each with a line about it."""
    return {name: PUBLIC[name].about for name in _LISTED} | {
        **{f"resco-{name}": resco.about for name, resco in RESCO.items()},
        "jinan1-fluctuating": "jinan1 with a fifth more vehicles in bursts, made as DenseLight made JN12(f)",
        STAND_IN: "a generated 28 × 7 grid with NY196's arrival rate",
        "grid<R>x<C>": "a generated grid of R rows and C columns, such as grid3x3",
        "towns<N>": "N separate generated towns of about four signals each, of many shapes and fleets",
        "districts<N>": "N separate generated grids of 9 to 28 signals, so overloaded that they jam",
        "region<N>": "towns<N> and a district for every eight towns, for pre-training",
        "random<SEED>": "a small generated irregular network with ten minutes of demand, for testing",
        "<name>-varied": "any of these with its demand drawn again: an hour that no method trained on",
        "<name>-fluctuating": "any of these with a fifth more vehicles in bursts",
    }


def load_scenario(name: str, stand_in: bool = False) -> Scenario:
    """Return the scenario of that name. One that is generated or varied is the same every time.

    Args:
        name: one of ``list_scenarios``.
        stand_in: if ``ny196`` cannot be had, return ``ny196-stand-in`` in its place, and say so.
    """
    base, _, suffix = name.rpartition("-")
    if suffix not in VARIATIONS:
        return _load(name, stand_in)
    scenario = _load(base, stand_in)
    demand = VARIATIONS[suffix](scenario.demand, np.random.default_rng(0))
    return replace(scenario, name=f"{scenario.name}-{suffix}", demand=demand)


def open_scenario(first: str, flow: str | None = None) -> Scenario:
    """The scenario that a command's arguments give: by its name, or as its files."""
    is_file = flow or os.path.isfile(first) or set(first) & set("./\\")  # noqa: PTH113
    return read_scenario(first, flow) if is_file else load_scenario(first)


def _load(name: str, stand_in: bool) -> Scenario:
    if name in PUBLIC:
        try:
            return read_scenario(fetch(PUBLIC[name].roadnet), fetch(PUBLIC[name].flow), name)
        except UnavailableError as error:
            if not (stand_in and name == "ny196"):
                raise
            logger.warning(
                "%s Using %s instead, a generated grid: its results are not NY196's.", error, STAND_IN
            )
            name = STAND_IN
    if name.startswith("resco-") and (place := name.removeprefix("resco-")) in RESCO:
        files = f"{place}.sumocfg", f"{place}.net.xml", f"{RESCO[place].routes}.rou.xml"
        config, net, routes = (fetch(f"resco/{place}/{file}") for file in files)
        return read_sumo(config, [routes], name, net)
    if name == STAND_IN:
        return grid_scenario(Grid(28, 7), Trips(rate=NY196_ARRIVALS / (2 * (28 + 7))), name=name)
    if size := re.fullmatch(r"grid([0-9]{1,9})x([0-9]{1,9})", name):
        return grid_scenario(Grid(int(size[1]), int(size[2])))
    if (numbered := re.fullmatch(r"([a-z]+)([0-9]{1,9})", name)) and numbered[1] in NUMBERED:
        return NUMBERED[numbered[1]](int(numbered[2]))
    raise TsclightError(f"There is no scenario {name!r}.{_hint(name)} See 'tsclight list scenarios'.")


def _hint(name: str) -> str:
    if name.lower().endswith((".json", ".sumocfg", ".xml", ".gz", ".txt")):
        return " Give files as data.roadnet and data.flow."
    first, second, *_ = *re.findall(r"[0-9]+", name), "3", "3"
    known = [*_LISTED, STAND_IN, f"grid{first}x{second}", *(f"{kind}{first}" for kind in NUMBERED)]
    known += [f"resco-{place}" for place in RESCO]
    return suggest(name, [*known, *(f"{base}-{suffix}" for base in known for suffix in VARIATIONS)])
