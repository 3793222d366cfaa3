"""The drop-in against real CityFlow, call by call: as recorded, and live where it is installed.

scripts/maintainers/record_cityflow_answers.py makes the recordings.
"""

import json
import lzma
from pathlib import Path
from urllib.parse import unquote

import engine_calls
import numpy as np
import pytest

import tsclight.cityflow as cityflow
from tsclight.simulators.cityflow import is_installed


@pytest.fixture(scope="module", params=range(6))
def run(request, tmp_path_factory):
    """What CityFlow said and wrote, the drop-in's answers, and the folder with its logs."""
    path = Path(__file__).with_name("answers") / f"random{request.param}.json.xz"
    recorded, folder = json.loads(lzma.decompress(path.read_bytes())), tmp_path_factory.mktemp("case")
    assert recorded["format_version"] == 1
    for name, text in recorded["files"].items():
        (folder / name).write_text(text, encoding="utf-8")
    answers = engine_calls.answers(cityflow, engine_calls.case_config(folder, recorded["seed"]))
    return recorded, list(map(engine_calls.condensed, answers)), folder


def test_every_answer_is_cityflows(run):
    recorded, ours, _ = run
    assert engine_calls.first_difference(ours, recorded["answers"]) is None


def as_the_viewer_reads(line):
    vehicles, roads = ([entry.split(" ") for entry in half.split(",")[:-1]] for half in line.split(";"))
    numbers = [float(word) for words in vehicles for word in words[:3] + words[4:]]
    return [words[3] for words in vehicles], numbers, roads


def test_the_replay_log_is_cityflows(run):
    recorded, _, folder = run
    lines = (folder / "replay.txt").read_text(encoding="utf-8").splitlines()
    edges = json.loads((folder / "roadnet_log.json").read_bytes())["static"]["edges"]
    lanes = {edge["id"]: edge["nLane"] for edge in edges}
    assert len(lines) == recorded["replay_lines"]
    for number, theirs in recorded["replay"].items():
        ours = lines[int(number)]
        ids, numbers, roads = as_the_viewer_reads(ours)
        their_ids, their_numbers, _ = as_the_viewer_reads(theirs)
        assert ids == their_ids
        assert numbers == pytest.approx(their_numbers, rel=1e-14)  # arctan2 differs between machines
        assert unquote(ours.split(";")[1]) == theirs.split(";")[1]
        assert all(lanes[road] == len(letters) for road, *letters in roads)


def test_the_roadnet_log_is_cityflows(run):
    recorded, _, folder = run
    ours, theirs = (
        json.loads((folder / "roadnet_log.json").read_bytes())["static"],
        recorded["roadnet_log"]["static"],
    )
    assert [edge | {"id": unquote(edge["id"])} for edge in ours["edges"]] == theirs["edges"]
    for node, their_node in zip(ours["nodes"], theirs["nodes"], strict=True):
        assert node | {"outline": None} == their_node | {"outline": None}
        # CityFlow's hull can miss a corner. Ours holds all of it, and has at most one corner that it lacks.
        hull, their_hull = (np.reshape(n["outline"], (-1, 2)) @ [1, 1j] for n in (node, their_node))
        sides, to_theirs = np.roll(hull, -1) - hull, their_hull[:, None] - hull
        assert ((sides.conj() * to_theirs).imag > -1e-6).all()
        assert (abs(to_theirs).min(axis=0) > 1e-6).sum() <= 1


@pytest.mark.skipif(not is_installed(), reason="needs real CityFlow: see docs/guides/cityflow.md")
@pytest.mark.parametrize("seed", range(100, 104))
def test_every_answer_is_that_of_the_installed_cityflow(seed, tmp_path):
    engine_calls.write_case(tmp_path, seed)
    config = engine_calls.case_config(tmp_path, seed)
    theirs = engine_calls.ask_cityflow(config)
    assert engine_calls.first_difference(engine_calls.answers(cityflow, config), theirs) is None
