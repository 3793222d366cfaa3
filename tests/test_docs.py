"""The manual: its links lead somewhere, and the examples of extending tsclight really train."""

import csv
import json
import re
import shlex
import sys
from pathlib import Path

import pytest

from tsclight.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SHORT = ["--data.scenario=grid1x2", "--data.protocol.horizon=90", "--wandb.enabled=false"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)


@pytest.fixture
def outside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for file in tmp_path.glob("*.py"):  # two pages name a file my_reward.py
        sys.modules.pop(file.stem, None)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text("utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_the_readme_lists_every_page_and_the_results_every_page_of_tables():
    for page in PAGES[1:]:
        index = ROOT / "docs" / "results.md" if page.parent.name == "results" else PAGES[0]
        assert f"]({page.relative_to(index.parent).as_posix()})" in index.read_text("utf-8")


def test_no_page_has_over_3000_words():
    words = {page.name: count for page in PAGES if (count := len(page.read_text("utf-8").split())) > 3000}
    assert words == {}


@pytest.mark.parametrize(
    ("page", "number"),
    [(page, number) for page in ("extending.md", "agents.md") for number in range(len(blocks(page, "sh")))],
)
def test_each_part_of_ones_own_runs_by_the_command_shown(page, number, outside):
    code, command = blocks(page, "python")[number], blocks(page, "sh")[number].replace("\\\n", "")
    assert len(code.splitlines()) < 40
    module = re.match(r"# (\w+)\.py", code)[1]
    Path(f"{module}.py").write_text(code)
    assert main([*shlex.split(command)[1:], *SHORT, "--trainer.max_epochs=1", "--run_dir=run"]) == 0
    assert f"class_path: {module}." in Path("run/config.yaml").read_text()
    assert json.loads(Path("run/result.json").read_text())["finished"] > 0


@pytest.mark.parametrize("page", ["environments.md", "scenarios.md"])
def test_python_examples_run(page, outside, capsys):
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


def test_a_new_idea_gets_to_a_latex_table(outside, capsys):
    Path("my_reward.py").write_text(blocks("new-idea.md", "python")[0])
    (study,) = blocks("new-idea.md", "yaml")
    Path("study.yaml").write_text(study.replace("jinan1", "grid1x2").replace("hangzhou1", "grid1x1"))
    bench, *others = (shlex.split(line)[1:] for line in "".join(blocks("new-idea.md", "sh")).splitlines())
    assert main([*bench, "--rounds=1", "--model.updates=4", "--data.protocol.horizon=120"]) == 0
    assert "grid1x1, held out from grid1x2" in capsys.readouterr().out
    assert [main(words) for words in others] == [0, 0]

    table = Path("table.tex").read_text("utf-8")
    for city in "grid1x2", "grid1x1":
        assert re.search(rf"{city} & squared queue & 3 & 10 & 2 & [\d.]+ \$\\pm\$ [\d.]+ &", table)
        for baseline in r"ql\_dqn", r"max\_pressure":
            assert re.search(rf"{city} & squared queue & {re.escape(baseline)} & \S+ & \S+ to \S+ &", table)
    assert "grid1x1 is held out" in table and "paired on the 10 draws" in table
    assert len(list(Path("runs/study/report/plots").glob("study-delay-*.png"))) == 2


def test_two_rules_are_compared_as_shown(outside, capsys):
    *tests, compare = (shlex.split(line)[1:] for line in blocks("compare.md", "sh")[0].splitlines())
    assert [main([*words, *SHORT]) for words in tests] == [0, 0]
    capsys.readouterr()
    assert main([*compare, "--format=csv"]) == 0
    queue, pressure, gap = csv.DictReader(capsys.readouterr().out.splitlines())
    result = json.loads(Path("runs/queue/result.json").read_text())
    assert float(queue["ci95"]) == pytest.approx(result["ci95/travel_time"], abs=1e-3)
    assert float(gap["mean"]) == pytest.approx(result["travel_time"] - float(pressure["mean"]), abs=1e-3)
    assert (gap["paired"], gap["draws"]) == ("1", "10")
