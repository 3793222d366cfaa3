"""The manual: its links lead somewhere, and the examples of extending tsclight really train."""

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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text("utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme] == []


@pytest.mark.parametrize("number", range(5))
def test_each_part_of_ones_own_runs_by_the_command_shown(number, outside):
    code, command = blocks("extending.md", "python")[number], blocks("extending.md", "sh")[number]
    assert len(code.splitlines()) < 20
    module = re.match(r"# (\w+)\.py", code)[1]
    Path(f"{module}.py").write_text(code)
    assert main([*shlex.split(command)[1:], *SHORT, "--trainer.max_epochs=1", "--run_dir=run"]) == 0
    assert f"class_path: {module}." in Path("run/config.yaml").read_text()
    assert json.loads(Path("run/result.json").read_text())["finished"] > 0


@pytest.mark.parametrize("page", ["environments.md", "scenarios.md"])
def test_python_examples_run(page, outside, capsys):
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out
