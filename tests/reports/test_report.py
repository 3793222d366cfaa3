"""Tables from run folders whose figures are made up, so that every number can be worked out by hand."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from tsclight.bench.benchmark_file import read_benchmark
from tsclight.bench.collect import collect_runs
from tsclight.bench.jobs import config_digest
from tsclight.bench.stored import Cell, Outline, Subject, write_stored
from tsclight.cli import main
from tsclight.errors import TsclightError
from tsclight.reports.formats import latex_text, markdown_text
from tsclight.reports.plots.canvas import COLOURS
from tsclight.reports.plots.learning_curves import curve_of
from tsclight.reports.plots.maps import delay_map, mapped
from tsclight.reports.results_csv import read_runs, runs_as_csv
from tsclight.reports.tables import fill, make_tables


@pytest.fixture
def report(tmp_path):
    """Run the command, and return its files' texts and the lines of tables.csv."""

    def run(*flags):
        assert main(["report", str(tmp_path / "runs"), *(flags or ["--no_plots"])]) == 0
        texts = {path.name: path.read_text() for path in (tmp_path / "runs" / "report").glob("*.*")}
        return texts, list(csv.DictReader(texts["tables.csv"].splitlines()))

    return run


def test_mean_interval_and_difference_in_the_papers_metric(add, report):
    for seed, time in enumerate([228, 230, 232]):
        add("denselight", time, protocol="denselight", seed=seed, rounds=50, episodes=100)
    texts, lines = report()
    (line,) = (line for line in lines if line["table"] == "denselight")
    assert [line[key] for key in ("metric", "mean", "deviation", "seeds", "published", "difference")] == [
        *("approach_time", "230.0", "2.0", "3", "226.97", "0.0133")
    ]
    assert float(line["ci95"]) == pytest.approx(4.3027 * 2 / 3**0.5, abs=1e-3)
    assert "| denselight | 3 | 50 | 100 | 230.00 ± 4.97 | 226.97 | +1.3% | within 2% |" in texts["tables.md"]
    assert r"230.00 $\pm$ 4.97 & 226.97 & +1.3\% & within 2\%" in texts["tables.tex"]
    assert "230.00 ± 4.97" in texts["index.html"] and "IJCAI 2023" in texts["index.html"]
    links = set(re.findall(r'(?:src|href)="(?!data:|#)([^"]*)', texts["index.html"]))
    assert links == {"tables.tex", "tables.md", "tables.csv", "runs.csv"}


@pytest.mark.parametrize(
    ("method", "scenario", "time", "verdict"),
    [
        ("denselight", "jinan1", 226.97 * 1.019, "within 2%"),
        ("denselight", "jinan1", 226.97 * 1.021, "MISS: over 2%"),
        ("denselight", "jinan1", 200, "better"),
        ("denselight", "hangzhou2", 272.27 * 1.049, "within 5%"),
        ("denselight", "hangzhou2", 272.27 * 1.051, "MISS: over 5%"),
        ("colight", "jinan1", 252.87 * 1.049, "within 5%"),
        ("colight", "jinan1", 252.87 * 1.051, "MISS: over 5%"),
        ("denselight", "ny196-rebuilt", 700, "not comparable"),
        ("denselight", "jinan1-fluctuating", 700, "not comparable"),
    ],
)
def test_verdicts(add, report, method, scenario, time, verdict):
    add(method, time, scenario)
    assert [line["verdict"] for line in report()[1] if line["table"] == "denselight"] == [verdict]


def test_what_is_not_the_papers_experiment_gets_no_difference(add, report):
    add("estf", 250, protocol="estf")
    add("denselight", 700, "ny196-rebuilt")
    add("denselight", 700, "ny196-stand-in")
    add(
        "max_pressure", 250, config={"data": {"protocol": {"class_path": "X", "init_args": {"clearance": 3}}}}
    )
    texts, lines = report()
    assert {line["difference"] for line in lines} == {""}
    assert {line["scenario"] for line in lines if line["published"]} == {"jinan1", "ny196-rebuilt"}
    assert "803.42 on NY196" in texts["tables.md"] and "is a reconstruction" in texts["tables.md"]
    assert "| 290 |" in texts["tables.md"] and "not comparable with our runs" in texts["tables.md"]


def test_protocols_are_never_ranked_together(add, report, tmp_path):
    runs = {"a": ("xlight", 300), "b": ("denselight", 290), "c": ("monitorlight", 200), "d": ("estf", 100)}
    for method, (protocol, time) in runs.items():
        add(method, [time - time / 1000, time, time + time / 1000], protocol=protocol)
    assert re.findall(r"\*\*(.*?)\*\*", report()[0]["tables.md"]) == ["340.00 ± 0.72", "ahead"]

    cells = [Cell(method, "jinan1", Subject(method, "jinan1")) for method in runs]
    outline = Outline(name="mixed", title="Mixed", metrics=["travel_time"], cells=cells)
    write_stored(tmp_path / "runs" / "benchmarks" / "mixed.json", outline)
    text = report()[0]["tables.md"]
    assert re.findall(r"\*\*(.*?)\*\*", text) == ["340.00 ± 0.72", "ahead"]
    assert text.count("Timing: ") == 3 and "not ranked together" in text


