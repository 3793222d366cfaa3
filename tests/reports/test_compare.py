"""``tsclight compare``, on run folders whose figures are made up."""

import csv
import json
import shutil

import pytest

from tsclight.cli import main

TRAINED = {"rounds": 5, "episodes": 10}


@pytest.fixture
def compare(capsys):
    def run(*words, status=0):
        assert main(["compare", *map(str, words)]) == status
        return capsys.readouterr()[status]

    return run


@pytest.fixture
def lines(compare):
    """The CSV's lines, by method and rival."""

    def run(*words):
        found = csv.DictReader(compare(*words, "--format", "csv").splitlines())
        return {(line["method"], line["against"]): line for line in found}

    return run


def test_pairing_finds_what_the_spread_over_draws_would_hide(add, compare, lines):
    ours, theirs = add("a", [298, 347, 396]), add("b", [300, 350, 400])
    found = lines(ours, theirs)
    assert float(found["a", ""]["ci95"]) == pytest.approx(4.30265 * 49 / 3**0.5, abs=1e-3)
    assert [found["a", "b"][key] for key in ("mean", "paired", "verdict")] == ["-3.0", "1", "ahead"]
    assert float(found["a", "b"]["ci95"]) == pytest.approx(4.30265 / 3**0.5, abs=1e-4)
    assert lines(theirs, ours)["b", "a"]["verdict"] == "behind"
    assert "a b −3.00 −5.48 to −0.52 −0.8% ahead" in " ".join(compare(ours, theirs).split())
    assert "| a | b | −3.00 | −5.48 to −0.52 | −0.8% | **ahead** |" in compare(
        ours, theirs, "--format=markdown"
    )
    assert r"a & b & $-$3.00 & $-$5.48 to $-$0.52 & $-$0.8\% & \textbf{ahead} \\" in compare(
        ours, theirs, "--format=latex"
    )

    other_draws = add("c", [300, 350, 400], first=3)
    assert lines(ours, other_draws)["a", "c"]["verdict"] == "no clear difference"
    assert "Not paired" in compare(ours, other_draws)


def test_seeds_are_one_method_and_their_spread_is_apart_from_the_draws(add, lines):
    seeds = [add("a", [seed + 290, seed + 300, seed + 310], seed=seed, **TRAINED) for seed in range(3)]
    found = lines(*seeds, rule := add("b", [293, 303, 313]))
    assert [found["a", ""][key] for key in ("seeds", "draws", "sd_seeds", "sd_draws")] == [
        "3",
        "3",
        "1.0",
        "10.0",
    ]
    assert float(found["a", "b"]["high"]) == pytest.approx(-2 + 4.30265 / 3**0.5, abs=1e-4)
    assert found["a", "b"]["verdict"] == "no clear difference"
    assert lines(add("c", [1, 5, 3], **TRAINED), rule)["c", "b"]["verdict"] == "one seed: not judged"


def test_nothing_is_ahead_of_itself_or_without_an_interval(add, compare, lines, tmp_path):
    run = add("a", [300, 310])
    copy = shutil.copytree(run, tmp_path / "copy")
    for other in run, copy:
        assert "ahead" not in (text := compare(run, other)) and "not two methods" in text
    assert lines(run, add("renamed", [300, 310]))["a", "renamed"]["verdict"] == "identical"
    text = compare(add("c", 100), add("d", 900))
    assert "ahead" not in text and "no interval" in text and "--repeats" in text


def test_the_same_seed_before_and_after_an_edit_is_two_methods(add, lines):
    before, after = add("a", [300, 310, 320]), add("a", [290, 301, 312])
    assert lines(after, before)[f"a, {after}", f"a, {before}"]["mean"] == "-9.0"


