"""Methods, commands and other libraries' interfaces, on SUMO."""

import shutil

import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test
from tiny_runs import assert_same_run, during_round, fit_command, last, result, two_nodes, words

from tsclight.bench.jobs import Place, digest
from tsclight.cli import main
from tsclight.env import RescoProtocol
from tsclight.env.wrappers import ParallelSignals, SingleSignal
from tsclight.scenarios import load_scenario, read_scenario


@pytest.fixture
def in_town(town):
    return {
        "data.roadnet": town,
        "data.simulator": "sumo",
        "data.protocol.horizon": 60,
        "wandb.enabled": False,
    }


def test_the_files_plan_keeps_to_the_file_and_the_seed_under_rescos_protocol(
    in_town, town, alone, tmp_path, capsys
):
    in_town["compare"] = "[max_wave]"
    settings = in_town | {"data.protocol.horizon": 300, "seed_everything": 2, "run_dir": tmp_path / "run"}
    assert main(["test", "--config=file_plan", "--config=resco", *words(settings)]) == 0
    figures, trips = result(tmp_path / "run"), alone(town, 400, 2)
    assert figures["delay"] == pytest.approx(
        sum(x["timeLoss"] + x["departDelay"] for x in trips) / len(trips)
    )
    assert (figures["simulator"], figures["simulator_version"][:4]) == ("sumo", "1.28")
    printed = capsys.readouterr().out
    assert all(f" {figures[key]:.2f} " in printed for key in ("delay", "compare/max_wave/delay"))


@pytest.mark.parametrize("method", ["idqn", "denselight", "estf", "monitorlight", "best", "actuated"])
def test_each_family_runs_with_faulty_detectors_and_limits(method, in_town, tmp_path):
    settings = in_town | {"trainer.max_epochs": 1, "data.episodes": 1, "run_dir": tmp_path / "run"}
    settings |= {"data.detectors.missed": 0.2, "data.protocol.min_green": 5, "data.protocol.max_red": 60}
    settings |= {"model.updates": 2} if method in ("idqn", "monitorlight") else {}
    assert main(["fit", f"--config={method}", *words(settings)]) == 0
    assert 0 < result(tmp_path / "run")["delay"] < 60


def test_a_resumed_run_is_the_same_run_and_plays_on_every_simulator(in_town, tmp_path, monkeypatch):
    settings = in_town | {"trainer.max_epochs": 2, "data.episodes": 1, "data.variation.jitter": 5}
    assert main(fit_command("dqn", tmp_path / "whole", settings)) == 0

    def interrupt(agent):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        during_round(2, interrupt, patched.setattr)
        with pytest.raises(SystemExit):
            main(fit_command("dqn", tmp_path / "cut", settings))
    assert main(["fit", "--ckpt_path", str(last(tmp_path / "cut"))]) == 0
    assert_same_run(tmp_path / "whole", tmp_path / "cut")

    elsewhere = {
        "ckpt_path": last(tmp_path / "whole"),
        "data.simulator": "builtin",
        "run_dir": tmp_path / "ours",
    }
    assert main(["test", *words(elsewhere)]) == 0
    assert result(tmp_path / "ours")["finished"] > 0
    assert main(["replay", str(tmp_path / "whole"), str(tmp_path / "ours")]) == 0
    assert (tmp_path / "whole" / "replay.html").stat().st_size > 10_000


def test_two_ranks(in_town, tmp_path):
    settings = in_town | {"trainer.max_epochs": 1, "data.episodes": 1}
    statuses, outputs = two_nodes(fit_command("dqn", tmp_path / "run", settings), tmp_path / "node")
    assert statuses == [0, 0], outputs
    assert result(tmp_path / "run")["ranks"] == 2
    assert result(tmp_path / "run")["delay"] > 0


def test_pettingzoo(town):
    signals = ParallelSignals(read_scenario(town), protocol=RescoProtocol(horizon=60), simulator="sumo")
    parallel_api_test(signals, num_cycles=20)
    signals.close()


@pytest.mark.filterwarnings("ignore:.*infinity")
def test_gymnasium():
    with SingleSignal(protocol=RescoProtocol(horizon=60), simulator="sumo") as signal:
        check_env(signal, skip_render_check=True)


def test_a_benchmark_notices_an_edited_route_file(town, tmp_path):
    config = shutil.copytree(town.parent, tmp_path / "town") / town.name
    same, before = (digest({"data.roadnet": str(path)}) for path in (town, config))
    routes = config.with_suffix(".rou.xml")
    routes.write_text(routes.read_text().replace("0.3", "0.4"))
    assert same == before != digest({"data.roadnet": str(config)})


def test_a_benchmark_scales_a_map_on_its_own_network(tmp_path, public_data):
    settings = Place("double", {"data.scenario": "resco-cologne1"}, 2).write_scaled(tmp_path)
    usual, double = load_scenario("resco-cologne1"), read_scenario(settings["data.roadnet"])
    assert double.sumo.lights == usual.sumo.lights
    assert len(double.demand) == pytest.approx(2 * len(usual.demand), rel=0.1)
