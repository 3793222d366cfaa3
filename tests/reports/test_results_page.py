"""The generated tables in docs/, and the script that makes them."""

import json
import runpy
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

import tsclight
from tsclight.bench.finished_run import Run, describe_timing
from tsclight.bench.jobs import combine
from tsclight.bench.stored import Subject

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def script():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "scripts/maintainers")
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


def test_losses_and_gaps_are_shown_and_one_seed_is_never_ahead(script):
    played = run("denselight", "jinan1", 200)
    rebuilt = run("denselight", "jinan1-fluctuating", 250)
    on = {"": 200, "data.simulator=cityflow": 201}
    results = script.Results(
        [
            *(run("best", "jinan1", 220, 99), run("best", "jinan2", 214), run("best", "hangzhou1", 250)),
            *(run("denselight", "jinan1", 240), run("advanced_mp", "jinan1", 230)),
            *(rebuilt, run("advanced_mp", "jinan1-fluctuating", 300)),
            *(
                replace(run("denselight", "jinan1", time), subject=played.subject._replace(evaluation=where))
                for where, time in on.items()
            ),
        ]
    )
    page = results.best() + results.best_and_methods()
    page += results.table("denselight") + results.missing()
    page += results.table("cityflow") + results.agreement("cityflow")
    assert "ahead" not in page and "over 2%" not in page and "Not run: " not in page
    for expected in [
        "| jinan1 | 1 | 1.5 | 220.00 | 226.97 | **−3.1%** |",
        "| 250.00 | 248.43 | +0.6% |",
        "| not run | 156.30 |",
        "| denselight | jinan1 | 1 | 10 | 220.00 | 240.00 | 99 | 100 |",
        "| 240.00 | 226.97 | +5.7% |  |",
        "| 250.00 | 239.58 on JN12(f) |  | not comparable |",
        "| denselight | 200.00 | 201.00 (+0.50%) |",
        "| `tsclight bench cityflow` | anything on CityFlow with lane changing",
        "three travel times is 0.500%",
    ]:
        assert expected in page


@pytest.mark.parametrize(
    ("times", "lead"),
    [
        ([298, 307, 316], "**−1.0% ± 0.8%**"),
        ([299, 307, 315], "−1.0% ± 1.6%"),
        ([302, 313, 324], "+1.0% ± 0.8%"),
    ],
)
def test_a_duel_marks_only_a_clear_lead(script, times, lead):
    results = script.Results(
        [on_draws("max_pressure", [300, 310, 320], "1"), on_draws("max_queue", times, "1")]
    )
    assert f"| 310.00 ± 24.84 | {lead} |" in results.duels("rules", ("max_queue", "max_pressure"))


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
    earlier = replace(stale, episodes=960, outdated=True)
    table.write_text(script.runs_as_csv([run("best", "jinan1", 220), stale, earlier]))
    assert script.main(["--add", str(runs), "--docs", str(tmp_path)]) == 0
    times = {row.subject.method: row.figures["travel_time"] for row in script.read_runs(table)}
    assert times == {"best": 220, "max_pressure": pytest.approx(measured, abs=1e-4)}
    assert len(script.read_runs(table)) == 2


def seeds(method, scenario, *times, **changes):
    return [replace(run(method, scenario, time, seed=seed), **changes) for seed, time in enumerate(times)]


DENSELIGHTS = "jinan1", "jinan2", "hangzhou1", "hangzhou2", "ny48", "ny196"


def as_in_the_paper(one):
    """On ny196, DenseLight's row is the run with the paper's reward."""
    if (one.subject.method, one.subject.scenario) != ("denselight", "ny196"):
        return one
    return replace(one, subject=one.subject._replace(settings="data.reward.neighbour_weight=0"))


def everywhere(method, *times, **changes):
    return [
        as_in_the_paper(one) for scenario in DENSELIGHTS for one in seeds(method, scenario, *times, **changes)
    ]


def one_seed_each(method, *times):
    return [
        as_in_the_paper(run(method, scenario, time))
        for scenario, time in zip(DENSELIGHTS, times, strict=False)
    ]