def test_one_protocol_with_another_interval_is_not_ranked_either(add, tmp_path):
    add("a", [300, 301])
    add("b", [200, 202], config={"data": {"protocol": {"class_path": "XLightProtocol", "interval": 10}}})
    cells = [Cell(method, "jinan1", Subject(method, "jinan1")) for method in "ab"]
    table = fill(Outline(name="t", title="t", metrics=["travel_time"], cells=cells), collect_runs([tmp_path]))
    assert len(table.filled) == 2 and not any(table.is_best(entry, "travel_time") for entry in table.filled)


def test_runs_with_other_settings_are_not_averaged_as_seeds(add, report):
    for seed, gamma in (0, 0.5), (1, 0.5), (2, 0.9):
        add(
            "mine",
            100 * gamma,
            seed=seed,
            rounds=1,
            config={"model": {"gamma": gamma}, "data": {"seed": seed}},
        )
    assert [(line["row"], line["seeds"], line["mean"]) for line in report()[1]] == [
        ("mine, model.gamma=0.5", "2", "100.0"),
        ("mine, model.gamma=0.9", "1", "140.0"),
    ]


def test_a_study_takes_one_budget_and_a_main_table_the_longest_whatever_the_result(add, tmp_path):
    variant = Subject("m", "jinan1", "model.gamma=0.1")
    add("m", 400, note={}, rounds=80, episodes=80)
    add("m", 300, note={"overrides": "trainer.max_epochs=8"}, rounds=8, episodes=8)
    add("m", 350, note={"overrides": "trainer.max_epochs=8", "subject": variant}, rounds=8, episodes=8)
    runs = collect_runs([tmp_path])
    cells = [Cell("m", "jinan1", Subject("m", "jinan1")), Cell("variant", "jinan1", variant)]
    for chosen, rounds in (cells, [8, 8]), (cells[:1], [80]):
        table = fill(Outline(name="t", title="t", metrics=["travel_time"], cells=chosen), runs)
        assert [entry.runs[0].rounds for entry in table.entries] == rounds


def test_a_study_that_sets_its_own_pace_does_not_take_a_longer_run_without_it(add, tmp_path):
    add("colight", 300, note={}, rounds=40, episodes=80)
    add("colight", 400, note={"overrides": "evaluate_every=1; trainer.max_epochs=8"}, rounds=8, episodes=8)
    (tmp_path / "b.yaml").write_text("scenario: jinan1\nsettings: {evaluate_every: 1}\nruns: [colight]")
    table = fill(read_benchmark(tmp_path / "b.yaml").outline, collect_runs([tmp_path]))
    assert table.entries[0].runs[0].rounds == 8


def test_a_run_of_an_earlier_config_is_marked_until_one_of_the_present_replaces_it(add, report, tmp_path):
    (config := tmp_path / "m.yaml").write_text("model: DQN")
    add("m", 100, note={"config": str(config), "config_digest": "earlier"}, rounds=80, episodes=80)
    assert "earlier version of the method's config" in report()[0]["tables.md"]
    present = {"config": str(config), "config_digest": config_digest({"model": "DQN"}), "overrides": "a=1"}
    add("m", 200, note=present, rounds=8, episodes=8)
    texts, lines = report()
    assert [line["mean"] for line in lines] == ["250.0"]
    assert "earlier version" not in texts["tables.md"] and "had a=1." in texts["tables.md"]


def test_a_curve_has_the_mean_and_deviation_of_its_seeds(add, tmp_path):
    for seed, rows in enumerate(["2,400\n4,\n6,300\n", "2,440\n4,380\n6,300\n"]):
        folder = add("m", 300, seed=seed, rounds=3, episodes=6)
        (folder / "metrics.csv").write_text("episodes,travel_time\n" + rows)
    (table,) = make_tables([], collect_runs([tmp_path]))
    np.testing.assert_allclose(curve_of(table.entries[0], "travel_time"), [[2, 6], [420, 300], [800**0.5, 0]])


