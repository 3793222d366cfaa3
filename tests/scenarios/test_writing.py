import json

import numpy as np
import pytest

from tsclight.errors import TsclightError
from tsclight.scenarios import load_scenario, random_scenario, read_scenario, write_scenario
from tsclight.scenarios.formats.cityflow.decimals import read_decimal, write_decimal


def test_decimals_come_back_through_an_inexact_reader():
    rng = np.random.default_rng(0)
    values = (rng.normal(size=3000) * 10.0 ** rng.integers(-15, 9, 3000)).tolist()
    assert any(read_decimal(repr(value)) != value for value in values)
    assert [read_decimal(write_decimal(value)) for value in values] == values


@pytest.mark.parametrize("seed", range(5))
def test_a_generated_scenario_comes_back(tmp_path, flows_of, seed):
    scenario, paths = random_scenario(seed, untidy=True), (tmp_path / "new/r.json", tmp_path / "new/f.json")
    write_scenario(scenario, *paths)
    again = read_scenario(*paths)
    assert again.roadnet == scenario.roadnet
    assert flows_of(again.demand) == flows_of(scenario.demand)


def test_a_published_network_comes_back(tmp_path, public_data):
    scenario, paths = load_scenario("hangzhou1x1"), (tmp_path / "r.json", tmp_path / "f.json")
    write_scenario(scenario, *paths)
    assert read_scenario(*paths).roadnet == scenario.roadnet


def test_an_id_that_looks_like_json_stays_text(files):
    files.roadnet["intersections"][1]["id"] = files.roadnet["roads"][0]["startIntersection"] = name = (
        'x":1e-7'
    )
    paths = files.write()
    write_scenario(read_scenario(*paths), *paths)
    assert json.loads(paths[0].read_bytes())["intersections"][1]["id"] == name


def test_a_failure_names_the_file_and_leaves_nothing(files):
    roadnet, flow = files.write()
    scenario = read_scenario(roadnet, flow)
    (files.folder / "taken").mkdir()
    with pytest.raises(TsclightError, match="taken: cannot write it"):
        write_scenario(scenario, files.folder / "taken", flow)
    assert sorted(path.name for path in files.folder.iterdir()) == ["cars.json", "roadnet.json", "taken"]
