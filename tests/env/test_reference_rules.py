"""`tsclight test` against the figures of real CityFlow."""

import csv
import json

import pytest

from tsclight.cli import main
from tsclight.env import Env, LLMLightProtocol, MaxPressure
from tsclight.scenarios import load_scenario

SCENARIOS = ["jinan1", "jinan2", "jinan3", "hangzhou1", "hangzhou2", "ny48", "ny196-rebuilt"]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_rules_give_cityflows_figures(scenario, shared, public_data, tmp_path):
    with (shared / "reference" / "rules.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row.pop("scenario") == scenario]
    assert len(rows) == 5
    for row in rows:
        method = row.pop("method")
        folder = tmp_path / method
        argv = ["test", "--config", method, "--data.scenario", scenario, "--run_dir", str(folder)]
        assert main([*argv, "--wandb.enabled", "false"]) == 0
        result = json.loads((folder / "result.json").read_text())
        assert {name: result[name] for name in row} == pytest.approx(
            {k: float(x) for k, x in row.items()}, rel=1e-3
        )


@pytest.mark.parametrize(
    ("scenario", "published"), list(zip(SCENARIOS, (281.58, 273.20, 265.75, 325.33, 347.74), strict=False))
)
def test_llmlights_timing_gives_its_max_pressure_row(scenario, published, public_data):
    env = Env(load_scenario(scenario), LLMLightProtocol())
    metrics = env.run(lambda env: MaxPressure().choose(env.traffic, None))
    assert metrics["xlight_time"][0] == pytest.approx(published, rel=0.008)
