"""SUMO runs whatever the temporary folder is called, and says so if that is full."""

import tempfile
from contextlib import closing

import pytest
from full_disks import files_of_at_most

from tsclight.env import Env, Protocol
from tsclight.errors import TsclightError
from tsclight.scenarios import load_scenario, read_scenario


@pytest.fixture(params=["own files", "translation"])
def scenario(request, town):
    return read_scenario(town) if request.param == "own files" else load_scenario("grid1x1")


def play(scenario, draws=()):
    with closing(Env(scenario, Protocol(horizon=120), simulator="sumo")) as env:
        for draw in draws:
            env.draws = [draw]
            env.run(lambda env: env.traffic.phase)
        return {name: x.tolist() for name, x in env.run(lambda env: env.traffic.phase).items()}


@pytest.mark.parametrize("program", [False, True])
def test_signs_in_its_name_change_nothing(scenario, program, named_sumo, tmp_path, monkeypatch):
    if program:
        named_sumo()
    expected = play(scenario, [1, 2])
    (odd := tmp_path / "a,b;c %20 ${d}").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(odd))
    assert play(scenario, [1, 2]) == expected
    assert not list(odd.iterdir())


@pytest.mark.parametrize("room", [0, 8000])
def test_a_full_one_is_named_as_the_cause(scenario, room, tmp_path, monkeypatch):
    play(scenario)  # which compiles whatever is needed
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(TsclightError) as caught, files_of_at_most(room):
        play(scenario)
    assert str(caught.value).startswith(f"The temporary folder {tmp_path} cannot be written: File too large.")


def test_one_that_is_gone_is_named_as_the_cause(scenario, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(TsclightError, match="gone cannot be written: No such file"):
        play(scenario)