@pytest.mark.parametrize(
    ("change", "name", "words", "verdict"),
    [
        ({"sight": "all"}, "sight", "a: near. b: all", "ahead"),
        ({"limits": "max_red 90 s"}, "limits", "a: none. b: max_red 90 s", "ahead"),
        ({"episodes": 40}, "budget", "a: 10 episodes. b: 40 episodes", "ahead"),
        ({"config": {"data": {"training_horizon": 900}}}, "budget", "b: 10 episodes of 900 s each", "ahead"),
        ({"config": {"init_from": "pretrained"}}, "budget", "from trained weights", "ahead"),
        ({"config": {"data": {"timer": "tsclight.env.Monitor"}}}, "timing", "timed by Monitor", "ahead"),
        ({"protocol": "monitorlight"}, "timing", "b: 15 s a decision, no clearance", "not comparable"),
        ({"simulator": "cityflow"}, "simulator", "a: sumo 1.9.2. b: cityflow", "not comparable"),
        ({"simulator_version": "1.28.0"}, "simulator", "b: sumo 1.28.0", "not comparable"),
        ({"config": {"data": {"flow": "other.json"}}}, "files", "other.json", "not comparable"),
        ({"time": [400, 420]}, "traffic", "a: the scenario's own. b: draws", "not comparable"),
    ],
)
def test_it_says_how_runs_were_unequal(add, compare, lines, tmp_path, change, name, words, verdict):
    usual = TRAINED | {"sight": "near", "simulator": "sumo", "simulator_version": "1.9.2"}
    for seed in range(3):
        add("a", 300 + seed, seed=seed, **usual)
    for seed in range(3):
        add("b", seed=seed, **usual | {"time": 400 + seed} | change)
    line = lines(tmp_path)["a", "b"]
    assert (line["differs_in"], line["verdict"]) == (name, verdict)
    text = " ".join(compare(tmp_path).split())
    assert f"They differ in {name}." in text and words in text


def test_held_out_cities_baselines_and_other_metrics(add, compare, tmp_path):
    for method, there, more in ("a", 10, TRAINED), ("b", 20, {}), ("c", 30, {}):
        folder = add(
            method, [300, 301], **more, **{"held_out/x/travel_time": there, "held_out/x/finished": 1}
        )
        with (folder / "episodes.csv").open("a") as file:
            file.write(f"x,0,{there - 1},0\nx,1,{there + 1},0\n")
    text = compare(
        tmp_path, "--against", "b", folder, "--metric", "travel_time,approach_time", "--format=csv"
    )
    pairs = [
        (x["scenario"], x["against"], x["mean"]) for x in csv.DictReader(text.splitlines()) if x["against"]
    ]
    assert pairs[2:4] == [("x", "b", "-10.0"), ("x", "c", "-20.0")] and len(pairs) == 8
    assert "x is held out: a trained on jinan1." in compare(tmp_path)


def test_more_finished_vehicles_are_better(add, lines, tmp_path):
    for seed in range(3):
        add("a", 300, seed=seed, finished=200 + seed, **TRAINED)
    add("b", 300)
    assert lines(tmp_path, "--metric", "finished")["a", "b"]["verdict"] == "ahead"


def test_users_text_stays_text_in_every_format(add, compare, tmp_path):
    add("=a|b\x1b[2J\n\\input{x}%--", [1, 2]), add("b", [3, 5])
    for suffix in "md", "tex", "csv":
        assert "\x1b" not in compare(tmp_path / "runs", "--out", tmp_path / f"table.{suffix}")
    assert r"| \=a\|b \[2J \\input{x}%-- | b |" in (tmp_path / "table.md").read_text()
    assert r"\textbackslash{}input\{x\}\%-{}- & b &" in (tmp_path / "table.tex").read_text()
    assert "\"'=a|b" in (tmp_path / "table.csv").read_text()


def test_mistakes(add, compare, tmp_path):
    good, cut, bare = add("max_pressure", [1, 2]), add("b", [1, 2]), add("c", 3)
    (cut / "episodes.csv").write_text("scenario,draw,travel_time\njinan1,0,fast\n")
    (bare / "result.json").write_text(json.dumps({"method": "c"}))
    (tmp_path / "empty").mkdir()
    for words, message in [
        ([tmp_path / "absent"], "absent: there is no such folder"),
        ([tmp_path / "empty"], "empty: there is no finished run"),
        ([cut], "episodes.csv, line 2"),
        ([bare], "result.json: cannot read it"),
        (["--metric", "travel_tim"], "Did you mean 'travel_time'?"),
        (["--against", "max_presure"], "Did you mean 'max_pressure'?"),
        (["--out", tmp_path / "table.pdf"], "or give --format"),
    ]:
        assert message in compare(good, *words, status=1)