def test_users_text_stays_text(add, report):
    name = "=<b>a|b</b> $\\nope{$ 5% [x](y)"
    (add(name, 300, scenario="_<i>\nß", rounds=1, episodes=1) / "metrics.csv").write_text(
        "episodes,travel_time\n1,300\n"
    )
    texts, lines = report("--only", "runs-1")
    assert "<b>" not in texts["index.html"] and "<i>" not in texts["index.html"]
    assert "=&lt;b&gt;a|b" in texts["index.html"] and "data:image/png" in texts["index.html"]
    assert r"| \=\<b\>a\|b\</b\> \$\\nope{\$ 5% \[x\](y) |" in texts["tables.md"]
    assert r"\$\textbackslash{}nope\{\$ 5\% {[}x{]}(y) &" in texts["tables.tex"]
    assert lines[0]["method"] == "'" + name


def test_ordinary_names_stay_readable():
    assert markdown_text("ql_colight, 1-hop _x_") == r"ql_colight, 1-hop \_x\_"
    assert latex_text("ql_colight & α") == r"ql\_colight \& $\alpha$"


def test_damaged_and_unfinished_runs_are_left_out_and_named(add, report, capsys):
    add("good", 300)
    (add("cut", 300) / "result.json").write_text('{"method": ')
    add("nan", float("nan"))
    add("newer", 300, format_version=2)
    (add("going", 300, note={}) / "result.json").unlink()
    assert [line["method"] for line in report()[1]] == ["good"]
    err = capsys.readouterr().err
    assert err.count("result.json") == 3 and "Unfinished runs, which are left out: 1" in err


def test_nothing_to_report(add, tmp_path, capsys):
    assert main(["report", str(tmp_path / "absent")]) == main(["report", str(tmp_path)]) == 1
    add("denselight", 300)
    assert main(["report", str(tmp_path), "--only", "denslight"]) == 1
    err = capsys.readouterr().err
    assert "no such folder" in err and "no finished run" in err and "Did you mean 'denselight'?" in err


def test_the_csv_of_runs_gives_the_runs_back(add, tmp_path):
    add("-odd, 'name'", [-1.5, 300.125], first=2**32 - 2, rounds=3, jumpstart=900, simulator_version="1.9.2")
    (run,) = collect_runs([tmp_path])
    runs = [replace(run, subject=run.subject._replace(evaluation=""), outdated=True), run]
    path = tmp_path / "runs.csv"
    path.write_text(runs_as_csv(runs))
    assert read_runs(path) == runs and run.draws[2**32 - 1]["approach_time"] == 300.125
    path.write_text(runs_as_csv(runs).replace("\n1,", "\n2,"))
    with pytest.raises(TsclightError, match="line 2: format_version"):
        read_runs(path)


def test_a_shared_reward_is_named_and_is_no_reproduction(add, report):
    def with_weight(weight):
        return {"data": {"reward": {"class_path": "DistanceGap", "init_args": {"neighbour_weight": weight}}}}

    add("denselight", 700, "ny196", config=with_weight(1.0))
    add("denselight", 228, config=with_weight(0.0))
    add("denselight", 230, seed=1, config={"data": {"reward": "DistanceGap"}})
    texts, lines = report()
    assert "denselight, data.reward.neighbour" in texts["tables.md"]
    assert {(line["scenario"], line["seeds"]) for line in lines if line["verdict"]} == {("jinan1", "2")}


def test_the_lowest_mean_is_not_bold_while_its_interval_holds_zero(add, report):
    add("a", [300, 310, 320])
    add("b", [301, 309, 323])
    add("a", 100, "jinan2"), add("b", 900, "jinan2")
    text = report()[0]["tables.md"]
    assert "**" not in text and "ahead" not in text
    assert "| a | b | −1.00 | −5.97 to +3.97 | −0.3% | no clear difference |" in text


def test_identical_runs_are_one_seed_and_a_random_rules_are_several(add, report):
    for seed in 1, 2:
        add("max_pressure", 44.6, seed=seed), add("random", 100 + seed, seed=seed)
    texts, lines = report()
    seeds = {line["row"]: (line["seeds"], bool(line["ci95"])) for line in lines if line["table"] == "runs-1"}
    assert seeds == {"max_pressure": ("1", False), "random": ("2", True)}
    assert "± 0.00" not in texts["tables.md"] and "count as one: max_pressure." in texts["tables.md"]


def test_a_checkpoint_is_of_its_training_seed_however_often_it_is_tested(add, report):
    for seed in 7, 8:
        folder = add("m", 300, seed=seed, rounds=5, episodes=10, config={"method": "m"})
        (checkpoint := folder / "checkpoints" / "last.ckpt").parent.mkdir()
        checkpoint.touch()
        for again in 1, 2:
            add("m", [seed, 9 + again], seed=again, first=2 * again, config={"init_from": str(checkpoint)})
    (line,) = (line for line in report()[1] if line["row"] == "m, checkpoint")
    assert [line[key] for key in ("seeds", "draws", "episodes", "mean")] == ["2", "4", "10", "59.0"]