@pytest.mark.parametrize(
    ("ours", "shown"),
    [
        (
            everywhere("denselight", 219, 220, 221),
            "**reproduced** | −4.3% ± 0.4% | jinan1 −4.3% ± 1.0%, jinan2",
        ),
        (everywhere("denselight", 239, 240, 241), "**not reproduced** | +4.3% ± 0.4% |"),
        (everywhere("denselight", 228.5, 229.5, 230.5), "**too close to call** | −0.2% ± 0.4% |"),
        (
            everywhere("denselight", 239, 240, 241, overrides="trainer.max_epochs=5"),
            "not tested |  | not run",
        ),
        (everywhere("denselight", 219, 220, 221, outdated=True), "not tested |  | not run"),
    ],
    ids=["ahead", "behind", "level", "a short run", "an earlier config"],
)
def test_a_verdict_needs_the_full_budget_and_an_interval(script, ours, shown):
    """A scenario's half-width is t(4) × √(1/3 + 1/3) = 2.27 s, or 0.99% of 230. The mean's is that / √6."""
    results = script.Results([*ours, *everywhere("advanced_colight", 229, 230, 231)])
    assert f"| DenseLight beats Advanced-CoLight | {shown}" in results.verdicts("denselight")


@pytest.mark.parametrize(
    ("times", "shown"),
    [
        ((198, 196, 194, 192, 190, 188), "**reproduced** | −3.5% ± 2.0% | jinan1 −1.0%, jinan2 −2.0%,"),
        ((202, 204, 206, 208, 210, 212), "**not reproduced** | +3.5% ± 2.0% |"),
        ((202, 200, 198, 196, 194, 192), "**too close to call** | −1.5% ± 2.0% |"),
        (
            (198, 196, 194, 192),
            "not tested |  | jinan1 −1.0%, jinan2 −2.0%, hangzhou1 −3.0%, hangzhou2 −4.0%, ny48 not",
        ),
    ],
    ids=["ahead", "behind", "level", "a scenario missing"],
)
def test_with_one_seed_the_interval_is_over_all_the_scenarios(script, times, shown):
    """Shares 1% apart have a deviation of 1.87%, and t(5) × 1.87% / √6 = 1.96%."""
    results = script.Results([*one_seed_each("denselight", *times), *everywhere("advanced_colight", 200)])
    assert f"| DenseLight beats Advanced-CoLight | {shown}" in results.verdicts("denselight")


def test_a_study_of_one_scenario_needs_three_seeds(script):
    (study,) = {
        x.subject
        for x in script.benchmark("estf-ablation").requests
        if x.subject.settings == "data.encoder.log=false"
    }
    rival = [replace(one, subject=study) for one in seeds("estf", "hangzhou2", 229, 230, 231)]
    for times, shown in (
        ((219, 221), "not tested | −4.3% |"),
        ((219, 220, 221), "**reproduced** | −4.3% ± 1.0% |"),
    ):
        verdicts = script.Results([*seeds("estf", "hangzhou2", *times), *rival]).verdicts("estf")
        assert f"| The log encoder (E) helps | {shown} hangzhou2 |" in verdicts


def test_a_rebuilt_scenario_is_in_no_verdict_and_a_scenario_against_a_claim_is_named(script):
    runs = everywhere("denselight", 219, 220, 221)[3:] + seeds("denselight", "jinan1", 239, 240, 241)
    runs += everywhere("advanced_colight", 229, 230, 231)
    runs += seeds("denselight", "jinan1-fluctuating", 899, 900, 901)
    runs += seeds("advanced_colight", "jinan1-fluctuating", 299, 300, 301)
    verdicts = script.Results(runs).verdicts("denselight")
    assert "| **reproduced** | −2.9% ± 0.4% | jinan1 +4.3% ± 1.0% (not reproduced), jinan2" in verdicts
    assert "fluctuating" not in verdicts
    assert "| DenseLight | 2 | 0 | 0 | 7 | 1 |" in script.Results(runs).summary()


