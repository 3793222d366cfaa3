"""The manual: its links lead somewhere, and the examples of extending tsclight really train."""

import csv
import json
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest
import yaml

import tsclight
from tsclight.cli import main
from tsclight.runs.config import classes

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GENERATED = re.compile(r"<!-- results\..*?<!-- end -->|<!-- Written by .*", re.DOTALL)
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_to_files_and_headings(page):
    for target in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text("utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_every_page_is_listed_in_its_index():
    for page in set(PAGES[1:]) - {ROOT / "docs/index.md"}:
        index = page.parents[page.name == "index.md"] / "index.md"
        assert f"]({page.relative_to(index.parent).as_posix()})" in index.read_text("utf-8")


def test_no_page_has_over_2000_written_words():
    texts = {page: GENERATED.sub("", page.read_text("utf-8")) for page in PAGES}
    assert [page for page, text in texts.items() if len(text.split()) > 2000] == []


def test_the_reference_is_what_the_code_generates(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts/maintainers")
    assert runpy.run_path(str(ROOT / "scripts/maintainers/make_reference.py"))["main"](["--check"]) == 0


@pytest.mark.parametrize("key", [key for key in classes.FAMILIES if classes.family(key)])
def test_the_reference_has_every_class_and_explains_each_of_its_settings(key):
    text = "".join(page.read_text("utf-8") for page in (ROOT / "docs/reference/settings").iterdir())
    for name, described in classes.family(key).items():
        assert f"\n## {name}\n" in text
        for setting in described.parameters:
            assert described.about(setting) and re.search(rf"[`.]{setting}` \|", text), (name, setting)


def test_the_citation_file_has_the_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == tsclight.__version__


@pytest.mark.parametrize(
    ("page", "number"),
    [
        (page, n)
        for page in ("guides/own-parts.md", "guides/own-agent.md")
        for n in range(len(blocks(page, "sh")))
    ],
)
def test_each_part_of_ones_own_runs_by_the_command_shown(page, number, outside):
    code, command = blocks(page, "python")[number], blocks(page, "sh")[number].replace("\\\n", "")
    assert len(code.splitlines()) < 40
    module = re.match(r"# (\w+)\.py", code)[1]
    Path(f"{module}.py").write_text(code)
    assert main([*shlex.split(command)[1:], *SHORT, "--trainer.max_epochs=1", "--run_dir=run"]) == 0
    assert f"class_path: {module}." in Path("run/config.yaml").read_text()
    assert json.loads(Path("run/result.json").read_text())["finished"] > 0


@pytest.mark.parametrize("page", ["guides/benchmarks.md", "guides/pictures.md", "guides/scenarios.md"])
def test_python_examples_run(page, outside, capsys):
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


def test_the_tutorial_gets_to_a_latex_table(outside, capsys):
    for text in blocks("tutorial.md", "(?:python|yaml)"):
        small = text.replace("jinan1", "grid1x2").replace("hangzhou1", "grid1x1")
        Path(text.split()[1]).write_text(small)
    lines = "".join(blocks("tutorial.md", "sh")).splitlines()
    test, fit, replay, own_fit, bench, *others = (x.split()[1:] for x in lines if x.startswith("tsclight"))
    brief = [*SHORT, "--trainer.max_epochs=1", "--model.updates=4"]
    assert [main(words) for words in ([*test, *SHORT], [*fit, *brief], replay, [*own_fit, *brief])] == [0] * 4
    assert Path("runs/max_pressure/replay.html").exists()
    assert main([*bench, "--rounds=1", "--model.updates=4", "--data.protocol.horizon=120"]) == 0
    assert "grid1x1, held out from grid1x2" in capsys.readouterr().out
    assert [main(words) for words in others] == [0, 0]

    table = Path("table.tex").read_text("utf-8")
    for city in "grid1x2", "grid1x1":
        assert re.search(rf"{city} & my\\_method & 3 & 10 & 2 & [\d.]+ \$\\pm\$ [\d.]+ &", table)
        for baseline in r"ql\_dqn", r"max\_pressure":
            assert re.search(rf"{city} & my\\_method & {re.escape(baseline)} & \S+ & \S+ to \S+ &", table)
    assert "grid1x1 is held out" in table and "paired on the 10 draws" in table
    assert len(list(Path("runs/study/report/plots").glob("study-delay-*.png"))) == 2


def test_two_rules_are_compared_as_shown(outside, capsys):
    *tests, compare = (shlex.split(line)[1:] for line in blocks("guides/evaluation.md", "sh")[1].splitlines())
    assert [main([*words, *SHORT]) for words in tests] == [0, 0]
    capsys.readouterr()
    assert main([*compare, "--format=csv"]) == 0
    queue, pressure, gap = csv.DictReader(capsys.readouterr().out.splitlines())
    result = json.loads(Path("runs/queue/result.json").read_text())
    assert float(queue["ci95"]) == pytest.approx(result["ci95/travel_time"], abs=1e-3)
    assert float(gap["mean"]) == pytest.approx(result["travel_time"] - float(pressure["mean"]), abs=1e-3)
    assert (gap["paired"], gap["draws"]) == ("1", "10")
