"""The conformance checks pass on sound simulators, and each fails on one that is broken in its way."""

import re
import runpy
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from tsclight.cli import main
from tsclight.scenarios import random_scenario
from tsclight.simulators import Simulator
from tsclight.simulators.builtin import BuiltinSimulator
from tsclight.simulators.conformance import CHECKS, SimulatorSuite

ROOT = Path(__file__).parents[2]
Queues = runpy.run_path(str(ROOT / "examples/queue_simulator.py"))["QueueSimulator"]
Sound = BuiltinSimulator


def not_passed(simulator, *arguments):
    outcomes = list(SimulatorSuite(simulator, *arguments).run())
    assert [each.check for each in outcomes] == list(CHECKS)
    return {each.check: each.status for each in outcomes if each.status != "passed"}


def test_the_built_in_engine_passes():
    assert not_passed("builtin") == {}


def test_it_passes_where_lanes_are_too_short_to_stop_on():
    assert not_passed("builtin", random_scenario(2), 180) == {}


class Least(Sound):
    """Has only what is required."""

    takes_demand = False
    poses, vehicle_numbers = Simulator.poses, Simulator.vehicle_numbers
    next_links, journeys, own_metrics = Simulator.next_links, Simulator.journeys, Simulator.own_metrics


def test_what_is_optional_is_skipped():
    optional = "numbers", "motion", "poses", "next_links", "journeys", "own_metrics", "demands", "draws"
    assert not_passed(Least, None, 90) == dict.fromkeys(optional, "skipped")


def replaced(**methods):
    return type("Faulty", (Sound,), methods)


def altered(method, change):
    """``change`` gets what the method gives."""
    return replaced(**{method: lambda self, *given: change(getattr(Sound, method)(self, *given))})


def field(method, name, change):
    return altered(method, lambda record: record._replace(**{name: change(getattr(record, name))}))


def reordered(key):
    return altered("vehicles", lambda each: type(each)(*(x[np.lexsort(key(each))] for x in each)))


def lights(change):
    return replaced(advance=lambda self, phases: Sound.advance(self, change(phases)))


def resetting(change):
    return replaced(
        reset=lambda self, seeds, horizon, demand=None: Sound.reset(self, *change(seeds, horizon, demand))
    )


class ReusesItsArrays(Sound):
    def lanes(self):
        now = super().lanes()
        kept = vars(self).setdefault("kept", now)
        kept.vehicles[:] = now.vehicles
        return now._replace(vehicles=kept.vehicles)


class KeepsItsTraffic(Sound):
    def reset(self, seeds, horizon, demand=None):
        if not getattr(self, "started", False):
            super().reset(seeds, horizon, demand)
        self.started = horizon > 0


class NeverTurnsRed(Queues):
    def step(self, state, second, phases):
        self.ever = self.green_links(phases) if second == 0 else self.ever
        return super().step(state, second, phases)

    def green_links(self, phases):
        self.ever = getattr(self, "ever", False) | super().green_links(phases)
        return self.ever


class SharesItsEpisodes(Sound):
    """As one does that wraps a library with a single, global simulation."""

    def reset(self, seeds, horizon, demand=None):
        super().reset(seeds, horizon, demand)
        type(self).steps = 0

    def advance(self, phases):
        super().advance(phases)
        type(self).steps += phases.shape[1]

    def totals(self):
        return super().totals()._replace(travel_seconds=np.full(self.episodes, float(self.steps)))


class CopiesShallowly(Sound):
    def __deepcopy__(self, memo):
        return self


class KeepsTheDemand(Sound):
    def reset(self, seeds, horizon, demand=None):
        self.last = demand or getattr(self, "last", None)
        super().reset(seeds, horizon, self.last)


class ClosesOnce(Sound):
    open = True

    def close(self):
        assert self.open, "closed already"
        self.open = False


class Unseeded(Queues):
    seeds = count()

    def start(self, departures, seed):
        return super().start(departures, next(self.seeds))


class DrawsByPlace(Sound):
    def reset_draws(self, seeds, horizon):
        super().reset_draws(sorted(seeds), horizon)


def overwrites(self, phases):
    Sound.advance(self, phases)
    phases[:] = 0


