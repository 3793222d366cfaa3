"""The generated tables in docs/, and the script that makes them."""

import runpy
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

import tsclight
from tsclight.bench.run import Run, describe_timing
from tsclight.bench.stored import Subject

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def script():
    return SimpleNamespace(**runpy.run_path(str(ROOT / "scripts/maintainers/make_results.py")))


def run(method, scenario, time, finished=100, seed=0):
    figures = dict.fromkeys(("travel_time", "approach_time", "xlight_time"), time) | {"finished": finished}
    timing = describe_timing("xlight")
    return Run(Subject(method, scenario), seed, "", "xlight", timing, "builtin", 5, 10, 90.0, "", figures)


def test_the_pages_are_what_the_csv_generates(script):
    assert script.main(["--check"]) == 0


def on_draws(method, times, version, seed=0):
    plain = run(method, "jinan1", sum(times) / len(times), seed=seed)
    draws = {draw: {"travel_time": time} for draw, time in enumerate(times)}
    return replace(plain, rounds=0, episodes=0, draws=draws, simulator_version=version)


def test_any_page_gets_tables_between_its_comments_and_keeps_its_prose(script, tmp_path):
    runs = [on_draws("max_pressure", [300, 310, 320], "1"), on_draws("max_queue", [298, 307, 316], "1")]
    (tmp_path / "results.csv").write_text(script.runs_as_csv([*runs, on_draws("max_queue", [1, 1], "2")]))
    (page := tmp_path / "mine.md").write_text(
        'It is <!-- results.figure("rules", "max_queue", "jinan1") -->old<!-- end --> s.\n\n'
        '<!-- results.differences("rules", "max_queue", "max_pressure") -->\nold\n<!-- end -->\n\n'
        '<!-- results.table("rules") -->\n<!-- end -->\n\n'
        'Then <!-- results.on("2").figure("rules", "max_queue", "jinan1") --><!-- end -->.\n'
    )
    docs = ["--docs", str(tmp_path)]
    assert [script.main([*docs, *flag]) for flag in (["--check"], [], ["--check"])] == [1, 0, 0]
    text = page.read_text()
    assert "-->307.00 ± 22.36<!-- end --> s." in text and "-->1.00<!-- end -->." in text  # 4.303 × 9 / √3
    assert "| max_queue | max_pressure | −3.00 | −5.48 to −0.52 | −1.0% | **ahead** |" in text
    assert "Simulator: builtin 1." in text and "the runs on builtin 2 of max_queue" in text
    assert "old" not in text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!-- results.table("rulse") -->\n<!-- end -->', "line 2: there is no benchmark 'rulse'. Did you"),
        ('<!-- results.table("rules") -->\nprose\n<!-- results.summary() --><!-- end -->', "no <!-- end -->"),
        ('<!-- results.tabel("rules") --><!-- end -->', "line 2: .*tabel"),
    ],
)
def test_a_wrong_call_is_named_and_costs_no_prose(script, tmp_path, text, message):
    (tmp_path / "results.csv").write_text(script.runs_as_csv([]))
    (tmp_path / "mine.md").write_text(text := f"# Mine\n{text}")
    with pytest.raises(script.TsclightError, match=message):
        script.main(["--docs", str(tmp_path)])
    assert (tmp_path / "mine.md").read_text() == text


def test_losses_misses_and_gaps_are_shown_and_one_seed_is_never_ahead(script):
    played = run("denselight", "jinan1", 200)
    large = run("denselight", "ny196-rebuilt", 810)
    large = replace(large, subject=large.subject._replace(settings="data.reward.neighbour_weight=0"))
    on = {"": 200, "data.simulator=cityflow": 201}
    results = script.Results(
        [
            *(run("best", "jinan1", 220, 99), run("best", "jinan2", 214), run("best", "hangzhou1", 250)),
            *(run("denselight", "jinan1", 240), run("advanced_mp", "jinan1", 230)),
            *(large, run("advanced_mp", "ny196-rebuilt", 1000)),
            *(
                replace(run("denselight", "jinan1", time), subject=played.subject._replace(evaluation=where))
                for where, time in on.items()
            ),
        ]
    )
    page = results.best() + results.duel("best", "best", "denselight") + results.lead("denselight")
    page += results.table("denselight") + results.summary()
    page += results.table("cityflow") + results.agreement("cityflow")
    assert "ahead" not in page
    for expected in [
        "| jinan1 | 1 | 5 | 10 | 1.5 | 220.00 | 226.97 | −3.1% |",
        "| 250.00 | 248.43 | **+0.6%** |",
        "| not run | 156.30 |",
        "| jinan1 | 1 | 10 | 99 | 100 | 220.00 | 240.00 | −8.3% |  | no interval |",
        "| 240.00 | 226.97 | +5.7% | over 2%, on 10 of its 1000 episodes |",
        "| jinan1 | advanced_mp | 1 | 10 | +4.3% |  | −6.0% | no interval |",
        "| DenseLight | its own methods | 0 | **1** | 1 | 6 |",
        "| denselight | 200.00 | 201.00 (+0.50%) |",
        "Not run: anything on CityFlow with lane changing",
        "three travel times is 0.500%",
    ]:
        assert expected in page


def test_an_empty_folder_does_not_wipe_the_csv(script, tmp_path):
    (tmp_path / "results.csv").write_text("kept")
    with pytest.raises(script.TsclightError, match="no finished run"):
        script.main(["--runs", str(tmp_path), "--docs", str(tmp_path)])
    assert (tmp_path / "results.csv").read_text() == "kept"


def test_added_runs_join_the_csv_and_a_repeat_replaces_its_row(script, tmp_path):
    table, runs = tmp_path / "results.csv", tmp_path / "runs"
    settings = {"data.scenario": "grid1x1", "data.protocol.horizon": 60, "wandb.enabled": False}
    measured = tsclight.test("max_pressure", settings, run_dir=runs / "one").result["travel_time"]
    (new,) = script.collect_runs([runs])
    stale = replace(new, figures={"travel_time": 1.0})
    table.write_text(script.runs_as_csv([run("best", "jinan1", 220), stale]))
    assert script.main(["--add", str(runs), "--docs", str(tmp_path)]) == 0
    times = {row.subject.method: row.figures["travel_time"] for row in script.read_runs(table)}
    assert times == {"best": 220, "max_pressure": pytest.approx(measured, abs=1e-4)}
    assert len(script.read_runs(table)) == 2
