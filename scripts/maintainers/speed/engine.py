"""Episodes under MaxPressure."""

import json
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import replace as edit

from speed.table import PAIRS, against, clocked, gain, in_turns, ratios, row
from tsclight.arrays import Ints
from tsclight.env import Env, MaxPressure, Protocol
from tsclight.scenarios import Scenario, load_scenario, write_scenario
from tsclight.scenarios.generators.towns import merge_demands
from tsclight.scenarios.roadnet import Roadnet

_ENGINES: list[Any] = []  # kept to the end


def max_pressure(env: Env) -> Ints:
    return MaxPressure().choose(env.traffic, None)


def observed(env: Env) -> Ints:
    env.observe(), env.rewards()
    return max_pressure(env)


def recorded(env: Env) -> tuple[Ints, Callable[[], None]]:
    """MaxPressure's lights, episodes × seconds × intersections, and the stepping through them alone."""
    lights = []
    env.run(max_pressure, lambda env: lights.append(env.lights))
    plan = np.stack(lights, axis=1)
    intervals = [part.copy() for part in np.split(plan, plan.shape[1] // env.protocol.interval, axis=1)]

    def step_through() -> None:
        env.simulator.reset(range(env.episodes), env.protocol.horizon)
        for phases in intervals:
            env.simulator.advance(phases)

    return plan, step_through


def cityflow_seconds(scenario: Scenario, plan: Ints) -> tuple[float, float]:
    """The seconds inside CityFlow's ``next_step`` under these lights, and the travel time."""
    import cityflow

    with tempfile.TemporaryDirectory() as folder:
        write_scenario(scenario, Path(folder, "roadnet.json"), Path(folder, "flow.json"))
        config = {"dir": f"{folder}/", "roadnetFile": "roadnet.json", "flowFile": "flow.json", "seed": 0}
        config |= {"interval": 1.0, "rlTrafficLight": True, "saveReplay": False}
        Path(folder, "config.json").write_text(json.dumps(config))
        _ENGINES.append(engine := cityflow.Engine(f"{folder}/config.json", thread_num=1))
    seconds, shown = 0.0, np.zeros_like(plan[0])
    for lights in plan:
        for junction in np.flatnonzero(lights != shown):
            engine.set_tl_phase(scenario.roadnet.intersections[junction].id, int(lights[junction]))
        shown, started = lights, time.perf_counter()
        engine.next_step()
        seconds += time.perf_counter() - started
    return seconds, engine.get_average_travel_time()


def _stepping(name: str, horizon: int = 3600, turns: int = PAIRS, has_ties: bool = False) -> str:
    """With ``has_ties`` CityFlow differs from itself between runs, so the difference is only reported."""
    env = Env(load_scenario(name), Protocol(horizon=horizon))
    plan, step_through = recorded(env)
    travel_time, gaps = env.metrics()["travel_time"][0], []

    def real() -> float:
        seconds, theirs = cityflow_seconds(env.scenario, plan[0])
        gaps.append(abs(theirs - travel_time))
        if gaps[-1] > 1e-6 and not has_ties:
            raise SystemExit(f"The two simulators disagree on {name}.")
        return seconds

    seconds = in_turns(clocked(step_through), real, turns=turns)
    what = f"{name}: {horizon:,} steps, against CityFlow's `next_step`"
    return gain(what + f" (travel times differ by up to {max(gaps):.3f} s)" * has_ties, *seconds)


def stepping() -> Iterator[str]:
    return map(_stepping, ("jinan1", "hangzhou1", "ny196"))


def large_city() -> Iterator[str]:
    """Only the start of an episode, as CityFlow needs minutes for it.

    In second 178, two vehicles first enter a lane at the very same position. CityFlow orders such a tie by
    the vehicles' addresses in memory. Until then, the two simulators must agree exactly.
    """
    yield _stepping("nanchang1004", horizon=165, turns=3)
    yield _stepping("nanchang1004", horizon=600, turns=3, has_ties=True)


def threads() -> Iterator[str]:
    for name in "jinan1", "ny48":
        envs = [Env(load_scenario(name), episodes=8) for _ in range(2)]
        envs[0].simulator.threads = 2
        seconds = in_turns(*(clocked(recorded(env)[1]) for env in envs))
        yield gain(f"{name}: the steps of 8 episodes, two threads against one", *seconds)


def copies(scenario: Scenario, count: int) -> Scenario:
    """So many separate copies of a scenario in one."""
    junctions, roads, demands = [], [], []
    for number in range(count):
        name = partial("{}_{}".format, number)
        for road in scenario.roadnet.roads:
            ends = {key: name(getattr(road, key)) for key in ("id", "start_intersection", "end_intersection")}
            roads.append(edit(road, **ends))
        for node in scenario.roadnet.intersections:
            links = [
                edit(x, start_road=name(x.start_road), end_road=name(x.end_road)) for x in node.road_links
            ]
            junctions.append(
                edit(node, id=name(node.id), roads=(*map(name, node.roads),), road_links=(*links,))
            )
        routes = tuple(tuple(map(name, route)) for route in scenario.demand.routes)
        demands.append(replace(scenario.demand, routes=routes))
    return Scenario(scenario.name, Roadnet(tuple(junctions), tuple(roads)), merge_demands(demands))


def scaling() -> Iterator[str]:
    scenario, envs, megabytes = load_scenario("ny196"), [], []
    for count in 1, 10:
        tracemalloc.start()
        envs.append(Env(copies(scenario, count)))
        envs[-1].run(observed)
        megabytes.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    small, large = in_turns(*(clocked(partial(env.run, observed)) for env in envs))
    what = "ten copies of ny196 (1,960 signals) against one"
    yield row(f"{what}: an episode with observations", against(large, small), ratios(large, small), "×")
    small, large = megabytes[:1], megabytes[1:]
    yield row(f"{what}: peak memory allocated", against(large, small, "MB"), ratios(large, small), "×")