FAULTS = [
    ("shapes", altered("lanes", tuple), r"lanes\(\) gives a tuple"),
    (
        "shapes",
        field("lanes", "queue", lambda x: x[0]),
        r"queue has the shape \(42,\), but must have \(2, 42\)",
    ),
    ("shapes", field("vehicles", "lane", lambda x: x * 1.0), "dtype float64, but must have int64"),
    ("shapes", field("totals", "running", list), "is a list"),
    ("shapes", field("totals", "waiting", lambda x: x * np.nan), "holds nan"),
    ("shapes", field("vehicles", "speed", np.negative), "cannot be negative"),
    ("shapes", field("vehicles", "lane", lambda x: x + 84), "below episodes × lanes"),
    ("shapes", replaced(advance=lambda self, phases: None), "No vehicle is on any lane"),
    (
        "shapes",
        altered("totals", lambda _: 1 / 0),
        r"raises ZeroDivisionError in .* \(test_conformance.py, line",
    ),
    ("order", reordered(lambda each: (-each.lane,)), "not sorted"),
    ("order", reordered(lambda each: (each.position, each.lane)), "before the one ahead"),
    ("positions", field("vehicles", "position", lambda x: x * 3.28), "m along a lane of"),
    ("positions", field("vehicles", "top_speed", lambda x: x * 3.6), "top_speed is"),
    ("lane_counts", field("lanes", "vehicles", lambda x: x[::-1]), r"the count in vehicles\(\)"),
    ("lane_counts", altered("lanes", lambda x: x._replace(queue=x.vehicles)), "slower than 0.1 m/s"),
    ("lane_sums", altered("lanes", lambda x: x._replace(queue_seconds=x.queue)), "queue_seconds is"),
    ("lane_sums", field("lanes", "distance", lambda x: x / 1000), "distance is"),
    ("conservation", field("totals", "finished", np.zeros_like), "but the demand has made"),
    ("conservation", field("totals", "finished", lambda x: x % 5), "what it was before"),
    ("conservation", field("totals", "running", np.zeros_like), "at least the vehicles on lanes"),
    ("conservation", field("lanes", "backlog", lambda x: x + 1), r"the sum of lanes\(\).backlog"),
    ("conservation", lights(lambda phases: np.where(phases, 9, 0)), "No vehicle finishes"),
    ("totals", field("totals", "travel_seconds", lambda x: x / 2), "travel_seconds is"),
    ("totals", field("totals", "approach_seconds", lambda x: x * 2), "approach_seconds is"),
    ("totals", field("totals", "xlight_seconds", np.zeros_like), "xlight_seconds is"),
    ("totals", field("totals", "approached", np.zeros_like), "approached is"),
    ("totals", field("totals", "max_waiting_time", np.zeros_like), "max_waiting_time is"),
    ("numbers", altered("vehicle_numbers", lambda x: x + 10**12), "must start near 0"),
    ("numbers", altered("vehicle_numbers", np.zeros_like), "the same number"),
    ("motion", altered("vehicle_numbers", lambda x: np.arange(len(x))), "number|acceleration"),
    ("motion", field("vehicles", "position", lambda x: 1000 - x), "moved back"),
    ("motion", field("vehicles", "acceleration", np.zeros_like), "acceleration is 0"),
    ("motion", field("vehicles", "waiting_time", np.zeros_like), "waiting_time is 0"),
    ("motion", field("vehicles", "position", lambda x: x / 2), "over steps of 1 s"),
    ("poses", altered("poses", lambda x: type(x)(*(y[1:] for y in x))), "are running"),
    ("poses", field("poses", "track", lambda x: x + 1000), "on no track"),
    ("poses", field("poses", "position", lambda x: x / 2), "disagrees with"),
    ("next_links", altered("next_links", np.zeros_like), "no such link"),
    ("next_links", altered("next_links", lambda x: x if len(x) % 2 else None), "None at some moments"),
    ("journeys", altered("journeys", lambda x: type(x)(*(y[1:] for y in x))), "vehicles in episode 0"),
    ("journeys", field("journeys", "delay", lambda x: x / 60), "delay adds up to"),
    ("journeys", field("journeys", "stops", lambda x: x + 90), "more than fit"),
    ("own_metrics", altered("own_metrics", lambda _: {"co2": np.zeros(1)}), "'co2'. has the shape"),
    ("own_metrics", altered("own_metrics", lambda _: None), "must give a dict"),
    ("arrays_kept", ReusesItsArrays, "return a copy"),
    ("red_stops", lights(lambda phases: np.minimum(phases, 1)), "only a red light leads to"),
    ("red_stops", lights(lambda phases: phases + (phases == 1)), "With one phase held"),
    ("green_ends", NeverTurnsRed, "after all its lights turned red"),
    ("green_serves", lights(np.zeros_like), "does not move in 15 s of green"),
    ("green_serves", field("lanes", "queue", np.zeros_like), "No queue ever gets green"),
    ("reset_empties", KeepsItsTraffic, "After a second reset"),
    (
        "same_seed",
        Unseeded,
        "after another reset",
    ),
    ("many_steps", lights(lambda phases: np.repeat(phases[:, :1], phases.shape[1], 1)), "many at a call"),
    ("many_steps", replaced(advance=overwrites), "writes into its argument"),
    ("many_steps", altered("announce", np.zeros_like), "not uncontrolled"),
    ("independence", lights(lambda phases: phases[[0] * len(phases)]), "run alone"),
    ("independence", SharesItsEpisodes, "another simulator"),
    ("copies", CopiesShallowly, "of the original"),
    ("copies", replaced(__getstate__=lambda self: {"file": (x for x in ())}), "raises .*[pP]ickl"),
    ("demands", resetting(lambda seeds, horizon, _: (seeds, horizon)), "the demand that reset gave it"),
    ("demands", KeepsTheDemand, "the scenario's demand"),
    (
        "draws",
        replaced(reset_draws=lambda self, _, horizon: self.reset([0, 0], horizon)),
        "very same episode",
    ),
    ("draws", DrawsByPlace, "another place"),
    ("draws", resetting(lambda seeds, *rest: (list(map(np.int32, seeds)), *rest)), "OverflowError"),
    ("closes", ClosesOnce, "closed already"),
]


