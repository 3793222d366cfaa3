"""Classes of vehicle and their weights, late detectors, emissions, and sums of rewards."""

import importlib.util
import json
from dataclasses import replace

import numpy as np
import pytest
from msgspec import structs

from tsclight.cli import main
from tsclight.env import (
    BeamSearch,
    Delay,
    Detectors,
    DistanceGap,
    EmergencyVehicles,
    Emissions,
    Env,
    MaxPressure,
    Protocol,
    Queue,
    TimeLoss,
    WeightedSum,
)
from tsclight.errors import TsclightError
from tsclight.scenarios import Demand, VehicleType, load_scenario, read_scenario, write_scenario

needs_sumo = pytest.mark.skipif(not importlib.util.find_spec("libsumo"), reason="needs the extra sumo")
GRID, SHORT = load_scenario("grid1x2"), Protocol(horizon=300)
CAR = VehicleType(max_speed=10.0)
BUS = structs.replace(CAR, length=12.0, vehicle_class="bus")
ROUTES = ("road_1_0_1", "road_1_1_1"), ("road_1_2_3", "road_1_1_3")
AT_RED = replace(  # a car from the south and a bus from the north, which the first phase holds at red
    load_scenario("grid1x1"),
    demand=Demand((CAR, BUS), ROUTES, *np.array([[0, 1], [0, 1]]), np.ones(2), *np.zeros((2, 2), int)),
)


def hold(env, steps):
    for _ in range(steps):
        env.step(env.traffic.phase)
        env.rewards()
    return env


@pytest.mark.parametrize("simulator", ["builtin", pytest.param("sumo", marks=needs_sumo)])
@pytest.mark.parametrize("detectors", [Detectors(), Detectors(reach=50, delay=3)])
def test_a_controller_reads_the_class_of_each_vehicle_that_it_sees(simulator, detectors):
    env = hold(Env(AT_RED, episodes=2, simulator=simulator, detectors=detectors), 4)
    traffic = env.traffic
    roads = [env.scenario.roadnet.roads[x].id for x in traffic.tracks.lane_road[traffic.vehicle_lane]]
    pairs = sorted(zip(roads, traffic.vehicle_class.tolist(), strict=True))
    assert pairs == [("road_1_0_1", "passenger")] * 2 + [("road_1_2_3", "bus")] * 2
    env.close()


@pytest.mark.parametrize(
    ("reward", "of_one"), [(Delay(), 10 / 11.111), (DistanceGap(), 150.0), (TimeLoss(), 1.0)]
)
def test_a_standing_bus_costs_its_weight(reward, of_one):
    for weights, vehicles in (None, 2), ({"bus": 7}, 8), ({"bus": 7, "passenger": 0}, 7):
        env = hold(Env(AT_RED, reward=reward, class_weights=weights), 5)
        assert env.rewards()[0, 0] == pytest.approx(-vehicles * of_one)
        assert not [x for x in env.warnings() if x.startswith("Class weights")]


def test_the_search_gives_priority_and_the_others_pay():
    def delays(weights):
        events, rule = [EmergencyVehicles(0.05)], BeamSearch()
        env = Env(GRID, Protocol(horizon=1200), episodes=3, events=events, class_weights=weights)
        metrics = env.run(lambda env: rule.choose(env.traffic, None))
        return [metrics[f"by_class/{name}/delay"].mean() for name in ("emergency", "passenger")]

    (before, others_before), (after, others_after) = delays(None), delays({"emergency": 30})
    assert after < 0.7 * before and others_after > others_before


def test_weights_without_effect_are_warned_of_and_wrong_ones_refused():
    assert "has no effect" in hold(Env(AT_RED, class_weights={"bus": 2}), 1).warnings()[0]
    env = hold(Env(AT_RED, reward=Delay(), class_weights={"tram": 2}), 1)
    assert env.warnings() == ["Class weights: no vehicle has the class tram."]
    for weights, message in ({"buss": 2}, "Did you mean 'bus'"), ({"bus": -1}, "from 0 to 1000"):
        with pytest.raises(TsclightError, match=message):
            Env(AT_RED, class_weights=weights)


