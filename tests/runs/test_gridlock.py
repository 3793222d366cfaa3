"""The warning of gridlock counts what the metric ``gridlocked`` counts."""

import numpy as np
from tiny_runs import FAMILIES, TINY, rows

import tsclight
from tsclight.env import Rule
from tsclight.env.evaluation import metrics


class Blocks(Rule):
    def choose(self, traffic, rng):
        return np.array([[1, traffic.time // 30 % 4]])


def test_the_result_and_its_warning_give_one_count():
    result = tsclight.test(
        "max_pressure", TINY | {"data.protocol.horizon": 3000, "model.rule": Blocks}
    ).result
    assert f"Gridlock: at the episode's end {result['gridlocked']:,} vehicles" in result["warnings"][-1]


def test_a_warning_beside_means_names_its_evaluation(monkeypatch):
    monkeypatch.setattr(metrics, "GRIDLOCK_SECONDS", 5)
    warning = tsclight.fit(FAMILIES["dqn"], TINY | {"run_dir": "run"}).result["warnings"][-1]
    assert warning.startswith(f"Gridlock: at the episode's end {rows('run')[-1]['gridlocked']} vehicle")
    assert warning.endswith("(Last evaluation.)")
