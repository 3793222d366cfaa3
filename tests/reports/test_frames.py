"""Results as a pandas table."""

import pytest

import tsclight
from tsclight.errors import TsclightError


def test_a_row_for_each_run_or_for_each_mean(add, tmp_path):
    for seed, time in enumerate([228, 230, 232]):
        add("mine", time, seed=seed, rounds=5, episodes=10)
    add("rule", 300)
    runs = tsclight.load_results(tmp_path / "runs")
    assert runs.groupby("method")["approach_time"].mean().to_dict() == {"mine": 230, "rule": 300}
    assert sorted(runs["seed"]) == [0, 0, 1, 2]
    means = tsclight.load_results(tmp_path / "runs", summary=True).set_index(["row", "metric"])
    assert means.loc[("mine", "travel_time"), "ci95"] == pytest.approx(4.3027 * 2 / 3**0.5, abs=1e-3)


def test_the_leaderboard_comes_with_its_results():
    runs = tsclight.load_results("leaderboard")
    assert set(runs[runs["row"] == "max_pressure"]["scenario"]) == {"jinan1", "hangzhou2", "ny48"}


def test_what_has_no_results_is_refused(add, tmp_path):
    with pytest.raises(TsclightError, match="ships with no results"):
        tsclight.load_results("rules")
    with pytest.raises(TsclightError, match="no finished run"):
        tsclight.load_results(tmp_path)
    add("rule", 300)
    with pytest.raises(TsclightError, match="no finished run of the benchmark 'study'"):
        tsclight.load_results(tmp_path / "runs", "study")