def test_a_flow_file_keeps_the_classes_and_names_a_wrong_one(tmp_path):
    write_scenario(AT_RED, *(files := [tmp_path / "roadnet.json", tmp_path / "flow.json"]))
    assert read_scenario(*files).demand.vehicle_types == (CAR, BUS)
    text = files[1].read_text()
    assert text.count("vehicleClass") == 1
    for old, new, message in (
        ('"bus"', '"buss"', r"\[1\].*vehicleClass.*'buss'"),
        ("Class", "_class", "Class"),
    ):
        files[1].write_text(text.replace(old, new))
        with pytest.raises(TsclightError, match=message):
            read_scenario(*files)


@pytest.mark.parametrize("delay", [1, 7, 40])
def test_late_detectors_report_what_prompt_ones_did_so_many_seconds_before(delay):
    def readings(detectors):
        env, seen = Env(GRID, Protocol(interval=1, clearance=0, horizon=90), detectors=detectors), []
        while not env.done:
            seen.append((*env.traffic.vehicles, *env.traffic.lanes))
            env.step(env.traffic.phase)
        return seen

    faults = {"reach": 120, "noise": 2.0, "missed": 0.1}
    prompt, late = readings(Detectors(**faults)), readings(Detectors(**faults, delay=delay))
    np.testing.assert_equal(late, [prompt[0]] * delay + prompt[:-delay])
    assert len(late[-1][0]) > 5


def test_late_detectors_cost_a_rule_time_and_leave_the_reward_alone():
    def travel_time(delay):
        env = Env(GRID, Protocol(horizon=900), detectors=Detectors(delay=delay))
        return env.run(lambda env: MaxPressure().choose(env.traffic, None))["travel_time"]

    assert travel_time(30) > 1.05 * travel_time(0)
    late, prompt = (hold(Env(GRID, detectors=Detectors(delay=x)), 5).rewards() for x in (30, 0))
    assert late.tolist() == prompt.tolist() and late.any()
    for wrong in -1, 0.5, 601:
        with pytest.raises(TsclightError, match=r"data\.detectors\.delay"):
            Detectors(delay=wrong)


def test_a_weighted_sum_by_hand():
    reward = WeightedSum([Queue(scale=3.0), DistanceGap()], [1, 0.01], scale=2.0)
    assert hold(Env(AT_RED, reward=reward), 5).rewards()[0, 0] == pytest.approx(2 * (3 * -2 + 0.01 * -300))
    with pytest.raises(TsclightError, match="must be 2 numbers"):
        WeightedSum([Queue(), Queue()], [1])


def test_only_sumo_has_emissions():
    with pytest.raises(TsclightError, match="BuiltinSimulator has no emission model"):
        Env(GRID, reward=Emissions())


@needs_sumo
@pytest.mark.parametrize("kind", ["co2", "fuel"])
def test_the_emissions_by_lane_add_up_to_sumos_own_total(kind):
    env, grams = Env(GRID, SHORT, reward=Emissions(kind), simulator="sumo"), 0.0
    while not env.done:
        env.step(MaxPressure().choose(env.traffic, None))
        grams -= 15 * env.rewards().sum()
    by_lane, metrics = getattr(env.truth.emissions, kind)[0], env.metrics()
    assert by_lane.sum() / 1000 == pytest.approx(metrics[kind][0], rel=0.02)
    assert grams == pytest.approx(by_lane[env.layout.lane_signal >= 0].sum(), rel=1e-4)
    assert metrics["co2"] / metrics["fuel"] == pytest.approx(3.1, abs=0.1)  # as petrol burns
    env.close()


@needs_sumo
def test_a_sum_with_emissions_trains_from_the_command_line(tmp_path):
    rewards = "[Delay, {class_path: Emissions, kind: fuel}]"
    argv = ["fit", "--config=ippo", "--data.scenario=grid1x1", "--data.simulator=sumo", "--data.episodes=1"]
    argv += [
        "--data.reward=WeightedSum",
        f"--data.reward.rewards={rewards}",
        "--data.reward.weights=[1, 0.5]",
    ]
    argv += ["--data.protocol.horizon=90", "--trainer.max_epochs=1", "--wandb.enabled=false"]
    assert main([*argv, "--data.class_weights={bus: 5}", f"--run_dir={tmp_path}/run"]) == 0
    assert main(["test", f"--ckpt_path={tmp_path}/run", f"--run_dir={tmp_path}/again"]) == 0
    first, again = (json.loads((tmp_path / x / "result.json").read_text()) for x in ("run", "again"))
    assert first["co2"] == again["co2"] > first["fuel"] > 0