def test_a_filtered_benchmark_shows_what_was_run_and_names_the_rest(add, report, tmp_path):
    add("b", 300, "x", note={}), add("b", 300, "z", note={})
    cells = [Cell(method, place, Subject(method, place)) for method in "abc" for place in "xyz"]
    outline = Outline(name="t", title="t", metrics=["travel_time"], cells=cells)
    write_stored(tmp_path / "runs" / "benchmarks" / "t.json", outline)
    text = report()[0]["tables.md"]
    assert "| b | 350.00 | 350.00 | 1 |" in text and "not run" not in text
    assert "Not run: anything on y; a, c." in text


def test_a_short_run_has_not_missed(add, report):
    add("denselight", 400, rounds=4, episodes=8), add("denselight", 400, "jinan2", rounds=500, episodes=1000)
    texts, lines = report()
    verdicts = [line["verdict"] for line in lines if line["table"] == "denselight"]
    assert verdicts == ["over 2%, on 8 of its 1000 episodes", "MISS: over 2%"]
    assert re.findall(r"\*\*(.*?)\*\*", texts["tables.md"]) == ["MISS: over 2%"]


@pytest.mark.parametrize("note", [None, {}], ids=["by hand", "by bench"])
def test_versions_of_a_simulator_are_neither_averaged_nor_ranked(add, report, note):
    for method, time, seed, version in ("a", 100, 0, "1.9"), ("a", 200, 1, "2.0"), ("b", 900, 0, "3.0"):
        add(method, [time, time + 1], seed=seed, note=note, simulator="sumo", simulator_version=version)
    texts, lines = report()
    assert {line["seeds"] for line in lines} == {"1"} and "**" not in texts["tables.md"]
    assert all(f"sumo {version}" in texts["tables.md"] for version in ("1.9", "2.0", "3.0"))
    assert "different simulator are not ranked" in texts["tables.md"]


def test_every_colour_can_be_read_on_white():
    channels = np.array([to_rgb(colour) for colour in COLOURS])
    luminance = np.where(channels < 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)
    assert (1.05 / (luminance @ (0.2126, 0.7152, 0.0722) + 0.05)).min() >= 3


def with_signals(folder, *delays, scenario="grid1x2"):
    lines = [f"{scenario},intersection_{i}_1,{300 * i},0,100,{x}\n" for i, x in enumerate(delays, 1)]
    (folder / "signals.csv").write_text("scenario,signal,x,y,vehicles,mean_delay\n" + "".join(lines))


def test_the_map_has_each_methods_delay_and_their_difference(add, tmp_path):
    with_signals(add("a", 100, "grid1x2", rounds=1), 10, 20)
    with_signals(add("a", 100, "grid1x2", rounds=1, seed=1), 14, 20)
    with_signals(add("b", 200, "grid1x2"), 30, 15)
    with_signals(add("c", 300, "grid1x2"), 99, 99)
    (table,) = make_tables([], collect_runs([tmp_path]))
    panels = delay_map(mapped(table, "grid1x2")).axes[:3]
    assert [axes.get_title() for axes in panels] == ["a", "b", "a minus b"]
    assert [axes.collections[1].get_array().tolist() for axes in panels] == [[12, 20], [30, 15], [-18, 5]]
    assert panels[0].collections[0].get_segments()


def test_a_map_needs_no_roads_and_a_damaged_one_costs_only_itself(add, report):
    with_signals(add("a", 100, "gone"), 10, scenario="gone")
    with_signals(add("a", 100, "grid1x2"), "nan")
    page = report("--only", "runs-1")[0]["index.html"]
    assert page.count("data:image/png") == 1 and "signals.csv, line 2: x, y" in page


def test_the_page_opens_with_the_best_method_and_links_to_its_files(add, report, tmp_path):
    for method, times in ("worst", [280, 281]), ("second", [250, 251]), ("first", [220, 221]):
        for seed, time in enumerate(times):
            folder = add(method, time, "grid1x2", seed=seed, rounds=1, episodes=1)
            (folder / "metrics.csv").write_text(f"episodes,travel_time\n1,{time}\n")
    texts, _ = report("--only", "runs-1")
    opening = texts["index.html"].partition("<table")[0]
    assert (
        "first has the lowest travel_time" in opening and "ahead of second by 10.0%, a clear lead" in opening
    )
    assert "Runs: 6. Written on 2" in opening
    assert re.findall(r"^\| (\w+) \| 2 \|", texts["tables.md"], re.MULTILINE) == ["first", "second", "worst"]
    links = re.findall(r'href="(?!data:|#)([^"]*)', texts["index.html"])
    assert {link.rpartition(".")[2] for link in links} == {"tex", "md", "csv", "pdf", "svg", "png"}
    assert all((tmp_path / "runs/report" / link).is_file() for link in links)
