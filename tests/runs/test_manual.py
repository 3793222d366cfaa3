"""The manual's commands and examples, on tiny inputs."""

import importlib.util
import re
import shlex
import shutil
from pathlib import Path

import pytest
from tiny_runs import result, words

import tsclight
from tsclight.cli import main
from tsclight.runs.config.files import find_config
from tsclight.simulators.cityflow import is_installed

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
TESTED_APART = {f"guides/{name}.md" for name in ("own-agent", "own-parts", "own-metric", "evaluation")}
TESTED_APART |= {"tutorial.md", "methods/llmlight.md"}
"""Their commands have tests of their own: below, in tests/test_docs.py and in test_language_model.py."""
ON_SUMO = {f"guides/{name}.md" for name in ("own-city", "signal-programs", "sumo", "events")}
SEVERAL_DEVICES = re.compile("doctor|multi_gpu|trainer.devices")
"""Those commands are run in test_distributed.py and test_gpus.py."""
LARGE = re.compile(r"\b(jinan|hangzhou)\d|resco-\w+|grid3x3\b(?<!_grid3x3)")
SHORT = {"data.protocol.horizon": 30, "wandb.enabled": False}
EARLIER_RUN = re.compile(r"(?<!--out )(?<!--run_dir )runs/\w+")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_the_python_examples_run():
    names = {}
    *own, wrappers, batched = blocks("guides/python.md", "python")
    exec("\n".join(own), names)
    assert names["trained"].result["rounds"] == 2
    stepped = names["env"].metrics()["travel_time"][0]
    assert names["agent"].evaluate(names["env"])["travel_time"] == pytest.approx(stepped)
    exec(wrappers, names)
    assert names["infos"][names["env"].possible_agents[0]]["metrics"]["finished"] > 0
    exec(batched, names)
    assert names["env"].metrics()["finished"].all()


def test_the_example_config_trains_and_its_misspelling_gives_the_error_shown(refusal):
    (config,) = blocks("guides/configs.md", "yaml")
    Path("mine.yaml").write_text(config)
    short = {"data.protocol.horizon": 30, "trainer.max_epochs": 1, "model.updates": 2, "wandb.enabled": False}
    assert tsclight.fit("mine.yaml", short).result["method"] == "my_method"
    Path("mine.yaml").write_text(config.replace("Pressure", "Presure"))
    assert (
        refusal("fit", "--config", "mine.yaml")
        in (DOCS / "guides/configs.md").read_text("utf-8").splitlines()
    )


def test_the_commands_on_evaluation_run_on_small_grids():
    commands = blocks("guides/evaluation.md", "sh")[0]
    for city, grid in zip(("jinan1", "hangzhou1", "hangzhou2", "jinan2"), "1234", strict=True):
        commands = commands.replace(city, f"grid1x{grid}")
    short = ["--data.protocol.horizon=30", "--wandb.enabled=false"]
    for _, *argv in map(shlex.split, commands.splitlines()):
        brief = ["--trainer.max_epochs=1", "--model.updates=1"] * (argv[0] == "fit")
        assert main([*argv, *short, *brief]) == 0
    assert [result(folder)["repeats"] for folder in Path("runs").iterdir()] == [10] * 3


def commands_of(page):
    """Each ``tsclight`` command in a page's shell blocks, without that word."""
    lines = "".join(blocks(page, "(?:sh|bash)")).replace("&&", "\n").splitlines()
    found = (shlex.split(re.sub(r"^\w+=\S+ ", "", line), comments=True) for line in lines)
    return [argv[1:] for argv in found if argv[:1] == ["tsclight"]]


PAGES = [page.relative_to(DOCS).as_posix() for page in sorted(DOCS.rglob("*.md"))]
PAGES = [page for page in ["../README.md", *PAGES] if page not in TESTED_APART and commands_of(page)]


@pytest.fixture(scope="module")
def own_files(tmp_path_factory):
    """The files that the manual takes a reader to have, in CityFlow's formats."""
    folder = tmp_path_factory.mktemp("files")
    assert main(["generate", "grid", "1", "2", "--out", str(folder)]) == 0
    (folder / "my_method.yaml").write_text(blocks("guides/configs.md", "yaml")[0])
    return folder


@pytest.fixture(scope="module")
def sumo_files(tmp_path_factory):
    if importlib.util.find_spec("libsumo") is None:
        pytest.skip("needs the extra sumo")
    folder = tmp_path_factory.mktemp("sumo")
    osm = shutil.copy(ROOT / "tests/sumo/crossroads.osm", folder / "map.osm")
    assert main(["import", str(osm), "--out", str(folder), "--seconds=60", "--no_trial"]) == 0
    shutil.copy(folder / "city.sumocfg", folder / "my.sumocfg")
    shutil.copy(folder / "city.rou.xml", folder / "cars.rou.xml")
    (folder / "buses.rou.xml").write_text("<routes/>")
    (folder / "stops.add.xml").write_text("<additional/>")
    return folder


def made_tiny(argv):
    """A command on a small grid and for a moment. A benchmark is read and planned, and none of it is run."""
    command, *rest = argv
    if command == "bench":
        return [*argv, "--list"]
    argv = [command, *(LARGE.sub("grid1x2", word) for word in rest)]
    if command == "import":
        return [*argv, "--seconds=60"]
    if command == "collect":
        return [*argv, "--episodes=1", "--data.protocol.horizon=30"]
    if command not in ("fit", "test") or argv[-1].endswith(("help", "print_config")):
        return argv
    if "--ckpt_path" in argv:
        return [*argv, "--trainer.max_epochs=2"] if "--trainer.max_epochs" in argv else argv
    place = {} if {"--data.scenario", "--data.roadnet"} & set(argv) else {"data.scenario": "grid4x1"}
    brief = {"trainer.max_epochs": 1, "data.episodes": 1} if command == "fit" else {}
    if (
        brief
        and "--config" in argv
        and "updates:" in find_config(argv[argv.index("--config") + 1]).read_text()
    ):
        brief["model.updates"] = 1
    return [*argv, *words(SHORT | place | brief)]


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_commands_run(page, request, capsys):
    if page == "guides/cityflow.md" and not is_installed():
        pytest.skip("needs real CityFlow: see docs/guides/cityflow.md")
    files = request.getfixturevalue("sumo_files" if page in ON_SUMO else "own_files")
    shutil.copytree(files, ".", dirs_exist_ok=True)
    shutil.copytree(ROOT / "examples", "examples")
    for text in (text for text in blocks(page, "yaml") if text.startswith("# ")):
        Path(text.split()[1]).write_text(text)
    for argv in commands_of(page):
        line = shlex.join(argv)
        if SEVERAL_DEVICES.search(line):
            continue
        for earlier in (folder for folder in EARLIER_RUN.findall(line) if not Path(folder).exists()):
            first = ["fit", "--config", "ippo", "--data.scenario", "jinan1", "--run_dir", earlier]
            assert main(made_tiny(first)) == 0
        before = set(Path().rglob("result.json"))
        capsys.readouterr()
        try:
            status = main(made_tiny(argv))
        except SystemExit as stop:  # after printing a config or the help
            status = stop.code
        printed = capsys.readouterr()
        assert status == 0, f"{line}\n{printed.err}"
        assert printed.out or printed.err, line
        for new in set(Path().rglob("result.json")) - before:
            assert 0 < result(new.parent)["travel_time"] <= 30, line