def test_every_check_has_a_fault_to_find():
    assert {check for check, _, _ in FAULTS} == set(CHECKS)


@pytest.mark.parametrize(("check", "broken", "message"), FAULTS, ids=[f"{x[0]}-{x[2]}" for x in FAULTS])
def test_a_fault_is_found_and_put_in_one_sentence(check, broken, message):
    with pytest.raises(AssertionError, match=message) as failure:
        SimulatorSuite(broken, seconds=90).check(check)
    said = str(failure.value)
    assert said.endswith(".") and ". " not in said and "\n" not in said


def test_the_example_passes_from_the_shell(own_folder, capsys):
    assert main(["check", "--simulator", "my_sim.QueueSimulator"]) == 0
    assert capsys.readouterr().out.endswith(f"my_sim.QueueSimulator: {len(CHECKS)} passed.\n")


def test_the_manuals_test_runs_and_its_table_has_every_check(own_folder):
    section = (ROOT / "docs/guides/own-simulator.md").read_text("utf-8").partition("## Check it")[2]
    table, _, code = section.removesuffix("```\n").partition("```python")
    assert sorted(re.findall(r"(?<=[|,] )`(\w+)`(?=,| \|)", table)) == sorted(CHECKS)
    exec(code.replace("examples.queue_simulator", "my_sim"), names := {})
    names["test_my_simulator"]("conservation")


def test_the_shell_names_a_failure_and_stops_if_nothing_can_be_read(own_folder, capsys):
    Path("my_sim.py").write_text(Path("my_sim.py").read_text().replace("[cars[0].link]:", "[10**6]:"))
    assert main(["check", "grid1x1", "--horizon=90", "--simulator", "my_sim.QueueSimulator"]) == 1
    first, _, last = capsys.readouterr().out.splitlines()
    assert first.split()[:7] == ["FAILED", "shapes", "It", "raises", "IndexError", "in", "step"]
    assert last.endswith(f": 1 failed, {len(CHECKS) - 1} not run.")


@pytest.mark.parametrize(
    ("word", "message"), [("--simulate", "cannot go with --simulator"), ("--horizon=5", "from 90")]
)
def test_a_flag_that_cannot_be_followed_is_refused(word, message, capsys):
    assert main(["check", "--simulator=builtin", word]) == 1
    assert message in capsys.readouterr().err
