"""Under FieldProtocol no policy shortens an intergreen or starves a group, by what real SUMO displays."""

import re
from dataclasses import dataclass, field, replace
from itertools import permutations, product
from xml.etree import ElementTree

import numpy as np
import pytest

from tsclight.env import Env, FieldProtocol

MAX_RED, HORIZON = 180, 640
ARRIVAL = 40
"""Someone is waiting within so many seconds of any red."""


@dataclass
class Specified:
    """What a generated program asks for, noted as it is written."""

    phases: list = field(default_factory=list)
    together: set = field(default_factory=set)
    yellow: dict = field(default_factory=dict)
    clearance: dict = field(default_factory=dict)
    """From the end of a group's green to any conflicting one."""
    intergreen: dict = field(default_factory=dict)
    """For the pairs that follow each other in the file."""
    least: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)

    def note(self, table, keys, seconds):
        table |= {key: min(table.get(key, seconds), seconds) for key in keys}


def stages_program(crossroads, rng):
    stages = []
    for arms, walks in ("NS", ["walk-E", "walk-W"]), ("EW", ["walk-N", "walk-S"]):
        lefts, protected = [f"{arm}-left" for arm in arms], rng.random() < 0.5
        stages += [(list(arms), [] if protected else lefts, walks)] + [(lefts, [], [])] * protected
    if rng.random() < 0.4:  # pedestrians have a stage of their own
        stages = [(goes, yields, []) for goes, yields, _ in stages]
        stages.append(([], [], [f"walk-{arm}" for arm in "NESW"]))
    stages += [(["tram"], [], []), (["bicycle"], [], [])]
    stages = [stages[i] for i in rng.permutation(len(stages))]

    spec, timed = Specified(), []
    for goes, yields, walks in stages:
        yellow, red, least = (int(rng.integers(*x)) for x in ((3, 7), (0, 4), (4, 10)))
        flashing, offset = (int(rng.integers(*x)) * bool(walks) for x in ((2, 10), (0, 4)))
        vehicles, walk_first = [*goes, *yields], rng.random() < 0.5
        yellow, offset = yellow * bool(vehicles), offset * bool(vehicles)
        cars, all_ = crossroads.state(G=goes, g=yields), crossroads.state(G=goes + walks, g=yields)
        steps = [
            {"state": crossroads.state(G=walks) if walk_first else cars, "duration": offset},
            {"state": all_, "duration": 25, "minDur": least, "maxDur": 50},
            {"state": cars, "duration": flashing},
            {"state": crossroads.state(y=vehicles), "duration": yellow},
            {"state": crossroads.state(), "duration": red},
        ]
        spec.phases += [step for step in steps if step["duration"]]
        spec.together |= set(product(vehicles + walks, repeat=2))
        spec.note(spec.yellow, vehicles, yellow)
        spec.note(spec.least, vehicles + walks, least)
        ends = dict.fromkeys(vehicles, yellow + red) | dict.fromkeys(walks, flashing + yellow + red)
        starts = dict.fromkeys(vehicles, offset * walk_first) | dict.fromkeys(
            walks, offset * (not walk_first)
        )
        spec.clearance |= ends
        timed.append((starts, ends))
    for (_, ends), (starts, _) in zip(timed, timed[1:] + timed[:1], strict=True):
        spec.intergreen |= {(a, b): ends[a] + starts[b] for a, b in product(ends, starts)}
    return spec


def nema_program(crossroads, rng):
    served = {1: ["S-left"], 2: ["N", "walk-W"], 3: ["W-left"], 4: ["E", "walk-N"]}
    served |= {5: ["N-left"], 6: ["S", "walk-E"], 7: ["E-left"], 8: ["W", "walk-S"]}
    spec = Specified()
    for name, groups in served.items():
        yellow, red, least = (int(rng.integers(*x)) for x in ((3, 7), (1, 4), (4, 10)))
        times = {"minDur": least, "maxDur": 40, "vehext": 2, "yellow": yellow, "red": red}
        spec.phases.append({"name": name, "state": crossroads.state(G=groups), "duration": 40} | times)
        spec.note(spec.yellow, groups[:1], yellow)
        spec.note(spec.clearance, groups, yellow + red)
        spec.note(spec.least, groups, least)
    for one, other in [*product((1, 2), (5, 6)), *product((3, 4), (7, 8))]:
        spec.together |= set(product(served[one] + served[other], repeat=2))
    rings = {"ring1": "1,2,3,4", "ring2": "5,6,7,8", "barrier2Phases": "2,6", "barrierPhases": "4,8"}
    rings["ignore-errors"] = "true"
    spec.options = {
        "kind": "NEMA",
        "more": "".join(f'<param key="{k}" value="{v}"/>' for k, v in rings.items()),
    }
    return spec


def displayed(scenario, rng, folder):
    """Each letter's column of what SUMO showed under a policy that is random, stubborn and then frantic."""
    event = f'<timedEvent type="SaveTLSStates" source="C" dest="{folder / "states.xml"}"/>'
    (folder / "watch.add.xml").write_text(f"<additional>{event}</additional>")
    files = replace(scenario.sumo, additional=(*scenario.sumo.additional, folder / "watch.add.xml"))
    env = Env(
        replace(scenario, sumo=files), FieldProtocol(horizon=HORIZON, max_red=MAX_RED), simulator="sumo"
    )
    favourites = rng.integers(env.spec.phases, size=3)

    def policy(env):
        if env.time < 180:
            return rng.integers(env.spec.phases, size=(1, 1))
        return favourites[0 if env.time < 460 else 1 + env.time % 2].reshape(1, 1)

    try:
        longest = env.run(policy)["max_red_time"][0]
    finally:
        env.close()
    states = [x.get("state") for x in ElementTree.parse(folder / "states.xml").iter("tlsState")]
    return ["".join(column) for column in zip(*states[:HORIZON], strict=True)], longest


@pytest.mark.parametrize("seed", range(8))
def test_no_policy_shortens_an_intergreen_or_starves_a_group(seed, crossroads, tmp_path):
    rng = np.random.default_rng(seed)
    spec = (nema_program if seed % 4 == 3 else stages_program)(crossroads, rng)
    columns, longest = displayed(
        crossroads.scenario(spec.phases, list(spec.least), **spec.options), rng, tmp_path
    )
    shown = {group: x for group, x in zip(crossroads.groups, columns, strict=True) if group in spec.least}
    greens = {group: [x.span() for x in re.finditer("[Gg]+", column)] for group, column in shown.items()}

    assert MAX_RED - 60 < longest <= MAX_RED
    for group, column in shown.items():
        assert max(map(len, re.split("[Gg]+", column))) <= MAX_RED + ARRIVAL, group
        for start, end in (span for span in greens[group] if span[1] < HORIZON - 6):
            assert end - start >= spec.least[group], (group, start)
            assert column[end:].startswith("y" * spec.yellow.get(group, 0)), (group, end)
    for pair in set(permutations(shown, 2)) - spec.together:
        needed = spec.intergreen.get(pair, spec.clearance[pair[0]])
        for (first, end), (start, _) in product(greens[pair[0]], greens[pair[1]]):
            assert start < first or start - end >= needed, (pair, end, start)