@pytest.mark.parametrize(
    ("times", "shown"),
    [
        ((700, 819), "**reproduced** | −5.5%"),
        ((819, 820), "**too close to call** | +2.0%"),
        ((820, 900), "**not reproduced** | +7.0%"),
        ((700,), "not tested"),
    ],
)
def test_a_published_figure_is_reached_if_every_seed_is_within_its_tolerance(script, times, shown):
    """2% above 803.42 is 819.49."""
    runs = list(map(as_in_the_paper, seeds("denselight", "ny196", *times)))
    assert f"| DenseLight reaches 803.42 s on NY196 | {shown} |" in script.Results(runs).verdicts(
        "denselight"
    )


def test_one_rival_ahead_refutes_a_claim(script):
    runs = everywhere("denselight", 239, 240, 241)
    runs += everywhere("frap", 199, 200, 201) + everywhere("colight", 299, 300, 301)
    shown = "baselines | **not reproduced** | +20.0% ± 0.5% against frap |"
    assert shown in script.Results(runs).verdicts("denselight")


def test_a_cell_does_not_pool_the_present_config_with_an_earlier_one(script):
    earlier = seeds("denselight", "jinan1", 300, 301, 302, episodes=960, outdated=True)
    for runs, shown in (earlier, "301.00 ± 2.48"), ([*earlier, run("denselight", "jinan1", 230)], "230.00"):
        assert script.Results(runs).figure("denselight", "denselight", "jinan1") == shown
        noted = "Left out: the runs with an earlier config" in script.Results(runs).table("denselight")
        assert noted == (runs != earlier)


def test_claims_are_judged_at_their_papers_budgets(script):
    episodes = {"ql-xlight": 80, "advanced-xlight": 80, "denselight": 80, "monitorlight": 200, "estf": 320}
    for paper, claims in script.claims.CLAIMS.items():
        for name, has_rivals in {(claim.benchmark, bool(claim.than)) for claim in claims}:
            assert name in sys.modules["manual.benchmarks"].LISTED
            jobs = [request.job for request in script.benchmark(name).requests if request.job.trains]
            assert {job.seed for job in jobs} in (set(), {0, 1, 2} if has_rivals else {0, 1})
            for job in (job for job in jobs if job.seed == 0):
                config = combine(job.method.config, job.given)
                budget = 1000 if job.method.name.endswith("denselight") else episodes[paper]
                assert job.rounds * config["data.episodes"] == budget, job.name
                assert "data.training_horizon" not in config


def test_a_benchmark_leaves_the_list_of_missing_runs_when_its_last_run_is_made(script):
    runs = [run(method, "jinan1", 200) for method in ("advanced_mp", "advanced_colight", "denselight")]
    runs += [replace(one, subject=one.subject._replace(scenario="jinan1-fluctuating")) for one in runs]
    line = "| `tsclight bench denselight-fluctuating` | "
    assert f"{line}denselight on jinan1-fluctuating | 1 of 6 |" in script.Results(runs[:-1]).missing()
    short = replace(runs[-1], overrides="trainer.max_epochs=5")
    assert f"{line} | 1 of 6 |" in script.Results([*runs[:-1], short]).missing()
    assert line not in script.Results(runs).missing()


def test_a_runs_curve_is_kept_and_drawn_and_a_late_rise_is_named(script, tmp_path, capsys):
    (tmp_path / "results.csv").write_text(before := script.runs_as_csv([]))
    (folder := tmp_path / "run").mkdir()
    about = {"method": "monitorlight", "scenario": "jinan1", "protocol": "monitorlight", "seed": 4}
    about |= {"simulator": "builtin", "rounds": 2, "episodes": 8, "travel_time": 275}
    (folder / "result.json").write_text(json.dumps(about))
    (folder / "metrics.csv").write_text("round,episodes,travel_time\n1,4,250\n2,8,300\n")
    assert script.main(["--curves", str(folder), "--docs", str(tmp_path)]) == 0
    assert script.curves.read_curves(tmp_path / "methods/curves.csv") == {
        ("monitorlight", 4): {4: 250, 8: 300}
    }
    assert [path.name for path in tmp_path.glob("methods/*.png")] == ["monitorlight.png"]
    assert "ends 10.0% above its best" in capsys.readouterr().err
    assert (tmp_path / "results.csv").read_text() == before
