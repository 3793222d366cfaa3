"""What a benchmark file asks for, without running any of it."""

import csv
import os
import subprocess
from pathlib import Path

import pytest

from tsclight.bench.benchmark_file import read_benchmark, shipped_benchmarks
from tsclight.bench.published import PAPERS
from tsclight.bench.stored import Subject
from tsclight.cli import main
from tsclight.runs.config.files import SHIPPED, shipped_configs
from tsclight.runs.config.layers import flatten, same_class
from tsclight.runs.config.parser import RunCLI
from tsclight.runs.config.request import Request


@pytest.fixture
def listed(tmp_path, capsys):
    """The folders' names that ``bench --list`` gives for a file's text."""

    def run(text, *flags):
        (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
        assert (
            main(["bench", str(tmp_path / "study.yaml"), "--out", str(tmp_path / "out"), "--list", *flags])
            == 0
        )
        return [line.split()[1] for line in capsys.readouterr().out.splitlines()]

    return run


@pytest.fixture(scope="module")
def shipped():
    return {name: read_benchmark(path) for name, path in shipped_benchmarks().items()}


def stems(names):
    return [name.rpartition("-")[0] for name in names]


GRID = "scenarios: [a, b]\nseeds: [0, 1]\nruns: [max_pressure, colight]\n"


def test_one_seed_is_finished_before_the_next_and_a_rule_runs_once(listed):
    assert stems(listed(GRID)) == [
        *("max_pressure-a-seed0", "max_pressure-b-seed0", "colight-a-seed0", "colight-b-seed0"),
        *("colight-a-seed1", "colight-b-seed1"),
    ]


def test_filters(listed):
    assert stems(listed(GRID, "--method", "colight", "--scenario", "b", "--seed", "1")) == ["colight-b-seed1"]


def test_shards_cover_every_run_once_and_keep_an_evaluation_with_its_training(listed):
    text = GRID + "evaluate: {own: run, other: {data.scenario: '{scenario}-varied'}}"
    shards = [listed(text, "--shard", f"{index}/3") for index in (1, 2, 3)]
    assert sorted(name for shard in shards for name in shard) == sorted(listed(text))
    for shard in shards:
        evaluated = [stem.removesuffix("-test") for stem in stems(shard) if stem.endswith("-test")]
        assert evaluated == [
            stem for stem in stems(shard) if stem.startswith("colight") and "test" not in stem
        ]


def test_ways_of_asking_for_the_same_run_agree(listed):
    plain = listed("scenario: a\nruns: [colight]", "--rounds", "7")
    assert plain == listed("scenario: a\nruns: [configs/colight.yaml]", "--trainer.max_epochs=7")
    assert plain == listed(
        "runs: [{method: colight, scenario: a, label: x, settings: "
        "{trainer: {max_epochs: 7}, data.protocol: XLightProtocol}}]",
        *("--wandb.project", "other"),
    )
    assert plain != listed("scenario: a\nruns: [colight]", "--rounds", "8")
    assert plain != listed("scenario: a\nruns: [colight]", "--rounds", "7", "--model.gamma", "0.123")


def test_a_budget_leaves_a_rule_the_same_run(listed):
    text = "scenario: a\nruns: [max_pressure]"
    assert listed(text) == listed(text, "--rounds", "3", "--data.episodes", "5", "--model.updates", "2")
    assert listed(text) != listed(text, "--data.protocol.interval", "10")


def test_a_ready_made_policy_takes_only_the_settings_that_change_how_it_acts(listed):
    text = "scenario: a\nruns: [max_pressure, {method: pretrained, train: false}]"
    assert listed(text) == listed(text, "--model.learning_rate", "0.1")
    assert stems(set(listed(text, "--model.patience", "null")) - set(listed(text))) == ["pretrained-a-seed0"]


def test_a_share_of_the_rounds(listed):
    text = "scenario: a\nruns: [{method: colight, settings: {trainer.max_epochs: 40}}]"
    assert listed(text, "--rounds", "25%") == listed(text, "--rounds", "10")
    assert listed(text, "--rounds", "0.1%") == listed(text, "--rounds", "1")


def test_an_edit_to_a_config_or_a_flow_makes_a_new_run_but_a_comment_does_not(listed, tmp_path):
    text = "scenario: {roadnet: net.json, flow: flow.json}\nruns: [mine]"
    config = "model: {class_path: DQN, init_args: {gamma: 0.5}}\n"
    names = []
    for file, content in [
        *(("net.json", "1"), ("flow.json", "1"), ("mine.yaml", config)),
        *(("mine.yaml", config + "# why"), ("mine.yaml", config.replace("5", "75")), ("flow.json", "2")),
    ]:
        (tmp_path / file).write_text(content)
        names += listed(text) if (tmp_path / "mine.yaml").exists() else []
    assert names[0] == names[1] and len(set(names)) == 3


def test_a_scenarios_own_config_is_used_but_never_its_stand_in(tmp_path):
    (tmp_path / "big.yaml").write_text("scenarios: [ny196, ny196-rebuilt, jinan1]\nruns: [denselight]")
    jobs = [request.job for request in read_benchmark(tmp_path / "big.yaml").requests]
    assert [job.method.path.stem for job in jobs[:2]] == ["denselight_ny196"] * 2
    assert "ny196" not in jobs[2].method.path.stem
    assert all(job.given["data.stand_in"] is False for job in jobs)


def test_every_seed_meets_the_same_draws_and_a_rule_meets_them_once(tmp_path, listed):
    assert stems(listed(GRID + "repeats: 5")) == stems(listed(GRID))
    assert listed(GRID + "repeats: 5") == listed(GRID + "repeats: 2", "--repeats", "5", "--draw_seed=0")
    assert set(listed(GRID + "repeats: 5")).isdisjoint(listed(GRID + "repeats: 5\ndraw_seed: 1"))
    requests = read_benchmark(tmp_path / "study.yaml").requests
    assert {(request.job.given["repeats"], request.job.given["draw_seed"]) for request in requests} == {
        (5, 1)
    }


def test_draws_of_a_checkpoint_need_no_new_training(tmp_path, listed):
    plain = listed("scenario: a\nruns: [colight]")
    assert listed("scenario: a\nrepeats: 5\nevaluate: {played: }\nruns: [colight]")[:1] == plain
    assert read_benchmark(tmp_path / "study.yaml").requests[0].evaluation == {"repeats": 5, "draw_seed": 0}


def test_cells(tmp_path):
    (tmp_path / "sweep.yaml").write_text(
        "scenario: a\naxis: s\nruns: [max_queue]\nvariants: {10: {data.protocol.interval: 10}, 15: }",
        encoding="utf-16",
    )
    cells = read_benchmark(tmp_path / "sweep.yaml").outline.cells
    assert [(cell.row, cell.column, cell.subject) for cell in cells] == [
        ("max_queue", "10", Subject("max_queue", "a", "data.protocol.interval=10")),
        ("max_queue", "15", Subject("max_queue", "a")),
    ]


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("runs: [", [], "line 1"),
        ("- colight", [], "under 'runs'"),
        ("scenario: a\nruns: []", [], "names no run"),
        ("runs: [colight]", [], "runs[0]: give 'scenarios'"),
        ("senarios: [a]\nruns: [colight]", [], "Did you mean 'scenarios'?"),
        ("scenario: a\nruns: [colite]", [], "Did you mean 'colight'?"),
        ("scenario: a\nseeds: [-1]\nruns: [colight]", [], "seeds[0]"),
        ("scenario: a\npaper: denslight\nruns: [colight]", [], "Did you mean 'denselight'?"),
        ("scenario: a\nplots: [heatmap]\nruns: [colight]", [], "Did you mean 'heat_map'?"),
        ("scenario: a\nbaseline: b\nruns: [colight]", [], "is no column"),
        (GRID + "against: coligth", [], "is no row. Did you mean"),
        (GRID + "repeats: 0", [], "repeats"),
        (GRID, ["--draw_seed", "1"], "does nothing without repeats"),
        ("format_version: 2\nscenario: a\nruns: [colight]", [], "Upgrade tsclight"),
        ("scenario: ny196-stand-in\nruns: [colight]", [], "never uses"),
        ("scenario: {roadnet: absent.json}\nruns: [colight]", [], "no file absent.json"),
        ("scenario: a\nruns: [colight, {method: colight, settings: {model.gamma: 0.1}}]", [], "'label'"),
        (GRID, ["--data.stand_in", "true"], "never uses a stand-in"),
        (GRID, ["--data.scenario", "c"], "under 'scenarios'"),
        (GRID, ["--method", "coligth"], "Did you mean 'colight'?"),
        (GRID, ["--seed", "5"], "It has 0, 1."),
        (GRID, ["--method", "max_pressure", "--seed", "1"], "together"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(tmp_path, capsys, text, flags, message):
    (tmp_path / "study.yaml").write_text(text)
    assert main(["bench", str(tmp_path / "study.yaml"), "--out", str(tmp_path / "out"), *flags]) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "flags", [["--shard", "0/2"], ["--shard", "3/2"], ["--jobs", "0"], ["--rounds", "0%"]]
)
def test_bad_flags(flags):
    with pytest.raises(SystemExit, match="2"):
        main(["bench", "rules", *flags])


def test_every_shipped_setting_is_one_that_its_method_takes(shipped):
    jobs = [request.job for benchmark in shipped.values() for request in benchmark.requests]
    keys = {(job.method.name, tuple(job.settings)): job for job in jobs}
    widest = [
        job
        for (method, own), job in keys.items()
        if set(own) - {"data.protocol", "data.protocol.interval"}
        if not any(method == other and set(own) < set(more) for other, more in keys)
    ]
    assert len(widest) > 5
    for job in widest:
        used = flatten(RunCLI(Request.gather(job.method.config, job.given)).settings())
        for key, value in job.settings.items():
            if key == "data.events":  # the parser adds each event's module and defaults
                for event, asked in zip(used[key], value, strict=True):
                    assert same_class(event["class_path"], asked["class_path"])
                    assert asked["init_args"].items() <= event["init_args"].items()
            else:
                assert used[key] == value or same_class(used[key], value), key


@pytest.mark.parametrize("key", PAPERS)
def test_a_papers_file_has_every_cell_of_its_table(shipped, key):
    table = PAPERS[key].tables[PAPERS[key].metrics[0]]
    printed = {
        (row, scenario) for row in table.rows if row in shipped_configs() for scenario in table.scenarios
    }
    assert printed <= {(cell.row, cell.column) for cell in shipped[key].outline.cells}


def test_every_method_that_is_named_has_a_config(shipped):
    named = {request.job.method.name for benchmark in shipped.values() for request in benchmark.requests}
    assert named <= shipped_configs().keys()


def test_every_method_is_in_a_benchmark(shipped):
    named = {request.job.method.name for name in ("rules", "learned") for request in shipped[name].requests}
    printed = {row for paper in PAPERS.values() for table in paper.tables.values() for row in table.rows}
    assert printed & shipped_configs().keys() <= named


def test_the_published_figures_are_the_reference_ones(shared):
    with (shared / "reference" / "published.csv").open() as file:
        rows = list(csv.DictReader(file))
    ours = [PAPERS[row["paper"]].figure(row["metric"], row["method"], row["scenario"]) for row in rows]
    assert ours == [float(row["value"]) for row in rows]


@pytest.mark.parametrize(
    ("task", "first", "last", "count", "shards", "expected"),
    [(0, 0, 3, 4, "", "1/4"), (4, 1, 4, 4, "", "4/4"), (7, 3, 7, 2, "20", "7/20"), (7, 3, 7, 2, "", None)],
)
def test_the_slurm_script_gives_each_task_a_shard(tmp_path, task, first, last, count, shards, expected):
    (tmp_path / "tsclight").write_text('#!/bin/sh\nprintf "%s|" "$@"')
    (tmp_path / "tsclight").chmod(0o755)
    array = {"ID": task, "MIN": first, "MAX": last, "COUNT": count}
    environment = {f"SLURM_ARRAY_TASK_{name}": str(value) for name, value in array.items()}
    environment |= {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SHARDS": shards, "SLURM_CPUS_PER_TASK": "3"}
    script = Path(SHIPPED).parent / "scripts" / "bench_array.sbatch"
    done = subprocess.run(["bash", script, "my study.yaml"], env=environment, capture_output=True, text=True)
    assert done.stdout == (f"bench|my study.yaml|--shard|{expected}|--jobs|3|" if expected else "")
    assert done.returncode == (0 if expected else 2)
