"""A run of a paper's own method starts with the size of its city, and ends beside the paper's figure."""

import json

import pytest

from tsclight.bench.beside_paper import beside_paper
from tsclight.cli import main

RESULT = {"method": "denselight", "scenario": "ny196", "protocol": "denselight", "simulator": "builtin"}
RESULT |= {"approach_time": 800.0, "sight_reach": 167.0, "max_red_time": 170.0}
CONFIG = {"data": {"protocol": "tsclight.env.DenseLightProtocol", "reward": "tsclight.env.DistanceGap"}}


def test_the_main_command_says_what_a_newcomer_needs(public_data, tmp_path, capsys):
    short = ["--trainer.max_epochs=1", "--data.training_horizon=60", "--wandb.enabled=false"]
    assert main(["fit", "--config", "configs/denselight_ny196.yaml", *short, f"--run_dir={tmp_path}"]) == 0
    out, err = (" ".join(text.split()) for text in capsys.readouterr())
    result = json.loads((tmp_path / "result.json").read_text())
    assert "ny196 has 196 signals, and 10,675 vehicles in 3,600 s." in err  # 383 of its 11,058 come later
    ours, rule = result["approach_time"], result["compare/advanced_mp/approach_time"]
    assert f"reports 803.42 s on ny196. This run has {ours:.2f} s, and advanced_mp {rule:.2f} s." in out
    assert "The reward departs from the paper's: each signal shares it with its neighbours." in out
    assert f"The longest red was {result['max_red_time']:,.0f} s," in out


def test_a_run_as_in_the_paper_gets_one_sentence_and_no_caveat():
    assert beside_paper(RESULT, CONFIG) == [
        "DenseLight's paper measures approach_time, and reports 803.42 s on ny196. This run has 800.00 s."
    ]


def test_a_run_that_reads_only_queues_does_not_see_further():
    assert len(beside_paper(RESULT | {"sight_reach": 0.0}, CONFIG)) == 1


def test_another_reward_and_a_longer_sight_are_named():
    config = {"data": CONFIG["data"] | {"reward": "tsclight.env.Queue"}}
    assert beside_paper(RESULT | {"sight_reach": None}, config)[1:] == [
        "The reward departs from the paper's: the paper's is DistanceGap.",
        "This run sees further than the paper's 167 m.",
    ]


@pytest.mark.parametrize(
    ("result", "data"),
    [
        ({"scenario": "ny196-stand-in"}, {}),
        ({"scenario": "jinan1-fluctuating"}, {}),
        ({"simulator": "sumo"}, {}),
        ({"simulator": "examples.queue_simulator.QueueSimulator"}, {}),
        ({"repeats": 5}, {}),
        ({"method": "denselight+Mine"}, {}),
        ({"method": "estf", "scenario": "jinan1", "protocol": "estf"}, {}),
        ({}, {"protocol": {"class_path": "tsclight.env.DenseLightProtocol", "init_args": {"interval": 10}}}),
        ({}, {"protocol": "mine.Protocol"}),
    ],
)
def test_no_figure_is_given_where_it_would_not_compare(result, data):
    assert beside_paper(RESULT | result, {"data": CONFIG["data"] | data}) == []
